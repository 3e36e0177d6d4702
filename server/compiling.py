"""Compiling the models on all cores while the server starts, and saying so.

numba compiles one function at a time in a process, so each package of models gets its own. They share the cache.
"""

import hashlib
import inspect
import logging
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from ..models.engine.schedule import Recipe
from ..models.numerics.compiled import _cache_root
from ..models.numerics.threads import THREADS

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


class _Compilers:
    """The processes that compile. One that fails costs only time, since the run compiles whatever it lacks."""

    def __init__(self) -> None:
        self._running: list[subprocess.Popen[bytes]] = []
        self._lock, self._stopped = threading.Lock(), False

    def compile(self, recipes: dict[Path, Recipe]) -> None:
        command = [sys.executable, "-P", "-m", "tailcast.server.compiler"]
        with suppress(OSError), ExitStack() as stack:
            with self._lock:
                if self._stopped:
                    return
                process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
                )
                self._running.append(stack.enter_context(process))
            if process.stdin:
                process.stdin.write(pickle.dumps(list(recipes.values())))
                process.stdin.flush()
            if process.wait() == 0:
                for mark in recipes:
                    mark.parent.mkdir(exist_ok=True)
                    mark.touch()

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            for process in self._running:
                process.kill()


@contextmanager
def compiling(recipes: Sequence[Recipe]) -> Iterator[Callable[[], None]]:
    """Start on the models that were never compiled here, and yield a function that waits for them."""
    notice, compilers = _Notice(), _Compilers()
    with event.install_listener("numba:compile", notice), ThreadPoolExecutor(THREADS) as threads:
        try:
            jobs = {threads.submit(compilers.compile, family): family for family in uncompiled(recipes)}
            if jobs:
                notice.tell()

            def wait() -> None:
                for job in as_completed(list(jobs)):
                    del jobs[job]
                    if names := [
                        each.model.name for left, family in jobs.items() if not left.done() for each in family.values()
                    ]:
                        logger.info("Still compiling %s.", ", ".join(names))

            yield wait
        finally:
            compilers.stop()


def uncompiled(recipes: Sequence[Recipe]) -> list[dict[Path, Recipe]]:
    """Return for each family its recipes, under the files that will mark them as compiled. The largest comes first."""
    root = _cache_root()
    # With nowhere to keep the code, each process has a folder of its own, and none can compile for another.
    if root.name != "tailcast":
        return []
    sources = hashlib.sha256(f"{sys.version} {numba.__version__}".encode())
    for path in sorted(_MODELS.rglob("*.py")):
        sources.update(path.read_bytes())
    families: dict[Path, dict[Path, Recipe]] = {}
    for recipe in (member for asked in recipes for member in asked.members or [asked]):
        mark = root / f"compiled-{sources.hexdigest()[:16]}" / recipe.model.name
        if not mark.exists():
            families.setdefault(Path(inspect.getfile(type(recipe.model))).parent, {})[mark] = recipe
    return [families[package] for package in sorted(families, key=_source_size, reverse=True)]


def _source_size(package: Path) -> int:
    return sum(path.stat().st_size for path in package.rglob("*.py"))
