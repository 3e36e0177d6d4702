"""Reading only the end of a file that has had lines added since it was stored.

Its first and last lines are read as a file of their own. That counts only if it gives the last stored days just as the
whole file gave them, and nothing but later days after them. In any doubt the whole file is read.
"""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import NamedTuple, Self

import numpy as np

from ....models.arrays import Bools, Days
from ..reading import Reading
from ..sources.unpacking import File

_LINES_KEPT, _DAYS_COMPARED = 100, 20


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


def read_end(file: File, before: FileEnding, read: Callable[[File], Reading]) -> Reading | None:
    """Return the added days and a few before them, of a file whose first `before.size` bytes are those stored."""
    data, head, tail = file.data, 0, before.size
    for _ in range(_LINES_KEPT):
        head, tail = data.find(b"\n", head) + 1, data.rfind(b"\n", 0, max(tail - 1, 0)) + 1
        if not 0 < head < tail:
            return None
    if not data.endswith(b"\n", 0, before.size):
        return None
    try:
        reading = read(replace(file, data=data[:head] + data[tail:]))
    except Exception:
        # The whole file gives the error with its true line, or has what was lacking.
        return None
    days, last = reading.rows["date"].to_numpy(), np.datetime64(before.last)
    compared, new = _last_days(days, last), days > last
    # A line is a day of every series, or of one.
    each_line_is_new = len(data[before.size :].splitlines()) in (new.sum(), np.unique(days[new]).size)
    end = replace(reading, rows=reading.rows.filter(compared | new))
    is_doubtful = any(issue.date for issue in reading.issues) or not each_line_is_new
    return None if is_doubtful or _digest(end, compared[compared | new]) != before.digest else end


def _last_days(days: Days, last: np.datetime64) -> Bools:
    return np.isin(days, np.unique(days[days <= last])[-_DAYS_COMPARED:])


def _digest(reading: Reading, rows: Bools) -> str:
    """Digest some rows, with the names of all series and what was said of the file as a whole."""
    said = [str(issue) for issue in reading.issues if not issue.date]
    described = repr([reading.names, said]).encode(errors="replace")
    return hashlib.sha256(described + reading.rows.filter(rows).hash_rows().to_numpy().tobytes()).hexdigest()[:16]
