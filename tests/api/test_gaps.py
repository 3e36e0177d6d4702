"""Holes, rows that are not daily, and changes of unit."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import tailcast as tc

WEEKDAYS = np.busday_offset("2010-01-04", np.arange(1100))


def returns_on(days):
    return pl.DataFrame({"date": days, "ret": np.random.default_rng(1).normal(size=days.size)})


def test_models_do_not_see_the_return_across_a_hole():
    frame = returns_on(np.delete(WEEKDAYS, slice(690, 1090)))
    across = pl.col("date") == WEEKDAYS[1090].item()
    moved = frame.with_columns(ret=pl.when(across).then(-30.0).otherwise("ret"))
    found = tc.roll(moved, "ewma-normal", levels=[0.99])
    expected = tc.roll(frame.filter(~across), "ewma-normal", levels=[0.99])
    assert found["var"][-1] < 4
    assert found["var"][-1] == pytest.approx(expected["var"][-1], rel=0.2)
    assert found.filter(pl.col("loss").is_null())["origin"].to_list() == WEEKDAYS[[689, -1]].tolist()
    assert "note:hole_skipped" in found["flag"][-1]
    assert "warning:after_hole" in found.filter(origin=WEEKDAYS[1090].item())["flag"].item()


@pytest.mark.parametrize(
    ("days", "next_row"),
    [
        (np.datetime64("2020-01-03") - np.timedelta64(7, "D") * np.arange(600)[::-1], date(2020, 1, 10)),
        (np.arange("1970-05", "2020-05", dtype="datetime64[M]") - np.timedelta64(1, "D"), date(2020, 4, 30)),
    ],
)
def test_a_forecast_of_weekly_or_monthly_rows_is_for_the_next_row(days, next_row):
    last = tc.roll(returns_on(days), "ewma-normal", levels=[0.99]).row(-1, named=True)
    assert (last["for_date"], last["flag"]) == (next_row, "warning:not_daily")
    fitted = tc.fit(returns_on(days), "ewma-normal").forecast([0.99]).row(0, named=True)
    assert (fitted["date"], fitted["flag"]) == (next_row, "warning:not_daily")
    assert 1 < last["var"] < 4


def test_a_change_of_unit_holds_a_frame_back():
    sound = 100 + np.arange(50.0) % 3
    prices = pl.DataFrame({"date": WEEKDAYS[:50], "A": sound * np.repeat([100, 1], 25), "B": sound})
    with pytest.raises(tc.InputError, match="accept=True"):
        tc.log_returns(prices.drop("B"))
    with pytest.warns(tc.DataWarning, match="held back"):
        assert set(tc.log_returns(prices)["series"]) == {"B"}
    with pytest.warns(tc.DataWarning, match="accepted"):
        assert set(tc.log_returns(prices, accept=True)["series"]) == {"A", "B"}
