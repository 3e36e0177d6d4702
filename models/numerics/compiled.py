"""How kernels are compiled, and where their machine code is kept.

numba notices a change in a cached function's own file, but not in a callee's, and would go on returning the old
numbers. So each module's cache lives in a folder named after all the sources that its kernels reach.
"""

import os
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import UserProvidedCacheLocator

from ...schemas.system import user_cache
from .linking import Kernel, Pipeline
from .sources import kernel_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that loops vectorise, but NaN and infinity keep their meaning.
_REORDER = {"reassoc", "contract", "arcp", "nsz"}
_numba_config_lock = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile a function of arrays and numbers: cached on disk, and free of the GIL."""
    return _compile(function, fastmath=_REORDER)


def brief(function: Function) -> Function:
    """Compile a kernel that Python calls for a few microseconds. It keeps the GIL, which costs more to hand over."""
    return _compile(function, fastmath=_REORDER, nogil=False)


def exact(function: Function) -> Function:
    """Compile a small scalar function whose arithmetic must keep its order, and merge it into its callers' loops."""
    return _compile(function, fastmath={"contract"}, forceinline=True)


def template(function: Function) -> Function:
    """Mark a function that takes kernels as arguments. It is copied into each caller, which can then be cached."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def _compile(function: Function, nogil: bool = True, **options: object) -> Function:
    always = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = Kernel(function, targetoptions={**always, "nogil": nogil, **options}, pipeline_class=Pipeline)
    with _numba_config_lock:
        usual, numba.config.CACHE_LOCATOR_CLASSES = numba.config.CACHE_LOCATOR_CLASSES, f"{__name__}.SourceLocator"
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_LOCATOR_CLASSES = usual
    return cast(Function, compiled)


@cache
def _cache_root() -> Path:
    try:
        root = Path(chosen).expanduser() / "tailcast" if (chosen := os.environ.get("NUMBA_CACHE_DIR")) else user_cache()
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except (OSError, RuntimeError):
        # With nowhere to keep the code, every process compiles its own.
        return Path(tempfile.mkdtemp(prefix="tailcast-"))
    return root


class SourceLocator(UserProvidedCacheLocator):  # type: ignore[misc]
    """Tells numba where a kernel is cached. That depends on the sources alone, so all installations share it."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)
        self._cache_path = str(_cache_root() / kernel_digest(Path(file), _cache_root() / "sources"))

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "SourceLocator":
        return cls(function, file)
