from datetime import date

import numpy as np
import pytest
from gradients import assert_gradient_matches
from samples import shared_returns
from scipy import special, stats

import tailcast as tc
from tailcast.models.acdpot.gengamma import hazard
from tailcast.models.acdpot.likelihood import Events, objective


@pytest.mark.parametrize("q", [0.0, 0.005, 0.3, 1.2])
def test_gradient(q):
    random = np.random.default_rng(0)
    events = Events(np.log(random.geometric(0.1, 150)), random.exponential(size=151), 10.0)
    assert_gradient_matches(objective, [0.2, 0.12, 0.8, 1.1, q, 0.05, 0.4, 0.1, 3.0], events)


@pytest.mark.parametrize("q", [0.1, 0.7])
def test_hazard_matches_scipy(q):
    k, power = q**-2, q / 1.1
    law = stats.gengamma(k, power, scale=8 * np.exp(special.gammaln(k) - special.gammaln(k + 1 / power)))
    assert hazard(3, 8.0, 1.1, q) == pytest.approx(law.pdf(3) / law.sf(3), rel=1e-9)


def test_the_papers_dax_sample():
    fit = tc.fit(shared_returns("papers/dax_weekdays.csv", end=date(2008, 1, 18)), "gLog-ACD2")
    assert -1870.01 <= fit.loglik < -1869.5
    check = {
        "w": 0.153,
        "a": 0.130,
        "b": 0.832,
        "sigma": 1.06,
        "xi": 0.025,
        "omega": 0.28,
        "beta1": 0.063,
        "beta2": 4.77,
    }
    assert {name: fit.params[name] for name in check} == pytest.approx(check, rel=0.02)
