import numpy as np
import pytest
from samples import arch_returns, sp500
from scipy import stats

import tailcast as tc
from tailcast.models.catalogue import parse_model
from tailcast.models.engine.schedule import Recipe
from tailcast.models.interface import Target
from tailcast.models.window import Window
from tailcast.tasks.fit.jobs import read_recipe, recipe_text


@pytest.mark.parametrize(("side", "sign"), [("long", -1), ("short", 1)])
def test_hs_is_the_quantile_of_the_last_250_days_even_between_refits(side, sign):
    last = tc.roll(arch_returns(), "hs", start="2019-01-01", levels=[0.99], sides=[side], refit_every=7)
    assert last["var"].item() == pytest.approx(np.quantile(sign * sp500()[-250:], 0.99))


@pytest.mark.parametrize(("rule", "chance"), [("linear", 3.49 / 251), ("unbiased", 0.01)])
def test_the_unbiased_rule_is_violated_as_often_as_its_level_says(rule, chance):
    # A loss that is uniform from −1 to 1 passes a VaR with the chance (1 − VaR) / 2.
    losses = np.random.default_rng(0).uniform(-1, 1, 250 * 300)
    model, windows = parse_model("hs", {"rule": rule}), list(map(Window, losses.reshape(-1, 250)))
    var = [model.forecast(model.estimate(each, Target(), None), each, np.array([0.99])).var for each in windows]
    assert (1 - np.mean(var)) / 2 == pytest.approx(chance, abs=0.001)


def test_the_rule_is_stored_only_where_it_is_set():
    plain, unbiased = (Recipe(parse_model("hs", options)) for options in ({}, {"rule": "unbiased"}))
    assert recipe_text(plain) == '{"model": "hs", "options": {"days": 250}, "refit_every": 1, "window": 250}'
    assert read_recipe(recipe_text(unbiased)) == unbiased


def test_ewma_is_a_weighted_mean_of_squares():
    sigma = np.sqrt(np.sum(0.03 * 0.97 ** np.arange(2000) * sp500()[::-1][:2000] ** 2))
    last = tc.roll(arch_returns(), "ewma", start="2019-01-01", levels=[0.975], decay=0.97)
    assert last["var"].item() == pytest.approx(sigma * stats.norm.ppf(0.975))
    assert last["es"].item() == pytest.approx(sigma * stats.norm.expect(lb=stats.norm.ppf(0.975), conditional=True))


def test_a_model_that_cannot_simulate_scales_by_the_root_of_time_and_says_so():
    one, ten = tc.roll(arch_returns(), "hs", start="2019-01-01", levels=[0.99], horizons=[1, 10]).to_dicts()
    assert ten["var"] == pytest.approx(one["var"] * 10**0.5)
    assert (one["flag"], ten["flag"]) == (None, "note:sqrt_time")
