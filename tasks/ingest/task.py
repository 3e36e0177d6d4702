"""Ingestion as a Prefect task."""

from collections.abc import Callable

from prefect import task
from prefect.cache_policies import NO_CACHE

from ...schemas.errors import InputError
from .merge.storing import Ingested


@task(name="ingest", task_run_name="ingest {label}", cache_policy=NO_CACHE)
def ingest_task(label: str, work: Callable[[], Ingested]) -> None:
    """The source stays inside `work`, so that its address is no parameter. A file that failed fails the task."""
    if errors := work().errors:
        raise InputError("\n".join(map(str, errors)))
