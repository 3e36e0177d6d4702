import numpy as np
import pytest
from gradients import assert_gradient_matches
from samples import reference, simulate_gjr, sp500
from scipy import stats

import tailcast as tc
from tailcast.models.volatility.laws import student_risk
from tailcast.models.volatility.likelihood import Sample, objective


@pytest.mark.parametrize("symmetric", [False, True])
def test_gradient(symmetric):
    assert_gradient_matches(objective, [0.03, 0.02, 0.04, 0.15, 0.88, 0.14], Sample(sp500()[:800], symmetric))


@pytest.mark.parametrize("model", ["GARCH", "GJR"])
def test_likelihood_and_optimum_match_arch(model):
    arch = reference("garch")["arch"]
    for entry in (*arch["at_fixed_parameters"], *arch["fits"]):
        if (entry["model"], entry["distribution"]) == (model, "t"):
            p = entry["parameters"]
            fall = p["alpha[1]"] + p.get("gamma[1]", 0)
            x = np.array([p["mu"], p["omega"], p["alpha[1]"], fall, p["beta[1]"], 1 / p["nu"]])
            assert -objective(x, Sample(sp500(), False, arch["backcast"]), np.empty(6)) == pytest.approx(
                entry["loglik"], abs=1e-7
            )
    assert tc.fit(sp500(), f"{model}-t").loglik >= -objective(x, Sample(sp500(), False), np.empty(6))


def test_simulated_parameters_are_recovered():
    fit = tc.fit(simulate_gjr(6000, seed=1)[0], "gjr-t")
    for name, truth in {"mu": 0.03, "omega": 0.02, "alpha": 0.03, "gamma": 0.12, "beta": 0.89, "nu": 7}.items():
        assert abs(fit.params[name] - truth) < 3 * fit.std_errors[name]


def test_student_es_matches_integration():
    law, risk = stats.t(5, scale=0.6**0.5), student_risk(5.0, np.array([0.99]))
    assert [risk.var[0], risk.es[0]] == pytest.approx([law.ppf(0.99), law.expect(lb=law.ppf(0.99), conditional=True)])
