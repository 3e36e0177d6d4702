"""The decorators that compile kernels with numba, and the folders in which their machine code is cached."""

import inspect
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from ...schemas.digests import short_digest
from ...schemas.system import user_cache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that loops vectorise, but NaN and infinity keep their meaning.
_REORDER = {"reassoc", "contract", "arcp", "nsz"}
# Python 3.11's `ast.parse` can fail in two threads at once, and tasks import the models in their own threads.
_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function of arrays and numbers. It is cached on disk, and releases the GIL."""
    return _compile(function, fastmath=_REORDER, nogil=True)


def gil_kernel(function: Function) -> Function:
    """Compile a kernel that holds the GIL. For a call of a few microseconds, releasing it costs more than it gains."""
    return _compile(function, fastmath=_REORDER, nogil=False)


def exact(function: Function) -> Function:
    """Compile a kernel whose arithmetic must keep its order."""
    return _compile(function, fastmath={"contract"}, nogil=True)


def template(function: Function) -> Function:
    """Mark a function that takes kernels as arguments. It is copied into each caller, which can then be cached."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def _compile(function: Function, **options: object) -> Function:
    """Compile with every callee inlined, so that a result does not depend on what the process has loaded before.

    Otherwise each caller's cache entry holds a copy of the callee, which may add in another order, and the first copy
    that a process loads serves all callers. An optimiser enlarges that difference to 1e-8.
    """
    folder = cache_folder() / source_digest(Path(inspect.getfile(function)))
    # numba reads the setting when it decorates. It is restored for the user's own functions.
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return cast(Function, numba.njit(cache=True, forceinline=True, error_model="numpy", **options)(function))
    finally:
        numba.config.CACHE_DIR = usual


@cache
def cache_folder() -> Path:
    """Return the folder for compiled kernels. If the user's cannot be written, each process gets a temporary one."""
    try:
        root = Path(chosen).expanduser() / "tailcast" if (chosen := os.environ.get("NUMBA_CACHE_DIR")) else user_cache()
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except (OSError, RuntimeError):
        return Path(tempfile.mkdtemp(prefix="tailcast-"))
    return root


@cache
def source_digest(module: Path) -> str:
    """Return a digest of a module's path and text, and of all that it imports from the package, directly or not.

    numba notices a change in a cached function's own file, but not in a callee's, and would return the old numbers.
    """
    found, waiting = {module}, [module]
    while waiting:
        new = _relative_imports(waiting.pop()) - found
        found |= new
        waiting += new
    return short_digest(os.fsencode(module) + b"".join(path.read_bytes() for path in sorted(found)))


@cache
def _relative_imports(module: Path) -> set[Path]:
    paths = set()
    for dots, name, imported in _RELATIVE_IMPORT.findall(module.read_text(encoding="utf-8")):
        source = module.parents[len(dots) - 1].joinpath(*(name or "__init__").split("."))
        package = source if name else source.parent
        paths |= {source.with_suffix(".py"), *(package / f"{each}.py" for each in re.findall(r"\w+", imported))}
    return {path for path in paths if path.is_file()}
