"""Writing books."""

from collections.abc import Collection
from datetime import date

import polars as pl

from ...schemas.books import CHALLENGER_COLUMNS
from ...schemas.tables import books
from ...schemas.tables.prices import Yields
from ..reader import condition, literal
from ..writer import Writer

_OF_EACH_ORIGIN = ("book_contributions", "book_uncovered", "book_warnings")
_OF_LAST_ORIGIN = ("book_changes", "book_causes", "book_stresses", "book_factors", "book_grid")


def write_holdings(writer: Writer, book: str, rows: pl.DataFrame, days: Collection[date]) -> None:
    """Replace the holdings of these days by their rows, if they have any."""
    writer.withdraw("holdings", condition({"series": book, "date": days}))
    writer.append(books.Holdings, rows.filter(pl.col("date").is_in(list(days))))


def write_curve(writer: Writer, currency: str, rows: pl.DataFrame) -> tuple[int, int]:
    """Store date, tenor and rate. Return how many were written, and replaced."""
    with writer.staged(rows):
        differs = "old.date = new.date AND old.tenor = new.tenor AND abs(old.rate - new.rate) > 1e-9"
        scope = condition({"currency": currency})
        replaced = writer.withdraw("curves", f"{scope} AND EXISTS (FROM incoming new WHERE {differs})")
    return writer.upsert(Yields, rows.with_columns(currency=pl.lit(currency))), replaced


def write_source(writer: Writer, book: str, source: str) -> None:
    """Record that the days which other files have left standing now go with these."""
    writer.execute(f"UPDATE holdings SET source = {literal(source)} WHERE {condition({'series': book})}")


def write_figures(writer: Writer, book: str, tables: dict[str, pl.DataFrame]) -> int:
    """Store the rows of whole origins, and return how many forecasts were new or replaced."""
    forecasts, limits = tables["book_forecasts"], tables["book_limits"]
    origins = forecasts["origin"].unique().to_list()
    _clear(writer, book, origins)
    with writer.staged(limits):
        is_kept = 'EXISTS (FROM incoming new WHERE old.origin = new.origin AND old."limit" = new."limit")'
        writer.withdraw("book_limits", f"{condition({'series': book, 'origin': origins})} AND NOT {is_kept}")
    writer.upsert(books.BookLimits, limits, refresh=["state"])
    for table in (books.BookContributions, books.BookUncovered, books.BookWarnings):
        writer.append(table, tables[table.__table__])
    rest = [
        "net_assets",
        "currency",
        "flag",
        "uncovered",
        "held_on",
        "days",
        "reference_var",
        "settings",
        "inputs",
        "for_date",
    ]
    outcome = ["date", "loss", "model_loss", "loss_prices", "outcome_inputs"]
    return writer.upsert(books.BookForecasts, forecasts, refresh=[*rest, *outcome, *CHALLENGER_COLUMNS])


def write_outcomes(writer: Writer, book: str, outcomes: pl.DataFrame) -> None:
    """Take origin, horizon, date, loss, model_loss, loss_prices and outcome_inputs."""
    with writer.staged(outcomes):
        writer.execute(f"""
            UPDATE book_forecasts old SET date = new.date, loss = new.loss, outcome_inputs = new.outcome_inputs,
                model_loss = new.model_loss, loss_prices = new.loss_prices
            FROM incoming new
            WHERE {condition({"series": book})} AND old.origin = new.origin AND old.horizon = new.horizon
        """)


def withdraw_origins(writer: Writer, book: str, origins: Collection[date]) -> None:
    _clear(writer, book, origins)
    for table in ("book_forecasts", "book_limits"):
        writer.withdraw(table, condition({"series": book, "origin": origins}))


def _clear(writer: Writer, book: str, origins: Collection[date]) -> None:
    """Delete what was derived from these origins, which includes why the next day's figures moved."""
    following = writer.rows("book_changes", ["origin"], series=book, since=origins)["origin"]
    for table in (*_OF_EACH_ORIGIN, *_OF_LAST_ORIGIN):
        days = [*origins, *(following if table in _OF_LAST_ORIGIN else ())]
        writer.execute(f"DELETE FROM {table} WHERE {condition({'series': book, 'origin': days})}")
