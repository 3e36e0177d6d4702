"""Bringing every stored test up to date, for the commands that show them all."""

from collections.abc import Collection
from typing import Any

import polars as pl

from ...schemas.arguments import BACKTEST_COLUMNS, TRACK
from ...schemas.errors import StoreError
from ...store.changes import forecast_stamps
from ...store.database import Store
from ...store.forecasts import known_forecasts
from ..batches import in_batches
from .freshness import untested_series

# A transaction on a large store costs about as much as a series' tests.
SERIES_IN_A_WRITE = 20
# How long a command waits for the store to take what it can also do without.
SECONDS_TO_WAIT = 1.0


def stored_verdicts(store: Store, **filters: Any) -> pl.DataFrame:
    """Return the rows of `backtests` that match lists of values, with every test up to date."""
    unstored = refresh_backtests(store, filters.get("series"))
    with store.reading() as reader:
        rows = reader.rows("backtests", **filters)
    if not unstored:
        return rows
    wanted = [pl.col(name).is_in(list(values)) for name, values in filters.items() if values is not None]
    fresh = pl.concat(unstored.values()).filter(True, *wanted)
    rows = pl.concat([rows.filter(~pl.col("series").is_in(list(unstored))), fresh], how="diagonal")
    return rows.sort(*TRACK, "period", "test")


def refresh_backtests(store: Store, series: Collection[str] | None = None) -> dict[str, pl.DataFrame]:
    """Bring all tests of these series, or of all, up to date in the store.

    Whoever may only read the store still gets an answer: the verdicts that could not be stored are returned, by series.
    """
    with store.reading() as reader:
        stamps = forecast_stamps(reader, series)
        due = untested_series(reader, stamps)
    if not due:
        return {}
    from .storing import write_verdicts
    from .verdicts import backtest

    unstored: dict[str, pl.DataFrame] = {}
    for batch in in_batches(due, SERIES_IN_A_WRITE):
        with store.reading() as reader:
            forecasts = {name: known_forecasts(reader, BACKTEST_COLUMNS, series=name) for name in batch}
        verdicts = {name: backtest(forecasts.pop(name)) for name in batch}
        try:
            with Store(store.path, store.run_id, 0 if unstored else SECONDS_TO_WAIT).writing() as writer:
                # A run may have stored newer forecasts, and their verdicts, in the meantime.
                now = forecast_stamps(writer, batch)
                overtaken = {name: verdicts[name] for name in batch if now.get(name) != stamps[name]}
                write_verdicts(writer, {name: verdicts[name] for name in batch if name not in overtaken}, stamps)
            unstored |= overtaken
        except StoreError:
            unstored |= verdicts
    return unstored
