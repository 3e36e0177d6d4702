import numpy as np
import pytest
from samples import sp500
from scipy import stats
from scipy.signal import lfilter

from tailcast.models.catalogue import parse_model
from tailcast.models.engine.autocorrelation import find_autoregression
from tailcast.models.engine.drift import steady_loss
from tailcast.models.engine.horizon import AUTOCORRELATION, several_days
from tailcast.models.interface import Target
from tailcast.models.window import Window

LEVELS = np.array([0.975])
SHOCKS = np.random.default_rng(3).standard_normal(2000)


def risk_of(name, returns, horizon, side="long"):
    model = parse_model(name)
    fit = model.estimate(Window(returns), Target(side), None)
    tomorrow = model.forecast(fit, Window(returns), LEVELS)
    return several_days(
        model, fit, Window(returns, np.full(returns.size, np.datetime64("2020-01-02"))), LEVELS, tomorrow, horizon
    )


@pytest.mark.parametrize("name", ["gjr-t-evt", "pot", "caviar-as-evt"])
@pytest.mark.parametrize(
    ("ma", "ar", "horizon", "side"),
    [
        ([1], [1, -0.3], 10, "long"),
        ([1], [1, -0.6], 5, "short"),
        ([0.5, 0.3, 0.2], [1], 20, "long"),
        ([1], [1, 0.4], 10, "long"),
    ],
)
def test_the_var_of_a_filtered_normal_series_is_that_of_its_law(name, ma, ar, horizon, side):
    expected = lfilter(ma, ar, np.append(SHOCKS, np.zeros(horizon)))[-horizon:].sum()
    deviation = np.linalg.norm(lfilter(ma, ar, np.ones(horizon)))
    risk = risk_of(name, lfilter(ma, ar, SHOCKS), horizon, side)
    assert risk.var[0] == pytest.approx(Target(side).sign * expected + stats.norm.ppf(0.975) * deviation, rel=0.12)
    assert risk.flags[AUTOCORRELATION]


def test_an_arma_mean_does_not_count_it_twice():
    returns = lfilter([1], [1, -0.3], SHOCKS)
    own = risk_of("ar1-garch-t", returns, 10)
    assert AUTOCORRELATION not in own.flags
    assert own.var == pytest.approx(risk_of("garch-t", returns, 10).var, rel=0.05)


@pytest.mark.parametrize("days", [250, 2000])
def test_an_index_is_left_alone(days):
    for window in np.lib.stride_tricks.sliding_window_view(sp500(), days)[::50]:
        assert find_autoregression(window) is None
        assert steady_loss(window) is None


@pytest.mark.parametrize("huge", [[-30, -30, -30], [-230, 230], [0] * 60])
def test_a_few_odd_days_are_no_autocorrelation(huge):
    assert find_autoregression(np.insert(SHOCKS, 700, huge)) is None


@pytest.mark.parametrize("name", ["pot", "ewma", "garch-normal"])
@pytest.mark.parametrize("side", ["long", "short"])
def test_a_steady_drift_grows_with_the_horizon_and_not_its_root(name, side):
    truth = Target(side).sign * 10 * 0.016 + stats.norm.ppf(0.975) * 0.002 * 10**0.5
    assert risk_of(name, 0.016 + 0.002 * SHOCKS, 10, side).var[0] == pytest.approx(truth, rel=0.05)
