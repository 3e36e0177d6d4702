"""Ingestion as Prefect tasks, each for a batch of files."""

from collections.abc import Callable

from prefect import task
from prefect.cache_policies import NO_CACHE

from ...schemas.errors import InputError, describe_failure
from ..caching import quick_task
from .merge.files import read_loaded
from .merge.storing import Ingested

read_task = quick_task("read", "read {label}")(read_loaded)


@task(name="ingest", task_run_name="ingest {label}", cache_policy=NO_CACHE)
def ingest_task(label: str, work: Callable[[], Ingested]) -> None:
    """The sources stay inside `work`, so that no address is a parameter. A file that failed fails the task."""
    if errors := work().errors:
        raise InputError("\n".join(map(describe_failure, errors)))
