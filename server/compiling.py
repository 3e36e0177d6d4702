"""Compiling the models on all cores while the server starts, and saying so.

numba compiles one function at a time in a process, so each core gets one. They take the families in turn, and share
the cache.
"""

import hashlib
import inspect
import logging
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from ..models.engine.schedule import Recipe
from ..models.numerics.compiled import _cache_root
from ..models.numerics.threads import THREADS
from .compiler import Family

logger = logging.getLogger(__name__)
_MODELS = Path(__file__).parents[1] / "models"


class _Notice(event.Listener):  # type: ignore[misc]
    told = False

    def tell(self) -> None:
        if not self.told:
            self.told = True
            logger.info("Compiling the models. That can take a minute, and is done only once.")

    def on_start(self, _: Any) -> None:
        self.tell()

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def compiling(recipes: Sequence[Recipe]) -> Iterator[Callable[[], None]]:
    """Start on the models that were never compiled here, and yield a function that waits for them.

    A process that fails costs only time, since the run compiles whatever it lacks.
    """
    notice, families, processes = _Notice(), uncompiled(recipes), list["subprocess.Popen[bytes]"]()
    with event.install_listener("numba:compile", notice), ExitStack() as stack:
        for _ in range(min(THREADS, len(families))):
            notice.tell()
            with suppress(OSError):
                processes.append(stack.enter_context(_compiler(families)))
        yield partial(_wait, processes, families)


@contextmanager
def _compiler(families: list[Family]) -> Iterator["subprocess.Popen[bytes]"]:
    command, silent = [sys.executable, "-P", "-m", "tailcast.server.compiler"], subprocess.DEVNULL
    with subprocess.Popen(command, bufsize=0, stdin=subprocess.PIPE, stdout=silent, stderr=silent) as process:
        try:
            assert process.stdin
            process.stdin.write(pickle.dumps(families))
            yield process
        finally:
            process.kill()


def _wait(processes: Sequence["subprocess.Popen[bytes]"], families: Sequence[Family]) -> None:
    told = len(families)
    while any(process.poll() is None for process in processes):
        left = [family for family in families if not all(mark.exists() for mark in family)]
        if not left:
            return
        if len(left) < told:
            told = len(left)
            logger.info("Still compiling %s.", ", ".join(mark.name for family in left for mark in family))
        time.sleep(0.1)


def uncompiled(recipes: Sequence[Recipe]) -> list[Family]:
    """Return what is not compiled yet, the largest family first."""
    root = _cache_root()
    # With nowhere to keep the code, each process has a folder of its own, and none can compile for another.
    if root.name != "tailcast":
        return []
    sources = hashlib.sha256(f"{sys.version} {numba.__version__}".encode())
    for path in sorted(_MODELS.rglob("*.py")):
        sources.update(path.read_bytes())
    families: dict[Path, Family] = {}
    for recipe in (member for asked in recipes for member in asked.members or [asked]):
        mark = root / f"compiled-{sources.hexdigest()[:16]}" / recipe.model.name
        if not mark.exists():
            families.setdefault(Path(inspect.getfile(type(recipe.model))).parent, {})[mark] = recipe
    return [families[package] for package in sorted(families, key=_source_size, reverse=True)]


def _source_size(package: Path) -> int:
    return sum(path.stat().st_size for path in package.rglob("*.py"))
