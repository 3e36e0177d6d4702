"""Locks between processes. The system frees one when its holder ends, even by `kill -9`."""

from filelock import BaseFileLock, Timeout

from ...schemas.errors import StoreError


def try_lock(lock: BaseFileLock) -> bool:
    """Take the lock if it is free."""
    try:
        lock.acquire(blocking=False)
    except Timeout:
        return False
    except OSError as error:
        raise StoreError(f"{lock.lock_file} cannot be locked: {error.strerror}. Can the folder be written?") from None
    return True
