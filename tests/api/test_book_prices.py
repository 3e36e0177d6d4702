"""Books whose prices are wrong or few. The truth is the same book with clean daily prices."""

import numpy as np
import polars as pl
import pytest
from markets import DAYS, LAST, day, held, market, priced

import tailcast as tc
from tailcast.models.book.history.extension import SpanReturns, extend
from tailcast.models.book.history.pace import slow_spans

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")

CLOSES = market()
ROWS = np.arange(DAYS.size)
BOOK = held(("a", 100, "USD"), ("b", 200, "EUR"), columns="symbol quantity currency")


def risk_of(closes, **more):
    return tc.book_risk(BOOK, priced(CLOSES | closes), currency="USD", **more)


@pytest.mark.parametrize("name", ["a", "eurusd"])
@pytest.mark.parametrize(("factor", "days"), [(0.01, 1), (100, 1), (0.1, 1), (10, 1), (1e-4, 1), (0.01, 3)])
def test_a_wild_last_price_or_rate_is_held_back(name, factor, days):
    got, right = risk_of({name: CLOSES[name] * np.where(DAYS.size - days <= ROWS, factor, 1)}), risk_of({})
    assert "warning:price_held_back" in got.flag
    assert (got.value, got.var) == (pytest.approx(right.value, rel=0.02), pytest.approx(right.var, rel=0.1))
    assert f"splits.{day(-days)} = 1" in got.warnings[0]


@pytest.mark.parametrize(("name", "factor"), [("a", 0.6), ("a", 1.3), ("a", 0.5), ("eurusd", 1 / 1.1**2)])
def test_a_last_move_that_may_be_real_counts_and_is_flagged(name, factor):
    closes = CLOSES[name] * np.where(DAYS[-1] == DAYS, factor, 1)
    got = risk_of({name: closes})
    assert "warning:price_jumped" in got.flag
    exposures = [risk.holdings["exposure"][int(name != "a")] for risk in (got, risk_of({}))]
    assert exposures[0] == pytest.approx(factor * exposures[1])


def test_a_wild_price_counts_once_it_is_confirmed():
    got = risk_of({"a": CLOSES["a"] * np.where(DAYS[-1] == DAYS, 0.01, 1)}, splits={"a": {LAST: 1}})
    assert got.holdings["exposure"][0] == pytest.approx(100)
    assert "price_held_back" not in (got.flag or "")


@pytest.mark.parametrize("name", ["a", "eurusd"])
@pytest.mark.parametrize("row", [500, 560])
@pytest.mark.parametrize("factor", [0.1, 1.4])
def test_stress_does_without_a_bad_tick_at_either_end(name, row, factor):
    got, right = risk_of({name: CLOSES[name] * np.where(row == ROWS, factor, 1)}), risk_of({})
    moves = [risk.stress(day(500), day(560)).holdings["move"] for risk in (got, right)]
    np.testing.assert_allclose(*moves, atol=2.5)
    assert got.stressed().es == pytest.approx(right.stressed().es, rel=0.03)


def test_hindsight_tells_a_spike_in_a_market_too_wild_for_a_forecast():
    closes = 100 * np.exp(np.random.default_rng(1).normal(0, 0.055, DAYS.size).cumsum())
    got, right = (risk_of({"a": each}) for each in (closes * np.where(ROWS == 560, 1.4, 1), closes))
    assert "tick_repaired" not in (got.flag or "")
    stress, true = (risk.stress(day(550), day(560)) for risk in (got, right))
    assert (stress.estimated, true.estimated) == (("a",), ())
    assert stress.holdings["move"][0] == pytest.approx(true.holdings["move"][0], abs=8)


def seldom(closes, every, repeated=False):
    return closes[ROWS - ROWS % every] if repeated else np.where(ROWS % every == 0, closes, np.nan)


@pytest.mark.parametrize("horizon", [1, 20])
@pytest.mark.parametrize(("every", "repeated"), [(2, False), (5, False), (20, False), (5, True), (20, True)])
def test_a_seldom_priced_holding_keeps_its_risk(every, repeated, horizon):
    got, right = (
        tc.book_risk({"a": 100, "fund": 500}, priced({"a": CLOSES["a"], "fund": fund}), horizon=horizon)
        for fund in (seldom(CLOSES["c"], every, repeated), CLOSES["c"])
    )
    assert got.var == pytest.approx(right.var, rel=0.2)
    assert "note:seldom_priced" in got.flag


def test_a_monthly_hedge_hedges_also_between_its_prices():
    prices = priced({"a": CLOSES["a"], "fund": seldom(CLOSES["a"], 20)})
    hedged, alone = (tc.book_risk(book, prices, as_of=day(795)) for book in ({"a": 100, "fund": -100}, {"a": 100}))
    assert hedged.var < 0.15 * alone.var
    assert "price_stopped" not in hedged.flag
    moves = hedged.stress(day(503), day(512)).holdings["move"]
    assert moves[1] == pytest.approx(moves[0], abs=0.1)


def test_a_book_of_weekly_prices_alone_has_a_var_for_one_day():
    closes = 100 * np.exp(np.random.default_rng(2).normal(0, 0.01, DAYS.size).cumsum())
    risk = tc.book_risk({"a": 1}, priced({"a": seldom(closes, 5)}))
    assert risk.var / risk.value == pytest.approx(0.0233, rel=0.3)
    assert risk.stress_periods()["period", "estimated"].rows() == [("downgrade-2011", 1)]


def test_estimated_days_add_up_to_each_span_and_have_the_true_variance_and_correlation():
    returns = np.linalg.cholesky([[1, 0.6], [0.6, 1]]) @ np.random.default_rng(0).normal(size=(2, 60_000))
    starts = np.arange(0, 60_000, 10)
    spans = SpanReturns(starts, starts + 10, np.add.reduceat(returns[1], starts))
    returns[1] = np.nan
    extend(returns, lambda row: row + 1, {1: spans})
    np.testing.assert_allclose(np.add.reduceat(returns[1], starts), spans.totals, atol=1e-9)
    np.testing.assert_allclose(np.cov(returns), [[1, 0.6], [0.6, 1]], atol=0.08)


def test_holidays_and_a_thin_market_are_no_slower_pace():
    random = np.random.default_rng(0)
    kept = (random.random(DAYS.size) > 0.08) & (ROWS % 250 > 6)
    closes = (random.normal(size=DAYS.size) * (random.random(DAYS.size) > 0.4)).cumsum()
    assert not slow_spans(DAYS[kept], closes[kept]).size


@pytest.mark.parametrize("repeated", [False, True])
def test_a_portfolio_refuses_a_seldom_priced_holding_that_matters(repeated):
    returns = tc.log_returns(priced({"a": CLOSES["a"], "fund": seldom(CLOSES["c"], 5, repeated)}))
    with pytest.raises(tc.InputError, match="fund is priced less often than daily"):
        tc.portfolio_returns(returns, {"a": 0.5, "fund": 0.5})
    assert isinstance(tc.portfolio_returns(returns, {"a": 0.99, "fund": 0.01}), pl.DataFrame)
