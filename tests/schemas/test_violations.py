"""A violation and a passed limit mean the same wherever they are counted."""

import duckdb
import numpy as np
import polars as pl
import pytest
from samples import weekdays

import tailcast as tc
from tailcast.schemas.limits import IS_VIOLATION_SQL, is_violation, limit_state


def test_a_yield_that_moves_by_exactly_its_var_does_not_violate_it():
    points = 400 + np.random.default_rng(0).integers(-6, 7, 1001).cumsum()
    days = pl.DataFrame({"date": weekdays(1000), "loss": np.diff(points / 100), "var": 0.05})
    truth = int((np.diff(points) > 5).sum())
    assert (days["loss"] > days["var"]).sum() > truth > 0
    assert is_violation(days["loss"].to_numpy(), 0.05).sum() == truth
    assert days.filter(is_violation(pl.col("loss"), pl.col("var"))).height == truth
    assert duckdb.sql(f"SELECT count(*) FROM days WHERE {IS_VIOLATION_SQL}").fetchall() == [(truth,)]
    verdicts = tc.backtest(days.with_columns(level=0.95)).filter(period="all")
    assert set(verdicts["violations"]) == {truth}


@pytest.mark.parametrize(
    ("figure", "allowed", "state"),
    [
        (79, 100, "within"),
        (80, 100, "near"),
        (100, 100, "near"),
        (100.01, 100, "over"),
        (1, 0, "over"),
        (0, 0, "within"),
    ],
)
def test_a_limit_is_passed_only_by_more_than_it_allows(figure, allowed, state):
    assert limit_state(figure, allowed, 0.8) == state
