import numpy as np
import pytest
from samples import reference, sp500
from scipy import stats

from tailcast.models.backtests import coverage


@pytest.mark.parametrize("index", range(4))
def test_statistics_match_the_peers(index):
    case, returns = reference("backtests")["cases"][index], sp500()
    variance = [returns[:250].var(ddof=1)]
    for ret in returns[:-1]:
        variance.append(0.94 * variance[-1] + 0.06 * ret**2)
    level, days = 1 - case["alpha"], slice(case["first_index"], None)
    var = np.sqrt(variance)[days] * stats.norm.ppf(level)
    hits = -returns[days] > var
    ours = {
        "kupiec": coverage.kupiec(hits.sum(), hits.size, level),
        "independence": coverage.independence(hits),
        "conditional_coverage": coverage.conditional_coverage(hits, level),
        "dq_engle_manganelli": coverage.dynamic_quantile(hits, level, 4, var),
    }
    for name, result in ours.items():
        assert result.statistic == pytest.approx(case[name]["statistic"], abs=1e-8)
        assert result.p_value == pytest.approx(case[name]["p"], abs=1e-6)
