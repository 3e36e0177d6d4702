"""Importing Prefect and the rest of a run, which is most of a short run's time."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Keep the garbage collector away from what the block imports, then and later. That saves a third of its time.

    Use it only in processes that tailcast has to itself, since any garbage that exists by then is never freed.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
