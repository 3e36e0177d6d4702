"""A process that compiles the families pickled on its standard input, and ends when that is closed."""

import gc
import os
import pickle
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from ..models.engine.rolling import roll
from ..models.engine.schedule import Recipe
from ..models.window import Window
from ..schemas.system import OBJECTS_BETWEEN_COLLECTIONS, when_parent_ends

# A package's recipes, under the files that mark them as compiled.
Family = dict[Path, Recipe]


def warm_up(recipes: Sequence[Recipe], there_is_time: Callable[[], bool]) -> None:
    """Fit one model after another to made-up returns, which loads its kernels or compiles them."""
    for recipe in recipes:
        if not recipe.members and there_is_time():
            size = recipe.first_origin + min(recipe.refit_every, 60) + 2
            # The first fit opens a quarter, so that a warm one follows it, and then a day on which that one serves.
            days = np.datetime64("2000-01-01") + np.arange(size) - recipe.first_origin
            returns = np.random.default_rng(0).standard_t(5, size)
            # Whatever goes wrong here will go wrong in the run too, which reports it.
            with suppress(Exception):
                roll(recipe, Window(returns, days), np.arange(size - 3, size), "long", np.array([0.99]), (1,))


def _save_in_turn() -> None:
    """Two processes that save one kernel for different types at once could each take the other's file for its own."""
    from numba.core.caching import IndexDataCacheFile

    save = IndexDataCacheFile.save

    def locked(cache: Any, key: object, data: object) -> None:
        with FileLock(Path(cache._cache_path) / "saving.lock"):
            save(cache, key, data)

    IndexDataCacheFile.save = locked


def _compile(family: Family, wait: bool) -> None:
    """Compile what is left of a family, unless another process is at it."""
    first = next(iter(family))
    first.parent.mkdir(exist_ok=True)
    with suppress(Timeout), FileLock(first.with_name(f"{first.name}.lock"), blocking=wait):
        for mark, recipe in family.items():
            if not mark.exists():
                warm_up([recipe], lambda: True)
                mark.touch()


def main() -> None:
    families = pickle.load(sys.stdin.buffer)
    when_parent_ends(lambda: os._exit(1))
    _save_in_turn()
    # The compiler makes millions of objects, and looking for garbage among them takes a tenth of its time.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS, 50, 50)
    for wait in (False, True):
        for family in families:
            _compile(family, wait)
    os._exit(0)


if __name__ == "__main__":
    main()
