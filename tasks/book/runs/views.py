"""A book's last stored day, with all that is wrong with it, for the commands, the report, the UI and the events."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from ....readers.tables.sources.source_files import can_preview
from ....schemas.books import BookTables, BookView
from ....schemas.errors import InputError, describe_failure
from ....schemas.settings.books import BookSettings
from ....schemas.settings.root import Settings
from ....store.books.reading import last_origin
from ....store.reader import Reader
from ...monitor.problems import unrefreshed
from ..book import series_of
from .figures import OF_EACH_ORIGIN, OF_LAST_ORIGIN, WORST_DAYS
from .inputs import BookInputs
from .keeping import read_files
from .limits import BACKTEST_LINE, light_of, rule_warnings
from .loading import known_files, load_inputs

_UPDATE = "Update it with `tailcast run`."


def stored_views(
    reader: Reader, settings: Settings, folder: Path, as_of: date | None, names: Collection[str] | None = None
) -> list[BookView]:
    """Return the books of the settings that have figures and are not retired, the nearest to a limit first."""
    views, retired = [], set(reader.rows("retired")["series"])
    failures = reader.rows("failures", ["series", "message"], series=list(settings.books))
    stale = unrefreshed(reader)
    for name, book in settings.books.items():
        wanted = name not in retired if names is None else name in names
        if wanted and (origin := last_origin(reader, name, as_of)):
            tables = {
                table.__table__: reader.rows(table.__table__, list(table.dtypes()), series=name, origin=origin)
                for table in (*OF_EACH_ORIGIN, *OF_LAST_ORIGIN)
            }
            view = view_of(book, tables, history_of(reader, name, origin, tables["book_forecasts"]["currency"][0]))
            reason, waiting = _freshness(reader, settings, folder, tables["book_forecasts"], as_of)
            if stale:
                with suppress(InputError):
                    inputs, _ = load_inputs(reader, name, book, settings.window, None, as_of, settings.calendars)
                    view = with_unrefreshed(view, inputs, stale)
            own = failures.filter(series=name)["message"].to_list()
            views.append(replace(view, out_of_date=reason, warnings=[*waiting, *view.warnings], failures=own))
    return sorted(views, key=lambda view: -view.pressure)


def with_unrefreshed(view: BookView, inputs: BookInputs, sentences: Mapping[str, str]) -> BookView:
    """Add, of some series' sentences, those of the prices and rates that the figures rest on."""
    used = series_of(inputs.holdings_of(inputs.held_on(view.origin) or inputs.dates[0], view.origin))
    return replace(view, unrefreshed=[sentences[name] for name in sorted(used & sentences.keys())])


def history_of(reader: Reader, name: str, origin: date, currency: str | None) -> pl.DataFrame:
    """Return the one-day forecasts at 99 % whose loss was known at an origin."""
    columns = ["origin", "date", "var", "es", "loss", "currency"]
    rows = reader.rows("book_forecasts", columns, series=name, level=BACKTEST_LINE[0], horizon=BACKTEST_LINE[1])
    return rows.filter(pl.col("date") <= origin, pl.col("currency").eq_missing(currency)).drop("currency")


def view_of(settings: BookSettings, tables: BookTables, history: pl.DataFrame) -> BookView:
    """Take the rows of one origin."""
    forecasts, parts, stresses = tables["book_forecasts"], tables["book_contributions"], tables["book_stresses"]
    # If the settings have changed since, the summary's line may have no contributions yet.
    watched = parts.select("level", "horizon").unique(maintain_order=True).rows()
    lines = watched or forecasts.select("level", "horizon").rows()
    level, horizon = next((line for line in lines if line == (settings.level, settings.horizon)), lines[0])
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
        stresses=stresses.filter(pl.col("loss") != 0).sort("loss", descending=True),
        stressed=next(iter(stresses.filter(scenario=WORST_DAYS).to_dicts()), None),
        history=history,
        light=light,
        has_rule=any(limit.rule for limit in settings.limits),
        warnings=[*void, *tables["book_warnings"]["message"], *rule_warnings(settings, row["days"], light)],
    )


def _freshness(
    reader: Reader, settings: Settings, folder: Path, forecasts: pl.DataFrame, as_of: date | None
) -> tuple[str | None, list[str]]:
    """Return why a run would replace an origin's figures, and warnings about holdings that no run can value yet."""
    name, origin, made_with, made_from = forecasts.select("series", "origin", "settings", "inputs").row(0)
    book = settings.books[name]
    try:
        is_local = all(can_preview(source, folder) for source in (book.source, book.net_assets_source) if source)
        files = read_files(name, book, folder, known_files(reader, name)) if is_local else None
        inputs, changed = load_inputs(reader, name, book, settings.window, files, as_of, settings.calendars)
        inputs = inputs.with_splits(settings.splits)
        if made_with != inputs.settings_digest:
            return f"its settings have changed since its figures were made. {_UPDATE}", []
        held, prices, *net_assets = inputs.digests([origin])[0].split(".")
        later = [day for day in inputs.dates if origin < day <= (as_of or date.max)]
        if held != made_from.split(".")[0] or set(later).intersection(changed):
            return f"its holdings have changed since its figures were made. {_UPDATE}", []
        if files and made_from.split(".")[2:] != net_assets:
            return f"its net assets have changed since its figures were made. {_UPDATE}", []
        if prices != made_from.split(".")[1]:
            return f"its prices have changed since its figures were made. {_UPDATE}", []
        return _behind(inputs.up_to(as_of), origin, later, as_of, settings.stale_after)
    except Exception as error:
        return f"it cannot be valued as it now stands. {describe_failure(error)}", []


def _behind(
    inputs: BookInputs, origin: date, later: list[date], as_of: date | None, stale_after: int
) -> tuple[str | None, list[str]]:
    held = inputs.held_on(inputs.last_price) or inputs.dates[0]
    days = inputs.calendar(held)
    last: date = days[-1].item()
    behind = int((days > np.datetime64(origin)).sum())
    if any(day <= last for day in later) or behind >= stale_after:
        return f"it has prices to {last}, and figures only to {origin}. {_UPDATE}", []
    waiting = [f"The holdings of {day} are not in these figures, as the prices end on {last}." for day in later[-1:]]
    # Until the evening, today's price is not missing.
    if (missed := inputs.sessions(held, as_of or date.today() - timedelta(days=1)).size) >= stale_after:
        waiting.insert(0, f"The figures are stale: the last prices are from {last}, {missed} trading days ago.")
    return None, waiting
