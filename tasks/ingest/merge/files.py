"""The files of sources on their way to the store: which are new, their batches, and what reading them gave."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from ....schemas.errors import InputError
from ....schemas.settings.sources import Source
from ..reading import Reading, read_origin
from ..sources.origins import Origin, can_preview, origins_of
from ..sources.unpacking import File

_MOST_FILES, _MOST_BYTES = 100, 32 << 20
# A download's size is not known beforehand, and what a killed run has fetched and not stored is fetched again.
_BYTES_OF_A_DOWNLOAD = _MOST_BYTES // 20
# Marks the digest of a file whose ranges were looked for. In a store of format 1 none has it.
_WITH_RANGES = "+ranges"


@dataclass
class Delivery:
    """One file of a source. It comes to hold its `reading`, or the `error` that stopped it."""

    source: Source = field(repr=False)
    origin: Origin | None = None
    file: File | None = field(default=None, repr=False)
    digest: str = ""
    ranges_only: bool = False
    """Its closes were stored before ranges were, and must not undo what has corrected them since."""
    reading: Reading | None = field(default=None, repr=False)
    error: Exception | None = None

    @property
    def place(self) -> str:
        return self.origin.place if self.origin else ""


def deliveries(sources: Iterable[Source], folder: Path, known: Collection[str] = ()) -> Iterator[Delivery]:
    """Yield the sources' files. Those on disk are loaded, and left out if their digest is `known`."""
    for source in sources:
        try:
            origins, is_on_disk = origins_of(source, folder), can_preview(source, folder)
        except (InputError, OSError) as error:
            yield Delivery(source, error=error)
            continue
        for origin in origins:
            delivery = Delivery(source, origin)
            if not is_on_disk or _load(delivery, origin, known):
                yield delivery


def batches(files: Iterable[Delivery]) -> Iterator[list[Delivery]]:
    batch, size = list[Delivery](), 0
    for delivery in files:
        batch.append(delivery)
        size += len(delivery.file.data) if delivery.file else _BYTES_OF_A_DOWNLOAD
        if len(batch) == _MOST_FILES or size >= _MOST_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def read_batch(batch: Iterable[Delivery], known: Collection[str] = (), accept: bool = False) -> list[Delivery]:
    """Read each file, and fetch first what is not on disk. One that fails keeps its error, and the rest go on."""
    read = []
    for delivery in map(replace, batch):
        origin = delivery.origin
        if origin and not (delivery.file or delivery.error or _load(delivery, origin, known)):
            continue
        if origin and delivery.file:
            try:
                delivery.reading = read_origin(origin, delivery.file, delivery.source, accept)
            except Exception as error:
                delivery.error = error
        read.append(replace(delivery, file=None))
    return read


def _load(delivery: Delivery, origin: Origin, known: Collection[str]) -> bool:
    """Load a file, and return whether there is something to tell or to store."""
    try:
        delivery.file = origin.load()
    except Exception as error:
        delivery.error = error
        return True
    digest = origin.digest(delivery.file, delivery.source)
    delivery.digest, delivery.ranges_only = digest + _WITH_RANGES, digest in known
    return delivery.digest not in known
