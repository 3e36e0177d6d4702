"""The last stage: the report."""

from collections.abc import Iterator
from contextvars import copy_context
from dataclasses import replace

from ...schemas.errors import describe_failure
from ...tasks.remote import ClusterError
from ...tasks.report.pages import PageCalls
from ...tasks.report.series_page import MadePage
from ...tasks.report.task import pages_task, report_task
from ..request import Summary
from ..run import Run
from ..workers import Workers


def write_report(run: Run) -> None:
    flow_context = copy_context()

    def in_tasks(calls: PageCalls, histories: bool) -> Iterator[dict[str, MadePage]]:
        # Only histories are enough work to repay a cluster. Worker processes would only add to the run's peak memory.
        with flow_context.run(Workers, run.settings.dask if histories else "off", run.workspace.cache) as workers:
            # A page that fails is named in the report, and is no failure of its series' forecasts.
            apart = replace(run, workers=workers, summary=Summary())
            try:
                yield from (made for _, made in apart.each(pages_task, calls, None))
            except ClusterError as error:
                # Yesterday's report must not pass for today's, so the pages that are left are made here.
                run.summary.warnings.append(f"The report's pages were made without Dask. {error}")

    try:
        settings, as_of = run.request.summary_settings(run.settings), run.request.as_of
        run.summary.report = report_task(
            run.store, run.workspace, settings, as_of, due_day=run.today, complete=False, runner=in_tasks
        )
    except Exception as error:
        run.summary.failures.append(f"report: {describe_failure(error)}")
