"""Prefect tasks that compute, and the key on which they are cached.

Prefect's own policies miss a change in a called function, and hash equal frames differently. This key is made of the
task's name, the source of all that computes, and the exact values of the arguments. Only pure computation may be
cached: a hit skips side effects.
"""

import base64
import hashlib
import pickle
import time
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, Literal, ParamSpec, TypeVar

import numpy as np
import polars as pl
from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.context import TaskRunContext
from prefect.serializers import Serializer
from pydantic import BaseModel

from .pickling import pickled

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


def digest(value: object) -> str:
    """Return a digest that equal values share, in any process. A class can give its own bytes as `cache_key`."""
    # In one call, since each gives up the GIL and waits to get it back.
    whole = b"".join(part for piece in _pieces(value) for part in (len(piece).to_bytes(8), piece))
    return hashlib.sha256(whole).hexdigest()[:32]


@cache
def source_digest(packages: tuple[str, ...] = ("tasks", "readers", "render", "store", "models", "schemas")) -> str:
    folders = [Path(__file__).parents[1] / package for package in packages]
    return digest([path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py"))])


def _cache_key(context: TaskRunContext, arguments: dict[str, Any]) -> str:
    return f"{context.task.name.replace(' ', '-')}-{digest([source_digest(), arguments])}"


def _pieces(value: object) -> Iterator[bytes]:
    if isinstance(value, bytes):
        yield value
    elif value is None or isinstance(value, str | int | float | date):
        yield repr(value).encode()
    elif (key := getattr(type(value), "cache_key", None) and value.cache_key) is not None:  # type: ignore[attr-defined]
        yield key
    elif isinstance(value, np.ndarray):
        yield from (f"{value.dtype.str} {value.shape}".encode(), value.tobytes())
    elif isinstance(value, pl.Series) and value.dtype == pl.String:
        yield from (value.str.len_bytes().to_numpy().tobytes(), value.str.join("").item().encode())
    elif isinstance(value, pl.Series):
        exact = value.dtype.is_numeric() or value.dtype.is_temporal()
        yield value.to_numpy().tobytes() if exact else repr(value.to_list()).encode()
    elif isinstance(value, pl.DataFrame):
        yield from _pieces(value.to_dict())
    elif isinstance(value, BaseModel):
        yield value.model_dump_json().encode()
    elif is_dataclass(value):
        yield from _pieces([type(value).__name__, {spec.name: getattr(value, spec.name) for spec in fields(value)}])
    elif isinstance(value, Mapping):
        yield from _pieces([(key, value[key]) for key in sorted(value)])
    elif isinstance(value, list) and set(map(type, value)) <= {str, int, float, type(None)}:
        yield repr(value).encode()
    elif isinstance(value, list | tuple):
        yield f"[{len(value)}".encode()
        for item in value:
            yield from _pieces(item)
    else:
        raise TypeError(f"No cache key can be made of a {type(value).__name__}.")
