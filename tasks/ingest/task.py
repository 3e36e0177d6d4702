"""Ingestion as Prefect tasks, each for a batch of files."""

from collections.abc import Callable

from prefect import task
from prefect.cache_policies import NO_CACHE

from ...schemas.errors import InputError, describe_failure
from .merge.files import Delivery, read_batch
from .merge.storing import Ingested


@task(name="read", task_run_name="read {label}", cache_policy=NO_CACHE, persist_result=False)
def read_task(label: str, batch: list[Delivery]) -> list[Delivery]:
    """Read files from disk, which come with their bytes. The task that stores them tells what failed."""
    return read_batch(batch)


@task(name="ingest", task_run_name="ingest {label}", cache_policy=NO_CACHE)
def ingest_task(label: str, work: Callable[[], Ingested]) -> None:
    """The sources stay inside `work`, so that no address is a parameter. A file that failed fails the task."""
    if errors := work().errors:
        raise InputError("\n".join(map(describe_failure, errors)))
