"""Printing the latest forecasts."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from ..render.flags import with_flags_in_words
from ..render.screens.forecasts import describe_headline, forecasts_screen
from ..render.screens.layout import Screen
from ..render.text import text_table
from ..schemas.books import BookView
from ..schemas.units import DIFFERENCES, describe_units
from ..schemas.wording import printable
from ..tasks.forecast.headline import headline_lines
from ..tasks.forecast.positions import MONEY_COLUMNS
from ..tasks.monitor.outdated import describe_out_of_date
from .books import book_rows, show_books
from .output import rows_of, to_json

_COLUMNS = ("series", "model", "origin", "age_days", "side", "level", "horizon", "var", "es")


@dataclass
class Latest:
    """`rows` come from `latest_with_zones`, and are given their age in calendar days.

    `filters` narrows the books' rows to some levels and horizons.
    """

    rows: pl.DataFrame
    books: Sequence[BookView]
    today: date
    filters: Mapping[str, Any]

    def __post_init__(self) -> None:
        self.rows = self.rows.with_columns(age_days=(pl.lit(self.today) - pl.col("origin")).dt.total_days())

    def print_json(self) -> None:
        last = ("flag", "headline", "out_of_date", "out_of_date_reason", "unit", "for_date")
        rows = rows_of(self.rows.select(*_COLUMNS, *MONEY_COLUMNS, *last))
        print(to_json([*rows, *self._book_rows()]))

    def print_whole(self) -> None:
        """Print the table, under it each series' headline, and then the books."""
        if self.rows.height or not self.books:
            outdated = describe_out_of_date(self.rows)
            print(f"{text_table(self._table())}\n\n{describe_units(set(self.rows['unit']))}")
            for row in self._headlines().to_dicts():
                print(printable(describe_headline(row)))
                if row["price_warning"]:
                    print(printable(row["price_warning"]))
                if row["series"] in outdated:
                    print(printable(outdated[row["series"]]))
        show_books(self.books)
        if (table := self._book_table()).height:
            print(f"\n{text_table(table)}")

    def screen(self, failed_series: Collection[str | None], asked: bool, command: str) -> Screen:
        # A light that counts later days says nothing of an earlier forecast.
        zone = pl.when(pl.col("light_day") <= pl.col("origin")).then("zone")
        headlines = self._headlines().with_columns(zone=zone)
        return forecasts_screen(
            self._table(), self.rows, headlines, self.books, self._book_table(), failed_series, asked, command
        )

    def _book_rows(self) -> list[dict[str, Any]]:
        return [row for book in self.books for row in book_rows(book, self.today, self.filters)]

    def _book_table(self) -> pl.DataFrame:
        shown = ("origin", "for_date", "level", "horizon", "var_money", "es_money", "currency")
        rows = [{"book": row["series"], **{name: row[name] for name in shown}} for row in self._book_rows()]
        return pl.DataFrame(rows, infer_schema_length=None)

    def _headlines(self) -> pl.DataFrame:
        return headline_lines(self.rows).unique("series", keep="first", maintain_order=True)

    def _table(self) -> pl.DataFrame:
        unit = ["unit"] if DIFFERENCES in self.rows["unit"] else []
        money = [name for name in MONEY_COLUMNS[1:] if self.rows[name].count()]
        outdated = ["out_of_date"] if self.rows["out_of_date"].any() else []
        shown = (*_COLUMNS[:3], "for_date", *_COLUMNS[3:], *unit, *money, *outdated, "flag")
        return with_flags_in_words(self.rows.select(shown))
