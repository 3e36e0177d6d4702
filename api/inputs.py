"""A model's named inputs, from the columns and keywords of a call."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from tailcast.frames import dated_values
from tailcast.schemas.arguments import by_series
from tailcast.schemas.dated import DatedValues
from tailcast.schemas.errors import InputError
from tailcast.tasks.fit.history import History
from tailcast.tasks.fit.inputs import BySeries, windows


def given_histories(returns: pl.DataFrame, **keywords: Any) -> list[History]:
    """Return the history of each series in a checked, sorted frame. Each keyword is an input of that name."""
    source = _GivenInputs(returns, keywords)
    return [History(series, window) for series, window in windows(source, source.table("returns", ["ret"])).items()]


class _GivenInputs:
    """The `InputSource` of a call."""

    def __init__(self, returns: pl.DataFrame, keywords: Mapping[str, Any]) -> None:
        self._frames = {rows["series"][0]: rows for rows in returns.partition_by("series")}
        self._keywords = keywords

    def given(self, name: str) -> Mapping[str, Any]:
        return by_series(name, self._keywords.get(name), self._frames)

    def table(self, name: str, columns: Sequence[str]) -> BySeries:
        return {
            series: DatedValues(rows["date"].to_numpy(), rows.select(columns).to_numpy())
            for series, rows in self._frames.items()
            if set(columns) <= set(rows.columns) and any(rows[column].count() for column in columns)
        }

    def closes(self, given: Any) -> DatedValues:
        prices = dated_values(given, "close")
        if prices["series"].n_unique() > 1:
            raise InputError(f"An input is one series of prices, and this frame has {prices['series'].n_unique()}.")
        return DatedValues(prices["date"].to_numpy(), prices["close"].to_numpy())
