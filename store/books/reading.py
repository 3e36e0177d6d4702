"""Reading books."""

from datetime import date

import polars as pl

from ..reader import Reader, condition, literal


def book_names(reader: Reader) -> list[str]:
    return reader.query("SELECT DISTINCT series FROM holdings ORDER BY 1")["series"].to_list()


def book_days(reader: Reader) -> pl.DataFrame:
    """Return series and date of every book's origins, and of the day that its last one is for."""
    return reader.query("""
        SELECT series, origin AS date FROM book_forecasts
        UNION SELECT series, for_date FROM book_forecasts WHERE horizon = 1 AND for_date IS NOT NULL
        QUALIFY origin = max(origin) OVER (PARTITION BY series)
        ORDER BY ALL
    """)


def priced_series(reader: Reader) -> set[str]:
    return set(reader.query("SELECT DISTINCT series FROM prices")["series"])


def stored_curves(reader: Reader) -> dict[str, pl.DataFrame]:
    """Return each currency's date, tenor and rate."""
    rows = reader.query("SELECT currency, date, tenor, rate FROM curves ORDER BY ALL")
    return {code: own for (code,), own in rows.partition_by("currency", as_dict=True, include_key=False).items()}


def last_origin(reader: Reader, book: str, as_of: date | None = None) -> date | None:
    scope = f"{condition({'series': book})} AND origin <= {literal(as_of or date.max)}"
    origin: date | None = reader.query(f"SELECT max(origin) FROM book_forecasts WHERE {scope}").item()
    return origin
