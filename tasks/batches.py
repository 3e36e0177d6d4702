"""A task takes a batch of series, because a task costs more than one series' work. One that fails costs only itself."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from ..schemas.errors import describe_failure

Item = TypeVar("Item")
Result = TypeVar("Result")
Whole = TypeVar("Whole")
# A series, and a model if the failure concerns only that.
Failed = tuple[str, str | None]
_NAMES_SHOWN = 3
# For work that is thousands of short calls to numpy or polars, on which two threads take longer than one.
one_at_a_time = threading.Lock()


class SeriesNames(tuple[str, ...]):
    """The series of a batch. It is a task's first argument, and prints briefly in the task's name."""

    def __str__(self) -> str:
        return ", ".join(self) if len(self) <= _NAMES_SHOWN else f"{self[0]} to {self[-1]} ({len(self)} series)"


class BatchError(Exception):
    """Part of a batch failed. Its task fails in the UI and is not cached, and `result` is still used."""

    def __init__(self, result: Any, failures: Mapping[Failed, str]) -> None:
        super().__init__(result, failures)
        self.result, self.failures = result, failures

    def __str__(self) -> str:
        return " ".join(f"{' '.join(filter(None, failed))}: {message}" for failed, message in self.failures.items())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self)!r})"


def split_evenly(items: Sequence[Item], most: int, workers: int = 1) -> Iterator[Sequence[Item]]:
    """Split items into batches of at most `most`, and into enough of them to keep the workers busy."""
    count = min(-(-len(items) // (most * workers)) * workers, len(items))
    for batch in range(count):
        yield items[batch * len(items) // count : (batch + 1) * len(items) // count]


def in_batches(names: Sequence[str], most: int, workers: int = 1) -> Iterator[SeriesNames]:
    return map(SeriesNames, split_evenly(names, most, workers))


def in_batches_by_days(names: Sequence[str], most: int, days: int, most_days: int) -> Iterator[SeriesNames]:
    """Like `in_batches` for series with so many `days` in all, in batches that hold at most `most_days` on average."""
    mean = days // max(len(names), 1)
    return in_batches(names, max(min(most, most_days // (mean + 1)), 1))


def for_each(series: Sequence[str], work: Callable[[str], Result]) -> dict[str, Result]:
    """Return the work's result for each series. If any fails, raise a BatchError that holds those of the others."""
    results, failures = dict[str, Result](), dict[Failed, str]()
    for name in series:
        try:
            results[name] = work(name)
        except Exception as error:
            failures[name, None] = describe_failure(error)
    if failures:
        raise BatchError(results, failures)
    return results


def gather_each(
    series: Sequence[str], work: Callable[[str], Result], gather: Callable[[dict[str, Result]], Whole]
) -> Whole:
    """Like `for_each`, with the results put together, also those in a BatchError."""
    try:
        results = for_each(series, work)
    except BatchError as error:
        raise BatchError(gather(error.result), error.failures) from None
    return gather(results)
