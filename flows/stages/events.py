"""After the prices: the calendars of events, and the checks of what the series' inputs name."""

from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

from ...models.arrays import Days
from ...readers.events import EVENT_SCHEMA, FILES, ExchangeFinder, untimed_notes
from ...schemas.errors import InputError, did_you_mean
from ...schemas.settings.root import Settings
from ...store import intake
from ...store.database import Store
from ...store.returns import return_days, return_extents
from ...tasks.fit.events import configured_symbols, exchange_finder, unmatched_notes
from ...tasks.fit.inputs import StoredInputs, find_series
from ...tasks.ingest.events import configured_events, kept_events, run_out_notes, yahoo_events
from ..request import Summary


def ingest_events(store: Store, settings: Settings, folder: Path, summary: Summary) -> None:
    """A calendar that cannot be read leaves its stored events in force. `tailcast ingest` calls this too."""
    if not store.path.exists():
        return
    with store.reading() as reader:
        stored, names = reader.rows("events", [*EVENT_SCHEMA, "source"]), reader.series(retired=True)
        last_days = {name: extent.last for name, extent in return_extents(reader).items()}
    _check_implied(settings, names, summary)
    found = _read_calendars(settings, folder, _exchange_finder(store, settings, names), summary)
    today = max(last_days.values(), default=date.min)
    replaced = [*found, *[FILES] * (not settings.events)]
    parts = [stored.remove(pl.col("source").is_in(replaced))]
    for source, new in found.items():
        parts.append(kept_events(stored.filter(source=source), new, today).with_columns(source=pl.lit(source)))
    if not (events := pl.concat(parts)).sort(pl.all()).equals(stored.sort(pl.all())):
        with store.writing() as writer:
            intake.replace_events(writer, events)
        summary.warnings += untimed_notes(events.join(stored, stored.columns, "anti", nulls_equal=True))
    if events.height:
        summary.warnings += unmatched_notes(events, names, configured_symbols(settings))
        with store.reading() as reader:
            own = StoredInputs(reader, settings, reader.series()).events()
        summary.warnings += run_out_notes(own, last_days)


def _exchange_finder(store: Store, settings: Settings, names: list[str]) -> ExchangeFinder:
    """The series' days are read only if a calendar has clock times."""

    @cache
    def stored_days() -> dict[str, Days]:
        with store.reading() as reader:
            return return_days(reader, names)

    def days_of(series: str) -> Days:
        return stored_days().get(series, np.empty(0, "datetime64[D]"))

    return exchange_finder(names, configured_symbols(settings), settings.calendars, days_of)


def _read_calendars(
    settings: Settings, folder: Path, exchange_of: ExchangeFinder, summary: Summary
) -> dict[str, pl.DataFrame]:
    found = dict[str, pl.DataFrame]()
    try:
        found |= {FILES: configured_events(settings, folder, exchange_of)} if settings.events else {}
    except InputError as error:
        summary.failures.append(f"ingest events: {error} Until then the stored events apply.")
    for ticker in filter(None, (source.yahoo for source in settings.sources)):
        try:
            found[ticker] = yahoo_events(ticker)
        except InputError as error:
            summary.warnings.append(str(error))
    return found


def _check_implied(settings: Settings, names: list[str], summary: Summary) -> None:
    for series, own in settings.series.items():
        if own.implied and not find_series(own.implied, names):
            advice = did_you_mean(own.implied, names) or " Ingest its prices."
            summary.failures.append(f"{series} has the implied volatility {own.implied!r}, which is no series.{advice}")
