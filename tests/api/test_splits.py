"""Unadjusted splits, in series, books and portfolios. The truth is the same prices without the split."""

import warnings

import numpy as np
import polars as pl
import pytest
from arch.data import nasdaq, sp500, wti
from markets import DAYS, day, priced

import tailcast as tc
from tailcast.models.engine.cleaning import clean

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")

ROW = 780
CLOSES = 100 * np.exp(np.random.default_rng(3).normal(0, 0.01, DAYS.size).cumsum())


def split(ratio, row=ROW):
    return CLOSES * np.where(np.arange(CLOSES.size) < row, ratio, 1)


def bars(closes, width=0.008):
    frame = priced({"x": closes})
    return frame.with_columns(open="close", high=pl.col("close") * (1 + width), low=pl.col("close") * (1 - width))


def rolled(prices, model="ewma", **more):
    return tc.roll(tc.log_returns(prices), model, start=day(ROW - 2), levels=0.99, **more)


@pytest.mark.parametrize("ratio", [1.5, 2, 3, 10, 20, 1 / 2, 1 / 10])
def test_closes_bear_out_a_large_split(ratio):
    got, right = rolled(priced({"x": split(ratio)})), rolled(priced({"x": CLOSES}))
    np.testing.assert_allclose(got["var"][-10:], right["var"][-10:], rtol=1e-9)
    np.testing.assert_allclose(got["loss"][:-1], right["loss"][:-1], atol=1e-9)
    assert got["flag"][-1] == "note:split_repaired"


@pytest.mark.parametrize("model", ["ewma", "har-t-evt"])
@pytest.mark.parametrize("ratio", [5 / 4, 4 / 3, 3 / 2])
def test_an_ordinary_range_bears_out_a_small_one_at_once_for_every_model(ratio, model):
    got, right = rolled(bars(split(ratio)), model), rolled(bars(CLOSES), model)
    np.testing.assert_allclose(got["var"], right["var"], rtol=0.15)
    assert "split_repaired" in got.filter(origin=day(ROW))["flag"].item()
    assert "split_repaired" in tc.fit(tc.log_returns(bars(split(ratio))), model).forecast(0.99)["flag"].item()


@pytest.mark.parametrize("ratio", [5 / 4, 4 / 3, 5 / 2, 2 / 3, 9])
def test_the_user_is_asked_where_the_data_cannot_tell(ratio):
    prices, right = priced({"x": split(ratio)}), rolled(priced({"x": CLOSES}))["var"][-1]
    with pytest.warns(tc.DataWarning, match=rf"splits.{day(ROW)} = {ratio:.6g}` under \[series.x\]"):
        asked = tc.fit(tc.log_returns(prices), "ewma").forecast(0.99)
    assert "warning:possible_split" in asked["flag"].item()
    assert rolled(prices, splits={"x": {day(ROW): ratio}})["var"][-1] == pytest.approx(right)
    real = rolled(prices, splits={"x": {str(day(ROW)): 1}})
    assert real["var"][-1] == rolled(prices)["var"][-1] > 2 * right
    assert "split" not in (real["flag"][-1] or "")


def test_an_answer_does_no_harm_once_the_prices_are_adjusted():
    prices = priced({"x": CLOSES})
    assert rolled(prices, splits={"x": {day(ROW): 2}}).equals(rolled(prices))


@pytest.mark.parametrize("given", [{"y": {"2020-01-02": 2}}, {"x": {"soon": 2}}, {"x": {"2020-01-02": 0}}, {"x": 2}])
def test_a_mistaken_answer_is_refused(given):
    with pytest.raises(tc.InputError, match="split"):
        rolled(priced({"x": CLOSES}), splits=given)


@pytest.mark.parametrize("closes", [split(1.5), split(10), CLOSES * np.where(np.arange(CLOSES.size) == ROW, 0.5, 1)])
def test_no_later_day_reaches_a_forecast(closes):
    prices = priced({"x": closes})
    whole, book = rolled(prices), tc.roll_book({"x": 1}, prices, start=day(ROW), end=day(ROW + 8), levels=0.99)
    for row in range(ROW - 1, ROW + 7):
        own = rolled(prices.head(row + 1)).tail(1)
        assert own["var", "flag"].equals(whole.filter(origin=day(row))["var", "flag"])
        risk = tc.book_risk({"x": 1}, prices.head(row + 1))
        assert book.filter(origin=day(row))["var", "flag"].row(0) == (pytest.approx(risk.var), risk.flag)


def test_crashes_stay_real():
    returns = 100 * np.diff(np.log(CLOSES))
    # A halving in a wild share, as Apple's in September 2000, and a fall by a third with a wild week after it.
    for moves in (np.r_[4.5 * returns, -73.1, -6, -8.3, 5.7, -6.8, 0.6], np.r_[returns, -40.5, -6, 4, -3, 5, -2]):
        cleaned = clean(moves)
        np.testing.assert_array_equal(cleaned.returns, moves)
        assert [defect.kind for defect in cleaned.defects] == ["possible split"]
    for data in (sp500, nasdaq, wti):
        closes = data.load().dropna().iloc[:, -2 if data is not wti else 0].to_numpy()
        assert not [each for each in clean(100 * np.diff(np.log(closes))).defects if "split" in each.kind]


def test_a_fall_that_the_market_traded_through_is_no_split():
    prices = bars(split(2)).with_columns(high=pl.max_horizontal("high", pl.col("close").shift()))
    assert "split" not in (rolled(prices)["flag"][-1] or "")


@pytest.mark.parametrize(("ratio", "declared"), [(1.5, False), (10, False), (0.2, False), (1.25, True)])
def test_a_book_has_neither_the_risk_nor_the_loss_of_a_split(ratio, declared):
    splits, prices = {"x": {day(ROW): ratio}} if declared else None, priced({"x": split(ratio)})
    got, right = tc.book_risk({"x": 100}, prices, splits=splits), tc.book_risk({"x": 100}, priced({"x": CLOSES}))
    assert (got.var, got.flag) == (pytest.approx(right.var), "note:split_repaired")
    assert got.stress(day(ROW - 5), day(ROW + 5)).loss == pytest.approx(right.stress(day(ROW - 5), day(ROW + 5)).loss)
    assert got.stressed().es == pytest.approx(right.stressed().es)
    loss = tc.roll_book({"x": 100}, prices, start=day(ROW), end=day(ROW), levels=0.99, splits=splits)["loss"].item()
    assert loss == pytest.approx(100 * ratio * (CLOSES[ROW - 1] - CLOSES[ROW]))


def dated(*rows):
    """Take each day's row, quantity, and the row of its price. A row without a price is a ledger's."""
    cells = [(day(at), "x", quantity, priced_at and split(4)[priced_at]) for at, quantity, priced_at in rows]
    return pl.DataFrame(cells, ["date", "symbol", "quantity", "price"], orient="row")


@pytest.mark.parametrize("declared", [None, {"x": {day(ROW): 4}}])
@pytest.mark.parametrize(
    "rows",
    [
        [(ROW - 9, 100, ROW - 9)],
        [(ROW, 100, ROW - 1)],
        [(ROW, 400, ROW)],
        [(ROW - 9, 100, ROW - 9), (ROW + 2, 100, None)],
        [(ROW - 9, 100, ROW - 9), (ROW + 2, 400, None)],
        [(ROW - 9, 100, ROW - 9), (ROW - 2, 400, None)],
        [(ROW - 9, 90, ROW - 9), (ROW + 2, 400, ROW + 2)],
    ],
)
def test_dated_quantities_follow_a_split_in_their_prices(rows, declared):
    got = tc.book_risk(dated(*rows), priced({"x": split(4)}), splits=declared)
    right = tc.book_risk({"x": 400}, priced({"x": CLOSES}))
    assert (got.var, got.value, got.net_assets) == pytest.approx((right.var, right.value, right.value))
    assert got.what_if({"x": -400}).var == 0


def test_a_books_figures_run_smoothly_through_a_split_that_its_file_is_older_than():
    held = dated((ROW - 9, 100, ROW - 9)).with_columns(value=100 * pl.col("price"))
    options = {"start": day(ROW - 2), "end": day(ROW + 3), "levels": 0.99}
    got = tc.roll_book(held, priced({"x": split(4)}), splits={"x": {day(ROW): 4}}, **options)
    right = tc.roll_book({"x": 400}, priced({"x": CLOSES}), **options)
    assert got["var", "loss"].to_numpy() == pytest.approx(right["var", "loss"].to_numpy())
    assert "warning:split_since_holdings" in got["flag"][-1]
    assert tc.book_risk(held, priced({"x": split(4)})).net_assets == pytest.approx(400 * CLOSES[-1])


@pytest.mark.parametrize("rows", [[(ROW - 1, 100, ROW - 1)], [(ROW - 1, 100, ROW - 1), (ROW, 400, ROW)]])
def test_a_split_is_no_cause_of_a_change(rows):
    got = tc.book_risk(dated(*rows), priced({"x": split(4)}), day(ROW), splits={"x": {day(ROW): 4}}).explain()
    right = tc.book_risk({"x": 400}, priced({"x": CLOSES}), day(ROW)).explain()
    assert got["var"].to_list() == pytest.approx(right["var"].to_list(), abs=1e-6)


def test_a_ledger_that_trades_on_after_a_split_without_its_shares_is_refused():
    with pytest.raises(tc.InputError, match="the 100 shares became 400"):
        tc.book_risk(dated((ROW - 9, 100, ROW - 9), (ROW + 9, 110, ROW + 9)), priced({"x": split(4)}))


def test_a_portfolio_takes_out_what_is_known_on_the_day_and_asks_about_the_rest():
    def value(closes, **more):
        with warnings.catch_warnings(record=True, action="always") as told:
            returns = tc.log_returns(priced({"x": closes, "y": CLOSES[::-1]}))
            return tc.portfolio_returns(returns, {"x": 0.5, "y": 0.5}, **more)["ret"], [str(w.message) for w in told]

    right = value(CLOSES)[0]
    np.testing.assert_allclose(value(split(4))[0], right, atol=1e-9)
    assert "as in a 3-for-2 split" in value(split(1.5))[1][0]
    got, told = value(split(1.5), splits={"x": {day(ROW): 1.5}})
    np.testing.assert_allclose(got, right, atol=1e-9)
    assert not told


@pytest.mark.parametrize("defect", [split(3) / CLOSES, np.where(np.arange(CLOSES.size) == ROW, 0.6, 1)])
def test_a_defect_is_no_maximum_and_a_crash_is(defect):
    crashed = CLOSES * np.where(np.arange(CLOSES.size) < 300, 1, np.exp(-0.15))
    got, right = (tc.decluster(tc.log_returns(priced({"x": each}))).maxima for each in (crashed * defect, crashed))
    assert got["loss"].max() == pytest.approx(right["loss"].max())
    assert right["loss"].max() > 12
