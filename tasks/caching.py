"""Prefect tasks that compute, and the key on which they are cached.

Prefect's own policies miss a change in a called function, and hash equal frames differently. This key is made of the
task's name, the source of all that computes, and the exact values of the arguments. Only pure computation may be
cached: a hit skips side effects.
"""

import base64
import pickle
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, ParamSpec, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.context import TaskRunContext
from prefect.serializers import Serializer

from ..schemas.digests import digest
from .pickling import pickled
from .remote import source_digest

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# The store holds every result, so the cache only has to outlast a failed run and its repair.
KEPT_DAYS = 7
_MOST_BYTES = 1 << 30


class _CheckedPickle(Serializer):
    """A pickle in zlib's wrapping, whose checksum makes a damaged entry a miss. A plain one would load."""

    type: Literal["tailcast"] = "tailcast"

    def dumps(self, obj: Any) -> bytes:
        return base64.b64encode(zlib.compress(pickled(obj), level=0))

    def loads(self, blob: bytes) -> Any:
        return pickle.loads(zlib.decompress(base64.b64decode(blob)))


def computing_task(name: str, run_name: str) -> Callable[[Callable[Arguments, Result]], Task[Arguments, Result]]:
    """Make a pure function a cached task. `run_name` is what the UI shows, with arguments in braces."""
    return task(
        name=name,
        task_run_name=run_name,
        cache_key_fn=_cache_key,
        persist_result=True,
        result_serializer=_CheckedPickle(),
        # Prefect would otherwise keep the last thousand results in memory.
        cache_result_in_memory=False,
    )


def quick_task(name: str, run_name: str) -> Callable[[Callable[Arguments, Result]], Task[Arguments, Result]]:
    """Make a task of a function whose result costs more to cache than to work out again."""
    return task(name=name, task_run_name=run_name, cache_policy=NO_CACHE, persist_result=False)


def prune_cache(folder: Path, most_bytes: int = _MOST_BYTES) -> None:
    """Delete the entries that are older than KEPT_DAYS, and the oldest of those that do not fit."""
    with suppress(OSError):
        entries = [(path.stat(), path) for path in folder.iterdir() if path.is_file()]
        oldest, size = time.time() - KEPT_DAYS * 86_400, 0
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            size += status.st_size
            if status.st_mtime < oldest or size > most_bytes:
                path.unlink()


def _cache_key(context: TaskRunContext, arguments: dict[str, Any]) -> str:
    return f"{context.task.name.replace(' ', '-')}-{digest([source_digest(), arguments])}"
