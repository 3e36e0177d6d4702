"""The weighted paths, against a plain simulation and against sums that can be counted out."""

import numpy as np
import pytest
from samples import arch_returns, sp500
from scipy import stats

import tailcast as tc
from tailcast.models.catalogue import parse_model
from tailcast.models.interface import Target
from tailcast.models.tails.empirical import empirical_risk
from tailcast.models.tails.weighted import WeightedLosses
from tailcast.models.volatility.importance import draw_days
from tailcast.models.window import Window

LEVELS = np.array([0.6, 0.95, 0.99])


def over_seeds(draw, seeds):
    return [draw(np.random.default_rng(seed)) for seed in range(seeds)]


@pytest.mark.parametrize(
    ("name", "side", "horizon", "outlier"),
    [
        ("gjr-t-evt", "long", 10, 0),
        ("gjr-t-evt", "short", 2, 0),
        ("fiaparch-t-evt", "long", 10, -15),
        ("betat2-t-evt", "short", 10, -15),
        ("ar1-garch-t", "long", 60, 0),
    ],
)
def test_weighted_paths_give_the_risk_and_the_mean_of_plain_ones(name, side, horizon, outlier):
    returns, model = sp500()[-1000:].copy(), parse_model(name)
    returns[400] += outlier
    window = Window(returns)
    estimate = model.estimate(window, Target(side), None)
    plain = np.sort(np.concatenate(over_seeds(lambda random: model.simulate(estimate, window, horizon, random), 4)))
    weighted = over_seeds(lambda random: model.simulate_weighted(estimate, window, horizon, random), 20)
    risks, expected = (
        np.array([each.risk(LEVELS)[:2] for each in weighted]),
        np.array(empirical_risk(plain, LEVELS)[:2]),
    )
    np.testing.assert_allclose(risks.mean(axis=0), expected, rtol=0.015, atol=0.015 * plain.std())
    assert (risks.std(axis=0)[:, -1] < 0.025 * expected[:, -1]).all()
    np.testing.assert_allclose([each.mean for each in weighted], plain.mean(), atol=0.01 * plain.std())


def test_the_weights_give_a_sum_of_coin_tosses_its_binomial_law():
    tosses = np.repeat([-1.0, 1.0], 250)

    def law(random):
        days, weights = draw_days(tosses, 10, random)
        return np.bincount(sum(tosses[day] > 0 for day in days), weights, 11)

    np.testing.assert_allclose(np.mean(over_seeds(law, 40), axis=0)[3:], stats.binom.pmf(range(3, 11), 10, 0.5), 0.02)


def test_unevenly_spaced_losses_have_the_var_and_es_of_their_law():
    edges = np.linspace(0, 5, 4001) ** 2
    risk = WeightedLosses((edges[1:] + edges[:-1]) / 2, -np.diff(np.exp(-edges)), 1.0).risk(LEVELS)
    np.testing.assert_allclose([risk.var, risk.es], [-np.log1p(-LEVELS), 1 - np.log1p(-LEVELS)], rtol=1e-4)


def test_a_forecast_does_not_depend_on_what_else_was_asked():
    alone = tc.roll(arch_returns(), "gjr-t-evt", "2018-12-28", levels=[0.99], horizons=[10])
    among = tc.roll(
        arch_returns(), "gjr-t-evt", "2018-12-20", levels=[0.9, 0.99], horizons=[1, 5, 10], sides=["long", "short"]
    )
    among = among.join(alone, on=["origin", "side", "level", "horizon"], how="semi")
    np.testing.assert_allclose(among.select("var", "es"), alone.select("var", "es"), rtol=1e-9)
