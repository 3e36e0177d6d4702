"""Bringing files into the store, many to a transaction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from ....readers.prices.issues import Issue
from ....readers.tables.sources.source_files import source_key, source_label
from ....schemas.errors import InputError, StoreError
from ....schemas.settings.sources import Source
from ....schemas.tables.prices import DataIssues
from ....store import intake
from ....store.database import Store
from .files import Delivery, batches, deliveries, read_batch
from .planning import FilePlan, plan_files, series_of
from .writing import note_twins, write_plans


@dataclass
class Ingested:
    """What some files brought. `issues` are those not reported before, and every one that holds a series back."""

    account: list[str] = field(default_factory=list)
    issues: list[Issue] = field(default_factory=list)
    failed: list[tuple[Source, Exception]] = field(default_factory=list, repr=False)
    """One for each file that failed, and so stored nothing."""

    @property
    def errors(self) -> list[Exception]:
        return [error for _, error in self.failed]


def ingest(
    store: Store, sources: Source | Sequence[Source], folder: Path, *, accept: bool = False, dry_run: bool = False
) -> Ingested:
    """Read and store each file of the sources. One that is bad does not stop the rest."""
    done = Ingested()
    for batch in batches(deliveries([sources] if isinstance(sources, Source) else sources, folder)):
        store_batch(store, read_batch(batch, accept=accept), done, accept=accept, dry_run=dry_run)
    for error in done.errors:
        if not isinstance(error, InputError):
            raise error
    return done


def store_batch(
    store: Store, batch: Sequence[Delivery], done: Ingested, *, accept: bool = False, dry_run: bool = False
) -> None:
    """Store files that have been read, and add what they brought to `done`."""
    for files in _sharing_no_series(batch):
        for plan in _try(store, files, accept) if dry_run else _keep(store, files, accept):
            done.account += plan.account
            done.issues += plan.issues
            done.failed += [(plan.delivery.source, plan.error)] if plan.error else []


def mark_stale(store: Store, source: Source, reason: str, curve: str | None = None) -> list[str]:
    """Record that a source failed against the series or the curve that it feeds, and return their names."""
    if not store.path.exists():
        return []
    with store.writing() as writer:
        fed = set(writer.rows("ingested", source=source_key(source))["series"]) | {source.name}
        series = [curve] if curve else [name for name in writer.series() if name in fed]
        message = f"its source failed, so its prices may be stale. {reason}"
        issues = [Issue(name, intake.STALE_SOURCE, message, date.today(), "error") for name in series]
        rows = [vars(issue) | {"source": source_label(source)} for issue in issues]
        intake.record_issues(writer, DataIssues.frame(rows))
    return series


def _sharing_no_series(batch: Sequence[Delivery]) -> Iterator[list[Delivery]]:
    """Split a batch wherever a file has to see what an earlier one stored."""
    files, seen = list[Delivery](), set[str]()
    for file in batch:
        if not seen.isdisjoint(names := series_of(file)):
            yield files
            files, seen = [], set()
        files.append(file)
        seen.update(names)
    if files:
        yield files


def _try(store: Store, files: list[Delivery], accept: bool) -> list[FilePlan]:
    if not store.path.exists() or not any(file.reading for file in files):
        return plan_files(None, files, accept)
    with store.reading() as reader:
        plans = plan_files(reader, files, accept)
        note_twins(reader, plans)
    return plans


def _keep(store: Store, files: list[Delivery], accept: bool) -> list[FilePlan]:
    if not any(file.reading for file in files):
        return plan_files(None, files, accept)
    try:
        with store.writing() as writer:
            plans = plan_files(writer, files, accept)
            write_plans(writer, plans)
    except StoreError:
        raise
    except Exception as error:
        if len(files) == 1:
            return [FilePlan(files[0], error=error)]
        # Nothing was written. Halving finds the file whose rows the store refuses.
        return _keep(store, files[: len(files) // 2], accept) + _keep(store, files[len(files) // 2 :], accept)
    return plans
