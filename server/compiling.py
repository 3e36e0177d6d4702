"""Compiling the models on all cores while Prefect's server starts.

numba compiles one function at a time in a process, so each family of models goes to a worker process. An empty file in
the cache marks each model that is compiled.
"""

import inspect
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, as_completed
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

import numba
import numpy as np

from ..flows.processes import process_pool
from ..models.engine.rolling import roll
from ..models.engine.schedule import Recipe
from ..models.numerics.compiled import cache_folder, source_digest
from ..models.numerics.threads import THREADS
from ..models.window import Window

logger = logging.getLogger(__name__)
# The recipes of one package of models, by the files that mark them as compiled.
Family = dict[Path, Recipe]


@contextmanager
def compiling(recipes: Sequence[Recipe]) -> Iterator[Callable[[], None]]:
    """Start compiling the models that are not in the cache, and yield a function that waits for them.

    A worker that fails costs only time, since the run compiles whatever it lacks.
    """
    families, jobs = uncompiled(recipes), {}
    with ExitStack() as stack:
        if families:
            logger.info("Compiling the models. That can take a minute, and is done only once.")
        # If the cache is a temporary folder, no process can compile for another.
        if families and cache_folder().name == "tailcast":
            with suppress(OSError):
                pool = stack.enter_context(process_pool(min(THREADS, len(families)), __name__))
                jobs = {pool.submit(_compile, family): family for family in families}
        yield partial(_wait, jobs, stack)


def uncompiled(recipes: Sequence[Recipe]) -> list[Family]:
    """Return the families that are not compiled yet, the largest first."""
    families: dict[Path, Family] = {}
    for recipe in (member for asked in recipes for member in asked.members or [asked]):
        source = Path(inspect.getfile(type(recipe.model)))
        versions = f"{sys.implementation.cache_tag}-{numba.__version__}"
        mark = cache_folder() / source_digest(source) / f"{recipe.model.name}.{versions}.compiled"
        if not mark.exists():
            families.setdefault(source.parent, {})[mark] = recipe
    return [families[package] for package in sorted(families, key=_source_size, reverse=True)]


def warm_up(recipes: Iterable[Recipe]) -> None:
    """Fit each model to made-up returns, which loads its kernels or compiles them."""
    for recipe in (each for each in recipes if not each.members):
        size = recipe.first_origin + min(recipe.refit_every, 60) + 2
        # The first fit opens a quarter, so that a warm fit follows it, and then a day that needs no fit.
        days = np.datetime64("2000-01-01") + np.arange(size) - recipe.first_origin
        returns = np.random.default_rng(0).standard_t(5, size)
        # Whatever goes wrong here will go wrong in the run too, which reports it.
        with suppress(Exception):
            roll(recipe, Window(returns, days), np.arange(size - 3, size), "long", np.array([0.99]), (1,))


def _compile(family: Family) -> None:
    for mark, recipe in family.items():
        warm_up([recipe])
        mark.parent.mkdir(exist_ok=True)
        mark.touch()


def _wait(jobs: dict[Future[None], Family], pool: ExitStack) -> None:
    for finished in as_completed(list(jobs)):
        del jobs[finished]
        if jobs:
            names = [recipe.model.name for family in jobs.values() for recipe in family.values()]
            logger.info("Still compiling %s.", ", ".join(names))
    # The workers' memory is freed before the run begins.
    pool.close()


def _source_size(package: Path) -> int:
    return sum(path.stat().st_size for path in package.rglob("*.py"))
