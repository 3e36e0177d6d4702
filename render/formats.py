"""The typography of pages, whose figures are those of `schemas/wording.py`; and the names of their files."""

import math
import re
from collections.abc import Callable
from datetime import date

from ..schemas import wording
from ..schemas.digests import short_digest

_RESERVED = re.compile(r"con|prn|aux|nul|(com|lpt)\d")
_NONE = "–"


def tight(text: str) -> str:
    """Write the percentages in a sentence as pages do, without a space."""
    return text.replace(" %", "%")


def _typeset(write: Callable[..., str]) -> Callable[..., str]:
    """Give a figure a true minus sign, keep it on one line, and write a dash for a missing one."""

    def typeset(value: float | None, *args: object, **options: object) -> str:
        if value is None:
            return _NONE
        return tight(write(value, *args, **options)).replace("-", "−").replace(" ", "\N{NO-BREAK SPACE}")

    return typeset


percent, loss_size, money = _typeset(wording.percent), _typeset(wording.loss_size), _typeset(wording.money)
quantity, level_name = _typeset(wording.quantity), _typeset(wording.level_name)
share_used = _typeset(wording.share_used)


def figure(value: float | None) -> str:
    """Write a number to three significant digits, without an exponent.

    >>> [figure(number) for number in (0.000012345, 12.345, 12345.6)]
    ['0.0000123', '12.3', '12,346']
    """
    if value is None:
        return _NONE
    return f"{value:,.{max(2 - math.floor(math.log10(abs(value))), 0) if value else 0}f}"


def day(when: date | str | None) -> str:
    if when is None:
        return _NONE
    when = date.fromisoformat(when) if isinstance(when, str) else when
    return f"{when.day}\N{NO-BREAK SPACE}{when:%b}\N{NO-BREAK SPACE}{when.year}"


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
