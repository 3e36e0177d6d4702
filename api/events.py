"""Reading a calendar of events."""

from pathlib import Path

import polars as pl

from tailcast.readers.events import read_with_clocks, untimed_notes
from tailcast.readers.tables.sources.source_files import source_of
from tailcast.schemas.errors import warn


def read_events(
    path: str | Path,
    *,
    timezone: str | None = None,
    date_format: str | None = None,
    date_column: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pl.DataFrame:
    """Read a calendar of earnings dates or other events, from a file, a folder or a glob: series, date, time and kind.

    `series` is the symbol as it is written, and null for an event of all series. `time` is "before" or "after" the
    day's close; where the file does not tell, it is null, with a `DataWarning`. `kind` is "earnings" unless the file
    says otherwise. `timezone` is the market's, by which clock times are judged. Without it or a suffix such as .DE,
    they are also kept in a column `clock`, and a call that takes `events` judges them by each series' own exchange.
    """
    options = {"date_format": date_format, "date_column": date_column, "encoding": encoding, "sheet": sheet}
    events = read_with_clocks(source_of(path, timezone=timezone, **options), Path.cwd())
    warn(*untimed_notes(events))
    return events if events["clock"].count() else events.drop("clock")
