"""The engine, driven by a model that tells what it was shown."""

from dataclasses import dataclass

import numpy as np
import pytest
from samples import weekdays

from tailcast.models.interface import Estimate, Model, Risk
from tailcast.models.rolling import roll
from tailcast.models.schedule import Recipe
from tailcast.schemas.errors import FitError

DAYS = weekdays(140, "2021-01-01")
SECOND_ANCHOR = 64


@dataclass(frozen=True)
class Witness(Model):
    """Each return is its own row. VaR is the row last fitted, and ES that plus the length of the chain of fits."""

    failing: tuple = ()
    name = "witness"
    min_history = 10

    def estimate(self, window, target, previous):
        if window[-1] in self.failing:
            raise FitError("no")
        return Estimate(target, ("row",), window[-1:], previous.state + 1 if previous else 1)

    def forecast(self, estimate, history, levels):
        return Risk(estimate.params, estimate.params + estimate.state)


def witness(origins, failing=(), refit_every=1):
    recipe = Recipe(Witness(failing), 30, refit_every)
    rolled = roll(recipe, DAYS, np.arange(140.0), np.array(origins), "long", np.array([0.99]), (1,))
    return rolled.var.ravel().tolist(), (rolled.es - rolled.var).ravel().tolist(), rolled


def test_each_quarter_is_one_chain_from_its_anchor():
    assert str(DAYS[SECOND_ANCHOR]) == "2021-04-01"
    assert witness([9, 63, 64, 70])[:2] == ([9, 63, 64, 70], [1, 55, 1, 7])


def test_refits_fall_on_the_anchor_and_every_nth_origin_after():
    fitted, _, rolled = witness([63, 64, 68, 69, 70], refit_every=5)
    assert fitted == [59, 64, 64, 69, 69]
    assert [refit.origin for refit in rolled.refits] == [64, 69]


def test_a_failed_refit_uses_the_last_good_one_of_its_own_quarter():
    fitted, _, rolled = witness([64, 65, 66, 67], failing=(64, 66))
    assert fitted == pytest.approx([np.nan, 65, 65, 67], nan_ok=True)
    assert rolled.flags == ["warning:no_fit", None, "warning:refit_failed", None]
    assert [refit.converged for refit in rolled.refits] == [False, True, False, True]
