"""Reading books."""

from datetime import date
from typing import Any

import polars as pl

from ...schemas.books import BOOK_MODEL, CHALLENGERS
from ..reader import Reader, condition, literal, same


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


def book_models(reader: Reader, book: str, as_issued: bool = False, **filters: Any) -> pl.DataFrame:
    """Return the forecasts of a book and of its challengers in `roll`'s columns and `settings`, in money.

    `as_issued` takes the figures that were first stored for each origin. The outcomes are today's, unless today's
    figures leave out another number of holdings: such a loss is not that of the first figures.
    """
    own = condition({"series": book})
    figures = f"FROM book_forecasts WHERE {own}"
    if as_issued:
        # A figure in another currency than its loss cannot be judged by it.
        figures = f"""
            FROM ({figures} UNION ALL BY NAME FROM book_forecast_revisions WHERE {own})
            QUALIFY row_number() OVER (PARTITION BY origin, level, horizon, currency ORDER BY stored_at) = 1
        """
    models = " UNION ALL ".join(
        f"""
            SELECT series, {literal(model)} AS model, origin, 'long' AS side, level, horizon, {var} AS var, {es} AS es,
                flag, date, loss, for_date, split_part(settings, '.', 1) AS settings
            FROM judged WHERE {var} IS NOT NULL
        """
        for model, (var, es) in {BOOK_MODEL: ("var", "es"), **CHALLENGERS}.items()
    )
    return reader.query(f"""
        WITH judged AS (
            SELECT old.* REPLACE (
                if(old.uncovered = new.uncovered, new.date, old.date) AS date,
                if(old.uncovered = new.uncovered, new.loss, old.loss) AS loss
            )
            FROM ({figures}) old JOIN book_forecasts new ON {same(["series", "origin", "level", "horizon", "currency"])}
        )
        FROM ({models}) WHERE {condition(filters)} ORDER BY model, level, horizon, origin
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
