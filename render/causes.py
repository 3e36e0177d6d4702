"""Why a VaR moved, in a sentence and as bars of text. Series and books share them."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from itertools import accumulate
from typing import Any

import polars as pl

from ..schemas.wording import counted, describe_end, describe_measure, listing, loss_size, money, percent, step_of

_SUBJECTS = {
    "restated": "changed data or settings",
    "last move": "the last move",
    "calendar": "the calendar",
    "event": "scheduled events",
    "refit": "the refit",
    "market": "the market",
}
_BOOK_CAUSES = ("day before", "restated", "trades", "prices", "calendar", "event", "implied volatility", "market")
_ALWAYS_SHOWN = ("day before", "trades", "prices", "market")
_BAR_WIDTH, _HOLDINGS_NAMED = 36, 3
DayWriter = Callable[[date], str]


def describe_causes(forecast: Mapping[str, Any], parts: Mapping[str, float], write_day: DayWriter = str) -> str:
    """Say how a series' `forecast` came from the day before's, which is the first of the `parts`."""
    (_, before), *causes = parts.items()
    var, unit, step = forecast["var"], forecast["unit"], step_of(forecast)
    measure = describe_measure("var", forecast["level"], forecast["horizon"], forecast["side"], step)
    opening = f"The {measure}{_describe_day(forecast['for_date'], forecast['horizon'], write_day)}"
    change = _describe_change(before, var, lambda size: loss_size(size, unit, var), step)
    return f"{opening} is {change}.{_describe_parts(causes, lambda size: points(size, var))}"


def book_steps(causes: pl.DataFrame) -> list[tuple[str, float]]:
    """Add up the rows of `BookRisk.explain` by cause. A term that has not changed is left out."""
    steps = dict(causes.group_by("cause").agg(pl.sum("var")).rows())
    return [(name, steps.get(name, 0.0)) for name in _BOOK_CAUSES if steps.get(name) or name in _ALWAYS_SHOWN]


def market_by_holding(causes: pl.DataFrame, most: int) -> pl.DataFrame:
    """Return symbol and var of the market's largest parts, and a row for all the others."""
    rows = causes.drop_nulls("symbol").select("symbol", "var").sort(pl.col("var").abs(), "symbol", descending=True)
    if rows.height <= most + 1:
        return rows
    return rows[:most].vstack(
        rows[most:].select(symbol=pl.lit(counted(rows.height - most, "other")), var=pl.sum("var"))
    )


def describe_book_causes(book: Any, causes: pl.DataFrame, write_day: DayWriter = str) -> str:
    """Say how the VaR of a view or a risk came from the day before's, given rows as `BookRisk.explain` has them."""
    (_, before), *steps = book_steps(causes)
    measure = describe_measure("var", book.level, book.horizon) + _describe_day(book.for_date, book.horizon, write_day)
    change = _describe_change(before, book.var, lambda size: money(size, book.currency))
    moved = causes.drop_nulls("symbol").sort(pl.col("var").abs(), descending=True).head(_HOLDINGS_NAMED)
    named = listing(f"{symbol} ({money(part, signed=True)})" for symbol, part in moved["symbol", "var"].rows())
    largest = f" The market's largest parts are those of {named}." if moved.height > 1 else ""
    return f"The {measure} is {change}.{_describe_parts(steps, money)}{largest}"


def _describe_day(day: date | None, horizon: int, write: DayWriter) -> str:
    return describe_end(day, horizon).replace(str(day), f"{day:%A} {write(day)}") if day else ""


def _describe_change(before: float, today: float, write: Callable[[float], str], step: str = "day") -> str:
    change = "as on" if write(today) == write(before) else f"{'up' if today > before else 'down'} from {write(before)}"
    return f"{write(today)}, {change} the {step} before"


def _describe_parts(causes: Sequence[tuple[str, float]], write: Callable[[float], str]) -> str:
    """Say what raised and what lowered a figure, the largest first, without what rounds to nothing."""
    shown = sorted((each for each in causes if write(abs(each[1])).strip("0.")), key=lambda each: -abs(each[1]))
    sides = {
        verb: listing(
            [
                f"{_SUBJECTS.get(name, name)} ({write(abs(part))})"
                for name, part in shown
                if (part > 0) == (verb == "raised")
            ]
        )
        for verb in dict.fromkeys("raised" if part > 0 else "lowered" for _, part in shown)
    }
    return f" It was {', and '.join(f'{verb} by {names}' for verb, names in sides.items())}." if sides else ""


def points(part: float, var: float) -> str:
    """Write a part of a series' VaR with the decimals of that VaR."""
    return percent(part, var).removesuffix(" %")


def text_waterfall(parts: Sequence[tuple[str, float]], last_label: str, write: Callable[[float], str]) -> list[str]:
    """Draw the first part, each step from it, and their sum."""
    ends = list(accumulate(part for _, part in parts))
    steps = [*zip((name for name, _ in parts), [0.0, *ends], ends, strict=False), (last_label, 0.0, ends[-1])]
    low, span, rows = min(0.0, *ends), max(0.0, *ends) - min(0.0, *ends) or 1.0, []
    for row, (name, start, end) in enumerate(steps):
        left, right = sorted(round(_BAR_WIDTH * (edge - low) / span) for edge in (start, end))
        mark, size = "+" if end > start else "-", write(abs(end - start))
        if row in (0, len(parts)):
            mark, size = "#", write(end)
        else:
            size = mark + size if size.strip("0.") else "0"
        rows.append((name, size, " " * left + mark * (right - left)))
    names, sizes = (max(len(row[column]) for row in rows) for column in (0, 1))
    return [f"{name:<{names}}  {size:>{sizes}}  {bar}".rstrip() for name, size, bar in rows]
