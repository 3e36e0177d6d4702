"""`log_returns` carries the day's range along."""

from math import log

import pandas as pd
import polars as pl
import pytest

import tailcast as tc

DAYS = pd.bdate_range("2021-03-01", periods=7)
BARS = {
    "Open": [99, 101, 101, 101, 101, 150, None],
    "HIGH": [101, 104, 99, 103, 101, 103, float("inf")],
    "low": [98, 100, 103, 0, 100, 100, 100],
    "Close": [100, 102, 102, 102, 102, 102, 102],
}


@pytest.mark.parametrize(
    "frame", [pd.DataFrame(BARS, DAYS), pl.DataFrame({"date": list(DAYS.date), **BARS}, strict=False)[::-1]]
)
def test_ranges_are_measured_from_the_close_before_and_bad_ones_are_null(frame):
    returns = tc.log_returns(frame)
    assert returns.columns == ["series", "date", "ret", "open", "high", "low"]
    assert returns.row(0)[2:] == pytest.approx([100 * log(price / 100) for price in (102, 101, 104, 100)])
    assert returns["high"].is_null().to_list() == [False, True, True, True, False, True]
    assert returns["low"].is_null().equals(returns["high"].is_null())
    assert returns["open"].count() == 1


def test_the_open_is_optional_and_tickers_are_no_range():
    bars = pd.DataFrame(BARS, DAYS)
    assert tc.log_returns(bars.drop(columns="Open")).select("open", "high").count().row(0) == (0, 2)
    assert tc.log_returns(bars[["Close"]]).columns == ["series", "date", "ret"]
    assert set(tc.log_returns(pd.DataFrame({"HIGH": 5.0, "LOW": 4.0}, DAYS))["series"]) == {"HIGH", "LOW"}
