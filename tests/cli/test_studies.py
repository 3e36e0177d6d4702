import numpy as np
import pytest
from samples import simulate_gjr
from workspaces import table, tailcast, write_prices

import tailcast as tc
from tailcast.models.catalogue import parse_model
from tailcast.studies.selection import family_grid, ranking, score_models


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("studies")
    assert tailcast("ingest", write_prices(folder / "spx.csv", 1200), "--workspace", folder).code == 0
    return folder


def test_describe_tells_clustered_returns_from_independent_ones():
    clustered, calm = (
        dict(tc.describe(returns).tests.select("test", "p_value").rows())
        for returns in (simulate_gjr(3000, seed=2)[0], np.random.default_rng(3).normal(size=3000))
    )
    for test in ("jarque_bera", "ljung_box_squares", "arch_lm", "exceedance_ljung_box"):
        assert clustered[test] < 0.001 < 0.01 < calm[test]
    assert calm["adf"] < 0.001


def test_describe_prints_a_stored_series_and_draws_it(workspace, tmp_path):
    result = tailcast("describe", "spx", "--json", "--html", tmp_path / "d.html", "--workspace", workspace).json()
    statistics = {row["measure"]: row["value"] for row in result["statistics"]}
    assert statistics["std"] == pytest.approx(table(workspace, "returns")["ret"].std())
    assert "Autocorrelation of absolute returns" in (tmp_path / "d.html").read_text()
    assert tailcast("describe", "spx", "--end", "1999-01-20", "--workspace", workspace).code == 2


def test_selection_prefers_the_true_model_and_keeps_a_row_for_one_that_fails():
    models = [parse_model("garch-t"), parse_model("gjr-t"), parse_model("pot", {"quantile": 0.9999})]
    ranked = ranking(score_models("simulated", simulate_gjr(4000, seed=4)[0], models, "long"))
    assert ranked.select("rank", "model").rows() == [(1, "gjr-t"), (2, "garch-t"), (None, "pot")]
    assert ranked["maic"][0] == ranked["aic"][0] - 2 * ranked["passed"][0]
    assert "exceed the threshold" in ranked["note"][2]


def test_select_ranks_a_whole_grid_and_names_the_families(workspace):
    ranked = tailcast("select", "spx", "--family", "volatility", "--json", "--workspace", workspace).json()["ranking"]
    assert [row["rank"] for row in ranked] == list(range(1, len(family_grid("volatility", {})) + 1))
    logliks = {row["model"]: row["loglik"] for row in ranked}
    assert logliks["aparch-t"] >= logliks["gjr-t"] > logliks["garch-t"] + 10
    assert "acdpot" in tailcast("select", "spx", "--family", "acd-pots", "--workspace", workspace).err
