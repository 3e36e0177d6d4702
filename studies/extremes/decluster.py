"""The study of declustered losses: the maxima, whether they are independent, and their distributions."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import polars as pl

from ...models.arrays import Days, Floats
from ...models.extremes.decluster import intervals_index, runs
from ...models.extremes.dependence import chi_bar, choose_k
from ...models.extremes.return_levels import RETURN_YEARS, ExtremeValueFit, fit_cluster_gpd, fit_gev
from ...models.findings import SIGNIFICANCE, TestResult
from ...models.statistics.classical import MAXIMA_LAGS, ks_uniform, ljung_box, serial_tests
from ...render.charts.chart import Chart, exponential_qq, in_unit
from ...render.charts.extremes import CHARTED_SERIES, maxima_charts, shape_charts
from ...render.notebook import Plotted
from ...render.sheet import Sheet, tests_table
from ...schemas.errors import FitError, InputError
from ...schemas.units import LOG_PERCENT, unit_name
from ...tasks.decluster.maxima import DeclusterOptions, MaximaSample, by_blocks, by_runs
from ...tasks.decluster.panel import Panel
from .shapes import margins_table, pairs_table, shapes_over_k

_LEAST_FOR_SHAPES = 10
_FIT_COLUMNS = ("shape", "scale", "location", "shape_error", "scale_error", "location_error", "loglik")


@dataclass(frozen=True)
class Declustered(Plotted):
    """The result of `tailcast.decluster`. Losses are in percent; tables are computed on demand.

    `maxima`, `shapes` and `pairs` are of the method asked for. Tests and fits are of blocks and clusters alike.
    """

    _panel: Panel = field(repr=False)
    _choice: DeclusterOptions = field(repr=False)
    _main_table = "Maxima"

    def __post_init__(self) -> None:
        if not self._sample.size:
            raise InputError("There is no cluster. Lower the thresholds, which are losses, or the least size.")

    @cached_property
    def maxima(self) -> pl.DataFrame:
        """A row for each series and block or cluster.

        The columns are series, method, start, end, date, loss, size, complete and threshold. `loss` is the worst day's,
        in percent, and `date` is that day.
        """
        return self._sample.rows()

    @cached_property
    def tests(self) -> pl.DataFrame:
        """Tests of independence and fit, a row for each: series, method, test, statistic, p_value and note."""
        tables = []
        for column, name in enumerate(self._panel.names):
            for distribution, sample in (("gev", self._blocks), ("gpd", self._clusters)):
                tests = serial_tests(sample.maxima[column])
                if distribution == "gpd":
                    tests |= _cluster_tests(sample, column)
                if isinstance(fit := self._distributions[name, distribution], ExtremeValueFit):
                    tests[f"{distribution}_ks"] = ks_uniform(fit.probabilities)
                labels = (pl.lit(name).alias("series"), pl.lit(sample.method).alias("method"))
                tables.append(tests_table(tests).select(*labels, pl.all()))
        return pl.concat(tables)

    @cached_property
    def extremal_index(self) -> pl.DataFrame:
        """A row for each series: threshold (percent), exceedances, clusters, and two estimates from 0 to 1.

        `runs` is the clusters, of any size, divided by the exceedances. `intervals` is Ferro and Segers' estimate.
        """
        rows = []
        for column, (name, threshold) in enumerate(zip(self._panel.names, self._thresholds, strict=True)):
            exceeds = self._panel.own_losses(column) > threshold
            count, clusters = int(exceeds.sum()), runs(exceeds, self._choice.rule.run_length).size.size
            rows.append(
                (name, threshold, count, clusters, clusters / count if count else None, intervals_index(exceeds))
            )
        names = ["series", "threshold", "exceedances", "clusters", "runs", "intervals"]
        return pl.DataFrame(rows, names, schema_overrides=dict.fromkeys(names[-2:], pl.Float64), orient="row")

    @cached_property
    def fits(self) -> pl.DataFrame:
        """A row for each series and `law`: "gev" for its whole blocks, and "gpd" for its clusters.

        The columns are maxima (their number), shape, scale and location, the error of each, loglik and note. Scale and
        location are in percent, and the GPD's location is the threshold.
        """
        rows: list[dict[str, object]] = []
        for (name, distribution), fit in self._distributions.items():
            rows.append({"series": name, "law": distribution})
            if isinstance(fit, ExtremeValueFit):
                rows[-1] |= dict(zip(_FIT_COLUMNS, [*fit.params, *fit.errors, fit.loglik], strict=True))
                rows[-1]["maxima"] = fit.probabilities.size
            else:
                rows[-1]["note"] = fit
        labels = {"series": pl.String, "law": pl.String, "maxima": pl.Int64}
        return pl.DataFrame(rows, labels | dict.fromkeys(_FIT_COLUMNS, pl.Float64) | {"note": pl.String}).fill_nan(None)

    @cached_property
    def return_levels(self) -> pl.DataFrame:
        """The one-day `loss` that is passed once in `years`, with 95 % limits, in percent, by series and law."""
        rows = [
            (name, distribution, *row)
            for (name, distribution), fit in self._distributions.items()
            if isinstance(fit, ExtremeValueFit)
            for row in zip(RETURN_YEARS.tolist(), fit.levels, fit.lower, fit.upper, strict=True)
        ]
        labels = {"series": pl.String, "law": pl.String, "years": pl.Int64}
        schema = labels | dict.fromkeys(("loss", "lower", "upper"), pl.Float64)
        return pl.DataFrame(rows, schema, orient="row").fill_nan(None)

    @cached_property
    def shapes(self) -> pl.DataFrame:
        """The tail's shape γ by series and k: the `moment` estimate with its 95 % band, and `hill`."""
        return shapes_over_k(self._sample)

    @cached_property
    def pairs(self) -> pl.DataFrame:
        """A row for each pair of series: correlation, chi_bar, and whether asymptotic dependence is `rejected`."""
        return pairs_table(self._sample, chi_bar(self._sample.maxima, self._k)) if self._k else pl.DataFrame()

    def sheet(self, unit: str = LOG_PERCENT) -> Sheet:
        tables = {
            "Checks": self.tests,
            "Extremal index": self.extremal_index,
            "Tail shape": margins_table(self._sample, self._k) if self._k else pl.DataFrame(),
            "Pairs": self.pairs,
            "Fits": self.fits,
            "Return levels": self.return_levels,
            "Maxima": self.maxima,
        }
        rule = self._choice.rule
        paragraphs = [
            f"{self._sample.describe()} Losses are in {unit_name(unit)}.",
            f"The GEV is fitted to the maxima of whole {self._blocks.unit}s, and the GPD to those of clusters: days on "
            f"which a loss passes its threshold, at most {rule.run_length} days apart and at least {rule.min_size} in "
            "number. A return level is the one-day loss that is passed once in so many years, with 95 % limits.",
            self._verdict(),
            *self._panel.warnings,
        ]
        charts = [in_unit(chart, unit) for chart in self._charts()]
        return Sheet(f"Maxima of {', '.join(self._panel.names)}", paragraphs, tables, charts)

    @cached_property
    def _blocks(self) -> MaximaSample:
        return by_blocks(self._panel, self._choice.rule.block)

    @cached_property
    def _clusters(self) -> MaximaSample:
        return by_runs(self._panel, self._choice.rule, self._choice.thresholds)

    @property
    def _sample(self) -> MaximaSample:
        return self._clusters if self._choice.runs else self._blocks

    @property
    def _thresholds(self) -> list[float]:
        return list(np.asarray(self._clusters.thresholds).tolist())

    @cached_property
    def _k(self) -> int | None:
        return choose_k(self._sample.maxima) if self._sample.size >= _LEAST_FOR_SHAPES else None

    @cached_property
    def _distributions(self) -> dict[tuple[str, str], ExtremeValueFit | str]:
        """Each fit, or why there is none."""
        distributions: dict[tuple[str, str], ExtremeValueFit | str] = {}
        blocks, clusters = self._blocks, self._clusters
        for column, (name, threshold) in enumerate(zip(self._panel.names, self._thresholds, strict=True)):
            peaks = clusters.maxima[column, clusters.exceeds[column]]
            fitters = {
                "gev": partial(fit_gev, blocks.maxima[column, blocks.spans.complete], blocks.per_year),
                "gpd": partial(fit_cluster_gpd, peaks, threshold, self._panel.years),
            }
            for distribution, fit in fitters.items():
                try:
                    distributions[name, distribution] = fit()
                except FitError as error:
                    distributions[name, distribution] = str(error)
        return distributions

    def _verdict(self) -> str:
        tests = self.tests.filter(method=self._sample.method).drop_nulls("p_value")
        if not tests.height:
            return "The maxima are too few, or too alike, to check that they are independent."
        failed = tests.filter(pl.col("p_value") < SIGNIFICANCE)
        count = f"{failed.height} of the {tests.height} checks of the {self._sample.unit}s reject at 5 %"
        if not failed.height:
            return f"{count}."
        remedy = "a longer run length or a higher threshold" if self._choice.runs else "a longer block"
        return f"{count}. One in twenty would by chance; if many more do, try {remedy}."

    def _charts(self) -> list[Chart]:
        names = self._panel.names[:CHARTED_SERIES]
        maxima = {name: self._dated_maxima(name) for name in names}
        fits = {key: fit for key, fit in self._distributions.items() if isinstance(fit, ExtremeValueFit)}
        gaps = [
            exponential_qq(f"Gaps between the clusters of {name}", _scaled_gaps(self._clusters, column))
            for column, name in enumerate(names)
        ]
        return [*maxima_charts(self._sample.unit, maxima, fits), *shape_charts(names, self.shapes), *gaps]

    def _dated_maxima(self, name: str) -> tuple[Days, Floats]:
        rows = self.maxima.filter(series=name)
        return rows["date"].to_numpy(), rows["loss"].to_numpy()


def _scaled_gaps(clusters: MaximaSample, column: int) -> Floats:
    """Return the days between a series' cluster maxima that pass its threshold, divided by their mean."""
    gaps = np.diff(clusters.peaks[clusters.exceeds[column], column]).astype(np.float64)
    return np.asarray(gaps / gaps.mean() if gaps.size else gaps)


def _cluster_tests(clusters: MaximaSample, column: int) -> dict[str, TestResult]:
    """Test that a series' excesses are uncorrelated, and that they come as a Poisson process would bring them."""
    gaps = _scaled_gaps(clusters, column)
    return {
        "excess_ljung_box": ljung_box(clusters.maxima[column, clusters.exceeds[column]], MAXIMA_LAGS),
        "gap_ljung_box": ljung_box(gaps, MAXIMA_LAGS),
        "gap_exponential_ks": ks_uniform(-np.expm1(-gaps)),
    }
