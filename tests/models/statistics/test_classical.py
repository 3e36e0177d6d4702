import numpy as np
import pytest
from samples import sp500
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

from tailcast.models.statistics.classical import arch_lm, ks_uniform, ljung_box


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_ljung_box_and_arch_lm_match_statsmodels():
    returns = sp500()[:600]
    ours = ljung_box(returns, 5)
    assert [ours.statistic, ours.p_value] == pytest.approx(acorr_ljungbox(returns, [5]).iloc[0].tolist())
    assert arch_lm(returns, 5).statistic == pytest.approx(het_arch(returns - returns.mean(), 5)[0])


@pytest.mark.parametrize("values", [np.zeros(50), np.array([]), np.array([0.5]), np.full(50, np.nan)])
def test_an_undefined_test_says_why(values):
    for result in (ljung_box(values, 5), arch_lm(values, 5), ks_uniform(values)):
        assert (result.p_value, result.passed) == (None, False)
        assert result.note
