"""Opening the store. DuckDB allows one writer or many readers, so a connection lasts only as long as it must."""

import logging
import random
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from ..schemas.errors import StoreError
from ..schemas.system import lock_holder
from .migrations import latest_version, migrate, stored_version
from .reader import Reader
from .writer import Writer

logger = logging.getLogger(__name__)
PATIENCE_SECONDS = 60.0
_SECONDS_BEFORE_NOTICE = 3.0
_CONFIG: dict[str, str | bool | int | float | list[str]] = {
    # Older DuckDB clients can then read the file too.
    "storage_compatibility_version": "v1.4.0",
    "autoinstall_known_extensions": False,
}
# Within a process DuckDB refuses a read-only connection beside a writable one, so threads take turns.
_turn = threading.RLock()


class StoreHeldError(StoreError):
    """Another process, such as a notebook, has kept the store open for too long."""


class Store:
    """A workspace's database. Rows written through it are stamped with `run_id`."""

    def __init__(self, path: Path, run_id: str | None = None, patience: float = PATIENCE_SECONDS) -> None:
        self.path = path
        self.run_id = run_id or str(uuid.uuid4())
        self.patience = patience
        self._format_checked = False

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        if not self.path.exists():
            raise StoreError(
                f"There is no store at {self.path}. Make one with `tailcast run FILE` or `tailcast demo`, "
                "or name another folder with --workspace."
            )
        if not self._format_checked:
            with self._connection(read_only=True) as connection:
                self._format_checked = stored_version(connection, self.path) == latest_version()
                if self._format_checked:
                    yield Reader(connection)
                    return
            with self.writing():
                pass  # Opening to write migrates.
        with self._connection(read_only=True) as connection:
            yield Reader(connection)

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

    @contextmanager
    def kept_open(self) -> Iterator[None]:
        """Let this thread's writes share one opening of the file, which costs more than a small write. No reads."""
        with self.writing():
            pass
        with self._connection(read_only=False):
            yield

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
    def _connection(self, *, read_only: bool) -> Iterator[duckdb.DuckDBPyConnection]:
        with _turn:
            connection = self._connect(read_only)
            try:
                yield connection
            except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
                raise StoreError(
                    f"The store {self.path} failed, and keeps what it had before. Is the disk full? {error}"
                ) from None
            finally:
                connection.close()

    def _connect(self, read_only: bool) -> duckdb.DuckDBPyConnection:
        began, told = time.monotonic(), False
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
            if waited > _SECONDS_BEFORE_NOTICE and not told:
                logger.warning("Waiting for %s to let go of %s.", holder, self.path)
                told = True
            time.sleep(random.uniform(0.01, 0.05))
