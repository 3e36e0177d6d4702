"""Stage 1: the files of the order and the sources of the settings."""

from functools import partial

from ...schemas.settings.sources import Source
from ...tasks.ingest.origins import source_label
from ...tasks.ingest.storing import Ingested, ingest, is_unchanged, mark_stale
from ...tasks.ingest.task import ingest_task
from ...tasks.store import intake
from ..order import describe_failure
from ..run import Run


def ingest_sources(run: Run) -> None:
    """A file that the order names must be right, or the run stops. A configured source that fails stops only itself."""
    named = [Source(path=file) for file in run.order.files or () if file]
    known, stale, failed = set[str](), set[str](), set[str]()
    if run.store.path.exists():
        with run.store.reading() as reader:
            known, stale = intake.known_digests(reader), intake.stale_sources(reader)
    for source in (*named, *run.settings.sources):
        label = source_label(source)
        try:
            if not is_unchanged(source, run.workspace.folder, known):
                ingest_task(label, partial(_ingest, run, source, known))
        except Exception as error:
            if source in named:
                raise
            failed.add(label)
            series = mark_stale(run.store, source, describe_failure(error))
            marked = f" Marked as stale: {', '.join(series)}." if series else ""
            run.summary.failures.append(f"ingest {label}: {describe_failure(error)}{marked}")
    if recovered := stale - failed:
        with run.store.writing() as writer:
            intake.close_issues(writer, source=recovered, kind=intake.STALE_SOURCE)


def _ingest(run: Run, source: Source, known: set[str]) -> Ingested:
    done = ingest(run.store, source, run.workspace.folder, known=known)
    run.summary.warnings += [str(issue) for issue in done.issues if issue.severity == "warning"]
    run.summary.failures += [f"ingest {issue}" for issue in done.issues if issue.severity == "error"]
    return done
