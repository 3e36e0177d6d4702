"""A run under way: what its stages share, and how they hand out work."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import Any, TypeVar

from prefect import Task
from prefect.futures import PrefectFuture

from ..schemas.errors import describe_failure
from ..schemas.settings.root import Settings
from ..schemas.workspace import Workspace
from ..store.database import Store
from ..tasks.batches import BatchError, Failed, SeriesNames
from ..tasks.forecast.planning import ForecastScope
from ..tasks.remote import ClusterError
from .progress import RunProgress
from .request import RunRequest, Summary
from .workers import Workers

Result = TypeVar("Result")
Call = tuple[Any, ...]
# Worker processes repay their start in a stage with more series. In a backfill, each year of a series counts as one.
MANY_SERIES = 200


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
    # The books that the run covers.
    books: list[str] = field(default_factory=list)
    # The series that each failure of a source concerns.
    source_failures: dict[str, list[str]] = field(default_factory=dict)
    # Those of them that are no concern of this run. They are recorded, and do not fail it.
    failures_of_others: list[str] = field(default_factory=list)

    def fail(self, message: str, series: str, model: str | None = None) -> None:
        self.summary.failures.append(message)
        self.summary.failed[message] = series, model

    def expect_series(self, count: int) -> None:
        """Start the worker processes if a stage with so many series is long enough to gain from them."""
        scope = self.scope
        years = ((scope.end or self.today) - scope.start).days // 365 if scope.start else 0
        if count * max(years, 1) > MANY_SERIES:
            self.workers.start_processes()

    def each(self, task: Task[..., Result], calls: Iterable[Call], total: int | None) -> Iterator[tuple[Call, Result]]:
        """Start a computing task for each tuple of arguments, and return an iterator of the results, in order.

        The first calls start at once. Only a few are under way at a time, so memory does not grow with their number.
        The first argument names the series. A call that fails is noted in the summary, and the rest go on. One whose
        first argument is a `SeriesNames` is a batch: it counts for as many of the `total`, and yields what its other
        series gave. With no total there is no progress bar.
        """
        self.expect_series(total or 0)
        submitter = cache(lambda: self.workers.submitter(task))
        waiting: deque[tuple[Call, PrefectFuture[Result]]] = deque()
        remaining = iter(calls)

        def submit_more() -> None:
            while len(waiting) < 2 * self.workers.width and (arguments := next(remaining, None)) is not None:
                waiting.append((arguments, submitter()(*arguments)))
                if waiting[0][1].wrapped_future.done():  # type: ignore[attr-defined]
                    break

        def results() -> Iterator[tuple[Call, Result]]:
            with self.progress.stage(task.name, total or 0) as advance:
                while waiting:
                    arguments, future = waiting.popleft()
                    batch = arguments[0] if isinstance(arguments[0], SeriesNames) else arguments[:1]
                    try:
                        result = future.result()
                    except ClusterError:
                        raise
                    except BatchError as error:
                        self._fail_task(task.name, error.failures)
                        self.summary.computed += 1
                        yield arguments, error.result
                    except Exception as error:
                        self._fail_task(task.name, {(name, None): describe_failure(error) for name in batch})
                    else:
                        self.summary.cached += future.state.name == "Cached"
                        self.summary.computed += future.state.name != "Cached"
                        yield arguments, result
                    advance(len(batch))
                    submit_more()

        submit_more()
        return results()

    def _fail_task(self, task: str, failures: Mapping[Failed, str]) -> None:
        for (series, model), message in failures.items():
            self.fail(f"{' '.join(filter(None, (task, series, model)))}: {message}", series, model)
