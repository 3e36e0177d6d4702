"""The pricers of options, against QuantLib's published figures and a plain tree."""

import numpy as np
import pytest
from samples import reference

from tailcast.models.book.options.prices import Payoff, greeks, implied_volatility, option_price, option_prices


def payoff_of(case, american):
    sign = 1.0 if case["type"] == "call" else -1.0
    return Payoff(sign, case["days"] / 365, float(case["rate"]), float(case["dividend_yield"]), american)


def tree(spot, volatility, payoff, steps=300):
    step = payoff.years / steps
    up, drift = np.exp(volatility * step**0.5), np.exp((payoff.interest - payoff.dividend_yield) * step)
    spots = spot * drift**steps * up ** np.arange(-steps, steps + 1, 2.0)
    values, chance = np.maximum(payoff.sign * (spots - 1), 0), 1 / (1 + up)
    for _ in range(steps):
        spots = spots[1:] / up / drift
        held = np.exp(-payoff.interest * step) * (chance * values[1:] + (1 - chance) * values[:-1])
        values = np.maximum(held, payoff.sign * (spots - 1) * payoff.american)
    return values[0]


def test_european_prices_and_sensitivities_match_the_reference():
    for case in reference("instruments")["european"]:
        strike, terms = case["strike"], (case["spot"] / case["strike"], case["volatility"], payoff_of(case, False))
        delta, gamma, vega = greeks(*terms)
        assert strike * option_price(*terms) == pytest.approx(case["price"], abs=1e-10)
        expected = case["delta"], case["gamma"], case["vega"]
        assert (delta, gamma / strike, vega * strike) == pytest.approx(expected, rel=1e-5, abs=1e-6)


def test_american_prices_match_the_reference_after_a_move_of_a_tenth():
    for case in reference("instruments")["american"]:
        spots = case["spot"] / case["strike"] * np.array([0.9, 1, 1.1])
        prices = case["strike"] * option_prices(spots, np.full(3, case["volatility"]), payoff_of(case, True))
        expected = case["price_spot_down_10pct"], case["price"], case["price_spot_up_10pct"]
        assert prices == pytest.approx(expected, abs=0.0015 * case["spot"])


@pytest.mark.parametrize("american", [False, True])
def test_any_terms_agree_with_a_tree_and_give_their_volatility_back(american):
    random = np.random.default_rng(0)
    for _ in range(60):
        rates = random.choice([-0.01, 0, 1e-5, 0.03, 0.1], 2).tolist()
        payoff = Payoff(random.choice([-1.0, 1.0]).item(), random.choice([1, 30, 400]).item() / 365, *rates, american)
        spot, volatility = np.exp(0.2 * random.normal()), random.choice([0.05, 0.3, 0.9]).item()
        price = option_price(spot, volatility, payoff)
        assert price == pytest.approx(tree(spot, volatility, payoff), abs=0.002 * spot)
        if greeks(spot, volatility, payoff)[2] > 1e-3:
            assert implied_volatility(price, spot, payoff) == pytest.approx(volatility, rel=1e-7)


def test_many_american_prices_at_once_are_those_of_one_at_a_time():
    random, payoff = np.random.default_rng(1), Payoff(-1.0, 1.0, 0.06, 0.0, True)
    spots, volatilities = np.exp(random.normal(0, [[0.2], [0.4]], (2, 200))) * [[1], [0.25]]
    single = [option_price(spot, volatility, payoff) for spot, volatility in zip(spots, volatilities, strict=True)]
    assert option_prices(spots, volatilities, payoff) == pytest.approx(single, abs=3e-4)
