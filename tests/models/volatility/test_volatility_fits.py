"""Fits as users see them: names, options, nesting, diagnostics and refusals."""

import json

import numpy as np
import pytest
from samples import arch_returns, simulate_gjr, sp500
from scipy import signal, stats
from textbook import log_likelihood

import tailcast as tc
from tailcast.models.catalogue import parse_model
from tailcast.models.interface import Target
from tailcast.models.volatility.diagnostics import box_pierce, forecast_accuracy
from tailcast.models.volatility.family import FAMILY
from tailcast.models.window import Window

EXACT = [("garch-t", "gjr-t"), ("gjr-t", "gjr21-t"), ("gjr21-t", "gjr22-t"), ("aparch-t", "aparch-skewt")]
EXACT += [("ar1-gjr-t", "arma11-gjr-t"), ("figarch-t", "fiaparch-t"), ("figarch-t", "hygarch-t"), ("ewma-t", "garch-t")]
LOOSE = [("gjr-t", "aparch-t"), ("garch-normal", "garch-t")]


@pytest.mark.parametrize("series", ["sp500", "nasdaq", "wti"])
def test_no_model_is_below_one_that_it_nests(series):
    returns = arch_returns(series).tail(1500)
    for pairs, slack in ((EXACT, 0.05), (LOOSE, 1.0)):
        for inner, outer in pairs:
            assert tc.fit(returns, outer).loglik > tc.fit(returns, inner).loglik - slack, (inner, outer)


@pytest.mark.parametrize("name", ["gjr-t-evt", "fiaparch-t-evt", "betat2-t-evt", "aparch-t"])
def test_a_quarter_of_warm_fits_ends_where_a_cold_one_does(name):
    model, estimate = parse_model(name), None
    for end in range(2420, 2483):
        window = sp500()[end - 2000 : end]
        estimate = model.estimate(Window(window), Target(), estimate)
        assert estimate.converged
    assert estimate.loglik > model.estimate(Window(window), Target(), None).loglik - 0.05


def test_simulated_parameters_are_recovered():
    fit = tc.fit(simulate_gjr(6000, seed=1)[0], "gjr-t")
    for name, truth in {"mu": 0.03, "omega": 0.02, "alpha": 0.03, "gamma": 0.12, "beta": 0.89, "nu": 7}.items():
        assert abs(fit.params[name] - truth) < 3 * fit.std_errors[name]
    persistence = fit.params["alpha"] + fit.params["gamma"] / 2 + fit.params["beta"]
    assert fit.findings.statistics["persistence"] == pytest.approx(persistence, abs=1e-6)


def test_the_automatic_mean_has_the_lowest_aic():
    returns = signal.lfilter([1], [1, -0.3, 0.25], simulate_gjr(1500, seed=4, mu=0)[0])
    chosen = tc.fit(returns, "auto-garch-t")
    assert "ar2" in chosen.params
    assert chosen.aic < min(tc.fit(returns, f"arma{p}{q}-garch-t").aic for p in range(3) for q in range(3)) + 0.01


@pytest.mark.parametrize("name", FAMILY.examples)
def test_the_reported_parameters_give_the_reported_likelihood(name):
    returns = 3 * sp500()[:1200]
    fit = tc.fit(returns, name)
    if not name.startswith("auto"):
        assert log_likelihood(parse_model(name), fit.params, returns) == pytest.approx(fit.loglik, abs=1e-6)
    for chart in fit.findings.charts:
        assert all(np.isfinite(curve.y).all() for curve in chart.curves)
    assert np.isfinite(list(fit.findings.statistics.values())).all()
    json.dumps(fit.spec.options)


def test_the_residual_tests_pass_a_right_model_and_reject_a_wrong_one():
    def p_values(name, seed):
        return dict(tc.fit(simulate_gjr(1500, seed, nu=30.0)[0], name).tests.select("test", "p_value").rows())

    right = [p_values("gjr-t", seed) for seed in range(40)]
    for test in ("rbd", "box_pierce", "box_pierce_squares"):
        assert stats.kstest([result[test] for result in right], "uniform").pvalue > 0.01
    wrong = p_values("garch10-t", 0)
    assert max(wrong["rbd"], wrong["box_pierce_squares"]) < 0.001


def test_box_pierce_and_mincer_zarnowitz_match_statsmodels():
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.diagnostic import acorr_ljungbox

    returns, sigma = simulate_gjr(800, seed=5)
    expected = acorr_ljungbox(returns, [24], boxpierce=True, model_df=2)["bp_pvalue"].item()
    assert box_pierce(returns, 24, 2).p_value == pytest.approx(expected)
    line = OLS(returns**2, np.column_stack([np.ones(800), sigma**2])).fit(cov_type="HC0")
    test, measures = forecast_accuracy(returns**2, sigma**2)
    assert list(measures.values())[:3] == pytest.approx([*line.params, line.rsquared])
    assert test.p_value == pytest.approx(float(line.wald_test((np.eye(2), [0, 1]), scalar=True).pvalue))


def test_options_change_the_fit_and_are_checked():
    free, fixed = tc.fit(sp500(), "aparch-t"), tc.fit(sp500(), "aparch-t", delta=1.5)
    assert (fixed.params["delta"], fixed.std_errors["delta"]) == (1.5, None)
    assert fixed.aic - free.aic == pytest.approx(2 * (free.loglik - fixed.loglik) - 2)
    thresholds = [tc.fit(sp500(), "gjr-t-evt", quantile=q).params["tail_threshold"] for q in (0.9, 0.95)]
    assert thresholds[0] < thresholds[1]
    assert tc.fit(sp500(), "ewma-t", decay=0.99).loglik < tc.fit(sp500(), "ewma-t").loglik
    for name, options in [("gjr-t", {"delta": 1}), ("fiaparch-t", {"delta": 0}), ("gjr-t-evt", {"quantile": 90})]:
        with pytest.raises(tc.TailcastError, match=next(iter(options))):
            tc.fit(sp500(), name, **options)


def test_names_parse_back_and_a_wrong_one_gets_the_nearest():
    assert all(parse_model(name).name == name for name in (*FAMILY.names, *FAMILY.grid))
    assert parse_model("ARMA20-garch11-t").name == "ar2-garch-t"
    for wrong, nearest in [("fiaparh-skewt-evt", "fiaparch-skewt-evt"), ("betat2-skewt", "betat2-t")]:
        with pytest.raises(tc.TailcastError, match=rf"(?s)Did you mean '{nearest}'.*VOL-DIST"):
            parse_model(wrong)


@pytest.mark.parametrize(("returns", "cause"), [(np.full(600, 0.1), "constant"), (np.eye(1, 600)[0], "zero")])
def test_a_series_that_does_not_move_is_refused(returns, cause):
    with pytest.raises(tc.TailcastError, match=cause):
        tc.fit(returns, "fiaparch-t-evt")
