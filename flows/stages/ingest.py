"""Stage 1: the files of the order and the sources of the settings."""

from pathlib import Path

from ...schemas.settings.sources import Source
from ...tasks.ingest.task import ingest_task
from ..order import describe_failure
from ..run import Run


def ingest_sources(run: Run) -> None:
    """A file that the order names must be right, or the run stops. A configured source that fails stops only itself."""
    named = [Source(path=file) for file in run.order.files or ()]
    for source in (*named, *run.settings.sources):
        label = source.name or Path(str(source.path)).name
        try:
            run.summary.warnings += ingest_task(label, run.store, source, run.workspace.folder).warnings
        except Exception as error:
            if source in named:
                raise
            run.summary.failures.append(f"ingest {label}: {describe_failure(error)}")
