"""Having the kernels ready by the time that the server is, and saying so when they must be compiled."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numba.core import event

from ..models.engine.rolling import roll
from ..models.engine.schedule import Recipe
from ..models.window import Window

logger = logging.getLogger(__name__)


class _Notice(event.Listener):  # type: ignore[misc]
    told = False

    def on_start(self, _: Any) -> None:
        if not self.told:
            self.told = True
            logger.info("Compiling the models. That can take a minute or two, and is done only once.")

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def telling_of_compilation() -> Iterator[None]:
    with event.install_listener("numba:compile", _Notice()):
        yield


def warm_up(recipes: Sequence[Recipe], there_is_time: Callable[[], bool]) -> None:
    """Fit one model after another to made-up returns, which loads its kernels or compiles them."""
    for recipe in recipes:
        if not recipe.members and there_is_time():
            size = recipe.first_origin + 2
            days = np.datetime64("2000-01-01") + np.arange(size)
            returns = np.random.default_rng(0).standard_t(5, size)
            # Whatever goes wrong here will go wrong in the run too, which reports it.
            with suppress(Exception):
                roll(recipe, Window(returns, days), np.array([size - 1]), "long", np.array([0.99]), (1,))
