"""The report as a Prefect task."""

from prefect import task
from prefect.cache_policies import NO_CACHE

from .pages import build_report

report_task = task(name="report", task_run_name="report", cache_policy=NO_CACHE)(build_report)
