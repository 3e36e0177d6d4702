"""The files of sources on their way to the store: which are new, their batches, and what reading them gave."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Self

from ....readers.prices.reading import Reading, read_price_file
from ....readers.tables.sources.source_files import SourceFile, can_preview, source_files_of
from ....readers.tables.sources.unpacking import File
from ....schemas.errors import InputError
from ....schemas.settings.sources import Source
from ....store import intake
from ....store.reader import Reader
from .appended import KEY, FileEnding, GrownFile, read_end, read_ends

_MOST_FILES, _MOST_BYTES = 250, 32 << 20
# What a file counts for if only its end is parsed, or if it is read already.
_LIGHT = 1 / 4
# A download's size is not known beforehand, and what a killed run has fetched and not stored is fetched again.
_BYTES_OF_A_DOWNLOAD = _MOST_BYTES // 20
# Marks the digest of a file whose ranges were looked for. In a store of format 1 none has it.
_WITH_RANGES = "+ranges"


@dataclass
class Delivery:
    """One file of a source. It comes to hold its `reading`, or the `error` that stopped it."""

    source: Source = field(repr=False)
    source_file: SourceFile | None = None
    file: File | None = field(default=None, repr=False)
    digest: str = ""
    ranges_only: bool = False
    """Its closes were stored before ranges were, and must not undo what has corrected them since."""
    before: FileEnding | None = None
    """How the file ended when it was stored, if it has only grown since."""
    reading: Reading | None = field(default=None, repr=False)
    ending: FileEnding | None = None
    error: Exception | None = None

    @property
    def place(self) -> str:
        return self.source_file.place if self.source_file else ""

    @property
    def is_loaded(self) -> bool:
        return bool(self.file or self.reading)

    @property
    def grown(self) -> GrownFile | None:
        if not self.file or not self.before:
            return None
        return GrownFile(self.file, self.before, self.source.name or self.file.stem)

    @property
    def record(self) -> str:
        """What the store keeps, to know the file again."""
        return f"{self.digest} {self.ending}" if self.ending else self.digest


@dataclass(frozen=True)
class StoredFiles:
    """The digests of the files that are stored in full, and by place the endings of those that may be added to."""

    digests: Collection[str] = ()
    endings: Mapping[str, FileEnding] = field(default_factory=dict)

    @classmethod
    def of(cls, reader: Reader) -> Self:
        files = [(place, *record.partition(" ")[::2], alone) for place, record, alone in intake.known_files(reader)]
        # Where another file feeds a series too, reading all of this one may put back what the other has changed.
        endings = {place: FileEnding.from_text(ending) for place, _, ending, alone in files if ending and alone}
        return cls({digest for _, digest, *_ in files}, endings)


NOTHING_KNOWN = StoredFiles()


def deliveries(sources: Iterable[Source], folder: Path, known: StoredFiles = NOTHING_KNOWN) -> Iterator[Delivery]:
    """Yield the sources' files. Those on disk are loaded, and left out if their digest is `known`."""
    for source in sources:
        try:
            source_files, is_on_disk = source_files_of(source, folder), can_preview(source, folder)
        except (InputError, OSError) as error:
            yield Delivery(source, error=error)
            continue
        for source_file in source_files:
            delivery = Delivery(source, source_file)
            if not is_on_disk or _load(delivery, source_file, known):
                yield delivery


def with_ends_read(files: Iterable[Delivery]) -> Iterator[Delivery]:
    """Read together those files that have only grown, and that share their header and options with others."""
    for batch in _batches(files, lambda delivery: _LIGHT if delivery.before else 1):
        alike = defaultdict[tuple[object, ...], list[tuple[Delivery, SourceFile, GrownFile]]](list)
        for delivery in batch:
            if (
                (grown := delivery.grown)
                and (source_file := delivery.source_file)
                and not delivery.source.series_column
            ):
                options = delivery.source.model_dump_json(exclude={"path", "name"})
                alike[grown.header, options, source_file.unfinished_from].append((delivery, source_file, grown))
        for group in alike.values():
            first, source_file, _ = group[0]
            source = first.source.model_copy(update={"name": None, "series_column": KEY})
            found = read_ends([grown for *_, grown in group], partial(read_price_file, source_file, source=source))
            for position, reading in found.items():
                delivery, _, grown = group[position]
                delivery.file, delivery.reading, delivery.ending = None, reading, FileEnding.of(grown.file, reading)
        yield from batch


def batches(files: Iterable[Delivery]) -> Iterator[list[Delivery]]:
    return _batches(files, lambda delivery: _LIGHT if delivery.reading else 1)


def _batches(files: Iterable[Delivery], weight: Callable[[Delivery], float]) -> Iterator[list[Delivery]]:
    batch, count, size = list[Delivery](), 0.0, 0.0
    for delivery in files:
        batch.append(delivery)
        count += weight(delivery)
        if delivery.file:
            size += len(delivery.file.data) * (_LIGHT if delivery.before else 1)
        elif not delivery.reading:
            size += _BYTES_OF_A_DOWNLOAD
        if count >= _MOST_FILES or size >= _MOST_BYTES:
            yield batch
            batch, count, size = [], 0, 0
    if batch:
        yield batch


def read_batch(batch: Iterable[Delivery], known: StoredFiles = NOTHING_KNOWN, accept: bool = False) -> list[Delivery]:
    """Read each file, and fetch first what is not on disk. One that fails keeps its error, and the rest go on."""
    read = []
    for delivery in map(replace, batch):
        source_file = delivery.source_file
        if source_file and not (delivery.is_loaded or delivery.error or _load(delivery, source_file, known)):
            continue
        if source_file and delivery.file:
            try:
                _read(delivery, source_file, delivery.file, accept)
            except Exception as error:
                delivery.error = error
        read.append(replace(delivery, file=None))
    return read


def read_loaded(label: str, batch: list[Delivery]) -> list[Delivery]:
    """Read files from disk, which come with their bytes. The task that stores them tells what failed."""
    return read_batch(batch)


def _read(delivery: Delivery, source_file: SourceFile, file: File, accept: bool) -> None:
    read, grown = partial(read_price_file, source_file, source=delivery.source, accept=accept), delivery.grown
    delivery.reading = (grown and read_end(grown, read)) or read(file)
    if not source_file.address:
        delivery.ending = FileEnding.of(file, delivery.reading)


def _load(delivery: Delivery, source_file: SourceFile, known: StoredFiles) -> bool:
    """Load a file, and return whether there is something to tell or to store."""
    try:
        delivery.file = source_file.load()
    except Exception as error:
        delivery.error = error
        return True
    digest = source_file.digest(delivery.file, delivery.source)
    delivery.digest, delivery.ranges_only = digest + _WITH_RANGES, digest in known.digests
    if delivery.digest in known.digests:
        return False
    if ending := known.endings.get(source_file.place):
        start = replace(delivery.file, data=delivery.file.data[: ending.size])
        delivery.before = ending if source_file.digest(start, delivery.source) + _WITH_RANGES in known.digests else None
    return True
