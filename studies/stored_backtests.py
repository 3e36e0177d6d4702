"""Choosing stored forecasts, and giving their verdicts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from ..schemas.arguments import BACKTEST_COLUMNS
from ..schemas.books import BOOK_MODEL
from ..store.books.reading import book_days, book_models
from ..store.database import Store
from ..store.forecasts import known_forecasts
from ..store.issued import issued_forecasts
from ..store.outcomes import with_outcomes, without_splits
from ..store.periods import within_period
from ..store.reader import STAMPS, Reader
from ..tasks.backtest.refresh import stored_verdicts
from ..tasks.batches import in_batches

# Opening the store costs several times as much as reading a series.
_SERIES_IN_A_READ = 20


@dataclass(frozen=True)
class Selection:
    """Which stored forecasts to judge. `start` and `end` select by the first day after the origin.

    Unless the filters name models, books come with their challengers only if `challengers` asks for them.
    """

    filters: dict[str, Any]
    start: date | None = None
    end: date | None = None
    as_issued: bool = False
    books: Sequence[str] = ()
    challengers: bool = False

    def forecasts(self, store: Store) -> Iterator[pl.DataFrame]:
        """Yield the forecasts of each series that has any."""
        for batch in in_batches(self.filters["series"], _SERIES_IN_A_READ):
            with store.reading() as reader:
                parts = [self._read(reader, name) for name in batch]
            yield from (rows for rows in parts if rows.height)
        yield from self._of_books(store)

    def verdicts(self, store: Store) -> list[pl.DataFrame]:
        """Return the verdicts: the stored ones for the whole history of series, and newly computed ones otherwise."""
        if self.start or self.end or self.as_issued:
            found, untested = [], self.forecasts(store)
        else:
            found = [stored_verdicts(store, **self.filters).drop(STAMPS)] if self.filters["series"] else []
            untested = self._of_books(store)
        for forecasts in untested:
            from ..tasks.backtest.verdicts import backtest

            found.append(backtest(forecasts))
        return [rows for rows in found if rows.height]

    def _of_books(self, store: Store) -> Iterator[pl.DataFrame]:
        """Yield each book's forecasts in money, against its hypothetical losses."""
        filters = {key: self.filters.get(key) for key in ("model", "side", "level", "horizon")}
        filters["model"] = filters["model"] or (None if self.challengers else BOOK_MODEL)
        for name in self.books:
            with store.reading() as reader:
                rows = book_models(reader, name, self.as_issued, **filters)
                rows = within_period(rows, book_days(reader), self.start, self.end).drop_nulls("loss")
            if rows.height:
                yield rows.select(BACKTEST_COLUMNS)

    def _read(self, reader: Reader, name: str) -> pl.DataFrame:
        filters: dict[str, Any] = self.filters | {"series": name}
        rows = (
            issued_forecasts(reader, **filters)
            if self.as_issued
            else known_forecasts(reader, BACKTEST_COLUMNS, **filters)
        )
        if rows.height and self.as_issued:
            rows = with_outcomes(rows, without_splits(reader.returns(name), reader.rows("splits")))
        if self.start or self.end:
            rows = within_period(rows, reader.returns(name), self.start, self.end)
        return rows
