"""How much an ACD-POT model's VaR and tail depend on its threshold (Herrera and Schipp, Appendix A)."""

import math
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import polars as pl

from ..models.acdpot.conditional_tail import ConditionalTail
from ..models.acdpot.model import AcdPot
from ..models.arrays import Floats
from ..models.interface import AnyModel, Estimate, Target
from ..models.window import Window
from ..render.charts.chart import in_unit
from ..render.charts.studies import threshold_charts
from ..render.notebook import Plotted
from ..render.sheet import Sheet
from ..schemas.arguments import Side, check_count
from ..schemas.errors import FitError, InputError, ShortHistoryError
from ..schemas.units import LOG_PERCENT, unit_sign
from .fit import LEAST_RETURNS

LEVELS = (0.95, 0.96, 0.97, 0.98, 0.99, 0.999)
_VAR_COLUMNS = tuple(f"var_{100 * level:g}".replace(".", "_") for level in LEVELS)
_COLUMNS = {
    "quantile": pl.Float64,
    "threshold": pl.Float64,
    "exceedances": pl.Int64,
    **dict.fromkeys(("xi", "xi_error", *_VAR_COLUMNS), pl.Float64),
    "note": pl.String,
}
# The width of the suggested range is that of the paper's own choice, 0.90 to 0.92.
_WIDTH = 0.02
_LEAST_FOR_A_MEAN, _MEAN_EXCESS_FROM, _MEAN_EXCESS_POINTS = 10, 0.7, 100
_MOST_THRESHOLDS = 1000


@dataclass(frozen=True)
class ThresholdStudy(Plotted):
    """The result of `tailcast.thresholds`. Thresholds, VaR and excesses are losses in percent.

    `sensitivity` has a row for each quantile: its threshold, exceedances, xi, xi_error, the mean in-sample VaR at each
    level (var_95 to var_99_9), `change`, which is the mean squared difference of those from the next row's, and a
    `note` that says why a row has no fit. `mean_excess` has threshold, exceedances, mean_excess and std_error.
    `suggested` gives the lowest and highest quantile of the steadiest range; None if no range has all its fits.
    """

    series: str
    model: str
    side: Side
    sensitivity: pl.DataFrame
    mean_excess: pl.DataFrame
    suggested: tuple[float, float] | None
    _main_table = "Sensitivity"

    def sheet(self, unit: str = LOG_PERCENT) -> Sheet:
        tables = {"Suggested": self._suggestion(), "Sensitivity": self.sensitivity, "Mean excess": self.mean_excess}
        columns = dict(zip(LEVELS, _VAR_COLUMNS, strict=True))
        charts = threshold_charts(self.sensitivity, self.mean_excess, columns, self.suggested)
        return Sheet(
            f"Thresholds of {self.model} on {self.series}, {self.side}",
            self._paragraphs(unit_sign(unit)),
            tables,
            [in_unit(chart, unit) for chart in charts],
        )

    def _suggestion(self) -> pl.DataFrame:
        ends = self.sensitivity.filter(pl.col("quantile").is_in(self.suggested or []))
        names = pl.Series("end", ["lowest", "highest"][: ends.height], pl.String)
        return ends.select(names, "quantile", "threshold", "exceedances", "xi", "xi_error")

    def _paragraphs(self, sign: str) -> list[str]:
        table, paragraphs = self.sensitivity, []
        if self.suggested:
            inside = table.filter(pl.col("quantile").is_between(*self.suggested))
            xi, thresholds = inside["xi"].to_numpy(), inside["threshold"]
            paragraphs.append(
                f"Suggested: a quantile from {self.suggested[0]:.3f} to {self.suggested[1]:.3f}, which is a loss of "
                f"{thresholds[0]:.4g} to {thresholds[-1]:.4g} {sign}. The mean VaR changes least there from one "
                f"threshold to the next, and ξ lies between {xi.min():.3f} and {xi.max():.3f}."
            )
        else:
            paragraphs.append("No range is suggested, because each has a threshold without a fit.")
        var = table["var_99"].drop_nulls().to_numpy()
        paragraphs.append(
            f"Over all the thresholds, the mean 99 % VaR runs from {var.min():.4g} to {var.max():.4g} {sign}."
        )
        if failed := table.height - var.size:
            paragraphs.append(f"{failed} of the {table.height} thresholds have no fit. Their rows say why.")
        return paragraphs


def study_thresholds(
    series: str, returns: Floats, model: AnyModel, side: Side, lowest: float, highest: float, count: int
) -> ThresholdStudy:
    """Fit the model at `count` evenly spaced quantiles of the losses, each fit starting from the one before."""
    if not isinstance(model, AcdPot):
        raise InputError(f"The threshold study is for ACD-POT models, and {model.name} is not one. Try gLog-ACD2.")
    if not (isinstance(lowest, Real) and isinstance(highest, Real) and 0.5 < float(lowest) < float(highest) < 1):
        raise InputError(
            f"The quantiles run from {lowest!r} to {highest!r}. Give two between 0.5 and 1, the lower first, such as "
            "0.85 and 0.94."
        )
    if check_count(count, "The count of thresholds", _MOST_THRESHOLDS) < 2:
        raise InputError("One threshold has nothing to be compared with. Give a count of 2 or more.")
    if returns.size < LEAST_RETURNS:
        raise ShortHistoryError(
            f"{series} has {returns.size} returns, and the study needs at least {LEAST_RETURNS}. Give a longer period."
        )
    returns, target = np.array(returns, dtype=np.float64), Target(side)
    table = _sensitivity(returns, model, target, np.linspace(lowest, highest, count))
    if table["xi"].null_count() == count:
        raise FitError(f"No threshold of {series} could be fitted. At the quantile {lowest:g}: {table['note'][0]}")
    return ThresholdStudy(series, model.name, side, table, mean_excesses(target.losses(returns)), steadiest(table))


def _sensitivity(returns: Floats, model: AcdPot, target: Target, quantiles: Floats) -> pl.DataFrame:
    losses, rows = target.losses(returns), []
    previous: Estimate[ConditionalTail] | None = None
    for quantile, threshold in zip(quantiles.tolist(), np.quantile(losses, quantiles).tolist(), strict=True):
        row = {"quantile": quantile, "threshold": threshold, "exceedances": int(np.sum(losses > threshold))}
        try:
            estimate = replace(model, quantile=quantile, threshold=None).estimate(Window(returns), target, previous)
        except FitError as error:
            rows.append(row | {"note": str(error)})
            continue
        if not estimate.converged:
            rows.append(row | {"note": "The fit did not converge."})
            continue
        previous, place = estimate, estimate.names.index("xi")
        means = np.nanmean(model.fitted_var(estimate, Window(returns), np.array(LEVELS)), axis=0)
        xi = {"xi": estimate.params[place], "xi_error": model.standard_errors(estimate, Window(returns)).plain[place]}
        rows.append(row | xi | dict(zip(_VAR_COLUMNS, means.tolist(), strict=True)))
    change = pl.mean_horizontal(pl.col(_VAR_COLUMNS).diff(-1) ** 2)
    return pl.DataFrame(rows, schema=_COLUMNS).fill_nan(None).select(pl.exclude("note"), change.alias("change"), "note")


def steadiest(table: pl.DataFrame) -> tuple[float, float] | None:
    """Return the ends of the range of quantiles, about 0.02 wide, in which `change` has its least mean."""
    quantiles = table["quantile"].to_list()
    steps = min(max(round(_WIDTH / (quantiles[1] - quantiles[0])), 1), len(quantiles) - 1)
    last = table["change"].rolling_mean(steps).arg_min()
    return None if last is None else (quantiles[last + 1 - steps], quantiles[last + 1])


def mean_excesses(losses: Floats) -> pl.DataFrame:
    """Return the mean excess over thresholds from the 70 % quantile up to where ten losses are left."""
    ascending, rows = np.sort(losses), []
    counts = np.geomspace((1 - _MEAN_EXCESS_FROM) * losses.size, _LEAST_FOR_A_MEAN, _MEAN_EXCESS_POINTS)
    for threshold in np.unique(ascending[-1 - counts.round().astype(np.int64)]).tolist():
        excesses = ascending[ascending > threshold] - threshold
        if excesses.size >= _LEAST_FOR_A_MEAN:
            rows.append((threshold, excesses.size, excesses.mean(), excesses.std(ddof=1) / math.sqrt(excesses.size)))
    columns = {"threshold": pl.Float64, "exceedances": pl.Int64, "mean_excess": pl.Float64, "std_error": pl.Float64}
    return pl.DataFrame(rows, schema=columns, orient="row")
