"""The exchanges' sessions, from `exchange_calendars`.

Importing that library takes a second, and building all its calendars ten. So each is built when it is first needed,
and kept in the user's cache folder under the library's version.
"""

import json
import re
import threading
import zlib
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time
from functools import cache, partial
from importlib.metadata import version
from urllib.parse import quote
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, did_you_mean
from .files import write_whole
from .system import user_cache

# The library's own bounds move with today's date, and so would the forecasts.
FIRST_DAY, END_DAY = np.datetime64("1950-01-01"), np.datetime64("2065-01-01")
_BEST_KNOWN = (
    "XNYS", "XLON", "XETR", "XTKS", "XHKG", "XSHG", "XPAR", "XTSE", "XSWX", "XASX", "XBOM", "BVMF", "XSTO", "XMIL",
    "XMAD", "CMES",
)  # fmt: skip
# Yahoo's and Reuters' suffixes, and Stooq's and Bloomberg's where they differ. BRK.B and BF.A are classes of shares.
_SUFFIXES = {
    "XLON": "L UK LN", "XETR": "DE GY", "XPAR": "PA FP", "XAMS": "AS", "XBRU": "BR", "XMIL": "MI IM", "XMAD": "MC SM",
    "XSWX": "SW", "XSTO": "ST", "XOSL": "OL", "XCSE": "CO", "XHEL": "HE", "XWBO": "VI", "XWAR": "WA", "XIST": "IS",
    "XTAE": "TA", "XJSE": "JO SJ", "XTKS": "T JP", "XHKG": "HK", "XSHG": "SZ", "XKRX": "KS", "XTAI": "TW", "XSES": "SI",
    "XBOM": "NS BO", "XASX": "AX", "XNZE": "NZ", "XTSE": "TO", "BVMF": "SA", "XMEX": "MX", "XNYS": "US",
}  # fmt: skip
_building = threading.Lock()


def check_calendar(name: object) -> str:
    """Return the library's own name for a calendar, such as XNYS for "nasdaq"."""
    names = _names()
    if not isinstance(name, str) or name.strip().upper() not in names:
        raise InputError(
            f"There is no calendar {name!r}.{did_you_mean(str(name).upper(), names)} Give an exchange's code from "
            'exchange_calendars, such as "XNYS", "XLON" or "XTKS"; or "24/5" or "24/7" for a market without holidays.'
        )
    return names[name.strip().upper()]


def exchange_in_symbol(symbol: str | None) -> str | None:
    """Return the code of the exchange that a symbol's suffix names, if it has one.

    >>> [exchange_in_symbol(symbol) for symbol in ("SAP.DE", "vod.l", "VOD LN Equity", "BRK.B", "T")]
    ['XETR', 'XLON', 'XLON', None, None]
    """
    found = re.search(r"\S(?:\.([A-Z]+)| ([A-Z]{2}) EQUITY)$", (symbol or "").upper())
    return found and next((code for code, own in _SUFFIXES.items() if (found[1] or found[2]) in own.split()), None)


@cache
def exchanges() -> tuple[str, ...]:
    """Return the codes of all exchanges, the best known first."""
    codes = sorted({name for name in _names().values() if len(name) == 4 and name.isalpha()})
    return tuple(dict.fromkeys([*(name for name in _BEST_KNOWN if name in codes), *codes]))


@cache
def open_days(calendar: str) -> NDArray[np.bool_]:
    """Say of each day from FIRST_DAY up to END_DAY whether it is a session.

    In the years that the library's calendar does not cover, each of its weekdays is one.
    """
    return np.frombuffer(_kept(quote(calendar, safe=""), partial(_build, calendar)), dtype=bool)


def usual_close(calendar: str, day: date) -> datetime | None:
    """Return when a full session would close on a day, in the exchange's zone; None if the market never closes."""
    zone, closes = _closes(calendar)
    close = time.fromisoformat([clock for since, clock in closes if since <= day.isoformat()][-1])
    return None if close == time() else datetime.combine(day, close, ZoneInfo(zone))


@cache
def _closes(name: str) -> tuple[str, list[tuple[str, str]]]:
    """Return the zone, and each time of the close with the day since which it has held."""

    def build() -> bytes:
        from exchange_calendars import get_calendar

        calendar = get_calendar(name)
        closes = [(str(since or "")[:10], str(close)) for since, close in calendar.close_times]
        return json.dumps([str(calendar.tz), closes]).encode()

    zone, closes = json.loads(_kept(quote(f"{name} closes", safe=""), build))
    return zone, closes


def _build(name: str) -> bytes:
    from exchange_calendars import get_calendar

    days = np.arange(FIRST_DAY, END_DAY)
    first, last = days[0], days[-1]
    try:
        calendar = get_calendar(name, str(first), str(last))
    except ValueError:
        # Only a calendar that is built can say which years it covers.
        limited = get_calendar(name)
        first = max(first, np.datetime64(limited.bound_min() or first, "D"))
        last = min(last, np.datetime64(limited.bound_max() or last, "D"))
        calendar = get_calendar(name, str(first), str(last))
    is_session = np.isin(days, calendar.sessions.to_numpy().astype(days.dtype))
    return np.where((first <= days) & (days <= last), is_session, np.is_busday(days, calendar.weekmask)).tobytes()


@cache
def _names() -> dict[str, str]:
    """Map each name and alias, in capitals, to the calendar's own name."""

    def build() -> bytes:
        from exchange_calendars import get_calendar_names, resolve_alias

        return json.dumps({name.upper(): resolve_alias(name) for name in get_calendar_names()}).encode()

    return dict(json.loads(_kept("names", build)))


@cache
def sessions_edition() -> str:
    """Name all that the sessions depend on. It belongs in the key of whatever is cached from them."""
    return f"{version('exchange_calendars')}-{FIRST_DAY}-{END_DAY}"


def _kept(name: str, build: Callable[[], bytes]) -> bytes:
    """Read a file of the cache, or build it if it is missing or damaged. Processes that race write the same bytes."""
    path = user_cache() / "calendars" / sessions_edition() / name
    with _building:
        with suppress(OSError, zlib.error):
            return zlib.decompress(path.read_bytes())
        content = build()
        # Without a cache, each process builds its own.
        with suppress(InputError):
            write_whole(path, zlib.compress(content))
        return content
