"""The pictures of `describe`, `select` and `thresholds`."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from ...models.arrays import Floats
from ...schemas.units import DIFFERENCES
from ...schemas.wording import level_name
from .chart import Chart, Curve, band_curves, correlogram


def series_charts(returns: Floats, threshold: float, prices: pl.DataFrame | None, unit: str) -> list[Chart]:
    rows = np.arange(returns.size)
    if unit == DIFFERENCES:
        history = Chart("Change since the start", "day", "change, units", [Curve("change", rows, returns.cumsum())])
    elif prices is None or prices.is_empty():
        value = Curve("value", rows, 100 * np.exp(returns.cumsum() / 100))
        history = Chart("Value of 100 invested", "day", "value", [value], log_y=True)
    else:
        close = Curve("close", prices["date"].to_numpy(), prices["close"].to_numpy())
        history = Chart("Prices", "date", "close", [close], log_y=True)
    extreme = np.flatnonzero(-returns > threshold)
    curves = [Curve("return", rows, returns), Curve("exceedance", extreme, returns[extreme], "points")]
    return [
        history,
        Chart("Returns", "day", "change, units" if unit == DIFFERENCES else "log return, %", curves),
        correlogram("Autocorrelation of returns", returns, 50),
        correlogram("Autocorrelation of absolute returns", np.abs(returns), 250),
    ]


def ranking_charts(table: pl.DataFrame) -> list[Chart]:
    charts = []
    for (kind,), fitted in table.filter("converged").group_by("likelihood", maintain_order=True):
        curves = [Curve(name, fitted["rank"].to_numpy(), fitted[name].to_numpy(), "points") for name in ("maic", "aic")]
        charts.append(Chart(f"Information criteria, {kind} likelihood", "rank", "criterion", curves))
    return charts


def threshold_charts(
    table: pl.DataFrame, means: pl.DataFrame, var_columns: Mapping[float, str], suggested: tuple[float, float] | None
) -> list[Chart]:
    quantiles, changes = table["quantile"].to_numpy(), table["change"].to_numpy()
    var = [Curve(level_name(level), quantiles, table[column].to_numpy()) for level, column in var_columns.items()]
    low, high = suggested or (0.0, 0.0)
    inside = (quantiles >= low) & (quantiles < high)
    steps = [
        Curve("change", quantiles, changes),
        Curve("suggested range", quantiles[inside], changes[inside], "points"),
    ]
    return [
        Chart("Mean in-sample VaR", "threshold quantile", "VaR, %", var),
        Chart("Change in mean VaR to the next threshold", "threshold quantile", "mean squared change", steps),
        Chart(
            "Stability of ξ",
            "threshold quantile",
            "ξ",
            _with_band("ξ", table["quantile"], table["xi"], table["xi_error"]),
            caption="Where the tail is generalized Pareto, ξ stays flat.",
        ),
        Chart(
            "Mean excess",
            "threshold, %",
            "mean excess, %",
            _with_band("mean excess", means["threshold"], means["mean_excess"], means["std_error"]),
            caption="Where the tail is generalized Pareto, this is a straight line. The limits ignore clustering.",
        ),
    ]


def _with_band(name: str, x: pl.Series, y: pl.Series, errors: pl.Series) -> list[Curve]:
    at, middle, band = x.to_numpy(), y.to_numpy(), 1.96 * errors.to_numpy()
    return [Curve(name, at, middle), *band_curves(at, middle - band, middle + band)]
