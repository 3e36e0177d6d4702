"""Ingestion as a Prefect task."""

from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE

from ...schemas.settings.sources import Source
from ..store.database import Store
from .storing import Ingested, ingest


@task(name="ingest", task_run_name="ingest {label}", cache_policy=NO_CACHE)
def ingest_task(label: str, store: Store, source: Source, folder: Path) -> Ingested:
    return ingest(store, source, folder)
