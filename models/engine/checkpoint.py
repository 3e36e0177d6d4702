"""Where a chain of refits stands, exactly, so that the next evening can go on from there."""

import io
import pickle
import sys
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from ...schemas.digests import checksum, running_digest
from ..interface import Estimate
from ..window import Window

_BUILDERS = {(__name__, "_array"), (__name__, "_record"), ("numpy", "dtype"), ("numpy._core.multiarray", "scalar")}


class Checkpoint(NamedTuple):
    """A quarter's chain after `attempts` refits. `seen` is a digest of all the days that those have seen.

    `estimate` is the last good fit, whose window began `offset` rows after the anchor's. If the checkpoint is `light`,
    the fit can start the next one, and cannot forecast.
    """

    seen: bytes
    attempts: int
    estimate: Estimate[Any] | None
    offset: int
    failed: bool
    light: bool


class SpanDigests:
    """Digests of spans of one series. A span that extends the one before costs only its new days."""

    def __init__(self, series: Window) -> None:
        self._columns = [series.returns, series.days, *(series.inputs[name] for name in sorted(series.inputs))]
        self._start = self._end = -1

    def of(self, start: int, end: int) -> bytes:
        if start != self._start or end < self._end:
            self._hashes, self._start, self._end = [running_digest() for _ in self._columns], start, start
        for hashed, known in zip(self._hashes, self._columns, strict=True):
            hashed.update(known[self._end : end].tobytes())
        self._end = end
        return running_digest(b"".join([hashed.digest() for hashed in self._hashes])).digest()


def pack(checkpoint: Checkpoint) -> bytes:
    stream = io.BytesIO()
    _Packer(stream, checkpoint.light).dump(checkpoint)
    return stream.getvalue() + checksum(stream.getbuffer()).to_bytes(4)


def unpack(data: bytes) -> Checkpoint | None:
    """Return None for what is damaged or no checkpoint. The quarter is then fitted again."""
    if checksum(data[:-4]).to_bytes(4) != data[-4:]:
        return None
    try:
        found = _Unpacker(io.BytesIO(data)).load()
    except Exception:
        return None
    return found if isinstance(found, Checkpoint) else None


class _Packer(pickle.Pickler):
    def __init__(self, stream: io.BytesIO, light: bool) -> None:
        super().__init__(stream, protocol=5)
        self._light = light

    def reducer_override(self, value: Any) -> Any:
        reduce = _reducer(value.__class__, self._light)
        return reduce(value) if reduce else NotImplemented


@cache
def _reducer(kind: Any, light: bool) -> Callable[[Any], tuple[Any, ...]] | None:
    """Return what takes a value of this type apart, or None to leave that to pickle."""
    if issubclass(kind, np.ndarray):
        # A view would drag along the batch that it is a row of, and a read-only array would compile kernels again.
        return lambda value: (_array, (value.tobytes(), value.dtype.str, value.shape))
    # Pickle takes longer over a class than over its name.
    label = kind.__module__, kind.__qualname__
    if is_dataclass(kind):
        names = [spec.name for spec in fields(kind) if spec.init]
        return lambda value: (_record, (*label, *[getattr(value, name) for name in names]))
    if light and "body" in getattr(kind, "_fields", ()):
        # A tail's body is the window's ordinary losses: most of a fit's size, and no part of a warm start.
        return lambda value: (_record, (*label, *value._replace(body=np.empty(0))))
    return (lambda value: (_record, (*label, *value))) if hasattr(kind, "_fields") else None


def _record(module: str, name: str, *values: Any) -> Any:
    return _record_type(module, name)(*values)


def _array(data: bytes, dtype: str, shape: tuple[int, ...]) -> np.ndarray:
    return np.frombuffer(data, dtype).reshape(shape).copy()


class _Unpacker(pickle.Unpickler):
    """A store may come from someone else, so nothing is built but numbers and the models' own records."""

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) not in _BUILDERS:
            raise pickle.UnpicklingError(f"{module}.{name} is no part of a fit.")
        return getattr(sys.modules[module], name)


@cache
def _record_type(module: str, name: str) -> Any:
    if module.startswith("tailcast.models.") and name.isidentifier():
        found = getattr(import_module(module), name)
        if (
            isinstance(found, type)
            and found.__module__ == module
            and (is_dataclass(found) or hasattr(found, "_fields"))
        ):
            return found
    raise pickle.UnpicklingError(f"{module}.{name} is no part of a fit.")
