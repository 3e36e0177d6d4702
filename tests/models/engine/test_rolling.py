"""The engine, driven by a model that tells what it was shown."""

from dataclasses import dataclass, replace
from urllib.parse import urlsplit

import numpy as np
import pytest
from samples import weekdays

from tailcast.models.engine.checkpoint import Checkpoint, SpanDigests, pack, unpack
from tailcast.models.engine.rolling import roll
from tailcast.models.engine.schedule import Recipe
from tailcast.models.interface import Estimate, FitBatch, Model, Risk
from tailcast.models.window import Window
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
        if window.returns[-1] in self.failing:
            raise FitError("no")
        return Estimate(target, ("row",), window.returns[-1:], previous.state + 1 if previous else 1)

    def forecast(self, estimate, history, levels):
        return Risk(estimate.params, estimate.params + estimate.state)


class HastyWitness(Witness):
    def estimate_batch(self, window, spans, previous):
        rows = window.returns[spans[:, 1] - 1, None]
        params = np.where(np.isin(rows, self.failing), np.nan, rows)
        return FitBatch(
            params,
            None,
            lambda asked, ages, levels: Risk(params[asked], params[asked] + previous.state + asked[:, None] + 1),
            lambda row: Estimate(previous.target, ("row",), params[row], previous.state + row + 1),
        )


def witness(origins, failing=(), refit_every=1, kind=Witness):
    recipe = Recipe(kind(failing), 30, refit_every)
    rolled = roll(recipe, Window(np.arange(140.0), DAYS), np.array(origins), "long", np.array([0.99]), (1,))
    return rolled.var.ravel().tolist(), (rolled.es - rolled.var).ravel().tolist(), rolled


def test_each_quarter_is_one_chain_from_its_anchor():
    assert str(DAYS[SECOND_ANCHOR]) == "2021-04-01"
    assert witness([9, 63, 64, 70])[:2] == ([9, 63, 64, 70], [1, 55, 1, 7])


def test_refits_fall_on_the_anchor_and_every_nth_origin_after():
    fitted, _, rolled = witness([63, 64, 68, 69, 70], refit_every=5)
    assert fitted == [59, 64, 64, 69, 69]
    assert [refits.origins for refits in rolled.refits] == [[64, 69]]


def test_a_cadence_longer_than_the_history_refits_at_the_anchors_alone():
    assert witness([63, 64, 70], refit_every=10**15)[0] == [9, 64, 64]


def test_a_failed_refit_uses_the_last_good_one_of_its_own_quarter():
    fitted, _, rolled = witness([64, 65, 66, 67], failing=(64, 66))
    assert fitted == pytest.approx([np.nan, 65, 65, 67], nan_ok=True)
    assert rolled.flags == ["warning:no_fit", None, "warning:refit_failed", None]
    assert {refits.converged: refits.origins for refits in rolled.refits} == {False: [64, 66], True: [65, 67]}


@pytest.mark.parametrize("seed", range(20))
def test_stretches_change_nothing_whatever_fails_and_is_asked_for(seed):
    random = np.random.default_rng(seed)
    origins, failing = (np.unique(random.integers(9, 140, count)) for count in (60, 4 * seed))
    arguments = origins, tuple(failing.tolist()), int(random.choice([1, 1, 4]))
    (*slow, plain), (*fast, hasty) = witness(*arguments), witness(*arguments, kind=HastyWitness)
    np.testing.assert_array_equal(fast, slow)
    assert hasty.flags == plain.flags
    for left, right in zip(hasty.refits, plain.refits, strict=True):
        assert (left.converged, left.origins) == (right.converged, right.origins)
        np.testing.assert_array_equal(np.concatenate(left.params), np.concatenate(right.params))


@pytest.mark.parametrize("kind", [Witness, HastyWitness])
@pytest.mark.parametrize("refit_every", [1, 2])
def test_a_checkpoint_spares_the_replay_unless_the_returns_differ(kind, refit_every):
    recipe, series = Recipe(kind((114.0, 115.0)), 30, refit_every), Window(np.arange(140.0), DAYS)

    def evening(origin, saved, series=series):
        return roll(recipe, series[: origin + 1], np.array([origin]), "long", np.array([0.99]), (1,), saved)

    saved = {}
    for origin in range(110, 121):
        replayed, resumed = evening(origin, None), evening(origin, saved)
        assert (resumed.es.item(), resumed.flags) == (replayed.es.item(), replayed.flags)
        saved = resumed.checkpoints
    marked = {None: saved[None]._replace(estimate=replace(saved[None].estimate, state=1000))}
    revised = Window(np.where(series.returns == 110, 3.0, series.returns), DAYS)
    assert evening(121, marked).es.item() > 1000 > evening(121, marked, revised).es.item()


def test_a_checkpoint_can_hold_no_code():
    assert unpack(pack(Checkpoint(b"", 1, print, 0, False, False))) is None
    assert unpack(pack(Checkpoint(b"", 1, None, 0, False, False))).attempts == 1
    assert unpack(b"rubbish") is None
    # A record of any package but the models' is not built.
    assert unpack(pack(Checkpoint(b"", 1, urlsplit("/path"), 0, False, False))) is None


def test_the_digest_of_a_span_does_not_depend_on_those_before():
    series = Window(np.arange(140.0), DAYS, {"ranges": np.ones((140, 3))})
    digests, spans = SpanDigests(series), [(0, 30), (0, 31), (0, 90), (0, 50), (1, 60), (1, 61)]
    found = [digests.of(*span) for span in spans]
    assert found == [SpanDigests(series).of(*span) for span in spans]
    assert len(set(found)) == len(spans)


def test_quarters_are_those_of_the_calendar_before_1970_too():
    days = np.arange("1968-01-01", "1972-01-01", dtype="datetime64[D]")
    anchors = Recipe(Witness()).anchors(days, np.arange(91, days.size))
    assert days[anchors].tolist() == [
        day.replace(month=(day.month - 1) // 3 * 3 + 1, day=1) for day in days[91:].tolist()
    ]
