"""What the quantile models share: the tail, the flags, the options and the pictures."""

import numpy as np
import pytest
from samples import arch_returns, dated, sp500
from scipy.stats import genpareto

import tailcast as tc
from tailcast.models.backtests.holdout import hold_out
from tailcast.models.catalogue import parse_model
from tailcast.models.quantile.base import FLOOR_SHARE, FLOORED
from tailcast.models.quantile.family import FAMILY
from tailcast.models.statistics.processes import student_arch
from tailcast.models.window import Window

EXTENDED = [name for name in FAMILY.names if name.endswith("-evt")]


@pytest.mark.parametrize("name", EXTENDED)
def test_the_tail_is_scipys_fit_to_the_standardised_residuals(name):
    returns, levels = sp500()[:2000], np.array([0.8, 0.99, 0.9999])
    fit, plain = tc.fit(returns, name, theta=0.1), tc.fit(returns, name.removesuffix("-evt"), level=0.9)
    path = plain.estimate.state.path(-returns)
    z = -returns[1:] / path[1:-1] - 1
    shape, _, scale = genpareto.fit(z[z > 0], floc=0)
    distribution, share = genpareto(shape, scale=scale), np.mean(z > 0)
    quantiles = distribution.isf((1 - levels[1:]) / share)
    means = [distribution.expect(lb=quantile, conditional=True) for quantile in quantiles]
    risk = fit.spec.forecast(fit.estimate, Window(returns), levels)
    assert risk.var == pytest.approx(path[-1] * (1 + np.array([np.quantile(z, 0.8), *quantiles])), rel=2e-3)
    assert risk.es[1:] == pytest.approx(path[-1] * (1 + np.array(means)), rel=2e-3)
    assert risk.flags["note:below_threshold"].tolist() == [True, False, False]


@pytest.mark.parametrize("theta", [0.01, 0.075])
def test_the_extension_covers_a_heavy_tail(theta):
    model = parse_model("dkll-evt", {"theta": theta})
    paths = (student_arch(60_000, np.random.default_rng(seed)) for seed in range(12))
    assert 0.08 < np.mean([hold_out(model, path, 10_000, 0.999).out_of_sample for path in paths]) < 0.13


@pytest.mark.parametrize("name", ["caviar-sav", "dkll"])
def test_a_level_too_extreme_is_answered_with_a_warning_that_names_the_extension(name):
    with pytest.warns(tc.DataWarning, match=f"use {name}-evt"):
        forecasts = tc.roll(arch_returns(), name, start="2018-12-31", window=1000, levels=[0.995, 0.999])
    assert forecasts["var"].null_count() == 0
    assert set(forecasts.filter(forecasts["flag"].str.contains("level_too_extreme"))["level"]) == {0.999}
    assert f"use {name}-evt" in tc.fit(sp500()[:1000], name, level=0.999).summary()


def test_a_recursion_driven_below_zero_is_withdrawn_or_with_a_tail_floored():
    # Gains lower this fit's VaR, and a long run of large ones takes it through zero.
    returns = np.concatenate([sp500()[:2000], np.full(30, 8.0)])
    plain, extended = tc.fit(returns[:2000], "caviar-as", level=0.925), tc.fit(returns[:2000], "caviar-as-evt")
    assert plain.spec.forecast(plain.estimate, Window(returns), np.array([0.925])).var[0] < 0
    risk = extended.spec.forecast(extended.estimate, Window(returns), np.array([0.99]))
    assert risk.flags[FLOORED]
    assert risk.var[0] > FLOOR_SHARE * np.quantile(-returns[:2000], 0.925)


def test_a_local_line_below_zero_is_floored():
    random, returns = np.random.default_rng(0), np.zeros(2000)
    for day in range(1, returns.size):
        returns[day] = 0.9 * returns[day - 1] + random.normal()
    curve = tc.fit(returns, "dkll", level=0.95).estimate.state
    var, flags = curve.tomorrow(np.array([-4.0]))
    assert curve.raw.min() < 0 < var
    assert flags[FLOORED]


@pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
@pytest.mark.parametrize("name", ["caviar-as-evt", "caviar-igarch-evt", "dkll-evt", "wdkll-evt"])
@pytest.mark.parametrize("kind", ["ticks", "stale_start", "outlier"])
def test_awkward_returns_get_sane_forecasts(name, kind):
    returns = sp500()[:640]
    if kind == "ticks":
        returns = returns.round()
    elif kind == "stale_start":
        returns[:110] = 0
    else:
        returns[400] = -70
    forecasts = tc.roll(dated(returns), name, start="2012-06-01", levels=[0.99], sides=["long", "short"])
    assert forecasts["var"].null_count() == forecasts["es"].null_count() == 0
    assert 1 < forecasts["var"].min() < forecasts["var"].max() < 10


@pytest.mark.parametrize(
    ("returns", "name", "options", "message"),
    [
        (np.zeros(600), "caviar-as", {}, "are zero"),
        (np.full(600, -0.1), "dkll", {}, "are the same"),
        (sp500()[:500], "dkll-evt", {"theta": 0.005}, "Raise theta"),
        (sp500(), "caviar-as-evt", {"theta": 0.925}, "below 0.5"),
        (sp500(), "dkll-evt", {"bandwidth": 0}, "positive"),
        (sp500(), "wdkll", {"bandwidth": float("nan")}, "positive"),
        (sp500(), "caviar-adaptive-evt", {"scale": -1}, "positive"),
        (sp500(), "caviar-as-evt", {"scale": 1}, "no option 'scale'"),
    ],
)
def test_bad_input_is_named(returns, name, options, message):
    with pytest.raises(tc.TailcastError, match=message):
        tc.fit(returns, name, **options)


@pytest.mark.parametrize("side", ["long", "short"])
def test_the_picture_shows_every_curve_against_the_return_itself(side):
    fit = tc.fit(sp500()[:1000], "caviar-as", level=0.95, side=side)
    curves = {curve.name: curve for curve in fit.findings.charts[0].curves}
    assert list(curves) == ["dkll", "dkll-raw", "caviar-as", "caviar-igarch", "caviar-artgarch"]
    own = curves["caviar-as"].x * (1 if side == "long" else -1)
    news = fit.params["beta3"] * np.maximum(own, 0) + fit.params["beta4"] * np.maximum(-own, 0)
    assert np.ptp(curves["caviar-as"].y - news) < 1e-12
