"""Keeping the events of the calendars and of Yahoo, whatever becomes of the files."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import polars as pl

from ...readers.events import (
    EARNINGS,
    EVENT_SCHEMA,
    ExchangeFinder,
    combined,
    events_of_frame,
    read_calendar,
    without_moved,
)
from ...schemas.settings.root import Settings
from ...schemas.wording import listing


def configured_events(settings: Settings, folder: Path, exchange_of: ExchangeFinder) -> pl.DataFrame:
    return combined(read_calendar(source, folder, exchange_of) for source in settings.events)


def yahoo_events(ticker: str) -> pl.DataFrame:
    """Return a share's reports under its ticker; for any other instrument, none."""
    from ...readers.tables.sources.yahoo import yahoo_earnings

    times, zone = yahoo_earnings(ticker)
    return events_of_frame(pl.DataFrame({"date": times}, {"date": pl.String}), ticker, zone)


def kept_events(stored: pl.DataFrame, new: pl.DataFrame, today: date) -> pl.DataFrame:
    """Return what a source has said, given what it says now. `today` is the last day with prices.

    A calendar may hold only the coming weeks, so the past events of a kind stay if they lie before all that it has.
    """
    firsts = dict(new.group_by("kind").agg(pl.min("date")).iter_rows())
    first = pl.col("kind").replace_strict(firsts, default=date.max, return_dtype=pl.Date)
    past = stored.select(*EVENT_SCHEMA).filter(pl.col("date") <= today, pl.col("date") < first)
    return pl.concat([without_moved(past, new), new])


def run_out_notes(events: pl.DataFrame, last_days: dict[str, date]) -> Iterator[str]:
    """Name the series that have had reports, and have none after their last day. `events` are matched to series."""
    reports = events.filter(kind=EARNINGS).group_by("series").agg(pl.max("date"), pl.col("time").sort_by("date").last())
    ended = [
        f"{series} (last {day})"
        for series, day, time in reports.sort("series").iter_rows()
        if series in last_days and (day < last_days[series] or (day == last_days[series] and time == "before"))
    ]
    if ended:
        yield (
            f"The calendar has run out for {listing(ended, 10)}, so no coming report is in the VaR. "
            "Add the next dates when they are published."
        )
