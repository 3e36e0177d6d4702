"""From a table of forecasts to its lines, and to its violations."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ...models.backtests.line import Labels, Line
from ...schemas.arguments import BACKTEST_COLUMNS, LINE
from ...schemas.limits import is_violation


def lines_of(forecasts: pl.DataFrame) -> Iterator[Line]:
    """Split forecasts into lines, in the order of their labels. `origin` and `settings` may be absent."""
    if "settings" in forecasts.columns:
        forecasts = forecasts.with_columns(pl.col("settings").cast(pl.String).rank("dense").fill_null(0))
    for key, rows in sorted(forecasts.partition_by(LINE, as_dict=True, include_key=False).items()):
        column = {name: values.to_numpy() for name, values in rows.to_dict().items() if name in BACKTEST_COLUMNS}
        numbers = (column[name] for name in ("date", "loss", "var", "es"))
        line = Line(Labels(*key), column.get("origin"), *numbers, column.get("settings"))  # type: ignore[call-arg]
        known = np.flatnonzero(~np.isnan(line.losses))
        ordered = known[np.argsort(line.dates[known].view(np.int64), kind="stable")]
        yield line[ordered[np.cumsum(~line.gaps[ordered]) > 0]]


def violations_of(forecasts: pl.DataFrame) -> pl.DataFrame:
    """List the days on which the loss was above VaR, with the excess. Overlapping periods are all listed."""
    listed = forecasts.filter(is_violation(pl.col("loss"), pl.col("var"))).sort(*LINE, "date")
    return listed.select(*LINE, "date", "loss", "var", "es", excess=pl.col("loss") - pl.col("var"))
