"""Reading only the end of a file that has had lines added since it was stored.

Its first and last lines are read as a file of their own, or its last lines in one table with those of other files. That
counts only if it gives the last stored days just as the whole file gave them, and nothing but later days after them. In
any doubt the whole file is read.
"""

import codecs
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from ....models.arrays import Bools, Days
from ....readers.prices.reading import Reading
from ....readers.tables.delimited import USUAL_SEPARATORS
from ....readers.tables.sources.unpacking import File
from ....readers.tables.vocabulary import words_of
from ....readers.tables.words import TICKER
from ....schemas.digests import short_digest

# The label of the column that tells the files of one table apart.
KEY = "ticker"
_LINES_KEPT, _LINES_KEPT_TOGETHER, _DAYS_COMPARED = 100, 30, 20


class FileEnding(NamedTuple):
    """A file's size in bytes, its last day, and a digest of how its last days were read."""

    size: int
    last: date
    digest: str

    @classmethod
    def of(cls, file: File, reading: Reading) -> Self:
        days = reading.rows["date"].to_numpy()
        return cls(len(file.data), days.max().item(), _digest(reading, _last_days(days, days.max())))

    @classmethod
    def from_text(cls, text: str) -> Self:
        size, last, digest = text.split()
        return cls(int(size), date.fromisoformat(last), digest)

    def __str__(self) -> str:
        return f"{self.size} {self.last} {self.digest}"


class GrownFile(NamedTuple):
    """A file whose first `before.size` bytes are those stored. `name` is that of its series, if it names none."""

    file: File
    before: FileEnding
    name: str

    @property
    def header(self) -> bytes:
        return self.file.data[: self.file.data.find(b"\n") + 1]

    def last_lines(self, stored: int) -> bytes:
        """Return the added lines and so many before them; nothing unless there are as many again before those."""
        data, start = self.file.data, self.before.size
        if not data.endswith(b"\n", 0, start):
            return b""
        for _ in range(stored):
            start = data.rfind(b"\n", 0, max(start - 1, 0)) + 1
        return data[start:] if _after_lines(data, stored) < start else b""


def read_end(grown: GrownFile, read: Callable[[File], Reading]) -> Reading | None:
    """Return the added days and a few before them."""
    data = grown.file.data
    if not (end := grown.last_lines(_LINES_KEPT)):
        return None
    try:
        reading = read(replace(grown.file, data=data[: _after_lines(data, _LINES_KEPT)] + end))
    except Exception:
        # The whole file gives the error with its true line, or has what was lacking.
        return None
    return _continuation(grown, reading)


def read_ends(files: Sequence[GrownFile], read: Callable[[File], Reading]) -> dict[int, Reading]:
    """Do as `read_end` for files with one header, in one table, since a table costs far more than its rows.

    Return by position the readings that count. `read` must take the series from the column KEY.
    """
    header = files[0].header.removeprefix(codecs.BOM_UTF8)
    # A file's own tickers would be passed over.
    if len(files) < 2 or TICKER.among(words_of(header.decode(errors="replace"))):
        return {}
    separator = max(map(str.encode, USUAL_SEPARATORS), key=header.count)
    lines = [KEY.encode() + separator + header]
    for position, grown in enumerate(files):
        # A last line with no end may be cut short, which only its own file shows.
        if (end := grown.last_lines(_LINES_KEPT_TOGETHER)).endswith(b"\n"):
            prefix = b"f%d%s" % (position, separator)
            lines += [prefix + line for line in end.splitlines(keepends=True)]
    try:
        table = read(replace(files[0].file, data=b"".join(lines)))
        names = {f"f{position}": grown.name for position, grown in enumerate(files)}
        named = table.rows.with_columns(pl.col("series").replace_strict(names))
    except Exception:
        return {}
    # What is said of the table as a whole may be true of any of its files.
    if any(not issue.date for issue in table.issues):
        return {}
    doubtful, found = {issue.series for issue in table.issues}, {}
    for key, span in table.spans():
        position = int(key[1:])
        if key not in doubtful and (reading := _continuation(files[position], Reading(named[span]))):
            found[position] = reading
    return found


def _after_lines(data: bytes, count: int) -> int:
    """Return where a file's first lines end."""
    end = 0
    for _ in range(count):
        end = data.find(b"\n", end) + 1 or len(data)
    return end


def _continuation(grown: GrownFile, reading: Reading) -> Reading | None:
    """Return the added days and those compared, if the reading goes on from the stored one beyond doubt."""
    days, last = reading.rows["date"].to_numpy(), np.datetime64(grown.before.last)
    compared, new = _last_days(days, last), days > last
    # A line is a day of every series, or of one.
    each_line_is_new = len(grown.file.data[grown.before.size :].splitlines()) in (new.sum(), np.unique(days[new]).size)
    if any(issue.date for issue in reading.issues) or not each_line_is_new or not compared.any():
        return None
    end = replace(reading, rows=_only(reading.rows, compared | new))
    return end if _digest(end, compared[compared | new]) == grown.before.digest else None


def _last_days(days: Days, last: np.datetime64) -> Bools:
    kept = np.unique(days[days <= last])[-_DAYS_COMPARED:]
    return np.asarray((days >= (kept[0] if kept.size else last)) & (days <= last))


def _only(rows: pl.DataFrame, kept: Bools) -> pl.DataFrame:
    """One series' rows lie together, and a slice costs far less than a filter."""
    first, count = int(kept.argmax()), int(kept.sum())
    return rows.slice(first, count) if kept[first : first + count].all() else rows.filter(kept)


def _digest(reading: Reading, rows: Bools) -> str:
    """Digest some rows, with the names of all series and what was said of the file as a whole."""
    issues_of_file, (series, *numbers) = (
        [str(issue) for issue in reading.issues if not issue.date],
        _only(reading.rows, rows),
    )
    described = repr([reading.names, issues_of_file, series.to_list()]).encode(errors="replace")
    return short_digest(described + b"".join(each.to_numpy().tobytes() for each in numbers))
