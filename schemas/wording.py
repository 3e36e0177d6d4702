"""How figures, counts and lists are written. The terminal, the Prefect UI, pages, alerts and errors all use these."""

import math
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

from .units import unit_sign

MEASURES = {"var": "VaR", "es": "ES"}
# In calendar days.
_STEPS = {"week": 7, "month": 30, "quarter": 91, "year": 365}


def money(value: float | None, currency: str | None = None, *, signed: bool = False) -> str:
    """Write money in whole units, or with cents if it is under 100.

    >>> money(-12345.6, "EUR"), money(1.234, signed=True), money(-0.001), money(None)
    ('-12,346 EUR', '+1.23', '0', '')
    """
    if value is None:
        return ""
    amount = f"{value:{'+' * signed},.{0 if abs(value) >= 100 else 2}f}" if round(value, 2) else "0"
    return f"{amount} {currency}" if currency else amount


def percent(value: float, like: float | None = None) -> str:
    """Write a number that is in percent with two decimals, or more if it is small. `like` lends it its decimals.

    >>> percent(2.5), percent(0.01234), percent(0.001, like=2.5)
    ('2.50 %', '0.0123 %', '0.00 %')
    """
    size = abs(like or value)
    decimals = min(2 - math.floor(math.log10(size)), 8) if 0 < size < 0.1 else 2
    return f"{value:,.{decimals}f} %"


def loss_size(value: float, unit: str, like: float | None = None) -> str:
    """Write a series' loss, VaR or ES in that series' unit."""
    return percent(value, like).replace("%", unit_sign(unit))


def level_name(level: float) -> str:
    """Write a confidence level.

    >>> level_name(0.975)
    '97.5 %'
    """
    return f"{100 * level:g} %"


def share_used(used: float | None) -> str:
    """Write the share of a limit that is used, never rounded to 100 % from either side.

    >>> [share_used(used) for used in (0.5, 0.9996, 1.0004, None)]
    ['50 %', '99.9 %', '100.1 %', '']
    """
    if used is None:
        return ""
    if 0.99 < used < 1.01 and used != 1:
        return f"{min(100 * used, 99.9) if used < 1 else max(100 * used, 100.1):.1f} %"
    return f"{100 * used:,.0f} %"


def quantity(value: float | None) -> str:
    """Write a number of shares or contracts."""
    return "" if value is None else f"{value:,.10g}"


def expected_count(expected: float) -> str:
    """Write an expected number of violations.

    >>> [expected_count(number) for number in (0.25, 2.5, 10.000000000000009, 1250.4)]
    ['0.25', '2.5', '10', '1,250']
    """
    return f"{expected:,.0f}" if expected >= 100 else f"{round(expected, 2 if expected < 1 else 1):g}"


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, in the singular or the plural.

    >>> counted(1, "day"), counted(1200, "more row"), counted(2, "series")
    ('1 day', '1,200 more rows', '2 series')
    """
    return f"{count:,} {noun}{'' if count == 1 or noun.endswith('series') else 's'}"


def listing(items: Iterable[object], most: int = 5) -> str:
    """Join items as a sentence does, and count those beyond the first `most`, unless there is only one.

    >>> listing("ab"), listing("abc", 2), listing("abcde", 2), listing([])
    ('a and b', 'a, b and c', 'a, b and 3 more', '')
    """
    names = list(map(str, items))
    if len(names) > most + 1:
        names[most:] = [f"{len(names) - most:,} more"]
    return f"{', '.join(names[:-1])} and {names[-1]}" if names[1:] else "".join(names)


def step_of(forecast: Mapping[str, Any]) -> str:
    """Name what a forecast's horizon counts: a day, unless its flag says that the rows are further apart.

    >>> row = {"flag": "warning:not_daily", "origin": date(2024, 1, 31), "for_date": date(2024, 2, 29), "horizon": 1}
    >>> step_of(row), step_of(row | {"horizon": 4}), step_of(row | {"flag": None})
    ('month', 'week', 'day')
    """
    if "not_daily" not in (forecast.get("flag") or "") or not forecast.get("for_date"):
        return "day"
    days = (forecast["for_date"] - forecast["origin"]).days / forecast["horizon"]
    return next((step for step, length in _STEPS.items() if abs(days / length - 1) < 0.2), "period")


def describe_horizon(track: Mapping[str, Any]) -> str:
    """Write a horizon as in "10-day VaR"."""
    return f"{track['horizon']}-{step_of(track)}"


def describe_measure(measure: str, level: float, horizon: int, side: str = "", step: str = "day") -> str:
    """Name a VaR or an ES. A book's has no side.

    >>> describe_measure("es", 0.975, 10), describe_measure("var", 0.99, 1, "long")
    ('10-day ES at 97.5 %', '1-day long VaR at 99 %')
    """
    return f"{horizon}-{step} {f'{side} ' if side else ''}{MEASURES[measure]} at {level_name(level)}"


def describe_end(for_date: date | None, horizon: int) -> str:
    """Name the day that a forecast is for, as in " for 2024-03-01". Those of version 0.2 have no such day."""
    return f" for {'the days to ' * (horizon > 1)}{for_date}" if for_date else ""


def describe_track(track: Mapping[str, Any]) -> str:
    """Name a track of forecasts, after its series.

    >>> describe_track({"model": "hs", "side": "long", "level": 0.99, "horizon": 1})
    'hs, long, 99 %, 1-day'
    """
    return f"{track['model']}, {track['side']}, {level_name(track['level'])}, {describe_horizon(track)}"


def printable(text: str) -> str:
    """Escape control characters, so that a name cannot steer the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
