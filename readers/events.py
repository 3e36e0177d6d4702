"""Reading a calendar of events: firms' reports, and other dates that are published ahead."""

import re
from collections.abc import Callable, Iterable
from datetime import date
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl

from ..schemas.errors import InputError
from ..schemas.exchanges import exchange_in_symbol
from ..schemas.settings.sources import Source
from ..schemas.wording import counted
from .event_times import has_clock, moment_of, names_a_side, side_of_close
from .tables.dates import parse_dates
from .tables.formats import grids_of, read_each
from .tables.grid import Grid, Row, grid_of_rows
from .tables.numbers import is_missing
from .tables.sources.source_files import source_files_of
from .tables.sources.unpacking import File
from .tables.vocabulary import Terms, Vocabulary, Words, words_of

EARNINGS = "earnings"
# The `source` of a stored event is this, or a Yahoo ticker.
FILES = "files"
EVENT_SCHEMA = {"series": pl.String(), "date": pl.Date(), "time": pl.String(), "kind": pl.String()}
# A firm does not report twice in so many days, so a later calendar has moved the date.
SAME_REPORT_DAYS = 30
# Each kind has a size to be learnt for each series.
_MOST_KINDS = 20
_HEADER_ROWS = 50
_OTHER_DATES = "eps revenue fiscal period quarter ending ended end year last previous updated"
_HEADERS = Vocabulary({
    "series": Terms("series symbol symbols ticker tickers tic", "ric code isin", "stock share company security"),
    "date": Terms(
        re.compile("^(?:(?:earnings|report|announce|event|release)date|anndats|rdq)$"),
        "date dates datum datetime timestamp fecha data",
        "day announced announcement reported",
        unless=_OTHER_DATES,
    ),
    "time": Terms("time timing when hour session anntims zeit uhrzeit heure hora bmo amc", unless="zone updated"),
    "zone": Terms("zone timezone tz"),
    "kind": Terms("kind type art", "event category ereignis", unless="date time id security"),
})  # fmt: skip
_EARNINGS = Words("earnings earning eps results quartalszahlen resultats")
# A column of kinds may hold a report's period, or how sure its date is.
_REPORT = re.compile(
    r"(?:(?:q[1-4]|h[12]|fy\d*|\d+|quarterly|annual|interim|half|year|report"
    r"|confirmed|unconfirmed|estimated|expected|projected|tentative|actual) ?)+"
)
_TIME_AFTER_DATE = re.compile(r"(?i)(?:,| at)?\s+\(?(?:\d\d?(?::\d\d)?\s*[ap]\.?m|amc|bmo|pre|post|before|after)\b.*")
_OF_A_REPORT = Words("earnings earning eps report reported announcement announce")


# Gives the code of the exchange on which a symbol trades, if that is known.
ExchangeFinder = Callable[[str | None], str | None]


def read_calendar(source: Source, folder: Path, exchange_of: ExchangeFinder) -> pl.DataFrame:
    """Return the events of a source's files, in the columns of EVENT_SCHEMA. A later file corrects an earlier one."""
    return read_with_clocks(source, folder, exchange_of).select(*EVENT_SCHEMA)


def read_with_clocks(source: Source, folder: Path, exchange_of: ExchangeFinder = exchange_in_symbol) -> pl.DataFrame:
    """Also return the `clock` of each event whose side rests on no known exchange or zone, as ISO 8601 text."""
    read = partial(_read_file, source=source, exchange_of=exchange_of)
    files = source_files_of(source, folder)
    return combined(part for each in files for part in read_each(each, each.load(), source, read))


def judged_again(events: pl.DataFrame, exchange_of: ExchangeFinder) -> pl.DataFrame:
    """Judge each `clock` of `read_with_clocks` by its series' exchange, and drop it. An edited row stays as it is."""
    rows = events.select("series", pl.col("date").cast(pl.Date), "time", "kind", "clock").rows()
    for place, (series, day, time, kind, clock) in enumerate(rows):
        if clock and side_of_close(written := date.fromisoformat(clock[:10]), clock, None) == (day, time):
            day, time = side_of_close(written, clock, None, partial(exchange_of, series))
        rows[place] = series, day, time, kind
    return pl.DataFrame(rows, EVENT_SCHEMA, orient="row")


def events_of_frame(
    frame: pl.DataFrame,
    only_series: str | None,
    zone: str | None = None,
    exchange_of: ExchangeFinder = exchange_in_symbol,
) -> pl.DataFrame:
    """Read a frame as a file would be. Reports without a symbol are those of `only_series`."""
    text = frame.select(pl.exclude(pl.List, pl.Struct, pl.Object, pl.Duration).cast(pl.String))
    grid = grid_of_rows("`events`", "frame", [text.columns, *text.rows()], range(text.height + 1))
    events = _read_grid(grid, Source(path="events", timezone=zone), only_series, exchange_of, are_reports=True)
    return combined([events.drop("clock")])


def combined(calendars: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Join calendars, of which a later one may move a report. An event that is given two times has none."""
    events = pl.DataFrame(schema=EVENT_SCHEMA)
    for later in calendars:
        events = pl.concat([without_moved(events, later), later], how="diagonal")
    if (kinds := events["kind"].unique().sort()).len() > _MOST_KINDS:
        raise InputError(
            f"The events are of {kinds.len()} kinds, such as {kinds[0]!r}, and the limit is {_MOST_KINDS}. "
            "Give events of one kind the same name, and leave out those that do not matter."
        )
    key, time = [pl.col("series").str.to_lowercase(), "date", "kind"], pl.col("^(time|clock)$")
    agreed = pl.when(time.drop_nulls().n_unique().over(key) == 1).then(time.max().over(key))
    events = events.with_columns(agreed).filter(pl.struct(key).is_last_distinct())
    return events.sort("series", "date", "kind")


def without_moved(earlier: pl.DataFrame, later: pl.DataFrame) -> pl.DataFrame:
    """Drop the earlier reports for which the later calendar has another date, or the same date with a time."""
    name = pl.col("series").str.to_lowercase()
    new = later.filter(kind=EARNINGS).select(name=name, new="date", timed=pl.col("time").is_not_null())
    pairs = earlier.with_row_index().filter(kind=EARNINGS).with_columns(name=name).join(new, on="name")
    apart = (pl.col("date") - pl.col("new")).dt.total_days().abs()
    moved = pairs.filter(apart <= SAME_REPORT_DAYS, (apart > 0) | pl.col("timed"))["index"]
    return earlier.remove(pl.int_range(pl.len()).is_in(moved.implode()))


def untimed_notes(events: pl.DataFrame) -> list[str]:
    """Say what becomes of the events that have no time."""
    notes, untimed = [], events.filter(pl.col("time").is_null())
    for (is_report,), rows in untimed.group_by(pl.col("kind") == EARNINGS, maintain_order=True):
        series, day, _, kind = rows.select(*EVENT_SCHEMA).row(-1)
        what, days = ("report", "that session and the next") if is_report else ("event", "that session")
        notes.append(
            f"For {counted(rows.height, what)}, such as {series or kind} on {day}, the calendar does not tell whether "
            f"it comes before or after the close, so it counts for {days}. Give `before` or `after` under `time`."
        )
    return notes


def _read_file(file: File, source: Source, exchange_of: ExchangeFinder) -> pl.DataFrame:
    grids = list(grids_of(file, source, _HEADERS).values())
    dated = [grid for grid in grids if _header_row(grid.rows()) is not None] if grids[1:] else grids
    if dated[1:]:
        raise InputError(f"{file.place} has dates on several sheets. Choose one with `sheet`.")
    return _read_grid((dated or grids)[0], source, file.stem, exchange_of)


def _header_row(rows: list[Row]) -> int | None:
    """Return the position of the row that names the most roles, of those that name the dates."""
    labels = [[cell for cell in row.cells if not re.search(r"\d{4}|\d/\d", cell)] for row in rows[:_HEADER_ROWS]]
    found = [at for at, cells in enumerate(labels) if _HEADERS.columns("date", cells)]
    return max(found, key=lambda at: sum(bool(_HEADERS.role(cell)) for cell in labels[at]), default=None)


def _columns(grid: Grid, header: list[str], body: list[Row]) -> dict[str, int]:
    columns: dict[str, int] = {}
    # Words such as BMO show the column of times under any header. BMO is a ticker too.
    for at in set(range(len(header))) - set(_HEADERS.columns("series", header) + _HEADERS.columns("date", header)):
        cells = [cell for row in body[:_HEADER_ROWS] for cell in row.cells[at : at + 1] if cell]
        if 2 * sum(map(names_a_side, cells)) > len(cells):
            columns["time"] = at
    for role in ("date", "time", "zone", "kind", "series"):
        if role in columns:
            continue
        free = [column for column in _HEADERS.columns(role, header) if column not in columns.values()]
        if role == "date" and free[1:]:
            if len(reports := [at for at in free if _OF_A_REPORT.among(words_of(header[at]))]) != 1:
                named = " and ".join(repr(header[at]) for at in free)
                raise InputError(f"{grid.place} has dates under {named}. Name the events' own with `date_column`.")
            free = reports
        columns |= {role: free[0]} if free else {}
    return columns


def _read_grid(
    grid: Grid, source: Source, own_name: str | None, exchange_of: ExchangeFinder, are_reports: bool = False
) -> pl.DataFrame:
    """Without a column of symbols, reports are those of `own_name`."""
    rows = [row for row in grid.rows() if any(row.cells) and not row.cells[0].startswith("#")]
    if wanted := source.date_column:
        rows = [row._replace(cells=_with_date_header(row.cells, wanted)) for row in rows]
    if (start := _header_row(rows)) is None:
        raise InputError(f"{grid.place} has no header over its dates. Head the columns `symbol`, `date` and `time`.")
    header = rows[start].cells
    columns, market = _columns(grid, header, rows[start + 1 :]), ZoneInfo(source.timezone) if source.timezone else None
    are_reports = are_reports or "series" in columns or _EARNINGS.among(words_of(" ".join(header)))
    # A zone may stand in the header, as in "Time (ET)".
    usual_zone = re.search(r"\(([A-Z]{2,4})\)$|$", header[columns.get("time", columns["date"])])
    body = [
        (row.line, {role: row.cells[at] for role, at in columns.items() if at < len(row.cells) and row.cells[at]})
        for row in rows[start + 1 :]
        if row.cells != header
    ]
    # A remark under the table fills one cell.
    while (
        body and len(body[-1][1]) <= 1 and re.search(r"[^\W\d]{3}.* [^\W\d]{3}|:\s|^$", "".join(body[-1][1].values()))
    ):
        body.pop()
    texts = [cells.get("date", "") for _, cells in body]
    bare = pl.Series([_TIME_AFTER_DATE.sub("", text) for text in texts], dtype=pl.String)
    days = parse_dates(bare, lambda row: grid.where(body[row][0]), source.date_format).days
    events = []
    for (line, cells), text, day in zip(body, texts, days, strict=True):
        if day is None:
            raise InputError(f"{grid.where(line)}: {text!r} is not a date. Correct it, or remove the row.")
        series, kind = _subject(grid.where(line), cells, None if "series" in columns else own_name, are_reports)
        when = cells.get("time", "")
        if is_missing(when):
            when = text if has_clock(text) else "".join(_TIME_AFTER_DATE.findall(text))
        if re.search(r"(?i)\d(\s*[ap]\.?m\.?)?$", when) and has_clock(when) and not re.search(r":\d\d[-+]\d", when):
            when += " " + cells.get("zone", (usual_zone and usual_zone[1]) or "")
        try:
            side, moment = side_of_close(day, when, market, partial(exchange_of, series)), moment_of(day, when)
        except ValueError:
            raise InputError(
                f"{grid.where(line)}: {when.strip()!r} is no time that is known. Write `before` or `after` the close, "
                "a time such as 16:05 or 16:05 America/New_York, or nothing."
            ) from None
        is_open = moment and (moment.hour or moment.minute) and not market and not exchange_of(series)
        events.append((series, *side, kind, moment.isoformat(" ", "minutes") if moment and is_open else None))
    return pl.DataFrame(events, EVENT_SCHEMA | {"clock": pl.String()}, orient="row")


def _with_date_header(cells: list[str], wanted: str) -> list[str]:
    """If these are the headers, leave only the wanted one as that of the dates."""
    if wanted not in cells:
        return cells
    return ["date" if cell == wanted else "" if _HEADERS.role(cell) == "date" else cell for cell in cells]


def _subject(place: str, cells: dict[str, str], own_name: str | None, are_reports: bool) -> tuple[str | None, str]:
    """Return a row's series, which is None for all, and its kind."""
    series, words = cells.get("series"), words_of(cells.get("kind", ""))
    kind = " ".join(words) or (EARNINGS if are_reports else "")
    # ALL is a ticker too.
    if series in (None, "*", "-") or (series in ("all", "All", "ALL") and words and not _is_report(words)):
        if kind and kind != EARNINGS:
            return None, kind
        if not (kind and own_name):
            raise InputError(
                f"{place} does not say whose event it is. Give its `symbol`; or, if it is for all series, its `kind`, "
                "such as fomc."
            )
        series = own_name
    return series, EARNINGS if _is_report(words) else kind


def _is_report(words: list[str]) -> bool:
    return _EARNINGS.among(words) or bool(_REPORT.fullmatch(" ".join(words)))
