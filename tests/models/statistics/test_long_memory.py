import numpy as np
import pytest
from samples import reference, shared_returns, sp500
from scipy.signal import fftconvolve

import tailcast as tc


@pytest.mark.parametrize("method", ["gph", "local_whittle"])
def test_estimators_match_fracdiff_and_pyelw(method):
    for peer in reference("long_memory")[method]["values"]:
        ours = getattr(tc, method)(np.abs(sp500()), peer["m"])
        assert (ours.d, ours.std_error) == pytest.approx((peer["d"], peer["se_asymptotic"]), abs=1e-6)


@pytest.mark.parametrize("d", [0.0, 0.3, 0.7])
def test_a_known_d_is_recovered(d):
    steps = np.arange(1, 8192)
    values = fftconvolve(np.random.default_rng(0).normal(size=8192), np.cumprod([1, *((steps - 1 + d) / steps)]))[:8192]
    for estimate in (tc.gph(values, 400), tc.local_whittle(values, 400)):
        assert abs(estimate.d - d) < 3 * estimate.std_error
    assert tc.rescaled_variance(values).passed == (d == 0)


def test_v_s_has_its_size_and_its_published_critical_value():
    tests = [tc.rescaled_variance(values, 2) for values in np.random.default_rng(1).normal(size=(1000, 500))]
    assert 0.03 < np.mean([not test.passed for test in tests]) < 0.07
    assert all(test.passed == (test.statistic < 0.1869) for test in tests)


def test_the_bayer_sample_of_haerdle_and_mungo():
    table = tc.describe(shared_returns("papers/bayer_2000_2006.csv")).long_memory.filter(of="abs")
    assert table["value"].to_list() == pytest.approx(
        [1.90, 1.31, 0.58, 0.49, 0.24, 0.60, 0.55, 0.19, 0.21, 0.38, 0.59], abs=0.011
    )


@pytest.mark.parametrize(
    ("values", "frequencies"), [(np.ones(100), 10), (np.arange(10.0), 9), ([1.0, np.nan] * 50, 10)]
)
def test_unusable_values_are_refused(values, frequencies):
    with pytest.raises(tc.InputError):
        tc.gph(values, frequencies)
