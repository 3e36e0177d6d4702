"""A chart as numbers, and the kinds that several studies draw."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...models.arrays import Days, Floats, Ints
from ...models.statistics.classical import autocorrelations
from ...schemas.units import unit_sign

# A label ends in the unit of a loss, as in "VaR, %" or "threshold, 1.5 %". Levels and probabilities are worded
# otherwise, so this does not match them.
_UNIT_OF_LOSS = re.compile(r"(^|, (?:\S+ )?)%(?=\.?$)")


@dataclass(frozen=True)
class Curve:
    """One trace of a chart. `shade` colours each point by a third value, which draws a surface."""

    name: str
    x: Floats | Ints | Days
    y: Floats | Ints
    style: Literal["line", "dashed", "points", "bars"] = "line"
    shade: Floats | None = None


@dataclass(frozen=True)
class Chart:
    """A picture as numbers. With `x_label="day"`, x counts rows of the sample, and pages show their dates."""

    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    log_x: bool = False
    log_y: bool = False
    caption: str = ""


def band_curves(x: Floats | Ints, lower: Floats, upper: Floats) -> list[Curve]:
    return [Curve("upper 95 % limit", x, upper, "dashed"), Curve("lower 95 % limit", x, lower, "dashed")]


def exponential_qq(title: str, values: Floats) -> Chart:
    """Draw values that should be standard exponential against that distribution's quantiles."""
    expected = -np.log1p(-(np.arange(values.size) + 0.5) / values.size)
    curves = [Curve("observed", expected, np.sort(values), "points"), Curve("ideal", expected, expected, "dashed")]
    return Chart(title, "exponential quantile", "observed", curves)


def correlogram(title: str, values: Floats, lags: int) -> Chart:
    """Draw autocorrelations, with the band in which 95 % of them would lie under independence."""
    steps = np.arange(1, min(lags, values.size - 1) + 1)
    band = np.full(steps.size, 1.96 / np.sqrt(values.size))
    bars = autocorrelations(values, steps.size) if 0 < np.ptp(values) < np.inf else np.zeros(steps.size)
    curves = [Curve("autocorrelation", steps, bars, "bars"), *band_curves(steps, -band, band)]
    return Chart(title, "lag", "autocorrelation", curves)


def in_unit(chart: Chart, unit: str) -> Chart:
    """Label a chart of one series' returns or losses with that series' unit."""
    title, x_label, y_label, caption = (
        _UNIT_OF_LOSS.sub(rf"\g<1>{unit_sign(unit)}", text)
        for text in (chart.title, chart.x_label, chart.y_label, chart.caption)
    )
    return replace(chart, title=title, x_label=x_label, y_label=y_label, caption=caption)


def dated(chart: Chart, days: Days | None) -> Chart:
    """Put dates in place of rows, on a chart whose x label is "day"."""
    if days is None or chart.x_label != "day":
        return chart
    curves = [replace(curve, x=days[curve.x.astype(np.int64)]) for curve in chart.curves]
    return replace(chart, x_label="date", curves=curves)
