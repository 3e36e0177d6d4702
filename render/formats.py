"""Numbers, days and names as the report writes them."""

import math
import re
from datetime import date

from ..schemas.digests import short_digest
from ..schemas.units import DIFFERENCES

_RESERVED = re.compile(r"con|prn|aux|nul|(com|lpt)\d")
_NONE = "–"


def percent(value: float | None, like: float | None = None) -> str:
    """Write a percentage with two decimals, or more if it is small; `like` lends its decimals to a change.

    >>> [percent(2.5), percent(0.01234), percent(0.001, like=2.5)]
    ['2.50%', '0.0123%', '0.00%']
    """
    if value is None:
        return _NONE
    size = abs(like or value)
    decimals = min(2 - math.floor(math.log10(size)), 8) if 0 < size < 0.1 else 2
    return f"{value:,.{decimals}f}%".replace("-", "−")


def loss_size(value: float | None, unit: str, like: float | None = None) -> str:
    """Write a loss, a VaR or an ES in its series' unit."""
    return percent(value, like).replace("%", "\u00a0units" if unit == DIFFERENCES else "%")


def money(value: float | None, currency: str | None = None) -> str:
    if value is None:
        return _NONE
    amount = f"{value:,.{0 if abs(value) >= 100 else 2}f}".replace("-", "−")
    return amount + (f"\N{NO-BREAK SPACE}{currency}" if currency else "")


def figure(value: float | None) -> str:
    """Write a number to three significant digits, without an exponent.

    >>> [figure(number) for number in (0.000012345, 12.345, 12345.6)]
    ['0.0000123', '12.3', '12,346']
    """
    if value is None:
        return _NONE
    return f"{value:,.{max(2 - math.floor(math.log10(abs(value))), 0) if value else 0}f}"


def quantity(value: float | None) -> str:
    return _NONE if value is None else f"{value:,.10g}".replace("-", "−")


def tight(text: str) -> str:
    """Write the percentages in a sentence as pages do, without a space."""
    return text.replace(" %", "%")


def day(when: date | str | None) -> str:
    if when is None:
        return _NONE
    when = date.fromisoformat(when) if isinstance(when, str) else when
    return f"{when.day}\N{NO-BREAK SPACE}{when:%b}\N{NO-BREAK SPACE}{when.year}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def page_name(series: str) -> str:
    """Name a series' file, so that it stays in its folder and no other series shares it, on any file system.

    >>> page_name("sp500"), page_name("../X")
    ('sp500.html', 'x.720ef6fdb7.html')
    """
    plain = re.sub(r"[^a-z0-9_]+", "-", series.lower()).strip("-")[:60]
    if plain and plain == series and not _RESERVED.fullmatch(plain):
        return f"{plain}.html"
    stem = "series" if not plain or _RESERVED.fullmatch(plain) else plain
    return f"{stem}.{short_digest(series, 10)}.html"


def history_name(series: str) -> str:
    return page_name(series).removesuffix("html") + "js"
