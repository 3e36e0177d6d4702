"""Using all cores. Kernels release the GIL, so threads are enough."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from ...schemas.system import core_count

Item = TypeVar("Item")
Result = TypeVar("Result")

THREADS = core_count()


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Yield the function of each item, in order. An error or Ctrl-C drops the work that has not begun."""
    threads = ThreadPoolExecutor(THREADS)
    try:
        yield from threads.map(function, items)
    finally:
        threads.shutdown(cancel_futures=True)
