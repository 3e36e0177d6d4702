"""Opening the store. DuckDB allows one writer or many readers, so a connection lasts only as long as it must."""

import logging
import random
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import ClassVar

import duckdb

from ..schemas.errors import StoreError
from ..schemas.system import lock_holder
from .migrations import latest_version, migrate, stored_version
from .reader import Reader, interruptible
from .writer import Writer

logger = logging.getLogger(__name__)
PATIENCE_SECONDS = 60.0
_SECONDS_BEFORE_NOTICE = 3.0
# How long reads may share a connection, and the longest pause of someone who waits for the store.
_SECONDS_SHARED, _LONGEST_PAUSE = 2.0, 0.05
_LONG_READ_SECONDS = 0.4
_CONFIG: dict[str, str | bool | int | float | list[str]] = {
    # Older DuckDB clients can then read the file too.
    "storage_compatibility_version": "v1.4.0",
    "autoinstall_known_extensions": False,
}
# Within a process DuckDB refuses a read-only connection beside a writable one, so threads take turns.
_turn = threading.RLock()


class StoreHeldError(StoreError):
    """Another process, such as a notebook, has kept the store open for too long."""


class _SharedReader:
    """The one connection that stays open between reads. It closes by itself, so as not to keep other writers out."""

    _open: "ClassVar[_SharedReader | None]" = None

    def __init__(self, owner: object, connection: duckdb.DuckDBPyConnection) -> None:
        self.owner, self.connection, self.reader = owner, connection, Reader(connection)
        self._timer = threading.Timer(_SECONDS_SHARED, self._expire)
        self._timer.daemon = True
        self._timer.start()

    @classmethod
    def of(cls, owner: object, connect: Callable[[], duckdb.DuckDBPyConnection]) -> "_SharedReader":
        if not cls._open or cls._open.owner is not owner:
            cls.close()
            cls._open = cls(owner, connect())
        return cls._open

    @classmethod
    def close(cls) -> None:
        with _turn:
            if shared := cls._open:
                cls._open = None
                shared._timer.cancel()
                shared.connection.close()

    def _expire(self) -> None:
        with _turn:
            if _SharedReader._open is self:
                self.close()
                time.sleep(_LONGEST_PAUSE)


class Store:
    """A workspace's database. Rows written through it are stamped with `run_id`."""

    def __init__(self, path: Path, run_id: str | None = None, patience: float = PATIENCE_SECONDS) -> None:
        self.path = path
        self.run_id = run_id or str(uuid.uuid4())
        self.patience = patience
        self._format_checked = self._sharing = False

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        if not self.path.exists():
            raise StoreError(
                f"There is no store at {self.path}. Make one with `tailcast run FILE` or `tailcast demo`, "
                "or name another folder with --workspace."
            )
        if not self._format_checked:
            with self._reader() as (connection, reader):
                self._format_checked = stored_version(connection, self.path) == latest_version()
                if self._format_checked:
                    yield reader
                    return
            with self.writing():
                pass  # Opening to write migrates.
        with self._reader() as (_, reader):
            yield reader

    @contextmanager
    def sharing_reads(self) -> Iterator[None]:
        """Let reads that follow each other closely share one opening of the file, which costs more than most do."""
        self._sharing = True
        try:
            yield
        finally:
            self._sharing = False
            _SharedReader.close()

    @contextmanager
    def writing(self) -> Iterator[Writer]:
        """Yield a writer whose changes land together when the block ends, or not at all."""
        if not self.path.exists():
            self._create()
        elif not self._format_checked:
            # Opening a file to write can change it, which must not happen to one that is then refused.
            with self._connection(read_only=True) as connection:
                stored_version(connection, self.path)
        with self._connection(read_only=False) as connection:
            connection.begin()
            migrate(connection, self.path)
            yield Writer(connection, self.run_id)
            connection.commit()
            self._format_checked = True

    def _create(self) -> None:
        """Make the empty file under another name, so that a crash cannot leave half a header in its place."""
        draft = self.path.with_name(f".{self.path.name}.{uuid.uuid4().hex}")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            duckdb.connect(draft, config=_CONFIG).close()
            try:
                self.path.hardlink_to(draft)
            except OSError:
                # Another process was first, or this file system has no links.
                if not self.path.exists():
                    draft.rename(self.path)
        except (OSError, duckdb.IOException) as error:
            raise StoreError(f"The store {self.path} cannot be created: {error}") from None
        finally:
            with suppress(OSError):
                draft.unlink()

    @contextmanager
    def _reader(self) -> Iterator[tuple[duckdb.DuckDBPyConnection, Reader]]:
        if not self._sharing:
            with self._connection(read_only=True) as connection:
                yield connection, Reader(connection)
            return
        with _turn, self._explaining_failures():
            shared = _SharedReader.of(self, lambda: self._connect(read_only=True))
            began = time.monotonic()
            yield shared.connection, shared.reader
            if time.monotonic() - began > _LONG_READ_SECONDS:
                # The connection would keep all that it has read in memory.
                _SharedReader.close()

    @contextmanager
    def _connection(self, *, read_only: bool) -> Iterator[duckdb.DuckDBPyConnection]:
        with _turn:
            if not read_only:
                _SharedReader.close()
            with closing(self._connect(read_only)) as connection, self._explaining_failures():
                yield connection

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            with interruptible():
                yield
        except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
            raise StoreError(
                f"The store {self.path} failed, and keeps what it had before. Is the disk full? {error}"
            ) from None

    def _connect(self, read_only: bool) -> duckdb.DuckDBPyConnection:
        began, announced = time.monotonic(), False
        while True:
            try:
                return duckdb.connect(self.path, read_only=read_only, config=_CONFIG)
            except duckdb.Error as error:
                if not (holder := lock_holder(str(error))):
                    raise StoreError(f"The store {self.path} cannot be opened: {error}") from None
            waited = time.monotonic() - began
            if waited > self.patience:
                # Having waited in vain once, a run should not wait as long again for each of its other writes.
                self.patience = min(self.patience, _SECONDS_BEFORE_NOTICE / 3)
                raise StoreHeldError(f"The store {self.path} is held by {holder}. Close its connection, and try again.")
            if waited > _SECONDS_BEFORE_NOTICE and not announced:
                logger.warning("Waiting for %s to let go of %s.", holder, self.path)
                announced = True
            time.sleep(random.uniform(0.01, _LONGEST_PAUSE))
