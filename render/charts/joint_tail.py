"""The pictures of a joint tail, after Dias (2008)."""

from collections.abc import Sequence
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
import polars as pl

from ...models.arrays import Floats
from ...models.extremes import joint
from ...models.extremes.dependence import scaling_ratio
from ...models.extremes.margins import Margins, fit_margins
from ...models.extremes.posterior import TailPosterior
from ...models.extremes.weights import GRID_SERIES, TILTS
from .chart import Chart, Curve
from .extremes import CHARTED_SERIES, shape_charts

_CHARTED_PAIRS = 3
_LEAST_PROBABILITY = 1e-5
# The normalised points are drawn within these limits: outside the fitted support they are 0 or infinite.
_POINT_LIMITS = (1e-2, 1e5)


class ChartedTail(NamedTuple):
    """The maxima, a row for each series, with the margins that were fitted to the k largest."""

    names: Sequence[str]
    unit: str
    maxima: Floats
    margins: Margins
    k: int


def joint_charts(
    tail: ChartedTail,
    posterior: TailPosterior | None,
    weights: Floats,
    safest: Floats,
    loss: float,
    shapes: pl.DataFrame,
    surface: pl.DataFrame,
) -> list[Chart]:
    several = [_weights_chart(tail, loss, surface)] if weights.size > 1 else []
    return [
        _survival_chart(tail, posterior, weights, safest, loss),
        *several,
        _starica_chart(tail),
        *_points_charts(tail, weights, loss),
        *shape_charts(tail.names, shapes),
    ]


def _survival_chart(
    tail: ChartedTail, posterior: TailPosterior | None, weights: Floats, safest: Floats, loss: float
) -> Chart:
    maxima = tail.maxima
    curves: list[Curve] = []
    if posterior and posterior.threshold > 0:
        losses = np.geomspace(posterior.threshold, 2 * max(loss, joint.combined(maxima, weights).max()), 40)
        percent = 100 * np.array([posterior.probability(each).median for each in losses.tolist()])
        shown = percent >= 100 * _LEAST_PROBABILITY
        curves.append(Curve("given weights, adjusted", losses[shown], percent[shown]))
    choices = {"given weights": weights, "safest weights": safest}
    if not np.allclose(weights, 1 / weights.size):
        choices["equal weights"] = np.full(weights.size, 1 / weights.size)
    for name, shares in choices.items():
        curve = joint.survival(maxima, tail.margins, shares)
        shown = curve.probability >= min(_LEAST_PROBABILITY, curve.probability[0] / 100)
        curves.append(Curve(name, curve.loss[shown], 100 * curve.probability[shown], "dashed" if curves else "line"))
    seen = np.sort(weights @ maxima)[::-1][: tail.k]
    curves.append(Curve("observed", seen, 100 * np.arange(1, tail.k + 1) / (tail.maxima.shape[1] + 1), "points"))
    label = f"probability in a {tail.unit}, %"
    caption = "Curves that are not marked as adjusted follow the paper's method."
    return Chart("Survival curves", "weighted loss, %", label, curves, log_x=True, log_y=True, caption=caption)


def _weights_chart(tail: ChartedTail, loss: float, surface: pl.DataFrame) -> Chart:
    names, title = tail.names, f"Probability of losing {loss:.4g} %, over the weights"
    rows, percent = 100 * surface["weights"].struct.unnest().to_numpy(), 100 * surface["probability"].to_numpy()
    if len(names) == GRID_SERIES:
        grid = Curve("probability, %", rows[:, 0].copy(), rows[:, 1].copy(), "points", percent)
        caption = f"The colour is the probability in percent. {names[2]} has the rest of the weight."
        return Chart(title, f"weight of {names[0]}, %", f"weight of {names[1]}, %", [grid], caption=caption)
    if len(names) < GRID_SERIES:
        return Chart(title, f"weight of {names[0]}, %", "probability, %", [Curve(names[0], rows[:, 0].copy(), percent)])
    lines = percent.reshape(len(names), TILTS.size)
    curves = [Curve(names[i], 100 * TILTS, lines[i]) for i in np.argsort(-lines[:, -1])[:CHARTED_SERIES]]
    caption = "The riskiest series, each with the others in their given proportions."
    return Chart(title, "weight of the series, %", "probability, %", curves, caption=caption)


def _starica_chart(tail: ChartedTail) -> Chart:
    maxima, scalings = tail.maxima, np.geomspace(0.4, 4, 120)
    curves: list[Curve] = []
    for k in dict.fromkeys([tail.k, max(tail.k // 2, 2), min(3 * tail.k // 2, tail.maxima.shape[1] - 1)]):
        if fit_margins(maxima, k).fitted.all():
            ratio = scaling_ratio(maxima, k, scalings)
            curves.append(
                Curve(f"k = {k}{'' if curves else ', used'}", scalings, ratio, "dashed" if curves else "line")
            )
    curves.append(Curve("ideal", scalings[[0, -1]], np.ones(2), "dashed"))
    caption = "A good k keeps the ratio near 1 around s = 1."
    return Chart("Stărică plot", "s", "scaling ratio", curves, log_x=True, caption=caption)


def _points_charts(tail: ChartedTail, weights: Floats, loss: float) -> list[Chart]:
    maxima, names = tail.maxima, tail.names
    points, charts = tail.margins.normalised(maxima).clip(*_POINT_LIMITS), []
    scaling = float(joint.estimate(maxima, tail.margins, weights, loss).scaling)
    counted = np.zeros(tail.maxima.shape[1], dtype=bool)
    if np.isfinite(scaling):
        counted = joint.reaching(maxima, tail.margins, weights, np.log(np.asarray(scaling)), loss)
    for first, second in islice(combinations(np.argsort(-weights, kind="stable"), 2), _CHARTED_PAIRS):
        curves = [
            Curve("other maxima", points[first, ~counted], points[second, ~counted], "points"),
            Curve("counted", points[first, counted], points[second, counted], "points"),
        ]
        if np.isfinite(scaling):
            scaled = scaling * points[:, counted]
            curves.append(Curve("counted, times c", scaled[first], scaled[second], "points"))
        caption = "Multiplied by c, the counted points reach the loss. Values under 0.01 are drawn there."
        title = f"Normalised maxima: {names[first]} and {names[second]}"
        charts.append(Chart(title, names[first], names[second], curves, log_x=True, log_y=True, caption=caption))
    return charts
