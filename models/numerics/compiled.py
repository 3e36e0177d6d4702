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
from llvmlite.binding import Linkage
from numba.core.caching import UserProvidedCacheLocator
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from ...schemas.system import user_cache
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
    compiled = _Kernel(function, targetoptions={**always, "nogil": nogil, **options}, pipeline_class=_Pipeline)
    with _numba_config_lock:
        usual, numba.config.CACHE_LOCATOR_CLASSES = numba.config.CACHE_LOCATOR_CLASSES, f"{__name__}.SourceLocator"
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_LOCATOR_CLASSES = usual
    return cast(Function, compiled)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, args: tuple[Any, ...], kws: dict[str, Any]) -> Any:
        """Take a constant argument for any number of its type. numba would compile the kernel again for each."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


class _Pipeline(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _OwnCopies(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _OwnCopies(JITCodeLibrary):  # type: ignore[misc]
    """A kernel's machine code, which runs its own copies of the kernels that it calls.

    Each copy is optimised anew, and may add in another order. numba lets the first that a process loads serve for all,
    so an evening and a backfill would round differently, which an optimiser enlarges.
    """

    def _finalize_final_module(self) -> None:
        # Callers link a module in which the copies are still shared, or they would get one for each way to a kernel.
        self._finalized = True
        self._get_module_for_linking()
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
        super()._finalize_final_module()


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
