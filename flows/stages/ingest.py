"""Stage 1: the files of the request and the sources of the settings."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, groupby, islice
from pathlib import Path

from ...models.book.rates import YieldCurve
from ...readers.tables.sources.source_files import source_label
from ...schemas.errors import InputError, StoreError, describe_failure
from ...schemas.settings.sources import Source
from ...store import intake
from ...tasks.batches import SeriesNames
from ...tasks.ingest.curves import ingest_curve
from ...tasks.ingest.merge.files import (
    NOTHING_KNOWN,
    Delivery,
    StoredFiles,
    batches,
    deliveries,
    read_batch,
    with_ends_read,
)
from ...tasks.ingest.merge.storing import Ingested, mark_stale, store_batch
from ...tasks.ingest.task import ingest_task, read_task
from ..run import Run

ReadFiles = Callable[[], list[Delivery]]


def ingest_sources(run: Run) -> None:
    """A file that the request names must be right, or the run stops. A configured source stops only itself."""
    named = [Source(path=file) for file in run.request.files or () if file]
    known, stale = NOTHING_KNOWN, set[str]()
    if run.store.path.exists():
        with run.store.reading() as reader:
            known, stale = StoredFiles.of(reader), intake.stale_sources(reader)
    if failed := _ingest(run, named, known):
        raise InputError("\n".join(failed.values()))
    failed = _ingest(run, run.settings.sources, known)
    for position, reason in failed.items():
        _note_failure(run, run.settings.sources[position], reason)
    if recovered := stale - {source_label(run.settings.sources[position]) for position in failed}:
        with run.store.writing() as writer:
            intake.close_issues(writer, source=recovered, kind=intake.STALE_SOURCE)
    for currency, source in run.settings.curves.items():
        try:
            ingest_task(YieldCurve(currency).name, partial(_store_curve, run, currency))
        except StoreError:
            raise
        except Exception as error:
            _note_failure(run, source, describe_failure(error), YieldCurve(currency).name)


def _ingest(run: Run, sources: Sequence[Source], known: StoredFiles) -> dict[int, str]:
    """Store the new files, and return what went wrong with each source that failed, by its position."""
    failed = dict[int, str]()
    for label, read in _readers(run, sources, known):
        done = Ingested()
        try:
            ingest_task(label, partial(_store, run, read, done))
        except InputError:
            if not done.failed:
                raise
        run.summary.warnings += [str(issue) for issue in done.issues if issue.severity == "warning"]
        held_back = {f"ingest {issue}": [issue.series] for issue in done.issues if issue.severity == "error"}
        run.summary.failures += held_back
        run.source_failures |= held_back
        for source, error in done.failed:
            position = sources.index(source)
            failed[position] = "\n".join(filter(None, [failed.get(position), describe_failure(error)]))
    return failed


def _readers(run: Run, sources: Sequence[Source], known: StoredFiles) -> Iterator[tuple[str, ReadFiles]]:
    """Yield a label for each batch, in the order of the sources, and the function that gives its files as read.

    Many files from disk are read on the task runner. One batch is not worth a cluster's start, and a download stays
    in this process with its address.
    """
    files = with_ends_read(deliveries(sources, run.workspace.folder, known))
    for is_on_disk, group in groupby(files, lambda delivery: delivery.is_loaded):
        calls = ((_label(batch), batch) for batch in batches(group))
        first = list(islice(calls, 2))
        if is_on_disk:
            run.expect_series(sum(len(batch) for _, batch in first))
        if is_on_disk and first[1:]:
            for (label, _), read in run.each(read_task, chain(first, calls), None):
                yield label, read.copy
        else:
            for label, batch in chain(first, calls):
                yield label, partial(read_batch, batch, known)


def _label(batch: list[Delivery]) -> str:
    labels = SeriesNames(dict.fromkeys(source_label(delivery.source) for delivery in batch))
    return str(labels).replace(" series)", " sources)")


def _store(run: Run, read: ReadFiles, done: Ingested) -> Ingested:
    store_batch(run.store, read(), done)
    return done


def _store_curve(run: Run, currency: str) -> Ingested:
    run.summary.warnings += ingest_curve(run.store, run.settings, run.workspace.folder, currency)[1]
    return Ingested()


def _note_failure(run: Run, source: Source, reason: str, curve: str | None = None) -> None:
    series = mark_stale(run.store, source, reason, curve)
    marked = f" Marked as stale: {', '.join(series)}." if series else ""
    run.summary.failures.append(message := f"ingest {source_label(source)}: {reason}{marked}")
    # A source that has never been read would name its series after itself.
    run.source_failures[message] = series or [source_label(source), Path(source_label(source)).stem]
