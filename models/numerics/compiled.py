"""How kernels are compiled, and where their machine code is kept.

numba notices a change in a cached function's own file, but not in a callee's, and would go on returning the old
numbers. So each module's cache lives in a folder named after its source and all the sources that it imports.
"""

import hashlib
import os
import re
import sys
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that loops vectorise, but NaN and infinity keep their meaning.
_REORDER = {"reassoc", "contract", "arcp", "nsz"}
_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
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
    folder = _cache_root() / _source_digest(Path(function.__code__.co_filename))
    with _numba_config_lock:
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiler = numba.njit(cache=True, nogil=nogil, error_model="numpy", no_cfunc_wrapper=True, **options)
            return cast(Function, compiler(function))
        finally:
            numba.config.CACHE_DIR = users_folder


@cache
def _cache_root() -> Path:
    if sys.platform == "win32":
        usual = os.environ.get("LOCALAPPDATA") or "~/AppData/Local"
    else:
        usual = os.environ.get("XDG_CACHE_HOME") or ("~/Library/Caches" if sys.platform == "darwin" else "~/.cache")
    try:
        root = Path(os.environ.get("NUMBA_CACHE_DIR") or usual).expanduser() / "tailcast"
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except (OSError, RuntimeError):
        # With nowhere to keep the code, every process compiles its own.
        return Path(tempfile.mkdtemp(prefix="tailcast-"))
    return root


@cache
def _source_digest(module: Path) -> str:
    seen, waiting = {module}, [module]
    while waiting:
        found = _imported_files(waiting.pop()) - seen
        seen |= found
        waiting += found
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(seen))).hexdigest()[:16]


@cache
def _imported_files(module: Path) -> frozenset[Path]:
    candidates = []
    for dots, package, names in _RELATIVE_IMPORT.findall(module.read_text(encoding="utf-8")):
        target = module.parents[len(dots) - 1].joinpath(*package.split("."))
        candidates += [target.with_suffix(".py"), *(target / f"{name}.py" for name in re.findall(r"\w+", names))]
    return frozenset(path for path in candidates if path.is_file())
