"""A user's function in `roll`, and outside forecasts in `compare`."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import tailcast as tc

DAYS = np.busday_offset("2020-01-01", np.arange(400))
RETURNS = pl.DataFrame({"series": "x", "date": DAYS, "ret": np.random.default_rng(0).standard_t(5, DAYS.size)})


def quantiles(returns, levels):
    assert returns.base is None
    var = np.quantile(-returns, levels)
    returns[:], levels[:] = 99, 0
    return var, var + 1


def test_a_function_gets_a_copy_of_the_window_and_the_rows_of_a_named_model():
    rolled = tc.roll(RETURNS, ["hs", quantiles], window=250, levels=[0.99, 0.95], sides=["long", "short"])
    own, named = (rolled.filter(model=name).drop("model", "es") for name in ("quantiles", "hs"))
    assert_frame_equal(own, named, rel_tol=1e-9)
    assert tc.roll(RETURNS, quantiles, levels=0.99).schema == rolled.schema


def test_several_days_a_missing_es_and_declared_splits():
    split = RETURNS.with_columns(pl.col("ret") - float(100 * np.log(2)) * (pl.col("date") == DAYS[300].item()))
    worst = [lambda returns, levels: ([-returns.min()], None)] * 2
    rolled = tc.roll(split, worst, levels=0.99, horizons=[1, 4], splits={"x": {str(DAYS[300]): 2}})
    last = rolled.filter(origin=DAYS[-1].item(), model="lambda-2")
    assert last["var"].to_list() == pytest.approx([-RETURNS["ret"].min(), -2 * RETURNS["ret"].min()])
    assert last["es", "flag"].rows() == [(None, None), (None, "note:sqrt_time")]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (2.0, "a number for each level"),
        (([1], [2]), "length 2"),
        (np.array([1.0, 2.0]), "length 2"),
        (([1, np.nan], [2, 3]), "finite"),
        (([2, 3], [1, 2]), "ES below its VaR"),
        (([-1, -2], None), "loss positive"),
    ],
)
def test_a_wrong_answer_is_refused(answer, message):
    with pytest.raises(tc.InputError, match=f"from 2020-12-15.*{message}"):
        tc.roll(RETURNS, lambda returns, levels: answer, levels=[0.95, 0.99])


def test_compare_takes_frames_with_the_fewest_columns():
    ours = tc.roll(RETURNS, ["hs", "ewma"], levels=0.95)
    bare = ours.filter(model="ewma").drop_nulls("loss").select(pl.col("date").cast(str), "level", "loss", "var")
    ranking = tc.compare([ours, bare, bare])
    scores = dict(ranking["model", "pinball"].rows())
    assert scores["external"] == scores["external-2"] == scores["ewma"] != scores["hs"]
    assert set(tc.compare({"desk": bare, "ours": ours.filter(model="hs")})["model"]) == {"desk", "ours"}
    assert_frame_equal(tc.backtest([bare[:100], bare[100:]]), tc.backtest(bare))
    with pytest.raises(tc.InputError, match="no column `series`"):
        tc.compare([ours, ours.with_columns(series=pl.lit("y")), bare])
