import numpy as np
import pytest
from samples import reference
from scipy.integrate import quad

from tailcast.models.volatility.distributions import DISTRIBUTIONS

X = np.array([1 / 5.5, np.log(0.8)])


def test_the_skewed_t_matches_rugarch():
    distribution = DISTRIBUTIONS["skewt"]
    for entry in reference("garch")["skew_t"]["values"]:
        x, p = np.array([1 / entry["shape"], np.log(entry["skew"])]), np.array(entry["p"])
        np.testing.assert_allclose(
            np.exp(distribution.log_density(x, np.array(entry["x"]))), entry["density"], rtol=1e-10
        )
        np.testing.assert_allclose(distribution.risk(x, "short", p).var, entry["quantile"], atol=1e-9)
        np.testing.assert_allclose(-distribution.risk(x, "long", 1 - p).var, entry["quantile"], atol=1e-9)
        np.testing.assert_allclose(distribution.risk(x, "short", np.array(entry["cdf"])).var, entry["x"], atol=1e-8)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize(("side", "sign"), [("long", -1), ("short", 1)])
def test_var_es_and_draws_agree_with_the_density(name, side, sign):
    distribution, levels = DISTRIBUTIONS[name], np.array([0.3, 0.55, 0.99])
    risk, draws = distribution.risk(X, side, levels), sign * distribution.draw(X, 200_000, np.random.default_rng(0))

    def moment(power, lowest):
        return quad(
            lambda loss: loss**power * np.exp(distribution.log_density(X, np.array(sign * loss))), lowest, np.inf
        )[0]

    assert [moment(1, -np.inf), moment(2, -np.inf)] == pytest.approx([0, 1], abs=1e-6)
    for level, var, es in zip(levels, risk.var, risk.es, strict=True):
        assert [moment(0, var), moment(1, var) / (1 - level)] == pytest.approx([1 - level, es], rel=1e-6)
        assert np.mean(draws > var) == pytest.approx(1 - level, abs=4 * np.sqrt(level * (1 - level) / draws.size))
