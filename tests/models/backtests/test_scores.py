import numpy as np
import pytest

from tailcast.models.backtests.scores import confidence_set, diebold_mariano


def correlated(days, means, seed):
    noise = np.random.default_rng(seed).normal(size=(days + 1, len(means)))
    return noise[1:] + 0.5 * noise[:-1] + means


def test_diebold_mariano_is_the_hac_t_statistic_of_statsmodels():
    from statsmodels.regression.linear_model import OLS

    differences = correlated(1000, [0.1], 0)[:, 0]
    peer = OLS(differences, np.ones(1000)).fit(cov_type="HAC", cov_kwds={"maxlags": 6, "use_correction": False})
    ours = diebold_mariano(differences)
    assert (ours.statistic, ours.p_value) == pytest.approx((peer.tvalues[0], peer.pvalues[0]))
    assert diebold_mariano(np.zeros(100)).p_value is diebold_mariano(differences[:20]).p_value is None


@pytest.mark.parametrize("seed", range(3))
def test_the_confidence_set_is_that_of_arch(seed):
    from arch.bootstrap import MCS

    scores = correlated(600, [0, 0.05, 0.1, 0.2, 0.6], seed)
    peer = MCS(scores, 0.1, reps=5000, seed=1)
    peer.compute()
    np.testing.assert_allclose(confidence_set(scores, 5000), peer.pvalues.sort_index()["Pvalue"], atol=0.03)


def test_models_with_equal_scores_stay_or_go_together():
    good, bad = correlated(300, [0, 1], 0).T
    assert confidence_set(np.column_stack([bad, good, good, bad, good + 1])).tolist() == [0, 1, 1, 0, 0]
