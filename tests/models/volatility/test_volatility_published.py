"""Published benchmarks, and Härdle and Mungo's (2008) fits."""

import polars as pl
import pytest
from samples import reference, shared, shared_returns

import tailcast as tc


def benchmark(file, column, model, entry):
    fit = tc.fit(pl.read_csv(shared(f"data/benchmarks/{file}"))[column].to_numpy(), model)
    published = reference("garch")["published"][entry]
    return fit, lambda key: {name.rstrip("1"): value for name, value in published[key].items()}


def test_the_dem_gbp_benchmark_is_matched_to_four_digits():
    fit, published = benchmark("dem2gbp_returns.csv", "rate", "garch-normal", 0)
    assert fit.params == pytest.approx(published("parameters"), rel=5e-5)
    assert fit.std_errors == pytest.approx(published("se_hessian"), rel=5e-5)
    assert fit.robust_errors == pytest.approx(published("se_qmle"), rel=5e-5)


def test_laurents_aparch_benchmark_is_matched_to_three_digits():
    fit, published = benchmark("nikkei_aparch_returns.csv", "return", "aparch-normal", 1)
    assert fit.params == pytest.approx(published("parameters"), rel=5e-4)
    errors, expected = fit.std_errors, published("se_hessian")
    # With δ < 2 the curvature in μ is infinite at every return, so its error hangs on the digits of μ itself.
    assert errors.pop("mu") == pytest.approx(expected.pop("mu"), rel=1e-2)
    assert errors == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("series", "fiaparch", "hygarch", "rbd"),
    [
        ("ftse", -2294.89, -2319.74, 22.59),
        ("bayer", -3582.61, -3599.01, 2.30),
        ("siemens", -3755.65, -3765.05, 21.07),
        ("vw", -3634.16, -3636.06, 17.80),
    ],
)
def test_the_long_memory_fits_reach_the_papers_peak_or_a_higher_one(series, fiaparch, hygarch, rbd):
    returns = shared_returns(f"papers/{series}_2000_2006.csv")
    fit = tc.fit(returns, "ar2-fiaparch-t")
    assert fit.loglik > fiaparch - 0.01
    # On the other two the highest peak is next to APARCH's, which FIAPARCH nests.
    expected = fiaparch if series in ("siemens", "vw") else tc.fit(returns, "ar2-aparch-t").loglik
    assert fit.loglik == pytest.approx(expected, abs=0.01 if expected == fiaparch else 3)
    assert fit.tests.filter(test="rbd")["statistic"].item() == pytest.approx(rbd, abs=5)
    assert tc.fit(returns, "ar2-hygarch-t").loglik == pytest.approx(hygarch, abs=3)
