"""Returns for the studies of extremes, without the bad ticks and splits that forecasts take out."""

from collections.abc import Iterable

import polars as pl

from ...models.arrays import Floats
from ...models.engine.cleaning import clean
from ...models.window import Window
from ...schemas.errors import warn
from ...tasks.fit.history import History
from ...tasks.forecast.defects import describe_defects, undeclared


def repaired_values(series: str, window: Window, in_differences: bool = False) -> Floats:
    """Return a return for every row, and warn of each move that was taken out or is in question."""
    cleaned, returns = clean(window.returns, window), window.returns.copy()
    defects = [each for each in cleaned.defects if each.kind != "halt"]
    for row in {row for each in defects for row in (each.first, each.last)}:
        returns[row] = cleaned.repaired(row)
    days = window.days if window.days.size else None
    warn(*describe_defects(series, days, window.returns, undeclared(defects, window), in_differences))
    return returns


def repaired_returns(histories: Iterable[History], in_differences: bool = False) -> pl.DataFrame:
    """Return series, date and ret of the repaired histories."""
    return pl.concat(
        pl.DataFrame(
            {"series": each.series, "date": each.days, "ret": repaired_values(each.series, each.window, in_differences)}
        )
        for each in histories
    )
