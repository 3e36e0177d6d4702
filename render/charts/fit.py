"""The pictures of a fitted model."""

import math
from collections.abc import Mapping

import numpy as np

from ...models.arrays import Floats
from ...models.findings import Diagnostics, DurationDetails, QuantileDetails, VolatilityDetails
from ...schemas.wording import level_name
from .chart import Chart, Curve, band_curves, correlogram, exponential_qq

_LAGS = 24


def var_chart(losses: Floats, var: Mapping[float, Floats]) -> Chart:
    rows = np.arange(losses.size)
    curves = [Curve(f"VaR {level_name(level)}", rows, values) for level, values in var.items()]
    return Chart("Losses and in-sample VaR", "day", "loss, %", [Curve("loss", rows, losses, "points"), *curves])


def diagnostic_charts(diagnostics: Diagnostics) -> list[Chart]:
    match diagnostics.details:
        case VolatilityDetails() as details:
            charts = _volatility_charts(*details)
        case DurationDetails() as details:
            charts = _duration_charts(details)
        case QuantileDetails() as details:
            charts = [_news_impact_chart(*details)]
        case _:
            charts = []
    if (tail := diagnostics.tail_residuals) is not None:
        charts += [exponential_qq("Tail residuals W", tail), correlogram("Autocorrelation of W", tail, _LAGS)]
    return charts


def _volatility_charts(returns: Floats, sigma: Floats, z: Floats, shocks: Floats, impact: Floats) -> list[Chart]:
    rows, caption = np.arange(returns.size), f"From the median σ, {np.median(sigma):.3g} %."
    volatility = [Curve("absolute return", rows, np.abs(returns), "points"), Curve("σ", rows, sigma)]
    return [
        Chart("Conditional volatility", "day", "%", volatility),
        Chart("News impact", "today's shock, %", "σ tomorrow, %", [Curve("σ", shocks, impact)], caption=caption),
        correlogram("Squared standardised residuals", z * z, _LAGS),
    ]


def _duration_charts(details: DurationDetails) -> list[Chart]:
    losses, threshold, rows, chances, ratios, rescaled = details
    times = np.flatnonzero(losses > threshold)
    intensity = Curve("intensity", rows, -np.log1p(-np.minimum(chances, 1 - 1e-16)))
    excesses = Curve("excess", times, losses[times] - threshold, "points")
    return [
        Chart("Conditional intensity", "day", "exceedances a day", [intensity]),
        Chart(f"Exceedances of the threshold, {threshold:.4g} %", "day", "excess, %", [excesses]),
        _rescaled_times(rescaled),
        exponential_qq("Rescaled durations against the exponential distribution", rescaled),
        correlogram("Autocorrelation of the durations divided by ψ", ratios, _LAGS),
    ]


def _rescaled_times(rescaled: Floats) -> Chart:
    times, counts = np.cumsum(rescaled), np.arange(1, rescaled.size + 1)
    ends, line, band = np.array([0, times[-1]]), np.array([0.0, counts.size]), 1.358 * math.sqrt(counts.size)
    curves = [Curve("observed", times, counts), *band_curves(ends, line - band, line + band)]
    caption = "Time is stretched by the fitted intensity. A right model makes the count a Poisson process of rate one."
    return Chart("Exceedances in rescaled time", "rescaled time", "count", curves, caption=caption)


def _news_impact_chart(level: float, returns: Floats, var: Mapping[str, Floats]) -> Chart:
    curves = [
        Curve(name, returns, values, "points" if "raw" in name else "dashed" if "caviar" in name else "line")
        for name, values in var.items()
    ]
    caption = (
        "The kernel's curve, rearranged and raw, covers the central 99 % of returns. Each CAViaR curve holds "
        "yesterday's VaR at its mean, while the kernel also reads a large return as a sign of a rough spell."
    )
    title = f"VaR at {level_name(level)} against yesterday's return"
    return Chart(title, "yesterday's return, %", "VaR, %", curves, caption=caption)
