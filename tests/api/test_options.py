"""Options in a book: their value, their risk, their days, and bad terms."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from markets import DAYS, LAST, day, market, priced
from samples import reference
from scipy.special import ndtr

import tailcast as tc

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
CLOSES = market()
PRICES = priced(CLOSES)


def black(right, strike, days, volatility=0.2, spot=100.0, rate=0.0):
    sign, deviation, cash = 1 if right == "call" else -1, volatility * (days / 365) ** 0.5, np.exp(-rate * days / 365)
    d1 = np.log(spot / strike / cash) / deviation + deviation / 2
    return sign * (spot * ndtr(sign * d1) - strike * cash * ndtr(sign * (d1 - deviation)))


def option(quantity, right, strike, days, **others):
    terms = {"underlying": "a", "right": right, "strike": float(strike), "expiry": LAST + timedelta(days)}
    row = {"symbol": f"{right}-{strike}-{days}", "quantity": float(quantity), "kind": "option", "currency": "USD"}
    return row | terms | {"multiplier": 1.0, "style": "european", "price": black(right, strike, max(days, 1))} | others


def share(quantity, **others):
    return {"symbol": "a", "quantity": float(quantity), "kind": "security", "currency": "USD"} | others


def risk_of(*rows, prices=PRICES, **arguments):
    return tc.book_risk(pl.DataFrame(rows), prices, **arguments)


def flat(percent):
    return {"USD": pl.concat(pl.DataFrame({"date": DAYS, "tenor": years, "rate": percent}) for years in (1.0, 10.0))}


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize("currency", ["USD", "EUR"])
def test_a_call_less_a_put_is_the_share_even_at_an_unknown_rate(horizon, currency):
    call, put = (
        option(n, right, 110, 300, price=black(right, 110, 300, rate=0.05)) for n, right in ((1, "call"), (-1, "put"))
    )
    cash = {"symbol": "USD", "quantity": 110 * np.exp(-0.05 * 300 / 365), "kind": "cash", "currency": "USD"}
    hedged = risk_of(call, put, share(-1), cash, horizon=horizon, currency=currency)
    assert hedged.stressed().es < 0.01 * risk_of(share(1), horizon=horizon).stressed().es
    assert hedged.value == pytest.approx(0, abs=1e-8)
    # What is left is the interest on the strike.
    assert hedged.es == pytest.approx(105.6 * 0.05 * (hedged.for_date - LAST).days / 365, rel=0.25)
    assert risk_of(call, put, horizon=horizon).var == pytest.approx(risk_of(share(1), horizon=horizon).var, rel=0.1)


@pytest.mark.parametrize("style", ["european", "american"])
def test_a_book_reprices_the_reference_options(style):
    for case in reference("instruments")[style][:15]:
        scale = 100 / case["spot"]
        terms = {"price": scale * case["price"], "style": style, "dividend_yield": 100.0 * case["dividend_yield"]}
        risk = risk_of(
            option(1, case["type"], scale * case["strike"], case["days"], **terms), curves=flat(100.0 * case["rate"])
        )
        assert risk.value == pytest.approx(terms["price"], abs=1e-6)
        if style == "european":
            assert risk.holdings["delta"].item() == pytest.approx(case["delta"], abs=1e-5)
            continue
        for move, name in ((-10, "price_spot_down_10pct"), (10, "price_spot_up_10pct")):
            after = risk.value - risk.stress(shocks={"a": move}, spread=False).loss
            assert after == pytest.approx(scale * case[name], abs=0.3)


def test_shocks_are_instant_and_a_volatility_moves_only_as_told_or_with_a_fall():
    risk, now = (
        risk_of(option(-1, "put", 95, 200, underlying="sp500"), prices=priced({"sp500": falling()})),
        black("put", 95, 200),
    )
    assert risk.stress(shocks={"sp500 volatility": 50}).loss == pytest.approx(black("put", 95, 200, 0.3) - now)
    both = risk.stress(shocks={"sp500": -20, "sp500 volatility": 50})
    assert both.loss == pytest.approx(black("put", 95, 200, 0.3, 80) - now)
    alone = risk.stress(shocks={"sp500": -20}, spread=False).loss
    assert alone == pytest.approx(black("put", 95, 200, 0.2, 80) - now)
    assert alone + 0.3 < risk.stress(shocks={"sp500": -20}).loss < both.loss


def falling():
    """Return closes whose volatility rises as they fall."""
    moves, level = [], 0.0
    for shock in np.random.default_rng(0).normal(size=DAYS.size):
        moves.append(0.01 * np.exp(level) * shock)
        level = 0.95 * level - 0.1 * shock
    return 100 * np.exp(np.cumsum(moves) - sum(moves))


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize("days", [1, 4, 12, 40])
def test_a_bounded_loss_has_a_bounded_risk(days, horizon):
    bought = risk_of(option(1, "call", 102, days), horizon=horizon, level=0.999)
    assert 0.4 * bought.value < bought.var <= bought.es <= bought.value + 1e-9
    assert 0 < bought.stressed().es <= bought.value
    spread = risk_of(option(-1, "put", 99, days), option(1, "put", 98, days), horizon=horizon, level=0.999)
    assert 0 < spread.var <= spread.es <= 1.05 + spread.value


def test_an_option_has_no_risk_after_its_expiry():
    third = risk_of(share(1), horizon=3).for_date
    sold = risk_of(*(option(-1, right, 100, (third - LAST).days) for right in ("call", "put")), horizon=3)
    assert sold.at(horizon=20).var == pytest.approx(sold.var, rel=0.1)
    assert sold.at(horizon=20).by("factor")["var"].sum() == pytest.approx(sold.at(horizon=20).var)


def test_legs_of_other_strikes_and_expiries_have_noises_of_their_own():
    still = priced({"a": 100 * np.exp(1e-5 * np.random.default_rng(0).normal(size=DAYS.size))})
    one = risk_of(option(-1, "put", 100, 365), prices=still).var
    for other in (option(1, "put", 80, 365), option(1, "put", 100, 120)):
        other["quantity"] = one / risk_of(other | {"quantity": -1.0}, prices=still).var
        assert 0.1 * one < risk_of(option(-1, "put", 100, 365), other, prices=still).var < one


def test_an_option_without_a_price_gets_a_volatility_that_is_named():
    risk = risk_of(option(1, "put", 100, 30, price=None))
    assert "volatility_estimated" in risk.flag
    volatility = float(risk.warnings[0].split(", ")[-1].removesuffix(" %.")) / 100
    assert volatility == pytest.approx(np.diff(np.log(CLOSES["a"])).std() * 261**0.5, rel=0.2)
    assert risk.value == pytest.approx(black("put", 100, 30, volatility), rel=0.01)


@pytest.mark.parametrize("dated", [True, False])
def test_other_days_than_the_files_see_nothing_later(dated):
    row = option(-1, "put", 100, 60, price=black("put", 100, 80, 0.3, CLOSES["a"][-15])) | (
        {"date": day(-15)} if dated else {}
    )
    changed = priced({"a": CLOSES["a"] * np.where(np.arange(DAYS.size) > DAYS.size - 5, 0.8, 1)})
    rolled = [tc.roll_book(pl.DataFrame([row]), each, day(-8), day(-5), levels=0.99) for each in (PRICES, changed)]
    assert rolled[0].equals(rolled[1])
    assert ("volatility_carried" if dated else "volatility_estimated") in rolled[0]["flag"][0]


def test_a_volatility_is_carried_to_later_days_and_an_undated_price_is_of_the_day_asked_for():
    before = option(1, "put", 100, 60, price=black("put", 100, 60 + (LAST - day(-15)).days, 0.4, CLOSES["a"][-15]))
    assert risk_of(before, as_of=day(-15)).value == pytest.approx(before["price"])
    assert risk_of(before | {"date": day(-15)}).value == pytest.approx(black("put", 100, 60, 0.4), rel=0.1)
    assert risk_of(option(1, "put", 100, 60, date=LAST + timedelta(3))).value == pytest.approx(black("put", 100, 60))


def test_a_new_implied_volatility_is_no_trade():
    rows = option(-1, "put", 100, 60, date=day(-2)), option(-1, "put", 100, 60, date=LAST, price=6.0)
    risk, earlier = risk_of(*rows), risk_of(*rows, as_of=day(-2))
    causes = dict(risk.change_from(earlier)["cause", "var"].rows())
    assert causes["trades"] == pytest.approx(0, abs=1e-12)
    assert sum(causes.values()) == pytest.approx(risk.var - earlier.var)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (option(1, "call", 80, 30, price=15.0), "below its intrinsic value of 20"),
        (option(1, "put", 120, 30, price=15.0), "below its intrinsic value of 20"),
        (option(1, "put", 120, 700, price=19.0, style="american"), "below its intrinsic value of 20"),
        (option(1, "call", 100, -3), "expired"),
        (option(1, "call", 400, 30, price=12.0), "before a split"),
        (option(1, "put", 200, 30, price=6.0), "before a split"),
        (option(1, "call", 400, 30, price=None), "before a split"),
        (option(1, "call", 100, 30, price=230.0), "for one unit of a"),
    ],
)
def test_bad_terms_leave_the_option_out_by_name(row, reason):
    risk = risk_of(row, share(1))
    assert risk.var == risk_of(share(1)).var
    assert reason in risk.uncovered.filter(symbol=row["symbol"])["reason"].item()


def test_a_split_after_the_files_day_leaves_the_option_out():
    prices = priced({"a": CLOSES["a"] * np.where(np.arange(DAYS.size) < DAYS.size - 10, 1, 0.25)})
    risk = risk_of(option(1, "call", 100, 30, date=day(-15), price=8.0), share(1, date=day(-15)), prices=prices)
    assert "has split 4 for 1" in risk.uncovered["reason"].item()


@pytest.mark.parametrize("style", ["european", "american"])
@pytest.mark.parametrize(("right", "strike", "price"), [("call", 70, 29.9), ("call", 70, 30.0), ("put", 60, 0.01)])
def test_a_price_with_no_time_value_is_covered(right, strike, price, style):
    risk = risk_of(option(1, right, strike, 10, price=price, style=style))
    assert risk.value == pytest.approx(price, abs=1e-3)
    assert risk.var == pytest.approx(risk_of(share(1)).var, rel=0.05) if right == "call" else risk.var <= price


def test_adjusted_prices_are_found_by_their_decimals_or_by_a_call_and_a_put():
    closes = CLOSES["a"].round(2) * np.where(np.arange(DAYS.size) < DAYS.size - 5, 0.9937, 1)
    for row, reason in ((-3, None), (-20, "underlying_adjusted"), (-300, "not_covered")):
        held = option(1, "call", round(closes[row]), 30, date=day(row), price=None)
        flag = risk_of(held, prices=priced({"a": closes}), as_of=day(row)).flag
        assert reason in flag if reason else "adjusted" not in flag
    pair = [option(1, right, 105, 30, price=black(right, 105, 30, spot=106)) for right in ("call", "put")]
    assert risk_of(*pair, share(1)).uncovered["reason"].str.contains("imply that a costs 106").to_list() == [True] * 2


def test_a_short_curve_does_not_make_a_past_period_a_guess():
    curves = {"USD": flat(4.0)["USD"].filter(pl.col("date") > day(-100))}
    assert not risk_of(option(1, "call", 100, 90), curves=curves).stress(day(-400), day(-300)).estimated


@pytest.mark.parametrize(("strike", "days"), [(108, 20), (110, 30), (120, 365)])
def test_an_unknown_interest_rate_does_not_hide_the_time_value_of_a_put(strike, days):
    held = option(1, "put", strike, days, price=black("put", strike, days, rate=0.05)), share(1)
    assert risk_of(*held).value == pytest.approx(100 + held[0]["price"])
    assert risk_of(*held).var > 0.5 * risk_of(*held, curves=flat(5.0)).var
