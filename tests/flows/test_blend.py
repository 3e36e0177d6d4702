from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from samples import arch_returns
from workspaces import table, tailcast, write_prices

import tailcast as tc
from tailcast.flows.backfill import backfill
from tailcast.flows.daily import daily
from tailcast.flows.request import PartlyFailedError
from tailcast.models.baselines.static_pot import StaticPot
from tailcast.models.blend.model import mean_risk

KEY = ["origin", "side", "level", "horizon"]


def assert_blend_is_the_mean(rows):
    blended, members = rows.filter(model="blend"), rows.filter(pl.col("model") != "blend")
    assert blended.height
    means = members.group_by(KEY).agg(pl.mean("var", "es")).join(blended, on=KEY, how="semi")
    assert_frame_equal(blended.select(means.columns), means, check_row_order=False, rel_tol=1e-12)


@pytest.fixture
def workspace(tmp_path, prefect_api):
    write_prices(tmp_path / "spx.csv")
    text = 'levels = [0.99]\n[options.blend]\nmembers = ["pot", "ewma"]\n[options.ewma]\ndecay = 0.97\n'
    (tmp_path / "tailcast.toml").write_text(text + '[[sources]]\npath = "spx.csv"\n')
    return str(tmp_path)


def test_roll_returns_only_the_blend_which_is_its_members_mean():
    settings = {"start": "2018-12-20", "levels": [0.975], "sides": ["long", "short"], "horizons": [1, 2]}
    blended = tc.roll(arch_returns(), "blend", members=["hs", "pot"], **settings)
    assert set(blended.select("model", "horizon", "flag").rows()) == {
        ("blend", 1, None),
        ("blend", 2, "note:sqrt_time"),
    }
    assert_blend_is_the_mean(pl.concat([blended, tc.roll(arch_returns(), ["hs", "pot"], **settings)]))


def test_over_several_days_a_member_that_scales_by_root_h_is_left_out_if_another_simulates():
    settings = {"start": "2018-12-27", "levels": [0.99]}
    blended = tc.roll(arch_returns(), "blend", members=["garch-t", "pot"], horizons=[1, 10], **settings)
    members = tc.roll(arch_returns(), ["garch-t", "pot"], horizons=[1, 10], **settings)
    assert_blend_is_the_mean(pl.concat([blended.filter(horizon=1), members]))
    assert_blend_is_the_mean(pl.concat([blended.filter(horizon=10), members.filter(model="garch-t")]))
    assert set(blended.select("horizon", "flag").rows()) == {(1, None), (10, "note:simulating_members_only")}
    alone = tc.roll(arch_returns(), "blend", members=["garch-t", "pot"], horizons=[10], **settings)
    assert_frame_equal(alone, blended.filter(horizon=10))


def test_a_member_without_var_is_left_out_and_one_without_es_takes_the_others_ratio():
    var, es = np.array([[2, np.nan, np.nan], [6, 3, np.nan]]), np.array([[3, np.nan, np.nan], [np.nan, 4, np.nan]])
    risk, _ = mean_risk(var, es, *np.zeros((2, *var.shape), dtype=bool))
    assert risk.var == pytest.approx([4, 3, np.nan], nan_ok=True)
    assert risk.es == pytest.approx([6, 4, np.nan], nan_ok=True)
    assert risk.flags["warning:member_missing"].tolist() == [False, True, False]


@pytest.mark.parametrize("members", [[], ["blend"], ["nonsense"]])
def test_wrong_members_are_refused(members):
    with pytest.raises(tc.TailcastError):
        tc.roll(arch_returns(), "blend", members=members)


def test_the_blend_is_built_from_stored_members_and_follows_a_correction(workspace, tmp_path):
    backfill(date(2002, 1, 1), models=["pot", "ewma"], workspace=workspace)
    members = table(tmp_path, "forecasts")
    summary = backfill(date(2002, 1, 1), models=["blend"], workspace=workspace)
    assert summary.stored == members.height // 2
    assert table(tmp_path, "fits").filter(pl.col("run_id") != members["run_id"][0]).is_empty()
    prices = pl.read_csv(tmp_path / "spx.csv")
    prices[800, "close"] *= 0.97
    prices.write_csv(tmp_path / "spx.csv")
    daily(models=["blend"], workspace=workspace)
    assert set(table(tmp_path, "forecast_revisions")["model"]) == {"blend", "pot", "ewma"}
    assert_blend_is_the_mean(table(tmp_path, "forecasts"))
    assert "headline model blend" in tailcast("forecast", "--workspace", workspace).out


def test_a_member_whose_task_fails_is_flagged_and_the_next_run_mends_the_blend(workspace, tmp_path, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr(StaticPot, "estimate", lambda *_: 1 / 0)
        with pytest.raises(PartlyFailedError, match="fit spx pot: ZeroDivisionError"):
            daily(models=["blend"], workspace=workspace)
    assert set(table(tmp_path, "forecasts", model="blend")["flag"]) == {"warning:member_missing"}
    daily(models=["blend"], workspace=workspace)
    assert set(table(tmp_path, "forecasts", model="blend")["flag"]) == {None}
    assert_blend_is_the_mean(table(tmp_path, "forecasts"))
