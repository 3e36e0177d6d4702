import numpy as np
import pytest
from samples import arch_returns, sp500
from scipy import stats

import tailcast as tc


@pytest.mark.parametrize(("side", "sign"), [("long", -1), ("short", 1)])
def test_hs_is_the_quantile_of_the_last_250_days_even_between_refits(side, sign):
    last = tc.roll(arch_returns(), "hs", start="2019-01-01", levels=[0.99], sides=[side], refit_every=7)
    assert last["var"].item() == pytest.approx(np.quantile(sign * sp500()[-250:], 0.99))


def test_ewma_is_a_weighted_mean_of_squares():
    sigma = np.sqrt(np.sum(0.03 * 0.97 ** np.arange(2000) * sp500()[::-1][:2000] ** 2))
    last = tc.roll(arch_returns(), "ewma", start="2019-01-01", levels=[0.975], decay=0.97)
    assert last["var"].item() == pytest.approx(sigma * stats.norm.ppf(0.975))
    assert last["es"].item() == pytest.approx(sigma * stats.norm.expect(lb=stats.norm.ppf(0.975), conditional=True))


def test_a_model_that_cannot_simulate_scales_by_the_root_of_time_and_says_so():
    one, ten = tc.roll(arch_returns(), "hs", start="2019-01-01", levels=[0.99], horizons=[1, 10]).to_dicts()
    assert ten["var"] == pytest.approx(one["var"] * 10**0.5)
    assert (one["flag"], ten["flag"]) == (None, "note:sqrt_time")
