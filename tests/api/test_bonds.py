"""Bonds and currency forwards in a book."""

import math
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from markets import DAYS, LAST, day, market, priced
from samples import reference

import tailcast as tc

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
PRICES, TEN_YEARS = priced(market()), date(LAST.year + 10, 2, 15)
PAR = {"coupon": 4.0, "maturity": TEN_YEARS, "frequency": 2}


def yields(last=4.0, seed=0):
    steps = np.random.default_rng(seed + 10).standard_t(6, DAYS.size) * 0.04
    return last + steps.cumsum() - steps.sum()


def curve(last=4.0, seed=0, days=DAYS):
    return pl.concat(pl.DataFrame({"date": days, "tenor": tenor, "rate": yields(last, seed)}) for tenor in (0.25, 30.0))


def holding(kind="bond", **columns):
    return pl.DataFrame([{"symbol": "B", "quantity": 1e6, "kind": kind, "currency": "USD", **columns}])


def risk_of(held, prices=None, **options):
    return tc.book_risk(held, prices, **{"curves": {"USD": curve()}} | options)


def plain_price(rate, on):
    """Sum the flows of `PAR` for 100, with accrued interest."""
    dates = [date(year, month, 15) for year in range(on.year - 1, TEN_YEARS.year + 1) for month in (2, 8)][:-1]
    last, ahead = max(d for d in dates if d <= on), [d for d in dates if d > on]
    times = (ahead[0] - on) / (ahead[0] - last) + np.arange(len(ahead))
    return float(2 * np.sum((1 + rate / 200) ** -times) + 100 * (1 + rate / 200) ** -times[-1])


def test_prices_and_shocks_are_the_references():
    known, days = reference("instruments"), np.busday_offset("2025-03-14", np.arange(1 - DAYS.size, 1))
    bonds = {f"B{n}": bond for n, bond in enumerate(known["bonds"])}
    held = pl.concat(holding(symbol=name, quantity=100.0, price=bond["clean"]) for name, bond in bonds.items())
    keys = ("maturity", "frequency", "day_count")
    symbols = {name: {"coupon": 100 * b["coupon"], **{key: b[key] for key in keys}} for name, b in bonds.items()}
    risk = risk_of(held, symbols=symbols, curves={"USD": curve(days=days)})
    assert risk.holdings["value"].to_list() == pytest.approx([b["dirty"] for b in bonds.values()], abs=1e-9)
    assert risk.holdings["duration"].to_list() == pytest.approx([b["modified_duration"] for b in bonds.values()])
    for shock, key in ((1, "clean_yield_up_100bp"), (-1, "clean_yield_down_100bp")):
        losses = risk.stress(shocks={"USD rates": shock}).holdings["loss"].to_list()
        assert losses == pytest.approx([b["clean"] - b[key] for b in bonds.values()], abs=1e-8)
    for each in known["fx_forwards"]:
        base, quote, closes = each["pair"][:3], each["pair"][3:], market()["a"] / 100 * each["spot"]
        terms = {
            "underlying": each["pair"],
            "strike": each["contract_rate"],
            "expiry": date.fromisoformat(each["delivery"]),
        }
        curves = {base: curve(100 * each["base_rate"], 1, days), quote: curve(100 * each["quote_rate"], 2, days)}
        held = holding("forward", quantity=each["base_amount"], currency=quote, **terms)
        risk = risk_of(held, priced({each["pair"]: closes}, days), curves=curves)
        assert risk.value == pytest.approx(each["value_in_quote"], abs=1e-4)
        for shocks, key in (
            ({each["pair"]: 1}, "value_spot_up_1pct"),
            ({f"{quote} rates": 1}, "value_quote_rate_up_100bp"),
        ):
            assert risk.value - risk.stress(shocks=shocks, spread=False).loss == pytest.approx(each[key], abs=1e-4)


@pytest.mark.parametrize("level", [4.0, 0.0, -0.7])
def test_a_bond_alone_has_the_risk_of_its_duration_at_any_level_of_yields(level):
    risk = risk_of(holding(spread=0.0, **PAR), curves={"USD": curve(level)})
    assert risk.value == pytest.approx(1e4 * plain_price(level, LAST))
    rise = 0.04 * 3.143  # The t(6) quantile at 99 %.
    assert risk.var == pytest.approx(risk.value - 1e4 * plain_price(level + rise, LAST), rel=0.2)


def test_later_days_keep_the_spread_and_the_loss_counts_the_coupon():
    rates, paid_on = yields(), max(d for d in (date(y, 8, 15) for y in range(1990, 2030)) if d < day(-15))
    first = int(DAYS.searchsorted(np.datetime64(paid_on))) - 4
    held = holding(date=day(first), spread=1.5, **PAR)
    value = risk_of(held, as_of=day(first)).value
    accrued = 2 * (day(first) - date(paid_on.year, 2, 15)) / (paid_on - date(paid_on.year, 2, 15))
    held = holding(date=day(first), price=value / 1e4 - accrued, **PAR)
    rolled = tc.roll_book(held, None, day(first + 1), day(first + 6), levels=0.99, horizons=5, curves={"USD": curve()})
    for row, loss in enumerate(rolled["loss"], first):
        before, after = (plain_price(rates[n] + 1.5, day(n)) for n in (row, row + 5))
        assert loss == pytest.approx(1e4 * (before - after - 2 * (day(row) < paid_on <= day(row + 5))))


def test_a_bill_that_matures_inside_the_horizon_earns_its_discount_for_sure():
    risk = risk_of(holding(price=99.95, coupon=0.0, maturity=LAST + timedelta(5)), horizon=10)
    assert (risk.var, risk.es) == pytest.approx((-500, -500), rel=0.1)


def test_a_duration_stands_for_the_par_bond_that_has_it():
    whole = risk_of(holding(price=100.0, **PAR))
    brief = risk_of(holding(price=whole.value / 1e4, duration=whole.holdings["duration"][0]))
    assert brief.holdings["method"][0] == "duration"
    assert brief.var == pytest.approx(whole.var, rel=0.01)
    assert brief.stress(shocks={"USD rates": 2}).loss == pytest.approx(
        whole.stress(shocks={"USD rates": 2}).loss, rel=0.01
    )


@pytest.mark.parametrize(
    ("columns", "reason"),
    [
        ({**PAR, "currency": "EUR"}, "curves.EUR"),
        ({**PAR, "maturity": LAST}, "matured"),
        ({"maturity": TEN_YEARS}, "coupon"),
        ({**PAR, "price": 0.99}, "clean price for 100"),
        ({**PAR, "price": 990.0}, "clean price for 100"),
        ({**PAR, "price": 99.0, "value": 3e6}, "multiplier"),
        ({"kind": "forward", "underlying": "USDJPY", "strike": 1 / 140, "expiry": TEN_YEARS}, "stands at 140"),
        ({"kind": "forward", "underlying": "USDJPY", "strike": 140.0, "expiry": day(-3)}, "settled"),
    ],
)
def test_bad_terms_leave_a_holding_out_by_name(columns, reason):
    risk = risk_of(holding(**columns), PRICES, currency="USD")
    assert reason in risk.uncovered["reason"].item()
    assert "not_covered" in risk.flag


def test_credit_follows_a_named_series_or_is_said_to_be_left_out():
    held, prices = holding(spread=3.0, **PAR), priced({"baa": market()["c"] / 10, "index": market()["a"]})
    plain = risk_of(held)
    assert "warning:credit_left_out" in plain.flag
    assert "warning" not in risk_of(holding(spread=0.1, **PAR)).flag
    for name, key, shock in (("USD credit", "spread_series", {"baa": 12}), ("B", "credit_proxy", {"index": -20})):
        risk = risk_of(held, prices, symbols={name: {key: next(iter(shock))}})
        assert "credit_left_out" not in (risk.flag or "")
        assert risk.var > 1.1 * plain.var
        expected = 1e4 * (plain_price(7.0, LAST) - plain_price(7.36, LAST))
        assert risk.stress(shocks=shock, spread=False).loss == pytest.approx(expected)


def test_a_forward_hedges_a_foreign_bond_s_currency():
    bond = holding(currency="EUR", price=99.0, coupon=0.0, maturity=LAST + timedelta(90))
    hedge = holding("forward", symbol="F", quantity=-1e6, underlying="EURUSD", strike=1.1, expiry=LAST + timedelta(90))
    options = {"currency": "USD", "curves": {"USD": curve(), "EUR": curve(seed=1)}}
    bare, hedged = (risk_of(held, PRICES, **options) for held in (bond, pl.concat([bond, hedge], how="diagonal")))
    dollars = risk_of(holding(quantity=1.1e6, price=99.0, coupon=0.0, maturity=LAST + timedelta(90)))
    assert hedged.bottom_up.var == pytest.approx(dollars.bottom_up.var, abs=0.01 * bare.var)


def test_a_forward_without_curves_says_so_and_keeps_the_files_value():
    terms = {"underlying": "EURUSD", "strike": 1.1, "expiry": LAST + timedelta(180)}
    risk = tc.book_risk(holding("forward", value=9000.0, **terms), PRICES)
    assert risk.value == pytest.approx(9000)
    assert "forward_without_curve" in risk.flag
    assert risk.var == pytest.approx(tc.book_risk({"EUR": 1e6}, PRICES, currency="USD").var, rel=0.05)
    assert "forward_value_differs" in tc.book_risk(holding("forward", value=1.1e6, **terms), PRICES).flag


def test_a_tenor_that_begins_moves_nothing_and_a_curve_that_stops_is_flagged():
    rows = curve().with_columns(pl.col("rate") + (pl.col("tenor") > 1) * 2.0)
    late = rows.filter((pl.col("tenor") < 1) | (pl.col("date") >= day(-2)))
    held = holding(price=100.0, **PAR)
    assert risk_of(held, curves={"USD": late}).var == pytest.approx(risk_of(held, curves={"USD": rows}).var)
    mixed = pl.concat([held, holding("security", symbol="a", quantity=10.0)], how="diagonal")
    stale = risk_of(mixed, PRICES, curves={"USD": rows.filter(pl.col("date") <= day(-20))})
    assert [text for text in stale.warnings if "USD rates" in text] == [
        f"The curve of USD rates ends on {day(-20)}. The figures use the yields of that day."
    ]


def test_later_yields_reach_no_figure_and_curves_leave_a_linear_book_alone():
    held, known = holding(price=97.0, **PAR), curve().filter(pl.col("date") <= day(-30))
    assert risk_of(held, as_of=day(-30)).var == risk_of(held, curves={"USD": known}).var
    assert risk_of({"a": 10}, PRICES).var == tc.book_risk({"a": 10}, PRICES).var
    assert math.isfinite(risk_of(held).stress(day(100), day(200)).loss)


def test_a_curve_that_reaches_beyond_the_prices_does_not_move_the_book_s_day():
    held = pl.concat([holding(price=99.0, **PAR), holding("security", symbol="a", quantity=10.0)], how="diagonal")
    assert risk_of(held, PRICES.filter(pl.col("date") <= day(-100))).as_of == day(-100)


def test_a_stated_duration_that_the_terms_do_not_give_replaces_them():
    floating, fixed = (risk_of(holding(price=100.0, duration=years, **PAR)).holdings for years in (0.2, 7.7))
    assert (floating["method"][0], fixed["method"][0]) == ("duration", "revalued")


def test_a_price_from_a_gap_in_the_curve_sets_no_spread():
    gapped = curve().remove(pl.col("date").is_between(day(-200), day(-100)))
    risk = risk_of(holding(date=day(-110), price=90.0, **PAR), curves={"USD": gapped})
    assert "bond_price_kept" in risk.flag
    assert 900_000 < risk.value < 920_000


@pytest.mark.parametrize(
    ("factor", "flag"),
    [(1.5, "curve_jumped"), (10, "price_held_back"), (0, "price_held_back"), (100, "price_held_back")],
)
def test_a_bad_yield_is_judged_by_what_each_origin_knew(factor, flag):
    is_bad, held = pl.col("date") == day(-3), holding(**PAR)
    spoilt = curve().with_columns(pl.col("rate") * pl.when(is_bad).then(factor).otherwise(1))

    def roll(rows):
        return tc.roll_book(held, curves={"USD": rows}, start=day(-3), levels=[0.99])["origin", "var", "es", "flag"]

    whole, clean = roll(spoilt), roll(curve())
    for origin in whole["origin"]:
        assert roll(spoilt.filter(pl.col("date") <= origin)).row(-1)[:3] == whole.filter(origin=origin).row(0)[:3]
    assert f"warning:{flag}" in whole["flag"][1]
    assert all("note:tick_repaired" in each and "curve_jumped" not in each for each in whole["flag"][2:])
    ratios = whole["var"] / clean["var"]
    assert ratios[2:].to_list() == pytest.approx([1, 1], abs=0.1)
    assert ratios[1] > 1.5 if factor == 1.5 else ratios[1] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("price", [100.0, None])
def test_a_coupon_that_is_a_fraction_is_asked_about(price):
    held = holding(**PAR | {"coupon": 0.04}, price=price)
    assert "coupon = 4 }" in risk_of(held).uncovered["reason"].item()
    assert risk_of(held, symbols={"B": {"coupon": 4}}).var == risk_of(holding(**PAR, price=price)).var
    for coupon in (0.0, 0.125):
        assert risk_of(holding(**PAR | {"coupon": coupon}, price=price and 68.0)).uncovered.is_empty()
    assert risk_of(holding(**PAR | {"coupon": 0.04}, price=68.0)).uncovered.is_empty()
