"""Where computing tasks run: in this process's threads, in worker processes, or on a Dask cluster.

Each Prefect task always runs in a thread of this process, and sends only its function's arguments to a worker. So the
cache and the UI work alike in all three, and a worker needs no store, no shared disk and no connection to Prefect.
"""

import logging
import pickle
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack, suppress
from contextvars import copy_context
from dataclasses import dataclass
from functools import wraps
from inspect import signature
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Self, TypeVar
from uuid import uuid4

from prefect import Task, get_run_logger
from prefect.futures import PrefectFuture
from prefect.task_runners import ThreadPoolTaskRunner
from prefect.utilities.annotations import quote

from ..models.numerics.threads import THREADS
from ..schemas.errors import TailcastError
from ..schemas.version import VERSION
from ..schemas.workspace import LOOPBACK
from ..tasks.batches import BatchError, SeriesNames
from ..tasks.remote import ClusterError, call_by_name, compute, source_digest
from .processes import process_pool

if TYPE_CHECKING:
    from distributed import Client

logger = logging.getLogger(__name__)
Result = TypeVar("Result")
PATIENCE_SECONDS = 60.0
# A process takes up to 0.4 GB, and more than these would only wait for the one that stores their results.
_MOST_PROCESSES = 16


class Workers(ExitStack):
    """Runs computing tasks. Nothing starts until the first one, so a run with nothing to do needs no cluster.

    Create it in the flow, not in a task. Its tasks would join that task's transaction, which keeps them in memory.
    """

    def __init__(self, dask: str, cache: Path) -> None:
        super().__init__()
        self._dask, self._cache = dask, cache
        self._flow_context = copy_context()
        self._cores = threading.Semaphore(THREADS)
        self._pool: Executor | None = None
        self._lost_a_process = False
        # Entered first, so that the processes end after the threads that wait for them.
        self._pool_scope = self.enter_context(ExitStack())
        self._stopping = threading.Event()
        self._client: Client | None = None
        self._runner: ThreadPoolTaskRunner[Any] | None = None
        self.width = THREADS

    def __enter__(self) -> Self:
        return self

    def start_processes(self) -> None:
        """Compute in worker processes from now on, unless a cluster computes. Short calls in threads share the GIL."""
        if self._dask == "off" and THREADS > 1 and not self._pool:
            with suppress(OSError):
                pool = process_pool(min(THREADS, _MOST_PROCESSES), "tailcast.tasks.fit.fitting")
                self._pool = self._pool_scope.enter_context(pool)

    def submitter(self, task: Task[..., Result]) -> Callable[..., PrefectFuture[Result]]:
        """Return the function that submits a computing task with some arguments."""
        if self._runner is None:
            # Each task's thread would otherwise read the sources too, and wait for the GIL after every file.
            source_digest()
            if self._dask != "off":
                self._client = self._connect()
                # Twice the cluster's threads, so that none stands idle while a result travels.
                self.width = 2 * sum(self._client.nthreads().values())
            # Here too some tasks wait their turn, while the results of others go to the cache.
            threads = self.width if self._client else 2 * self.width
            self._runner = self.enter_context(ThreadPoolTaskRunner(max_workers=threads))
            self.callback(self._stopping.set)
            if self._client:
                # Closed first, the client releases the threads that wait on it when a run is stopped.
                self.callback(self._client.close)
        runner, names = self._runner, signature(task.fn).parameters
        cached = task.with_options(result_storage=self._cache)
        cached.fn = _naming_series(self._remote(task.fn, self._client) if self._client else self._local(task.fn))

        def submit(*arguments: Any) -> PrefectFuture[Result]:
            # Quoted, the arguments are not searched for other tasks' results, which would take longer than the work.
            parameters = dict(zip(names, map(quote, arguments), strict=False))
            return self._flow_context.copy().run(runner.submit, cached, parameters)

        return submit

    def _connect(self) -> "Client":
        from prefect_dask.task_runners import DaskTaskRunner

        if self._dask == "local":
            logger.info("Starting %d Dask workers.", THREADS)
            # Left to itself, Dask opens its status pages on every interface.
            pages = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), f"{LOOPBACK}:0")
            sizes = {"n_workers": THREADS, "threads_per_worker": 1, "silence_logs": logging.ERROR}
            cluster = {"host": LOOPBACK, "scheduler_kwargs": {"dashboard": False}, **pages, **sizes}
            runner = DaskTaskRunner(cluster_kwargs=cluster)
        else:
            runner = DaskTaskRunner(address=self._dask, client_kwargs={"timeout": PATIENCE_SECONDS / 3})
        try:
            client: Client = self.enter_context(runner).client
            client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
        except (OSError, RuntimeError, TypeError) as error:
            raise ClusterError(
                f"The Dask cluster {self._dask} cannot be used: {str(error).rstrip('.')}. Start its scheduler and a "
                "worker, or compute here with `--dask off`."
            ) from None
        _check_installed(client)
        return client

    def _local(self, function: Callable[..., Result]) -> Callable[..., Result]:
        @wraps(function)
        def local(*arguments: Any) -> Result:
            with self._cores:
                if self._stopping.is_set():
                    raise TailcastError("The run was stopped before this task's turn had come.")
                if self._pool:
                    try:
                        result: Result = self._pool.submit(compute, *call_by_name(function, arguments)).result()
                        return result
                    except BatchError:
                        raise
                    except Exception as error:
                        # Repeated here, the call needs no process and no pickle, or else fails with its own traceback.
                        if isinstance(error, BrokenExecutor) and not self._lost_a_process:
                            self._lost_a_process = True
                            logger.warning("A worker process ended. The run goes on without worker processes.")
                return function(*arguments)

        return local

    def _remote(self, function: Callable[..., Result], client: "Client") -> Callable[..., Result]:
        @wraps(function)
        def remote(*arguments: Any) -> Result:
            from distributed.protocol.pickle import dumps

            # A worker without tailcast dies of a task that it cannot unpickle, and may have joined since the check.
            call = dumps(_ComputedWhenLoaded(call_by_name(function, arguments)))
            future = client.submit(pickle.loads, call, key=f"{function.__name__}-{uuid4().hex}")
            while True:
                try:
                    result: Result = future.result(timeout=PATIENCE_SECONDS)
                    return result
                except (ImportError, AttributeError, ClusterError):
                    _check_installed(client)
                    raise
                except TimeoutError:
                    # Dask would wait for ever for a worker to come back.
                    if future.status == "error" or not client.nthreads():
                        client.close()
                        raise ClusterError(
                            f"The Dask cluster {self._dask} has no workers left. Their logs say why they ended."
                        ) from None

        return remote


def _check_installed(client: "Client") -> None:
    """Name the members of a cluster that lack this tailcast."""
    # The question is a function of Python's own, which they can unpickle without tailcast.
    question = resolve_name, "tailcast.schemas.version:VERSION"
    answers = {f"worker {address}": answer for address, answer in client.run(*question, on_error="return").items()}
    try:
        answers["the scheduler"] = client.run_on_scheduler(*question)
    except (ImportError, AttributeError) as error:
        answers["the scheduler"] = error
    faults: dict[str, list[str]] = {}
    for member, answer in sorted(answers.items()):
        if answer != VERSION:
            fault = f"is version {answer}" if isinstance(answer, str) else f"cannot be imported ({answer})"
            faults.setdefault(fault, []).append(member)
    if faults:
        found = "; it ".join(f"{fault} on {', '.join(members)}" for fault, members in faults.items())
        raise ClusterError(
            f"In the Dask cluster, tailcast {found}. Install tailcast[dask] {VERSION} there and restart Dask, "
            "or compute here with `--dask off`."
        )


def _naming_series(function: Callable[..., Result]) -> Callable[..., Result]:
    """Have a batch's task list its series in its log, for the UI."""

    @wraps(function)
    def named(*arguments: Any) -> Result:
        if isinstance(arguments[0], SeriesNames):
            get_run_logger().info("Series: %s", ", ".join(arguments[0]))
        return function(*arguments)

    return named


@dataclass(frozen=True)
class _ComputedWhenLoaded:
    """A call whose pickle loads as its result, so that a module that is missing fails it like any other error."""

    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return compute, self.arguments
