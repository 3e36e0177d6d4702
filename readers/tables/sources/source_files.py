"""The files behind a source, be they on disk, at an address or at Yahoo."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path
from urllib.parse import unquote

from pydantic import ValidationError

from ....schemas.digests import short_digest
from ....schemas.errors import InputError
from ....schemas.settings.sources import Source
from . import addresses
from .locating import local_paths, read_local
from .unpacking import File, is_data_file, stem_of


@dataclass(frozen=True)
class SourceFile:
    place: str
    load: Callable[[], File] = field(repr=False)
    unfinished_from: date | None = None
    """The first day that may still be trading."""
    address: str | None = field(default=None, repr=False)

    @contextmanager
    def discreet(self, file: File) -> Iterator[None]:
        """A server's complaint may repeat the key that it was sent, and messages quote what they cannot read."""
        try:
            yield
            return
        except InputError as error:
            if not self.address:
                raise
            message = self.masked(str(error))
            if any(key.encode() in file.data for key in addresses.keys_of(self.address)):
                message = f"{self.place} sent no table of prices, and its reply repeats a secret. Check the key."
        raise InputError(message) from None

    def masked(self, text: str, names: Collection[str] = ()) -> str:
        return addresses.masked(text, self.address, names) if self.address else text

    def check_names(self, names: Collection[str]) -> None:
        """A series' name is shown and stored everywhere, so it cannot be one that repeats a key."""
        keys = addresses.keys_of(self.address) if self.address else set()
        if any(key in name and key not in self.place for key in keys for name in names):
            raise InputError(f"{self.place} names a series by a secret of its address. Give it a `name` (--name).")

    def digest(self, file: File, source: Source) -> str:
        """Digest all that decides how the file is read."""
        options = f"{source_key(source)} {self.place} {self.unfinished_from}"
        return short_digest(file.data + options.encode(errors="replace"), 32)


def source_of(path: str | Path, **options: object) -> Source:
    """Make a source of what a command or a function was given."""
    try:
        return Source.model_validate({"path": str(path), **options})
    except ValidationError as error:
        failure = error.errors()[0]
        reason = failure.get("ctx", {}).get("error") or f"{failure['loc'][0]}: {failure['msg']}."
    raise InputError(str(reason))


def source_label(source: Source) -> str:
    if source.address:
        return source.name or addresses.shown(source.address)
    return source.name or source.yahoo or Path(str(source.path)).name


def source_key(source: Source) -> str:
    """Identify a source without spelling out its address."""
    options = source.model_dump(exclude_defaults=True, exclude={"url", "path"})
    where = addresses.revealed(source.address) if source.address else source.path
    return short_digest(repr((where, options)))


def can_preview(source: Source, folder: Path) -> bool:
    """Whether a look before the ingest is free: a download would be fetched twice, and a pipe used up."""
    if not source.path or source.address:
        return False
    path = folder / Path(source.path).expanduser()
    return path.is_file() or path.is_dir() or not path.exists()


def source_files_of(source: Source, folder: Path) -> list[SourceFile]:
    unfinished = None
    if closing := source.closing():
        now = datetime.now(closing[1])
        unfinished = now.date() + timedelta(days=now.time() >= closing[0])
    if source.yahoo:
        return [SourceFile(f"Yahoo's {source.yahoo}", partial(_from_yahoo, source.yahoo, bool(closing)), unfinished)]
    if address := source.address:
        return [SourceFile(addresses.shown(address), partial(_download, address), unfinished or date.today(), address)]
    return [
        SourceFile(str(path), partial(read_local, path), unfinished) for path in local_paths(str(source.path), folder)
    ]


def _from_yahoo(ticker: str, keep_open_day: bool) -> File:
    from .yahoo import yahoo_csv

    return File(f"Yahoo's {ticker}", ticker, yahoo_csv(ticker, keep_open_day))


def _download(address: str) -> File:
    from .fetching import fetch

    place = addresses.shown(address)
    name = unquote(place.rpartition("/")[2])
    return File(place, stem_of(name) if is_data_file(name) and "${" not in name else "", *fetch(address))
