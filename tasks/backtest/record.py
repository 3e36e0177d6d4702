"""What the coverage tests need to know of a series' forecasts, in a few kilobytes that each evening extends."""

import base64
import json
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...models.arrays import Bools, Days, Ints
from ...models.backtests.traffic_light import LIGHT_DAYS
from .counts import ABSENT, FORECAST, GAP, LineCount, count_lines

# A model, side, level and horizon.
LineName = tuple[str, str, float, int]
# A period is one integer that sorts by horizon, date and origin. Days count from the year 0.
_BITS, _EPOCH = 22, 719_528
# Old days are replaced by their counts once there are this many.
_LEAST_FOLDED = 64


@dataclass(frozen=True)
class Outcomes:
    """Forecasts whose outcomes are known. `group` points into `names` and `settings`; a gap has no VaR."""

    names: Sequence[LineName]
    settings: Sequence[str]
    group: Ints
    origins: Ints
    dates: Ints
    hits: Bools
    gaps: Bools


@dataclass(frozen=True)
class AlikeLines:
    """Lines of one horizon that have the same periods, from their first forecast on. Each has a row of the matrices."""

    names: list[LineName]
    origins: Days
    dates: Days
    states: NDArray[np.int16]
    hits: Bools


@dataclass(frozen=True)
class ViolationRecord:
    """The matrices have a row for each line, and a column for each period that any line has.

    `earlier` counts the days of 1-day lines that the matrices no longer hold, so a record does not grow with them.
    """

    names: list[LineName]
    settings: list[str]
    periods: Ints
    states: NDArray[np.int16]
    hits: Bools
    earlier: dict[LineName, LineCount]

    @classmethod
    def empty(cls) -> "ViolationRecord":
        return cls([], [], np.empty(0, np.int64), np.empty((0, 0), np.int16), np.empty((0, 0), bool), {})

    @classmethod
    def from_text(cls, text: str) -> "ViolationRecord":
        parts = json.loads(text)
        periods = np.cumsum(_unpack(parts.get("later periods") or parts["periods"], "<i8"))
        shape = len(parts["lines"]), periods.size
        states = np.repeat(_unpack(parts["states"], "<i2"), _unpack(parts["runs"], "<i4")).reshape(shape)
        hits = np.unpackbits(_unpack(parts["hits"], "u1"), count=states.size).view(bool).reshape(shape)
        names = list(map(tuple, parts["lines"]))
        earlier = {names[row]: LineCount.of(count) for row, count in parts.get("earlier", ())}
        return cls(names, parts["settings"], periods, states, hits, earlier)

    def to_text(self) -> str:
        states = self.states.ravel()
        starts = np.flatnonzero(np.concatenate([[True], states[1:] != states[:-1]])[: states.size])
        arrays = {
            # Under another key, a version that knows no `earlier` refuses the record, and does not miscount.
            "later periods" if self.earlier else "periods": np.diff(self.periods, prepend=0).astype("<i8"),
            "states": states[starts].astype("<i2"),
            "runs": np.diff(starts, append=states.size).astype("<i4"),
            "hits": np.packbits(self.hits),
        }
        earlier = [(row, self.earlier[name]) for row, name in enumerate(self.names) if name in self.earlier]
        labels = {"lines": self.names, "settings": self.settings, "earlier": earlier}
        return json.dumps(labels | {key: _pack(values) for key, values in arrays.items()}, separators=(",", ":"))

    def extended(self, new: Outcomes) -> "ViolationRecord":
        """Add outcomes. One that is there already is written over."""
        rows, settings = _numbered([*self.names, *new.names]), _numbered([*self.settings, *new.settings])
        of_groups = [
            (rows[name], name[3], FORECAST + settings[s]) for name, s in zip(new.names, new.settings, strict=True)
        ]
        row, horizon, state = np.array(of_groups, np.int64).reshape(-1, 3).T[:, new.group]
        added = (horizon << _BITS | new.dates + _EPOCH) << _BITS | new.origins + _EPOCH
        every = np.sort(np.concatenate([self.periods, added]))
        periods = every[np.diff(every, prepend=0) > 0]
        states, hits = np.zeros((len(rows), periods.size), np.int16), np.zeros((len(rows), periods.size), bool)
        kept = slice(len(self.names)), _as_slice(np.searchsorted(periods, self.periods))
        states[kept], hits[kept] = self.states, self.hits
        column = np.searchsorted(periods, added)
        states[row, column], hits[row, column] = np.where(new.gaps, GAP, state), new.hits
        return ViolationRecord(list(rows), list(settings), periods, states, hits, self.earlier)

    def folded(self, settled: int) -> "ViolationRecord":
        """Replace by their counts the days that no light shows, and whose origins are up to the `settled` day."""
        horizons, dates, origins = _parts(self.periods)
        daily = horizons == 1
        if np.count_nonzero(daily) < LIGHT_DAYS + _LEAST_FOLDED:
            return self
        present = self._present() & daily
        old = present & (origins <= settled) & (present[:, ::-1].cumsum(axis=1, dtype=np.int32)[:, ::-1] > LIGHT_DAYS)
        if np.count_nonzero(old.any(axis=0)) < _LEAST_FOLDED:
            return self
        earlier, states = dict(self.earlier), self.states.copy()
        for row in np.flatnonzero(old.any(axis=1)).tolist():
            name, own = self.names[row], np.flatnonzero(old[row])
            (count,) = count_lines(dates[own], states[row, own][None], self.hits[row, own][None])
            earlier[name], states[row, : own[-1] + 1] = earlier.get(name, LineCount()).then(count), ABSENT
        kept, hits = (states != ABSENT).any(axis=0), self.hits & ~old
        return ViolationRecord(self.names, self.settings, self.periods[kept], states[:, kept], hits[:, kept], earlier)

    def _present(self) -> Bools:
        """Mark each line's days, from its first forecast on."""
        present = self.states != ABSENT
        for row in np.flatnonzero((self.states == GAP).any(axis=1)).tolist():
            if self.names[row] not in self.earlier:
                present[row] &= np.logical_or.accumulate(self.states[row] >= FORECAST)
        return np.asarray(present)

    def alike_lines(self) -> Iterator[AlikeLines]:
        present = self._present()
        groups: dict[tuple[int, bytes], list[int]] = {}
        for row, (name, pattern) in enumerate(zip(self.names, np.packbits(present, axis=1), strict=True)):
            groups.setdefault((name[3], pattern.tobytes()), []).append(row)
        for rows in groups.values():
            columns = _as_slice(np.flatnonzero(present[rows[0]]))
            dates, origins = (days.view("datetime64[D]") for days in _parts(self.periods[columns])[1:])
            names = [self.names[row] for row in rows]
            yield AlikeLines(names, origins, dates, self.states[rows][:, columns], self.hits[rows][:, columns])


def _parts(periods: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the horizons, the dates and the origins."""
    return periods >> 2 * _BITS, (periods >> _BITS) % 2**_BITS - _EPOCH, periods % 2**_BITS - _EPOCH


def _numbered(items: list[Any]) -> dict[Any, int]:
    return {item: number for number, item in enumerate(dict.fromkeys(items))}


def _as_slice(places: Ints) -> Ints | slice:
    """Return ascending places as a slice if none is skipped, which numpy copies many times faster."""
    return slice(places[0], places[-1] + 1) if places.size and places[-1] - places[0] < places.size else places


def _pack(values: NDArray[Any]) -> str:
    return base64.b64encode(zlib.compress(values.tobytes(), level=1)).decode()


def _unpack(text: str, dtype: str) -> NDArray[Any]:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), dtype)
