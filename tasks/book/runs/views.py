"""A book on one day, put together from the rows of its tables."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import polars as pl

from ....models.book.rates import curve_or_series
from ....schemas.books import BookTables, BookView
from ....schemas.settings.books import BookSettings
from ....store.reader import Reader
from ..holding import series_of, trading_series
from .figures import WORST_DAYS
from .inputs import BookInputs
from .limits import BACKTESTED_AT, light_of, rule_warnings


def with_unrefreshed(view: BookView, inputs: BookInputs, sentences: Mapping[str, str]) -> BookView:
    """Add, of some series' sentences, those of the prices, rates and curves that the figures rest on."""
    held = inputs.held_on(view.origin) or inputs.dates[0]
    used = series_of(inputs.holdings_of(held, view.origin))
    used = set(map(curve_or_series, used))
    return replace(view, unrefreshed=[sentences[name] for name in sorted(used & sentences.keys())])


def with_series(view: BookView, inputs: BookInputs) -> BookView:
    """Add the series of each holding that has just one: its own, its underlying's, or the rate of its cash."""
    held = inputs.held_on(view.origin) or inputs.dates[0]
    own = {holding.symbol: trading_series([holding]) for holding in inputs.holdings_of(held, view.origin)}
    return replace(view, series={symbol: min(names) for symbol, names in own.items() if len(names) == 1})


def with_limit_history(view: BookView, reader: Reader) -> BookView:
    columns = ["origin", "limit", "measure", "level", "horizon", "allowed", "used", "state"]
    rows = reader.rows("book_limits", columns, series=view.name).filter(pl.col("origin") <= view.origin)
    return replace(view, limit_history=rows.sort("origin", "limit"))


def history_of(reader: Reader, name: str, origin: date, currency: str | None) -> pl.DataFrame:
    """Return the one-day forecasts at 99 % whose loss was known at an origin."""
    columns = ["origin", "date", "var", "es", "loss", "loss_prices", "currency"]
    rows = reader.rows("book_forecasts", columns, series=name, level=BACKTESTED_AT[0], horizon=BACKTESTED_AT[1])
    return rows.filter(pl.col("date") <= origin, pl.col("currency").eq_missing(currency)).drop("currency")


def view_of(settings: BookSettings, tables: BookTables, history: pl.DataFrame) -> BookView:
    """Take the rows of one origin."""
    forecasts, parts, stresses = tables["book_forecasts"], tables["book_contributions"], tables["book_stresses"]
    # If the settings have changed since, the summary's track may have no contributions yet.
    watched = parts.select("level", "horizon").unique(maintain_order=True).rows()
    tracks = watched or forecasts.select("level", "horizon").rows()
    level, horizon = next((track for track in tracks if track == (settings.level, settings.horizon)), tracks[0])
    row, light = forecasts.filter(level=level, horizon=horizon).row(0, named=True), light_of(history)
    is_void = tables["book_uncovered"].height and (parts["kind"] == "cash").all()
    void = ["Nothing but cash is covered, so the figures say little about the book's risk."] if is_void else []
    return BookView(
        name=row["series"],
        **{
            key: row[key]
            for key in ("origin", "held_on", "currency", "value", "net_assets", "level", "horizon", "var", "es", "flag")
        },
        forecasts=forecasts.sort("horizon", "level"),
        holdings=parts.filter(level=level, horizon=horizon).sort("var", "symbol", descending=[True, False]),
        uncovered=tables["book_uncovered"].sort("symbol"),
        limits=tables["book_limits"].sort("used", "limit", descending=[True, False], nulls_last=False),
        changes=tables["book_changes"].filter(level=level, horizon=horizon).sort("cause", descending=True),
        causes=tables["book_causes"].filter(level=level, horizon=horizon).select("cause", "var", "symbol"),
        stresses=stresses.filter(pl.col("loss") != 0).sort("loss", descending=True),
        stressed=next(iter(stresses.filter(scenario=WORST_DAYS).to_dicts()), None),
        factors=tables["book_factors"]
        .filter(level=level, horizon=horizon)
        .sort("var", "factor", descending=[True, False]),
        grid=tables["book_grid"].sort("volatility", "price", descending=[True, False]),
        history=history,
        light=light,
        has_rule=any(limit.rule for limit in settings.limits),
        warnings=[*void, *tables["book_warnings"]["message"], *rule_warnings(settings, row["days"], light)],
    )
