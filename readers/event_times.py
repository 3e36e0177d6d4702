"""Whether an event comes before or after its day's close, from a word or a clock time."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from ..schemas.exchanges import usual_close
from .tables.numbers import is_missing
from .tables.vocabulary import Words, words_of

BEFORE, AFTER = "before", "after"
# An event in the session moves the same close as one before the open.
_WORDS = {
    None: Words("tba tbd tbc tns tas unknown unspecified unconfirmed not none tentative all"),
    BEFORE: Words("before pre premarket preopen bmo bto bo am morning during dmh dmt intraday vor vorborslich avant"),
    AFTER: Words("after post postmarket afterhours aftermarket amc atc ac ah pm evening nach nachborslich apres"),
}
_CLOCK = re.compile(
    r"(?<![\d:+.-])(?P<hour>\d\d?)(?:[:h.](?P<minute>\d\d)(?::\d\d(?:\.\d+)?)?|(?=\s*[ap]\.?m\b))(?![.\d])"
    r"\s*(?:(?P<half>[ap])\.?m\b\.?)?(?:\s*Uhr)?\s*(?P<zone>.*)$",
    re.IGNORECASE,
)
_NEW_YORK = ZoneInfo("America/New_York")
_ZONES = {
    "America/New_York": "ET EST EDT EASTERN",
    "America/Chicago": "CT CDT CENTRAL",
    "America/Denver": "MT MST MDT",
    "America/Los_Angeles": "PT PST PDT PACIFIC",
    "Europe/London": "BST",
    "Europe/Berlin": "CET CEST MEZ MESZ",
    "Asia/Tokyo": "JST KST",
    "Asia/Hong_Kong": "HKT SGT",
    "Australia/Sydney": "AEST AEDT",
    "UTC": "Z UTC GMT",
}
# The first and the last close of a region's exchanges, on their own clocks. Between them the side is not known.
_AMERICA, _EUROPE, _ELSEWHERE = (time(16), time(16)), (time(16, 30), time(17, 30)), (time(15), time(16))
_FIRST_EUROPEAN_CLOSE_IN_UTC = time(15, 30)


def has_clock(text: str) -> bool:
    return bool(re.search(r"(?i)\d:\d\d|\d\s*[ap]\.?m\b", text))


def names_a_side(text: str) -> bool:
    return _sides_named(text) in ([BEFORE], [AFTER]) and len(words_of(text)) <= 4


def _sides_named(text: str) -> list[str | None]:
    words = words_of(text)
    if "open" in words and "close" not in words:
        return [BEFORE]
    return [side for side, known in _WORDS.items() if known.among(words)]


def side_of_close(
    day: date, text: str, market: ZoneInfo | None, exchange: Callable[[], str | None] = lambda: None
) -> tuple[date, str | None]:
    """Return the market's day, and BEFORE, AFTER or None if it is not known. Raise ValueError for what is no time.

    `exchange` finds the series' own, whose close then decides. That takes time, so it is asked only about a clock time.

    >>> [side_of_close(date(2024, 1, 25), text, None)[1] for text in ("BMO", "1:05 pm PT", "2024-01-25T21:05Z", "")]
    ['before', 'after', 'after', None]
    """
    if not (moment := moment_of(day, text, market)):
        sides = _sides_named(text)
        if is_missing(text) or None in sides:
            return day, None
        if len(sides) != 1:
            raise ValueError(text)
        return day, sides[0]
    # Programs write midnight for a date that has no time.
    if moment.time() == time():
        return day, None
    if (code := exchange()) and (close := usual_close(code, day)):
        moment = moment.astimezone(close.tzinfo) if moment.tzinfo else moment
        return moment.date(), AFTER if moment.time() >= close.time() else BEFORE
    return _judged(moment, market)


def moment_of(day: date, text: str, market: ZoneInfo | None = None) -> datetime | None:
    """Return the time of day that a text gives, if it is a clock's: in its own zone, else the market's, else none."""
    if re.fullmatch(r"0[.,]\d{3,}", text):
        # A spreadsheet keeps a time as a share of the day.
        text = "{}:{:02}".format(*divmod(round(1440 * float(text.replace(",", "."))), 60))
    if not (clock := _CLOCK.search(text)):
        return None
    hour = int(clock["hour"]) % 12 + 12 * (clock["half"] in "pP") if clock["half"] else int(clock["hour"])
    return datetime.combine(day, time(hour, int(clock["minute"] or 0)), _zone(clock["zone"]) or market)


def _judged(moment: datetime, market: ZoneInfo | None) -> tuple[date, str | None]:
    """Without the market's zone, a time is of the region of its own zone; UTC and America's are New York's."""
    offset = moment.utcoffset()
    may_be_european = not market and offset == timedelta() and moment.time() >= _FIRST_EUROPEAN_CLOSE_IN_UTC
    if offset is not None and (market or offset <= timedelta()):
        moment = moment.astimezone(market or _NEW_YORK)
    hours = None if (offset := moment.utcoffset()) is None else offset / timedelta(hours=1)
    first, last = _ELSEWHERE if hours is None or hours > 3 else _AMERICA if hours < 0 else _EUROPE
    if moment.time() >= last:
        return moment.date(), AFTER
    return moment.date(), BEFORE if moment.time() < first and not may_be_european else None


def _zone(text: str) -> tzinfo | None:
    if not (name := text.strip(" ()[]")):
        return None
    if offset := re.match(r"(?:UTC|GMT)?\s*([-+])(\d\d?):?(\d\d)?\b", name):
        shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(shift if offset[1] == "+" else -shift) if shift else UTC
    known = (zone for zone, codes in _ZONES.items() if name.upper().removesuffix(" TIME") in codes.split())
    with suppress(KeyError, OSError):
        return ZoneInfo(next(known, name))
    raise ValueError(text)
