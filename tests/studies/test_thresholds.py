"""The threshold study, as a function and as a command."""

import numpy as np
import polars as pl
import pytest
from samples import arch_returns, sp500
from scipy import stats
from workspaces import tailcast, write_prices

import tailcast as tc
from tailcast import thresholds
from tailcast.models.window import Window
from tailcast.studies.thresholds import LEVELS, mean_excesses, steadiest


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("thresholds")
    assert tailcast("ingest", write_prices(folder / "spx.csv", 1500), "--workspace", folder).code == 0
    return folder


def test_each_row_is_a_fit_at_its_quantile():
    study = thresholds(arch_returns(), "gACD2", side="short", count=10)
    var = study.sensitivity.select("^var_.*$").to_numpy()
    for row in (0, 4, 9):
        found = study.sensitivity.row(row, named=True)
        fit = tc.fit(sp500(), "gACD2", side="short", quantile=0.85 + 0.01 * row)
        assert found["threshold"] == pytest.approx(fit.params["threshold"])
        assert (found["xi"], found["xi_error"]) == pytest.approx((fit.params["xi"], fit.std_errors["xi"]), abs=2e-3)
        means = np.nanmean(fit.spec.fitted_var(fit.estimate, Window(sp500()), np.array(LEVELS)), axis=0)
        np.testing.assert_allclose(var[row], means, rtol=2e-3)
    np.testing.assert_allclose(study.sensitivity["change"][:-1], np.mean(np.diff(var, axis=0) ** 2, axis=1))
    assert study.sensitivity["change"][-1] is None
    assert study.suggested[1] - study.suggested[0] == pytest.approx(0.02)


def test_the_steadiest_range_has_the_least_change_and_no_gap():
    table = pl.DataFrame({"quantile": [0.85, 0.86, 0.87, 0.88, 0.89, 0.9, 0.91], "change": [5, 0, None, 3, 1, 2, None]})
    assert steadiest(table) == (0.89, 0.91)
    assert steadiest(table.head(3).with_columns(change=pl.Series([1.0, None, None]))) is None


def test_the_mean_excess_of_a_pareto_tail_is_its_line():
    table = mean_excesses(stats.genpareto(0.2, scale=0.5).rvs(50_000, random_state=1)).filter(
        pl.col("exceedances") > 99
    )
    misses = (table["mean_excess"] - (0.5 + 0.2 * table["threshold"]) / 0.8) / table["std_error"]
    assert table.height > 50
    assert misses.abs().max() < 3


def test_a_threshold_that_cannot_be_fitted_is_a_row_that_says_so():
    study = thresholds(sp500()[:400], count=10)
    failed = study.sensitivity.filter(pl.col("xi").is_null())
    assert failed["exceedances"].to_list() == [28, 24]
    assert failed["note"].str.contains("at least 30").all()
    assert "2 of the 10 thresholds have no fit" in study.summary()
    assert "No range is suggested" in thresholds(sp500()[:400], lowest=0.92, count=3).summary()


@pytest.mark.parametrize(
    ("returns", "options", "message"),
    [
        (sp500(), {"model": "hs"}, "for ACD-POT models"),
        (sp500(), {"lowest": 0.95}, "the lower first"),
        (sp500(), {"highest": "0.9"}, "the lower first"),
        (sp500(), {"count": 1}, "2 or more"),
        (sp500()[:50], {}, "at least 100"),
        (sp500()[:150], {}, "No threshold .* Only 23 of the 150"),
        (np.zeros(500), {}, "500 of the 500 losses are tied"),
    ],
)
def test_bad_input(returns, options, message):
    with pytest.raises(tc.TailcastError, match=message):
        thresholds(returns, **options)


def test_the_command_prints_a_selection_and_gives_all_as_json(workspace):
    printed = tailcast("thresholds", "spx", "--workspace", workspace)
    result = tailcast("thresholds", "spx", "--json", "--workspace", workspace).json()
    assert len(result["sensitivity"]) == 100
    assert f"a quantile from {result['suggested'][0]['quantile']:.3f}" in printed.out
    assert len(printed.out.splitlines()) < 50
    refused = tailcast("thresholds", "spx", "--highest", 94, "--workspace", workspace)
    assert (refused.code, refused.out) == (2, "")


def test_the_page_draws_the_four_pictures(workspace, tmp_path, page):
    assert (
        tailcast("thresholds", "spx", "--count", 10, "--html", tmp_path / "t.html", "--workspace", workspace).code == 0
    )
    page.goto((tmp_path / "t.html").as_uri())
    page.wait_for_function("document.querySelectorAll('.js-plotly-plot').length == 4")
    assert (page.problems, page.requests_out) == ([], [])
