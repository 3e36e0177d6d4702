"""A model fitted to one sample."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from ..models.arrays import Days, Floats
from ..models.backtests.in_sample import IN_SAMPLE_LEVELS, in_sample_tests
from ..models.calendar import WEEKLY, matching_exchange, paces
from ..models.causes import Question, causes_of, has_moved, unmoved
from ..models.engine.chain import CurrentFit
from ..models.engine.cleaning import NOT_DAILY, Cleaned, clean
from ..models.engine.plausibility import next_day_marks
from ..models.engine.schedule import Recipe
from ..models.findings import Errors, TestResult
from ..models.flags import MEANINGS
from ..models.interface import AnyModel, Estimate, Target
from ..models.single_fit import forecast_once
from ..models.window import Window
from ..render.charts.chart import Chart, dated, in_unit
from ..render.charts.fit import diagnostic_charts, var_chart
from ..render.notebook import Plotted
from ..render.sheet import Sheet, statistics_table, tests_table
from ..schemas.arguments import DEFAULT_LEVELS, Side, check_horizons, check_levels
from ..schemas.errors import FitError, InputError, ShortHistoryError
from ..schemas.limits import is_violation
from ..schemas.units import DIFFERENCES, LOG_PERCENT
from ..schemas.wording import describe_measure
from ..tasks.forecast.changes import between
from ..tasks.forecast.defects import describe_defects, undeclared
from .findings import describe_fit

# A single fit is a study and sets no limit, so it is allowed fewer returns than a forecast is.
LEAST_RETURNS = 100


@dataclass(frozen=True)
class Findings(Plotted):
    """A family's own diagnostics of a fit: `tests` and `statistics`, each by name, and the `charts` for `plot`."""

    tests: Mapping[str, TestResult]
    statistics: Mapping[str, float]
    charts: Sequence[Chart]

    def sheet(self) -> Sheet:
        tables = {"Tests": tests_table(self.tests), "Statistics": statistics_table(self.statistics)}
        return Sheet("Findings", [], tables, self.charts)


@dataclass(frozen=True)
class Fit(Plotted):
    """The result of `tailcast.fit`.

    Returns, VaR and ES are in the unit of the returns that were fitted, which is percent unless they are differences.
    Parameters are on that scale too. Diagnostics are computed when they are first asked for.
    """

    series: str
    spec: AnyModel = field(repr=False)
    estimate: Estimate[object] = field(repr=False)
    window: Window = field(repr=False)
    defects: tuple[str, ...] = field(repr=False)
    unit: str = field(repr=False)
    defect_flags: tuple[str, ...] = field(repr=False)
    # The sample before it was cleaned, from which longer horizons get their sessions and other inputs.
    sample: Window = field(repr=False)
    cleaned: Cleaned = field(repr=False)
    given_calendar: str | None = field(repr=False)

    @property
    def returns(self) -> Floats:
        """The returns that were fitted, after cleaning. Shape (days,)."""
        return self.window.returns

    @property
    def days(self) -> Days | None:
        """The dates of `returns`, as `datetime64[D]` of shape (days,); None if the returns came without dates."""
        return self.window.days if self.window.days.size else None

    @property
    def calendar(self) -> str | None:
        """The exchange whose holidays the forecasts keep: the one given, or else the one that the days match."""
        return None if self.days is None else self.given_calendar or matching_exchange(self.sample.days)

    @property
    def model(self) -> str:
        """The model's full name."""
        return self.spec.name

    @property
    def params(self) -> dict[str, float]:
        """The estimates, by the parameters' names."""
        return dict(zip(self.estimate.names, self.estimate.params.tolist(), strict=True))

    @property
    def std_errors(self) -> dict[str, float | None]:
        """Standard errors from the Hessian, by name and in each parameter's unit; None on a bound or if unknown."""
        return self._by_name(self._errors.plain)

    @property
    def robust_errors(self) -> dict[str, float | None]:
        """Sandwich standard errors, which hold even if the model's distribution is wrong. See `std_errors`."""
        return self._by_name(self._errors.robust)

    @property
    def on_bound(self) -> list[str]:
        """The names of the parameters that lie on a bound."""
        return [name for name, bound in zip(self.estimate.names, self._errors.on_bound, strict=True) if bound]

    @property
    def loglik(self) -> float | None:
        """The log-likelihood, summed over the sample; None for a model that has no likelihood."""
        return self.estimate.loglik

    @property
    def objective(self) -> float | None:
        """What was minimised: the negative log-likelihood, or the summed pinball loss of a quantile model."""
        return self.estimate.objective

    @property
    def converged(self) -> bool:
        """Whether the optimiser found an optimum."""
        return bool(self.estimate.converged)

    @property
    def aic(self) -> float | None:
        """Akaike's criterion, 2·parameters − 2·loglik. Lower is better."""
        parameters, _ = self.spec.likelihood_size(self.estimate, self.window)
        return None if self.loglik is None else 2 * parameters - 2 * self.loglik

    @property
    def bic(self) -> float | None:
        """Schwarz's criterion, parameters·ln(observations) − 2·loglik. Lower is better."""
        parameters, observations = self.spec.likelihood_size(self.estimate, self.window)
        return None if self.loglik is None else parameters * math.log(observations) - 2 * self.loglik

    @property
    def warnings(self) -> list[str]:
        """Reasons to distrust this fit: the halts and ticks left out, and the warnings on its next day's forecast."""
        if not self.converged:
            return [*self.defects, f"{self.model} did not converge on {self.series}: do not rely on it."]
        levels = np.array([self.estimate.target.level or 0.99])
        risk = self.spec.forecast(self.estimate, self.window, levels)
        marks = {**risk.flags, **next_day_marks(self.estimate.target, self.returns, risk, levels)}
        meanings = (MEANINGS[flag] for flag, where in marks.items() if flag in MEANINGS and np.any(where))
        return [*self.defects, *(f"{self.series} {self.model}: {text.format(model=self.model)}." for text in meanings)]

    def forecast(
        self, levels: float | Iterable[float] = DEFAULT_LEVELS, horizons: int | Iterable[int] = (1,)
    ) -> pl.DataFrame:
        """Forecast the days after the last return: side, level, horizon, var, es, flag and date.

        `date` is the last day that the row is for, and is null if the returns have no dates.
        VaR and ES are in the returns' unit. They are null, with the reason in the flag, where the model has none.
        A model that is fitted for each level is fitted again for each other level.
        """
        asked, days = np.array(check_levels(levels)), check_horizons(horizons)
        window = self.cleaned.window(self.sample.for_model(self.spec.inputs, max(days), self.given_calendar))
        dates = [None] * len(days)
        if self.days is not None:
            recipe = Recipe(self.spec, "expanding").for_series(self.sample, self.given_calendar)
            dates = recipe.for_dates(self.sample.days, np.array([self.sample.size - 1]), tuple(days))[0].tolist()
        var, es, marks = forecast_once(self.spec, self.estimate, window, asked, days)
        for flag in self.defect_flags:
            marks[flag][:] = True
        columns = {
            "side": self.estimate.target.side,
            "level": np.tile(asked, len(days)),
            "horizon": np.repeat(days, asked.size),
            "var": var.ravel(),
            "es": es.ravel(),
            "flag": pl.Series(marks.joined(np.arange(asked.size)), dtype=pl.String),
            "date": pl.Series([day for day in dates for _ in asked], dtype=pl.Date),
        }
        return pl.DataFrame(columns, nan_to_null=True).sort("level", "horizon")

    def explain(self, level: float = 0.99, horizon: int = 1) -> pl.DataFrame:
        """Say why the VaR of `forecast` differs from the day before's: a row for each cause, with its var.

        The first row is the "day before": the VaR of a fit without the last return. The "last move" follows, for a
        `har` model the "calendar", an "event" and "implied volatility", and then the "refit". Together they add up to
        today's VaR, in the returns' unit. A row "restated" holds what a repair of earlier returns has changed.
        """
        today = self.forecast([level], [horizon]).row(0, named=True)
        side, levels = self.estimate.target.side, np.array([today["level"]])
        label = f"The {describe_measure('var', today['level'], horizon, side)} of {self.series}"
        if today["var"] is None:
            raise InputError(f"{label} cannot be explained, as {self.model} gives none: {today['flag']}.")
        try:
            earlier = fit_sample(self.series, self.sample[:-1], self.spec, side, level, self.unit, self.given_calendar)
        except (FitError, ShortHistoryError) as error:
            raise type(error)(f"{label} cannot be explained, as the day before has none. {error}") from error

        def fit_before(recipe: Recipe, series: Window, target: Target) -> CurrentFit:
            estimate = recipe.model.estimate(series[:-1], target, None)
            return CurrentFit(series.size - 2, estimate if estimate.converged else None, 0, False)

        before = earlier.forecast(levels, [horizon])["var"].to_numpy()
        causes = unmoved(self.spec, before)
        if has_moved(self.cleaned, self.sample.size):
            recipe = Recipe(self.spec, "expanding").for_series(self.sample, self.given_calendar)
            series = self.cleaned.window(self.sample.for_model(self.spec.inputs, horizon, self.given_calendar))
            causes = causes_of(recipe, series, Question(side, levels, horizon), fit_before)
        parts = between({name: part.item() for name, part in causes.items()}, before.item(), today["var"])
        if parts is None:
            raise FitError(f"{label} cannot be explained, as {self.model} gives none for the day before.")
        return pl.DataFrame({"cause": list(parts), "var": list(parts.values())})

    @cached_property
    def findings(self) -> Findings:
        """The family's own tests, statistics and charts."""
        found = self.spec.examine(self.estimate, self.window)
        return Findings(found.tests, found.statistics, diagnostic_charts(found))

    @property
    def tests(self) -> pl.DataFrame:
        """Goodness-of-fit tests, a row for each: test, statistic, p_value and note."""
        return tests_table({**self.spec.goodness_of_fit(self.estimate, self.window), **self.findings.tests})

    @cached_property
    def var_tests(self) -> pl.DataFrame:
        """In-sample VaR tests, a row for each level and test: side, level, days, violations, and as in `tests`."""
        losses, tables = self.estimate.target.losses(self.returns), []
        for level, var in self._fitted_var.items():
            counts = {"days": int(np.isfinite(var).sum()), "violations": int(np.sum(is_violation(losses, var)))}
            labels = {"side": self.estimate.target.side, "level": level, **counts}
            table = tests_table(self.var_results[level])
            tables.append(table.select(*(pl.lit(value).alias(name) for name, value in labels.items()), pl.all()))
        return pl.concat(tables)

    @cached_property
    def var_results(self) -> dict[float, dict[str, TestResult]]:
        """The results behind `var_tests`, by level and then by the test's name."""
        losses = self.estimate.target.losses(self.returns)
        return {
            level: in_sample_tests(losses[np.isfinite(var)], var[np.isfinite(var)], level)
            for level, var in self._fitted_var.items()
        }

    def sheet(self, *other_sides: "Fit") -> Sheet:
        """Gather everything for printing or for a page, with the VaR tests of the same model on other sides."""
        parameters = pl.DataFrame(
            {
                "parameter": self.estimate.names,
                "estimate": self.estimate.params,
                "std_error": self._errors.plain,
                "robust_error": self._errors.robust,
                "note": ["on a bound" if bound else None for bound in self._errors.on_bound],
            },
            nan_to_null=True,
        )
        measures = {"loglik": self.loglik, "aic": self.aic, "bic": self.bic}
        if self.loglik is None:
            measures = {"objective": self.objective}
        period = "" if self.days is None else f" from {self.days[0]} to {self.days[-1]}"
        kind = "differences in the series' own units" if self.unit == DIFFERENCES else "returns"
        tests, var_tests = self.tests, pl.concat(fit.var_tests for fit in (self, *other_sides))
        return Sheet(
            f"{self.model} on {self.series}, {self.estimate.target.side}",
            [f"{self.returns.size:,} {kind}{period}.", *(f"Warning: {warning}" for warning in self.warnings)],
            {
                "Parameters": parameters,
                "Measures": statistics_table({**measures, **self.findings.statistics}),
                "Goodness of fit": tests,
                "In-sample VaR": var_tests,
            },
            [
                dated(in_unit(chart, self.unit), self.days)
                for chart in (
                    var_chart(self.estimate.target.losses(self.returns), self._fitted_var),
                    *self.findings.charts,
                )
            ],
            list(describe_fit(tests, var_tests, self.on_bound)),
        )

    @cached_property
    def _errors(self) -> Errors:
        return self.spec.standard_errors(self.estimate, self.window)

    @cached_property
    def _fitted_var(self) -> dict[float, Floats]:
        levels = (self.estimate.target.level,) if self.estimate.target.level else IN_SAMPLE_LEVELS
        return dict(zip(levels, self.spec.fitted_var(self.estimate, self.window, np.array(levels)).T, strict=True))

    def _by_name(self, errors: Floats) -> dict[str, float | None]:
        pairs = zip(self.estimate.names, errors.tolist(), strict=True)
        return {name: error if math.isfinite(error) else None for name, error in pairs}


def fit_sample(
    series: str,
    sample: Window,
    model: AnyModel,
    side: Side = "long",
    level: float = 0.99,
    unit: str = LOG_PERCENT,
    calendar: str | None = None,
) -> Fit:
    """Fit the cleaned returns from a cold start. The level matters only to a model that is fitted for each level."""
    returns, days = sample.returns, sample.days if sample.days.size else None
    cleaned, least = clean(returns, sample, skip_holes=True), min(LEAST_RETURNS, model.min_history)
    if (size := cleaned.rows.size) < least:
        halted = (
            f" besides {returns.size - size} that are zero because the price is constant" if size < returns.size else ""
        )
        raise ShortHistoryError(
            f"{series} has {size} returns{halted}, and a fit needs at least {least}. Give a longer period."
        )
    defects = tuple(describe_defects(series, days, returns, undeclared(cleaned.defects, sample), unit == DIFFERENCES))
    marks = cleaned.marks(np.array([0]), np.array([returns.size - 1])) if cleaned.defects else {}
    window = cleaned.window(sample.for_model(model.inputs, 1, calendar))
    if days is not None:
        marks[NOT_DAILY] = paces(days, np.array([days.size - 1])) >= WEEKLY
    flagged = tuple(flag for flag, where in marks.items() if where.any())
    target = Target(side, level if model.fits_each_level else None)
    estimate = model.estimate(window, target, None)
    return Fit(series, model, estimate, window, defects, unit, flagged, sample, cleaned, calendar)
