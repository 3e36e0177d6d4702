"""Days that are stamped at their market's midnight and written in another zone, where it is still the day before."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, time
from functools import cache
from typing import Self
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import polars as pl

from ...models.arrays import Bools, Floats, Ints
from .dates import Dates, seconds_of_day

_HOUR, _DAY = 3600, 86_400
_THURSDAY, _FRIDAY, _SATURDAY, _SUNDAY = 3, 4, 5, 6
_FURTHEST_EAST = 14 * _HOUR
# The exchanges that trade from Sunday to Thursday close by the first of these in UTC, and by the second at home.
_LATEST_CLOSE_UTC, _LATEST_CLOSE = 12.75 * _HOUR, 18 * _HOUR
# The newest row often has the time of its last trade, and a market may open on a Saturday now and then.
_STRAY = 0.05
_SAMPLE, _MOST_TIMES = 400, 30
_OFFSET = r":\d\d(?:[.,]\d+)?\s*(?:(Z|UTC|GMT)?\s*(?:([-+])(\d\d?):?(\d\d)?)?)"


@dataclass(frozen=True)
class ClockTimes:
    days: Ints
    """As written, counted from 1970."""
    seconds: Floats
    offsets: Floats
    """Seconds ahead of UTC; NaN where the stamp does not say."""

    def __getitem__(self, rows: Ints | Bools | slice) -> Self:
        return type(self)(self.days[rows], self.seconds[rows], self.offsets[rows])

    @property
    def instants(self) -> Ints:
        return np.asarray(_DAY * self.days + self.seconds - np.nan_to_num(self.offsets), np.int64)

    @property
    def is_late(self) -> Bools:
        """Whether a zone that has midnight at this moment has begun the day after the one that is written."""
        return np.asarray((self.seconds > 0) & ((self.instants + _FURTHEST_EAST) // _DAY > self.days))


def local_dates(dates: Dates, text: pl.Series, zone: str | None = None, keys: pl.Series | None = None) -> Dates:
    """Move each stamp to its market's day, where `zone` or the stamps themselves show it. `keys` part the markets."""
    step = text.len() // _SAMPLE + 1
    if dates.seconds is None and not text.gather_every(step).str.contains(":", literal=True).any():
        return dates
    if zone:
        stamps = _stamps(dates, text)
        moved = pl.from_epoch(pl.Series(stamps.instants)).dt.convert_time_zone(zone).dt.date()
        has_clock = text.str.contains(":", literal=True) | (dates.seconds is not None)
        return replace(dates, days=moved.zip_with(has_clock, dates.days).rename(dates.days.name))
    sample = _stamps(dates, text, step)
    if not sample.is_late.any() or np.unique(sample.seconds).size > _MOST_TIMES:
        return dates
    stamps = _stamps(dates, text)
    verdict = _are_a_day_early(stamps)
    is_early, is_doubtful = np.full(text.len(), bool(verdict)), verdict is None
    if keys is not None:
        for rows in keys.to_frame("key").with_row_index().group_by("key").agg("index")["index"]:
            own = rows.to_numpy().astype(np.int64)
            if own.size > 20 and (found := _are_a_day_early(stamps[own])) is not None:
                is_early[own] = found
    is_early &= stamps.is_late
    days = pl.Series(dates.days.name, stamps.days + is_early, pl.Int32).cast(pl.Date)
    remark = ", each at midnight in a zone where the next day has begun" if is_early.any() else ""
    return replace(dates, days=days, spelling=dates.spelling + remark, may_be_early=is_doubtful)


def _stamps(dates: Dates, text: pl.Series, step: int = 1) -> ClockTimes:
    days, text = dates.days.to_physical().to_numpy()[::step].astype(np.int64), text.gather_every(step)
    if dates.seconds is not None:
        offset = np.nan if "serial" in dates.spelling else 0.0
        return ClockTimes(days, dates.seconds.to_numpy()[::step], np.full(days.size, offset))
    utc, sign, hours, minutes = text.str.extract_groups(_OFFSET + r"\s*(?:\(.*\)|\[.*\])?$").struct.unnest()
    size = _HOUR * hours.cast(pl.Float64) + 60 * minutes.cast(pl.Float64).fill_null(0)
    offsets = np.where((sign == "-").fill_null(False), -1, 1) * size.to_numpy()
    offsets[(utc.is_not_null() & sign.is_null()).to_numpy()] = 0
    return ClockTimes(days, seconds_of_day(text).fill_null(0).to_numpy(), offsets)


def _are_a_day_early(stamps: ClockTimes) -> bool | None:
    """Whether the late stamps are of the next day. None if they may be, and nothing in them shows it."""
    stamps = stamps[np.unique(stamps.instants, return_index=True)[1]]
    is_late = stamps.is_late
    written, moved = (np.bincount((days + _THURSDAY) % 7, minlength=7) for days in (stamps.days, stamps.days + is_late))
    stray = _STRAY * is_late.sum()
    if not is_late.any() or moved[_SATURDAY:].sum() > written[_SATURDAY:].sum() + stray + (written[_SUNDAY] > stray):
        return False
    late = stamps[is_late]
    has_weekends = min(moved[_FRIDAY], moved[_SATURDAY]) > stray
    fits_better = not has_weekends and moved[_SATURDAY:].sum() + stray < written[_SATURDAY:].sum()
    is_evening = np.median(late.seconds) > _LATEST_CLOSE
    # Currencies and futures begin their day on the evening before, at no zone's midnight.
    if fits_better and is_evening and np.ptp(np.quantile(stamps.seconds, [_STRAY, 1 - _STRAY])) <= 2 * _HOUR:
        return True
    sample = stamps[:: stamps.days.size // _SAMPLE + 1]
    if not _are_midnights(sample.instants):
        return False
    _, counts = np.unique(sample.instants % _DAY, return_counts=True)
    follows_summer_time = (counts > max(1, _STRAY * counts.sum())).sum() > 1
    is_after_close = is_evening or ((late.offsets <= 0).all() and np.median(late.instants % _DAY) > _LATEST_CLOSE_UTC)
    if follows_summer_time or (fits_better and is_after_close):
        return True
    # A time with an offset of its own is most likely the market's.
    return None if fits_better or not late.offsets.any() else False


def _are_midnights(instants: Ints) -> bool:
    """Whether nearly all are at midnight in one zone, through all its changes of the clock."""
    moments = [datetime.fromtimestamp(0, UTC) + moment for moment in instants.astype("timedelta64[s]").tolist()]
    allowed = len(moments) // 100 + (len(moments) > 3)
    for zone in _zones():
        misses = 0
        for moment in moments:
            if (misses := misses + (moment.astimezone(zone).time() != time())) > allowed:
                break
        else:
            return True
    return False


@cache
def _zones() -> list[ZoneInfo]:
    return [ZoneInfo(name) for name in sorted(available_timezones())]
