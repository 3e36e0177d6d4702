"""A pool of worker processes on this machine.

It is loky's, because the standard library's pools run the user's script again in each worker.
"""

import gc
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from multiprocessing.connection import Connection, Pipe

import polars as pl
from loky import ProcessPoolExecutor

from ..schemas.system import OBJECTS_BETWEEN_COLLECTIONS, ONE_BLAS_THREAD
from ..tasks.pickling import reduce_frame
from .imports import without_garbage_collection

_ENVIRONMENT = {
    **ONE_BLAS_THREAD,
    "POLARS_MAX_THREADS": "1",
    # loky would take a worker that grows by 300 MB for a leak, and restart it.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e12",
}


@contextmanager
def process_pool(count: int, module: str) -> Iterator[Executor]:
    """Start `count` workers that import `module`. They end with the block, or with this process if it is killed."""
    workers_end, parents_end = Pipe(duplex=False)
    options = {"job_reducers": {pl.DataFrame: reduce_frame}, "env": _ENVIRONMENT}
    with workers_end, parents_end, ExitStack() as stack:
        with _safe_import_path():
            pool = ProcessPoolExecutor(count, initializer=_prepare_worker, initargs=(workers_end, module), **options)
            stack.callback(pool.shutdown, kill_workers=True)
            # The first job starts the workers.
            pool.submit(os.getpid)
        yield pool


@contextmanager
def _safe_import_path() -> Iterator[None]:
    """Keep a user's file, such as signal.py in the current folder, from replacing a module in new processes."""
    before = os.environ.get("PYTHONSAFEPATH", "")
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        yield
    finally:
        os.environ["PYTHONSAFEPATH"] = before


def _prepare_worker(parent: Connection, module: str) -> None:
    def exit_with_parent() -> None:
        # The system closes the pipe's other end when the parent ends, however that happens.
        with suppress(EOFError, OSError):
            parent.recv()
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
    # Ctrl-C is for the parent, which stops its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    with without_garbage_collection():
        import_module(module)
