"""Printing the latest forecasts."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

import polars as pl

from ..render.forecasts import describe_headline
from ..render.text import printable, text_table
from ..schemas.books import BookView
from ..schemas.units import DIFFERENCES, describe_units
from ..tasks.forecast.headline import headline_lines
from ..tasks.forecast.positions import MONEY_COLUMNS, with_positions
from ..tasks.monitor.outdated import describe_out_of_date
from .books import book_rows, show_books
from .output import rows_of, to_json

if TYPE_CHECKING:
    from ..schemas.settings.root import Settings

_COLUMNS = ("series", "model", "origin", "age_days", "side", "level", "horizon", "var", "es")


def show_latest(
    latest: pl.DataFrame,
    today: date,
    as_json: bool,
    settings: "Settings",
    value: float | None = None,
    books: Sequence[BookView] = (),
    lines: Mapping[str, Any] | None = None,
) -> None:
    """Print the table, and under it each series' `headline` forecast. Positions, or a value, add money.

    Books follow. `lines` narrows their rows in JSON to some levels and horizons.
    """
    latest = latest.with_columns(age_days=(pl.lit(today) - pl.col("origin")).dt.total_days())
    latest = with_positions(latest, settings.positions, value)
    if as_json:
        last = ("flag", "headline", "out_of_date", "out_of_date_reason", "unit")
        rows = rows_of(latest.select(*_COLUMNS, *MONEY_COLUMNS, *last))
        print(to_json([*rows, *(row for book in books for row in book_rows(book, today, lines or {}))]))
        return
    if latest.height or not books:
        _show_series(latest)
    show_books(books)


def _show_series(latest: pl.DataFrame) -> None:
    money = [name for name in MONEY_COLUMNS[1:] if latest[name].null_count() < latest.height]
    outdated = describe_out_of_date(latest)
    units = set(latest["unit"])
    money = ["unit", *money] if DIFFERENCES in units else money
    print(text_table(latest.select(*_COLUMNS, *money, "flag", *(["out_of_date"] if outdated else []))))
    print(f"\n{describe_units(units)}")
    for row in headline_lines(latest).unique("series", keep="first", maintain_order=True).to_dicts():
        print(printable(describe_headline(row)))
        if row["series"] in outdated:
            print(printable(outdated[row["series"]]))
