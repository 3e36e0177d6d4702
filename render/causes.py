"""Why a VaR moved, in a sentence and as bars of text. Series and books share them."""

from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from typing import Any

from ..schemas.wording import describe_end, describe_measure, listing, loss_size, percent

_SUBJECTS = {
    "restated": "changed data or settings",
    "last move": "the last move",
    "calendar": "the calendar",
    "event": "scheduled events",
    "refit": "the refit",
}
_BAR_WIDTH = 36


def describe_causes(forecast: Mapping[str, Any], parts: Mapping[str, float]) -> str:
    """Say how a series' `forecast` came from the day before's, which is the first of the `parts`."""
    (_, before), *causes = parts.items()
    var, unit, day = forecast["var"], forecast["unit"], forecast["for_date"]
    measure = describe_measure("var", forecast["level"], forecast["horizon"], forecast["side"])
    end = describe_end(day, forecast["horizon"])
    end = end.replace(str(day), f"{day:%A} {day}") if day else f" from {forecast['origin']}"
    now, then = (loss_size(each, unit, var) for each in (var, before))
    change = "as on" if now == then else f"{'up' if var > before else 'down'} from {then}"
    named = [(_SUBJECTS.get(name, name), part) for name, part in causes]
    return f"The {measure}{end} is {now}, {change} the day before.{describe_parts(named, lambda x: points(x, var))}"


def describe_parts(causes: Sequence[tuple[str, float]], write: Callable[[float], str]) -> str:
    """Say what raised and what lowered a figure, the largest first, without what rounds to nothing."""
    shown = sorted((each for each in causes if write(abs(each[1])).strip("0.")), key=lambda each: -abs(each[1]))
    sides = {
        verb: listing([f"{name} ({write(abs(part))})" for name, part in shown if (part > 0) == (verb == "raised")])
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
