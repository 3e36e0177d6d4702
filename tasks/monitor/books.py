"""Each book's last stored day, with all that is wrong with it, for the commands, the report, the UI and the events."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cache, partial
from pathlib import Path

import numpy as np
import polars as pl

from ...readers.tables.sources.source_files import can_preview
from ...schemas.books import BookView
from ...schemas.errors import InputError, describe_failure
from ...schemas.settings.root import Settings
from ...store.books.reading import last_origin
from ...store.reader import Reader
from ..book.runs.figures import OF_EACH_ORIGIN, OF_LAST_ORIGIN
from ..book.runs.inputs import BookInputs
from ..book.runs.keeping import HoldingsFiles, read_files
from ..book.runs.loading import known_files, load_inputs
from ..book.runs.views import history_of, view_of, with_limit_history, with_series, with_unrefreshed
from .problems import unrefreshed
from .staleness import describe_staleness

_UPDATE = "Update it with `tailcast run`."
# A book's inputs as they stand, its files if they could be read, and the days on which those differ from the store.
CurrentInputs = tuple[BookInputs, HoldingsFiles | None, list[date]]


def stored_views(
    reader: Reader, settings: Settings, folder: Path, as_of: date | None, due_day: date, names: Collection[str] | None
) -> list[BookView]:
    """Return the books of the settings that have figures and are not retired, the nearest to a limit first."""
    views, retired = [], set(reader.rows("retired")["series"])
    failures = reader.rows("failures", ["series", "message"], series=list(settings.books))
    failed_sources = unrefreshed(reader)
    for name, book in settings.books.items():
        wanted = name not in retired if names is None else name in names
        if wanted and (origin := last_origin(reader, name, as_of)):
            tables = {
                table.__table__: reader.rows(table.__table__, list(table.dtypes()), series=name, origin=origin)
                for table in (*OF_EACH_ORIGIN, *OF_LAST_ORIGIN)
            }
            view = view_of(book, tables, history_of(reader, name, origin, tables["book_forecasts"]["currency"][0]))
            current = cache(partial(_current_inputs, reader, settings, folder, name, as_of))
            reason, waiting = _freshness(current, settings, tables["book_forecasts"], as_of, due_day)
            view = with_limit_history(view, reader)
            # `reason` tells of any failure, which here costs only the links.
            with suppress(Exception):
                view = with_series(view, current()[0])
            if failed_sources:
                with suppress(InputError):
                    inputs, _ = load_inputs(reader, name, book, settings.window, None, as_of, settings.calendars)
                    view = with_unrefreshed(view, inputs, failed_sources)
            own = failures.filter(series=name)["message"].to_list()
            views.append(replace(view, out_of_date=reason, warnings=[*waiting, *view.warnings], failures=own))
    return sorted(views, key=lambda view: -view.pressure)


def _current_inputs(reader: Reader, settings: Settings, folder: Path, name: str, as_of: date | None) -> CurrentInputs:
    book = settings.books[name]
    is_local = all(can_preview(source, folder) for source in (book.source, book.net_assets_source) if source)
    files = read_files(name, book, folder, known_files(reader, name)) if is_local else None
    inputs, changed = load_inputs(reader, name, book, settings.window, files, as_of, settings.calendars)
    return inputs.with_inputs(settings, reader), files, changed


def _freshness(
    current: Callable[[], CurrentInputs], settings: Settings, forecasts: pl.DataFrame, as_of: date | None, due_day: date
) -> tuple[str | None, list[str]]:
    """Return why a run would replace an origin's figures, and warnings about holdings that no run can value yet."""
    origin, made_with, made_from = forecasts.select("origin", "settings", "inputs").row(0)
    try:
        inputs, files, changed = current()
        if made_with != inputs.settings_digest:
            return f"its settings have changed since its figures were made. {_UPDATE}", []
        held, prices, *net_assets = inputs.digests([origin], stored=[made_from])[0].split(".")
        later = [day for day in inputs.dates if origin < day <= (as_of or date.max)]
        if held != made_from.split(".")[0] or set(later).intersection(changed):
            return f"its holdings have changed since its figures were made. {_UPDATE}", []
        if files and made_from.split(".")[2:] != net_assets:
            return f"its net assets have changed since its figures were made. {_UPDATE}", []
        if prices != made_from.split(".")[1]:
            return f"its prices or events have changed since its figures were made. {_UPDATE}", []
        return _lag(inputs.up_to(as_of), origin, later, due_day, settings.stale_after)
    except Exception as error:
        return f"it cannot be valued as it now stands. {describe_failure(error)}", []


def _lag(
    inputs: BookInputs, origin: date, later: list[date], due_day: date, stale_after: int
) -> tuple[str | None, list[str]]:
    """As `_freshness`, for figures that are right for their own origin. `later` are the dates of newer holdings."""
    held = inputs.held_on(inputs.last_price) or inputs.dates[0]
    days = inputs.calendar(held)
    last: date = days[-1].item()
    behind, missed = int((days > np.datetime64(origin)).sum()), inputs.sessions(held, due_day).size
    stale = [describe_staleness("The book", last, missed)] if missed >= stale_after else []
    if any(day <= last for day in later) or (behind and behind + missed >= stale_after):
        return f"it has prices to {last}, and figures only to {origin}. {_UPDATE}", stale
    waiting = [f"The holdings of {day} are not in these figures, as the prices end on {last}." for day in later[-1:]]
    return None, stale + waiting
