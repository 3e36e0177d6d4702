"""From a table of forecasts to its tracks, and to its violations."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ...models.backtests.track import Labels, Track
from ...schemas.arguments import BACKTEST_COLUMNS, TRACK
from ...schemas.limits import is_violation


def tracks_of(forecasts: pl.DataFrame) -> Iterator[Track]:
    """Split forecasts into tracks, in the order of their labels. `origin` and `settings` may be absent."""
    if "settings" in forecasts.columns:
        forecasts = forecasts.with_columns(pl.col("settings").cast(pl.String).rank("dense").fill_null(0))
    for key, rows in sorted(forecasts.partition_by(TRACK, as_dict=True, include_key=False).items()):
        column = {name: values.to_numpy() for name, values in rows.to_dict().items() if name in BACKTEST_COLUMNS}
        numbers = (column[name] for name in ("date", "loss", "var", "es"))
        track = Track(Labels(*key), column.get("origin"), *numbers, column.get("settings"))  # type: ignore[call-arg]
        known = np.flatnonzero(~np.isnan(track.losses))
        ordered = known[np.argsort(track.dates[known].view(np.int64), kind="stable")]
        yield track[ordered[np.cumsum(~track.gaps[ordered]) > 0]]


def violations_of(forecasts: pl.DataFrame) -> pl.DataFrame:
    """List the days on which the loss was above VaR, with the excess. Overlapping periods are all listed."""
    listed = forecasts.filter(is_violation(pl.col("loss"), pl.col("var"))).sort(*TRACK, "date")
    return listed.select(*TRACK, "date", "loss", "var", "es", excess=pl.col("loss") - pl.col("var"))
