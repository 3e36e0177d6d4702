"""Which runs are under way, and how the others ended.

A run leaves a marker file, and holds a lock of its own, until its ending is in the store. A marker whose lock is free
is therefore what remains of a run that was killed, or that could not write to the store.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, fields, replace
from datetime import UTC, date, datetime
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from ...schemas.errors import InputError, StoreError
from ...schemas.system import when_closed
from ...schemas.workspace import Workspace
from ...store.database import Store
from ...store.reader import Reader
from .outbox import Cause, queue_ending

logger = logging.getLogger(__name__)
INTERRUPTED = "The run was stopped before it had finished. The next one carries on from what it stored."
_FOLDER = "runs"


@dataclass(frozen=True)
class RunRecord:
    """A row of `runs`; or a run that has none yet, which may be "running"."""

    id: str
    flow: str
    day: date | None
    started_at: datetime
    ended_at: datetime | None = None
    state: str = "running"
    message: str | None = None


def _now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def is_refusal(error: Exception, flow: str) -> bool:
    """Bad input is the affair of whoever asked for the run, but an evening without forecasts is everyone's."""
    return isinstance(error, InputError) and flow != "daily"


@contextmanager
def under_way(workspace: Workspace, store: Store, flow: str, day: date) -> Iterator[None]:
    """Note that a run has begun, and record how the block ends."""
    record = RunRecord(store.run_id, flow, day, _now())
    marker = _marker(workspace, record)
    lock = FileLock(workspace.state_folder(_FOLDER) / marker.with_suffix(".lock").name)
    try_lock(lock)
    try:
        marker.touch()
        yield
        record = replace(record, state="completed")
    except Exception as error:
        state = "refused" if is_refusal(error, flow) else "failed"
        record = replace(record, state=state, message=str(error) or type(error).__name__)
        raise
    except BaseException:
        record = replace(record, state="interrupted", message=INTERRUPTED)
        raise
    finally:
        try:
            close(workspace, store, replace(record, ended_at=_now()))
        except StoreError as error:
            with suppress(OSError):
                marker.write_text(record.message or str(error), encoding="utf-8")
            if record.state == "completed":
                raise
        finally:
            lock.release()
            with suppress(OSError):
                marker.with_suffix(".lock").unlink()


@contextmanager
def sole_run(workspace: Workspace) -> Iterator[None]:
    """Wait for any other run in the workspace. Two at once could each store forecasts from the other's old prices."""
    lock = FileLock(workspace.state_folder() / "run.lock")
    if not try_lock(lock):
        logger.warning("Waiting for another run in %s to end.", workspace.folder)
        while not try_lock(lock):
            time.sleep(0.2)
    try:
        yield
    finally:
        lock.release()


def close(workspace: Workspace, store: Store, record: RunRecord) -> None:
    """Record a run's ending, unless that is done, and take its marker away. A run that made no store leaves none."""
    from ...schemas.tables.runs import Runs

    if causes := ending_causes(record):
        queue_ending(workspace, causes)
    if store.path.exists():
        with store.writing() as writer:
            if writer.rows("runs", ["id"], id=record.id).is_empty():
                writer.upsert(Runs, Runs.frame([asdict(record)]))
    when_closed(lambda: _marker(workspace, record).unlink(missing_ok=True))
    with suppress(OSError):
        _marker(workspace, record).with_suffix(".lock").unlink()


def ending_causes(record: RunRecord) -> list[Cause]:
    """Return the alert of a run that could not report its own end."""
    text = f"The {record.flow} run of {record.day}: {record.message}"
    return [Cause("crash", record.id, text)] if record.state == "interrupted" else []


def unclosed(workspace: Workspace) -> list[RunRecord]:
    """Return the runs that have a marker: those under way, and those that could not record their ending."""
    records = []
    for marker in (workspace.state / _FOLDER).glob("*.*.*.run"):
        # The run may end, and take its marker away, at any moment.
        with suppress(OSError, ValueError):
            flow, day, run_id = marker.stem.split(".")
            alive = _is_held(marker.with_suffix(".lock"))
            written = datetime.fromtimestamp(marker.stat().st_mtime, UTC).replace(tzinfo=None)
            record = RunRecord(run_id, flow, date.fromisoformat(day), written)
            reason = marker.read_text(encoding="utf-8", errors="replace")
            ended = replace(record, state="failed" if reason else "interrupted", message=reason or INTERRUPTED)
            records.append(record if alive else ended)
    return records


def describe_endings(runs: list[RunRecord]) -> list[str]:
    endings = {"failed": "failed", "interrupted": "was interrupted"}
    return [f"The last {run.flow} run {endings[run.state]}: {run.message}" for run in runs if run.state in endings]


def latest_runs(reader: Reader, open_runs: list[RunRecord]) -> list[RunRecord]:
    recorded = [RunRecord(*row) for row in reader.rows("runs", [spec.name for spec in fields(RunRecord)]).iter_rows()]
    records = list({record.id: record for record in (*open_runs, *recorded)}.values())
    records.sort(key=lambda record: record.ended_at or record.started_at)
    ended = [record for record in records if record.state != "running"]
    # A backfill or a replay that went well must not hide that the evening's run did not, nor a refusal any failure.
    tried = [record for record in ended if record.state != "refused"]
    shown = [*[record for record in ended if record.flow == "daily"][-1:], *tried[-1:], *ended[-1:]]
    return [*dict.fromkeys(shown), *(record for record in records if record.state == "running")]


def try_lock(lock: BaseFileLock) -> bool:
    """Take the lock if it is free. The system frees it when its holder ends, even by `kill -9`."""
    try:
        lock.acquire(blocking=False)
    except Timeout:
        return False
    except OSError as error:
        raise StoreError(f"{lock.lock_file} cannot be locked: {error.strerror}. Can the folder be written?") from None
    return True


def _is_held(path: Path) -> bool:
    lock = FileLock(path)
    try:
        if not try_lock(lock):
            return True
    except StoreError:
        # Someone who may only read the workspace cannot tell.
        return True
    lock.release()
    return False


def _marker(workspace: Workspace, record: RunRecord) -> Path:
    # The name says all, since an empty file can often still be made on a full disk.
    return workspace.state / _FOLDER / f"{record.flow}.{record.day}.{record.id}.run"
