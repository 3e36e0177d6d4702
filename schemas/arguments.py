"""Checks of the arguments that the settings, the commands and the Python functions share."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date, datetime
from numbers import Integral, Real
from typing import Any, Literal

from .errors import InputError, did_you_mean

Side = Literal["long", "short"]
WindowLength = int | Literal["expanding"]

DEFAULT_LEVELS = (0.95, 0.975, 0.99, 0.999)
# What the alias "default" stands for.
DEFAULT_MODEL = "har-t-evt"
DEFAULT_WINDOW = 2000
LONGEST_HORIZON = 250


def check_level(level: object) -> float:
    """Return a confidence level, rounded so that 1 - 0.05 and 0.95 are the same key in the store."""
    if not isinstance(level, Real):
        raise InputError(f"The level {level!r} is not a number. Give a confidence such as 0.99.")
    value = round(float(level), 10)
    if 0.5 < value < 1:
        return value
    meant = value / 100 if 50 < value < 100 else 1 - value if 0 < value < 0.5 else None
    remedy = f"Did you mean {meant:g}?" if meant else "Give a confidence such as 0.99."
    raise InputError(f"The level {value:g} is not between 0.5 and 1. {remedy}")


def several(given: Any, what: str) -> list[Any]:
    """Return one value or several as a list that is not empty."""
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise InputError(f"Give at least one {what}.")
    return values


def check_levels(levels: object) -> tuple[float, ...]:
    return tuple(sorted({check_level(level) for level in several(levels, "level")}))


def check_horizons(horizons: object) -> tuple[int, ...]:
    return tuple(sorted({check_horizon(horizon) for horizon in several(horizons, "horizon")}))


def check_side(side: object) -> Side:
    if side == "long":
        return "long"
    if side == "short":
        return "short"
    raise InputError(f"The side {side!r} is unknown. Give 'long' or 'short'.")


def check_book_model(model: object) -> str:
    if model not in ("default", "steady", DEFAULT_MODEL):
        raise InputError(f"A book has no model {model!r}. Give 'default' or 'steady'.")
    return "steady" if model == "steady" else "default"


def check_count(count: object, name: str, most: int | None = None) -> int:
    """Return a whole number from 1 to `most`."""
    if isinstance(count, Integral) and not isinstance(count, bool) and 1 <= int(count) <= (most or int(count)):
        return int(count)
    limits = f"from 1 to {most}" if most else "of 1 or more"
    raise InputError(f"{name} is {count!r}. Give a whole number {limits}.")


def check_horizon(horizon: object) -> int:
    return check_count(horizon, "The horizon", LONGEST_HORIZON)


def check_window(window: object) -> WindowLength:
    if window == "expanding":
        return "expanding"
    if isinstance(window, str) and not window.isdecimal():
        raise InputError(f"The window is {window!r}. Give a number of returns, such as 2000, or 'expanding'.")
    return check_count(int(window) if isinstance(window, str) else window, "The window")


def check_day(day: object, name: str) -> date | None:
    """Return a date from a date, a datetime or ISO text; None stays None."""
    if isinstance(day, datetime):
        return day.date()
    if day is None or isinstance(day, date):
        return day
    try:
        return datetime.fromisoformat(str(day)).date()
    except ValueError:
        raise InputError(f"{name} {day!r} is not a date. Write it as YYYY-MM-DD, such as 2020-03-16.") from None


def check_period(start: object, end: object) -> tuple[date | None, date | None]:
    first, last = check_day(start, "The start"), check_day(end, "The end")
    if first and last and last < first:
        raise InputError(f"The end, {last}, is before the start, {first}. Swap them, or correct one.")
    return first, last


# The columns that tell one line of forecasts from another.
TRACK = ("series", "model", "side", "level", "horizon")
BACKTEST_COLUMNS = (*TRACK, "origin", "date", "loss", "var", "es", "settings")
# A day's range. Beside closes these are prices, and beside returns 100·ln(price / the close before).
RANGE = ("open", "high", "low")


def by_series(keyword: str, value: Any, series: Collection[str]) -> Mapping[str, Any]:
    """Return a keyword's value for each series that has one. A mapping names them; anything else holds for all."""
    if not isinstance(value, Mapping):
        return {} if value is None else dict.fromkeys(series, value)
    for name in value.keys() - series:
        raise InputError(f"`{keyword}` names {name!r}, which is not among the series.{did_you_mean(str(name), series)}")
    return value
