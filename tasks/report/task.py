"""The report, and a batch of its pages, as Prefect tasks."""

from prefect import task
from prefect.cache_policies import NO_CACHE

from ..batches import SeriesNames, one_at_a_time
from ..caching import quick_task
from .pages import build_report
from .series_data import BatchData
from .series_page import MadePage, make_pages

report_task = task(name="report", task_run_name="report", cache_policy=NO_CACHE)(build_report)


# The report's own record says which pages are due, so a cache would only hold a second copy of them.
@quick_task("pages", "pages {series}")
def pages_task(series: SeriesNames, stored: BatchData) -> dict[str, MadePage]:
    with one_at_a_time:
        return make_pages(series, stored)
