"""Halts, bad ticks and splits, in sentences."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from ...models.arrays import Days, Floats
from ...models.calendar import traded_while_closed
from ...models.engine.cleaning import Defect
from ...models.engine.splits import describe_ratio, nearest_ratio
from ...models.window import Window
from ...schemas.splits import answer_line
from ..fit.jobs import Job

_MOST_SENTENCES = 3
_MOST_DAYS_WHILE_CLOSED = 5


def describe_defects(
    series: str, days: Days | None, returns: Floats, defects: Sequence[Defect], in_differences: bool = False
) -> list[str]:
    """Return a sentence for each of the latest defects, and one that counts the rest."""
    sentences = [describe_defect(series, days, returns, each, in_differences) for each in defects[-_MOST_SENTENCES:]]
    if earlier := defects[:-_MOST_SENTENCES]:
        counts = Counter(defect.kind for defect in earlier)
        splits = "".join(f", {kind}s {counts[kind]}" for kind in ("hole", "split", "possible split") if counts[kind])
        sentences.append(f"{series} has more before these: halts {counts['halt']}, bad ticks {counts['tick']}{splits}.")
    return sentences


def undeclared(defects: Iterable[Defect], series: Window) -> list[Defect]:
    """Leave out the splits that the user has declared, which are no news."""
    declared = np.flatnonzero(series.input("splits") > 0)
    return [each for each in defects if not (each.kind == "split" and each.first in declared)]


def new_defects(jobs: Iterable[Job], in_differences: bool = False) -> list[str]:
    """Describe the defects in the jobs' windows. Jobs for a few days leave out those that earlier runs reported."""
    found: dict[str, tuple[Job, set[Defect]]] = {}
    for job in sorted(jobs, key=lambda job: job.history.days.size):
        history, defects = job.history, found.get(job.history.series, (job, set()))[1]
        for batch in job.batches if history.cleaned.defects else ():
            first = int(batch.origins[0])
            since = (
                first
                if batch.origins.size <= 5 and first > batch.recipe.first_origin
                else batch.recipe.window_start(first)
            )
            # A longer history has the end of a halt that a shorter one cuts off.
            firsts = {old.first for old in defects}
            defects = {d for d in history.cleaned.defects if max(d.last + 1, d.known) >= since or d.first in firsts}
        found[history.series] = job, defects
    sentences = []
    for name, (job, defects) in sorted(found.items()):
        in_order = sorted(undeclared(defects, job.history.window), key=lambda d: d.first)
        sentences += describe_defects(name, job.history.days, job.history.returns, in_order, in_differences)
        calendar = job.batches[-1].recipe.calendar
        if calendar and (count := traded_while_closed(job.history.days, calendar)) > _MOST_DAYS_WHILE_CLOSED:
            sentences.append(
                f"{name} has prices on {count} recent days on which {calendar} is closed, and its forecasts skip such "
                "days. Check its `calendar`."
            )
    return sentences


def describe_defect(
    series: str, days: Days | None, returns: Floats, defect: Defect, in_differences: bool = False
) -> str:
    kind, first, last, _ = defect
    start, end = (f"row {row + 1}" if days is None else str(days[row]) for row in (first, last))
    if kind == "hole":
        return f"{series} lacks prices before {start}. Models leave out the return across them, which is not one day's."
    if kind == "tick":
        form, sign, unit = ("+.3g", "units", "") if in_differences else ("+.1f", "%", ", in log returns")
        return (
            f"{series} moved {returns[first]:{form}} {sign} on {start} and {returns[last]:{form}} {sign} on {end}"
            f"{unit}. Models take that for a bad tick and leave it out; prices and realised losses keep it."
        )
    if kind != "halt":
        ratio, moved = nearest_ratio(returns[first]), f"{series} moved {100 * math.expm1(returns[first] / 100):+.1f} %"
        if kind == "split":
            text = f"{moved} on {start}. Forecasts and realised losses take that for a {describe_ratio(ratio)} split."
            return text if days is None else f"{text} If it is a real move, add {answer_line(series, start, 1)}."
        text = f"{moved} on {start}, as in a {describe_ratio(ratio)} split or a real jump. It counts as real."
        remedy = f"If it is a split, add {answer_line(series, start, ratio)}; if it is real, write 1."
        return text if days is None else f"{text} {remedy}"
    cause = "a halt, or days filled in before the first trade" if first == 0 else "a halt"
    return (
        f"{series} has {last - first + 1} unchanged closes from {start} to {end}, which looks like {cause}. "
        "Models leave these days out, and keep the move that follows."
    )
