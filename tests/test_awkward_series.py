"""Halts, flat starts, bad ticks and changes of scale, through the public functions."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from samples import arch_returns, dated, history_of

import tailcast as tc
from tailcast.models.blend.model import mean_risk
from tailcast.models.catalogue import parse_model
from tailcast.models.engine.schedule import Recipe

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
FAMILIES = ["hs", "ewma", "pot", "gjr-t-evt", "default", "acdpot-log-weibull-poly", "caviar-as-evt", "dkll-evt"]
CLEAN = arch_returns()["ret"].to_numpy()[1700:2400] * 2


def last(returns, model, days=1, **settings):
    frame = dated(returns)
    rows = tc.roll(frame, model, start=frame["date"][-days], **{"levels": [0.99], "window": 600} | settings)
    return rows if days > 1 else rows.row(-1, named=True)


@pytest.mark.parametrize("model", FAMILIES)
@pytest.mark.parametrize(("first", "length"), [(500, 60), (699, 30), (0, 120)])
def test_a_halt_leaves_the_forecast_as_it_would_have_been(model, first, length):
    halted, plain = last(np.insert(CLEAN, first, np.zeros(length)), model), last(CLEAN, model)
    assert (halted["var"], halted["es"]) == pytest.approx((plain["var"], plain["es"]), rel=0.03)
    assert ("note:halt_skipped" in (halted["flag"] or "")) == (first > 0)


def test_during_a_halt_the_last_forecast_stands_with_a_warning():
    with pytest.warns(tc.DataWarning, match="40 unchanged closes"):
        during = last(np.append(CLEAN, np.zeros(40)), "gjr-t-evt")
    assert during["var"] == last(CLEAN, "gjr-t-evt")["var"]
    assert "warning:halted" in during["flag"]


def test_filled_in_days_are_no_history():
    row = last(np.append(np.zeros(400), CLEAN[:200]), "blend")
    assert row["var"] is None
    assert "too_few_traded_days" in row["flag"]


@pytest.mark.parametrize("model", ["gjr-t-evt", "default"])
@pytest.mark.parametrize("size", [-30, -230])
def test_an_old_tick_leaves_ten_days_alone(size, model):
    returns = CLEAN.copy()
    returns[400:402] += size, -size
    ticked, plain = (last(r, model, horizons=[10], levels=[0.975]) for r in (returns, CLEAN))
    assert ticked["es"] == pytest.approx(plain["es"], rel=0.05)
    assert ticked["flag"] == "note:tick_repaired"


def test_a_fit_leaves_defects_out_and_says_so():
    with pytest.warns(tc.DataWarning, match="60 unchanged closes from row 301 to row 360"):
        fit = tc.fit(np.insert(CLEAN, 300, np.zeros(60)), "gjr-t")
    assert fit.params == tc.fit(CLEAN, "gjr-t").params


@pytest.mark.parametrize("refit_every", [1, 4])
def test_day_by_day_equals_a_backfill_through_defects_and_keeps_the_losses(refit_every):
    returns = np.concatenate([CLEAN[:660], np.zeros(9), CLEAN[660:663], [-40, 41], CLEAN[663:666]])
    frame, settings = dated(returns), {"window": 600, "levels": [0.99], "refit_every": refit_every}
    at_once = tc.roll(frame, "gjr-t-evt", start=frame["date"][660], **settings)
    evenings = [
        tc.roll(frame.head(size), "gjr-t-evt", start=frame["date"][size - 1], **settings).tail(1)
        for size in range(660, returns.size + 1)
    ]
    assert_frame_equal(pl.concat(evenings).drop("date", "loss"), at_once.drop("date", "loss"), abs_tol=1e-9, rel_tol=0)
    assert at_once["loss"].max() == 40
    recipe = Recipe(parse_model("gjr-t-evt"), 600)
    origins = np.arange(659, returns.size)
    digests = [
        history_of(frame.head(size)).input_digests(recipe, np.array([size - 1]), np.array([1]))[0]
        for size in range(660, returns.size + 1)
    ]
    assert digests == history_of(frame).input_digests(recipe, origins, np.ones_like(origins)).tolist()


def test_a_digest_covers_the_days_that_a_halt_draws_into_the_window():
    returns, recipe = np.insert(CLEAN, 600, np.zeros(200)), Recipe(parse_model("hs"))
    revised = np.where(np.arange(returns.size) == 460, -9.0, returns)
    assert last(returns, "hs")["es"] != last(revised, "hs")["es"]
    forecast = np.array([returns.size - 1]), np.array([1])
    assert len({history_of(dated(r)).input_digests(recipe, *forecast)[0] for r in (returns, revised)}) == 2


def spoiled(random):
    returns = CLEAN[random.permutation(CLEAN.size // 50)[:, None] * 50 + np.arange(50)].ravel()
    for kind in random.choice(["halt", "flat", "tick", "scale", "jump"], 2, replace=False):
        day = int(random.choice([random.integers(100, 680), random.integers(680, 698)]))
        if kind in ("halt", "flat"):
            returns = np.insert(returns, day * (kind == "halt"), np.zeros(random.integers(5, 150)))
        elif kind == "tick":
            returns[day : day + 2] += random.uniform(20, 300) * np.array([-1, 1])
        elif kind == "scale":
            returns[day:] *= random.choice([0.01, 100])
        else:
            returns[day] -= 460
    return returns


@pytest.mark.parametrize("model", FAMILIES)
def test_no_forecast_is_absurd_without_a_warning(model):
    random, judged = np.random.default_rng(7), 0
    for _ in range(12):
        returns = spoiled(random)
        row, moves = last(returns, model), np.abs(returns[returns != 0])
        if "warning:" not in (row["flag"] or ""):
            usual = np.median(moves[-500:]), np.median(moves[-10:])
            assert min(usual) / 2 < row["var"] <= row["es"] < 40 * max(usual)
            judged += 1
    assert judged >= 2


def test_a_blend_leaves_out_an_implausible_member_unless_all_are():
    var, implausible = np.array([[2.0, 90.0], [80.0, 70.0]]), np.array([[False, True], [True, True]])
    risk, _ = mean_risk(var, 1.5 * var, implausible, np.zeros_like(implausible))
    assert (risk.var.tolist(), risk.es.tolist()) == ([2.0, 80.0], [3.0, 120.0])
    assert risk.flags["warning:member_left_out"].tolist() == [True, False]


def test_whether_levels_cross_does_not_depend_on_those_asked_for():
    frame = dated(CLEAN)
    together, alone = (
        tc.roll(frame, "caviar-as", start=frame["date"][560], window=500, levels=levels).filter(level=0.99)
        for levels in ([0.9, 0.95, 0.975, 0.985, 0.99], [0.99])
    )
    assert alone["flag"].str.contains("levels_cross").any()
    assert_frame_equal(alone, together)
