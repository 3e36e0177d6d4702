"""A run under way: what its stages share, and how they hand out work."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any, TypeVar

from prefect import Task
from prefect.futures import PrefectFuture

from ..schemas.settings.root import Settings
from ..schemas.workspace import Workspace
from ..store.database import Store
from ..tasks.forecast.planning import ForecastScope
from .progress import RunProgress
from .request import RunRequest, Summary, describe_failure
from .workers import ClusterError, Workers

Result = TypeVar("Result")
Call = tuple[Any, ...]


@dataclass
class Run:
    request: RunRequest
    workspace: Workspace
    settings: Settings
    scope: ForecastScope
    store: Store
    today: date
    workers: Workers
    summary: Summary = field(default_factory=Summary)
    progress: RunProgress = field(default_factory=RunProgress)
    # The series and the model of those failures that have one.
    failed: dict[str, tuple[str, str | None]] = field(default_factory=dict)

    def fail(self, message: str, series: str, model: str | None = None) -> None:
        self.summary.failures.append(message)
        self.failed[message] = series, model

    def each(
        self,
        task: Task[..., Result],
        calls: Iterable[Call],
        total: int,
        label: Callable[..., tuple[str, str | None]] = lambda series, *_: (series, None),
    ) -> Iterator[tuple[Call, Result]]:
        """Run a computing task for each tuple of arguments, and yield the results in order.

        Only a few calls are under way at once, so memory does not grow with their number. One that fails is noted in
        the summary under its label, a series and a model, and the rest go on.
        """
        if not total:
            return
        submit = self.workers.submitter(task)
        waiting: deque[tuple[Call, PrefectFuture[Result]]] = deque()
        remaining = iter(calls)
        with self.progress.stage(task.name, total) as advance:
            while True:
                while len(waiting) < 4 * self.workers.width and (arguments := next(remaining, None)) is not None:
                    waiting.append((arguments, submit(*arguments)))
                if not waiting:
                    return
                arguments, future = waiting.popleft()
                try:
                    result = future.result()
                except ClusterError:
                    raise
                except Exception as error:
                    series, model = label(*arguments)
                    what = " ".join(filter(None, (task.name, series, model)))
                    self.fail(f"{what}: {describe_failure(error)}", series, model)
                else:
                    self.summary.cached += future.state.name == "Cached"
                    self.summary.computed += future.state.name != "Cached"
                    yield arguments, result
                advance()
