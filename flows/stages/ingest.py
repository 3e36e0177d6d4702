"""Stage 1: the files of the request and the sources of the settings."""

from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial
from itertools import groupby, islice

from ...schemas.errors import describe_failure
from ...schemas.settings.sources import Source
from ...store import intake
from ...tasks.ingest.merge.storing import Ingested, ingest, is_unchanged, mark_stale
from ...tasks.ingest.sources.origins import source_label
from ...tasks.ingest.task import ingest_task
from ..run import Run

_FILES_IN_A_BURST = 10


def ingest_sources(run: Run) -> None:
    """A file that the request names must be right, or the run stops. A configured source stops only itself."""
    named = [Source(path=file) for file in run.request.files or () if file]
    known, stale, failed = set[str](), set[str](), set[str]()
    if run.store.path.exists():
        with run.store.reading() as reader:
            known, stale = intake.known_digests(reader), intake.stale_sources(reader)
    changed = [each for each in (*named, *run.settings.sources) if not is_unchanged(each, run.workspace.folder, known)]
    for burst in _bursts(changed):
        with run.store.kept_open() if burst[1:] and run.store.path.exists() else nullcontext():
            for source in burst:
                try:
                    ingest_task(source_label(source), partial(_ingest, run, source, known))
                except Exception as error:
                    if source in named:
                        raise
                    failed.add(source_label(source))
                    _note_failure(run, source, describe_failure(error))
    if recovered := stale - failed:
        with run.store.writing() as writer:
            intake.close_issues(writer, source=recovered, kind=intake.STALE_SOURCE)


def _bursts(sources: list[Source]) -> Iterator[list[Source]]:
    """Group files on disk by the few. A download stands alone, for nobody should wait for the store while it lasts."""
    for is_fetched, group in groupby(sources, lambda source: bool(source.address or source.yahoo)):
        while burst := list(islice(group, 1 if is_fetched else _FILES_IN_A_BURST)):
            yield burst


def _note_failure(run: Run, source: Source, reason: str) -> None:
    series = mark_stale(run.store, source, reason)
    marked = f" Marked as stale: {', '.join(series)}." if series else ""
    run.summary.failures.append(f"ingest {source_label(source)}: {reason}{marked}")


def _ingest(run: Run, source: Source, known: set[str]) -> Ingested:
    done = ingest(run.store, source, run.workspace.folder, known=known)
    run.summary.warnings += [str(issue) for issue in done.issues if issue.severity == "warning"]
    run.summary.failures += [f"ingest {issue}" for issue in done.issues if issue.severity == "error"]
    return done
