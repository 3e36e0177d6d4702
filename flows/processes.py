"""Worker processes on this machine, for runs that are long enough to repay their start.

An evening is many short calls, on which threads only trade the GIL. The standard library's pools will not do: they run
the user's script again in each worker, and outlive a parent that is killed.
"""

import gc
import logging
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from queue import PriorityQueue
from typing import IO, Any, Self, TypeVar

from ..models.numerics.threads import THREADS
from ..schemas.system import OBJECTS_BETWEEN_COLLECTIONS, own_process_group
from ..tasks.batches import BatchError
from ..tasks.pickling import pickled
from .imports import import_quickly

logger = logging.getLogger(__name__)
Result = TypeVar("Result")
# A process needs some seconds to start and 0.4 GB, and more than these would wait for the one that stores.
_MOST_PROCESSES = 16
_ONE_THREAD = dict.fromkeys(("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")
_ahead: list["subprocess.Popen[bytes]"] = []


class WorkerProcesses:
    """Lets `count` tasks compute at a time: in their own threads, and after `start` in processes.

    Whatever goes wrong with a process costs only time, since its call is then made here.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        self._started = [_ahead.pop()] if _ahead else []
        # The first turns are those of the processes, which leave this one free to go on.
        self._idle = PriorityQueue[int]()
        for turn in range(count):
            self._idle.put(turn)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        _end(self._started)

    def start(self) -> None:
        if self._count > 1:
            self._started += _start(min(self._count, _MOST_PROCESSES) - len(self._started))

    @contextmanager
    def turn(self) -> Iterator[Callable[..., Any]]:
        """Wait for a core, and yield the function that applies a task's function to arguments on it."""
        turn = self._idle.get()
        try:
            process = self._started[turn] if turn < len(self._started) else None
            yield partial(_call, process)
        finally:
            self._idle.put(turn)


@contextmanager
def started_ahead() -> Iterator[None]:
    """Start a process for the coming run. It imports on an idle core, so it repays its start in a short run too."""
    _ahead.extend(_start(1 if THREADS > 1 else 0))
    try:
        yield
    finally:
        _end(_ahead)


def _start(count: int) -> list["subprocess.Popen[bytes]"]:
    command, started = [sys.executable, "-P", "-m", __name__], []
    options = {"env": os.environ | _ONE_THREAD, "pipesize": 1 << 20, **own_process_group()}
    with suppress(OSError):
        for _ in range(count):
            started.append(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options))
    return started


def _end(processes: list["subprocess.Popen[bytes]"]) -> None:
    while processes:
        with suppress(OSError), processes.pop() as process:
            process.kill()


def _call(process: "subprocess.Popen[bytes] | None", function: Callable[..., Result], arguments: Any) -> Result:
    if process and process.returncode is None:
        try:
            request = pickled((function.__module__, function.__name__, arguments))
            outcome: Result | BatchError = pickle.loads(_exchange(process, request))
        except Exception:
            pass  # Made here, the call needs no process and no pickle, or else fails with its own traceback.
        else:
            if isinstance(outcome, BatchError):
                raise outcome
            return outcome
    return function(*arguments)


def _exchange(process: "subprocess.Popen[bytes]", request: bytes) -> bytes:
    assert process.stdin
    assert process.stdout
    try:
        _send(process.stdin, request)
        return _receive(process.stdout)
    except Exception:
        process.kill()
        logger.warning("A worker process ended with code %d. The run goes on without it.", process.wait())
        raise


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8))
    pipe.write(message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes:
    head = pipe.read(8)
    message = pipe.read(size := int.from_bytes(head))
    if len(head) < 8 or len(message) < size:
        raise EOFError
    return message


def _answer(request: bytes) -> bytes:
    """Return the pickled result; or nothing, if there is none to send."""
    try:
        module, name, arguments = pickle.loads(request)
        try:
            return pickled(getattr(import_module(module), name).fn(*arguments))
        except BatchError as error:
            return pickled(error)
    except Exception:
        return b""


def _serve() -> None:
    """Answer requests until the pipes close, which the system sees to even if the parent is killed."""
    # The pipes move away, since a stray print would break them, and on Windows an import can hang on standard input.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    import_quickly("tailcast.flows.pipeline")
    with suppress(OSError, EOFError):
        while True:
            _send(answers, _answer(_receive(requests)))
    os._exit(0)


if __name__ == "__main__":
    _serve()
