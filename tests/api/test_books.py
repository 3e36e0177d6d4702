import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from markets import DAYS, LAST, day, held, market, priced
from samples import shared

import tailcast as tc
from tailcast.schemas.errors import InputError

CLOSES = market()
PRICES = priced(CLOSES)
BOOK = {"A": 100, "b": -120, "c": 300}
WORLD = held(
    ("a", 100, "USD", "security"),
    ("b", -120, "GBP", "security"),
    ("c", 30_000, "JPY", "security"),
    ("USD", 2000, "USD", "cash"),
    ("EUR", -500, "EUR", "cash"),
    columns="symbol quantity currency kind",
)


def changed(name, rows, value):
    closes = CLOSES[name].copy()
    closes[rows] = value
    return priced({**CLOSES, name: closes})


def world_values():
    """Return the worth in euros of each holding of WORLD on each day."""
    a, b, c, eurusd, gbpusd, usdjpy = CLOSES.values()
    return np.array([100 * a, -120 * b * gbpusd, 30_000 * c / usdjpy, 2000 + 0 * a, -500 * eurusd]) / eurusd


@pytest.mark.parametrize("horizon", [1, 10])
def test_values_are_converted_and_the_parts_add_up(horizon):
    risk = tc.book_risk(WORLD, PRICES, horizon=horizon, currency="EUR", tags={"A": "core", "b": "core"})
    assert risk.as_of == LAST
    assert risk.holdings["exposure"].to_numpy() == pytest.approx(world_values()[:, -1])
    assert 0 < risk.var < risk.es
    assert risk.var == pytest.approx((risk.top_down.var + risk.bottom_up.var) / 2)
    assert set(risk.by("tag")["tag"]) == {"core", None}
    for parts in (risk.holdings, risk.by("currency"), risk.by("tag")):
        assert parts.select("value", "var", "es").sum().row(0) == pytest.approx((risk.value, risk.var, risk.es), 1e-12)


def test_the_figures_scale_with_the_book_and_ignore_order_and_lots():
    risk = tc.book_risk(BOOK, PRICES)
    lots = held(("c", 3000), ("b", -1200), ("A", 400), ("A", 600), columns="symbol quantity")
    assert tc.book_risk(lots, PRICES.reverse()).es == pytest.approx(10 * risk.es, rel=1e-6)
    assert pickle.loads(pickle.dumps(risk)).at(0.99).var == risk.var


def test_cash_at_home_has_no_risk_and_cash_abroad_has_that_of_its_rate():
    cash = held(("USD", 1000, "USD", "cash"), columns="symbol quantity currency kind")
    home = tc.book_risk(cash, PRICES, horizon=10)
    assert (home.value, home.var, home.es, home.flag) == (1000, 0, 0, None)
    assert home.holdings["var"].to_list() == [0]
    assert home.stress(day(10), day(90)).loss == home.stress(shocks={"a": -20}).loss == home.stressed().var == 0
    assert home.what_if({"a": 5}).var == pytest.approx(tc.book_risk({"a": 5}, PRICES, horizon=10).var)
    abroad = tc.book_risk({"EUR": 1000}, PRICES, currency="USD")
    assert abroad.var == pytest.approx(tc.book_risk({"eurusd": 1000}, PRICES).var)


def test_cash_is_known_by_its_name_and_pandas_is_taken():
    plain = tc.book_risk({"a": 10}, PRICES)
    for cash, currency in (("USD", "USD"), ("CASH", None)):
        quantities = pd.Series({"a": 10, cash: 500}, name="quantity").rename_axis("symbol")
        for holdings in (quantities, quantities.to_frame()):
            risk = tc.book_risk(holdings, PRICES)
            assert (risk.value, risk.var, risk.currency) == (pytest.approx(1500), pytest.approx(plain.var), currency)


def test_a_steady_gain_that_offsets_the_risk_is_its_own_part():
    prices = priced({**CLOSES, "fund": np.exp(1e-4 * np.arange(-DAYS.size, 0))})
    alone = tc.book_risk({"a": 10}, prices)
    both = tc.book_risk({"a": 10, "fund": alone.var / 1e-4}, prices)
    assert both.holdings["var"].to_numpy() == pytest.approx([alone.var, -alone.var], rel=0.25)


def test_a_book_of_two_months_has_a_figure_and_a_warning():
    with pytest.warns(tc.DataWarning):
        risk = tc.book_risk(BOOK, PRICES, day(40))
    assert "only 40 days of returns" in risk.warnings[0]


@pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
def test_books_of_two_months_are_violated_as_often_as_their_level_says():
    rates = []
    for closes in map(market, range(40)):
        risk = tc.book_risk(BOOK, priced(closes), day(40))
        returns = np.array([closes[name][1:] / closes[name][:-1] - 1 for name in "abc"])
        rates.append(np.mean(-risk.holdings["exposure"].to_numpy() @ returns[:, 40:] > risk.var))
    # Forty days give one VaR only to about a sixth, so the rate over many is tested, to two standard errors.
    assert np.mean(rates) == pytest.approx(0.01, abs=0.0025)


def test_a_hedged_book_worth_nothing_has_the_risk_of_its_spread():
    hedged, long = tc.book_risk({"a": 100, "b": -200}, PRICES), tc.book_risk({"a": 100, "b": 200}, PRICES)
    gains = 1e4 * (CLOSES["a"][1:] / CLOSES["a"][:-1] - CLOSES["b"][1:] / CLOSES["b"][:-1])
    assert hedged.value == pytest.approx(0, abs=1e-8)
    assert hedged.var == pytest.approx(np.quantile(-gains, 0.99), rel=0.25)
    assert hedged.var < long.var
    perfect = tc.book_risk({"a": 100, "twin": -50}, PRICES, symbols={"twin": {"series": "a", "multiplier": 2}})
    assert (perfect.var, perfect.es) == (0, 0)


@pytest.mark.parametrize(("side", "sign"), [("long", 1), ("short", -1)])
def test_the_top_down_half_of_one_holding_is_the_default_model_in_money(side, sign):
    returns = tc.log_returns(PRICES.filter(series="a"))
    var = tc.roll(returns, "default", LAST, levels=0.99, sides=side).filter(origin=LAST)["var"].item()
    risk = tc.book_risk({"a": 100 * sign}, PRICES)
    assert risk.value == pytest.approx(sign * 1e4)
    assert risk.top_down.var == pytest.approx(-risk.value * np.expm1(-sign * var / 100), rel=2e-3)
    assert risk.var == pytest.approx(risk.top_down.var, rel=0.15)


def test_a_future_adds_risk_and_no_value():
    future = held(("ESH4", -2, "USD", "future"), ("a", 10, "USD", "security"), columns="symbol quantity currency kind")
    risk = tc.book_risk(future, PRICES, symbols={"ESH4": {"series": "a", "multiplier": 50}})
    assert risk.value == pytest.approx(1000)
    assert risk.var == pytest.approx(tc.book_risk({"a": -90}, PRICES).var, rel=0.005)


def test_what_is_not_covered_is_listed_with_its_value():
    book = held(
        ("a", 10, "USD", "security", None),
        ("b", -4, "EUR", "option", -100.0),
        ("Pending", None, "USD", "other", 25.0),
        columns="symbol quantity currency kind value",
    )
    with pytest.warns(
        tc.DataWarning, match=r"leave out b \(option, worth -110 USD\) and Pending \(other, worth 25 USD\)"
    ):
        risk = tc.book_risk(book, PRICES, currency="USD")
    assert risk.uncovered["symbol", "kind", "quantity"].rows() == [("b", "option", -4), ("Pending", "other", None)]
    assert risk.what_if({"a": 1}).uncovered.equals(risk.uncovered)
    assert risk.var == pytest.approx(tc.book_risk({"a": 10}, PRICES).var)


def test_all_that_has_no_series_is_in_one_error():
    book = held(("x", 1, "USD"), ("y", 1, "USD"), ("a", 1, "CHF"), columns="symbol quantity currency")
    with pytest.raises(InputError, match=r'(?s)"x" = "SERIES", "y" = "SERIES".*rates = \{ "USDCHF"'):
        tc.book_risk(book, PRICES, currency="USD")
    with pytest.raises(InputError, match="Give the book's currency"):
        tc.book_risk(book, PRICES)


@pytest.mark.parametrize(
    ("prices", "told", "flag"),
    [
        (changed("c", slice(-40, None), np.nan), "c has no price after", "price_stopped"),
        (changed("c", slice(-40, None), CLOSES["c"][-41]), "c has not moved since", "holding_halted"),
        (changed("c", slice(None, -151), np.nan), "c has only 150 returns", "short_history_extended"),
    ],
)
def test_a_delisted_halted_or_young_holding_keeps_its_risk(prices, told, flag):
    with pytest.warns(tc.DataWarning, match=told):
        risk = tc.book_risk(BOOK, prices)
    exposure = risk.holdings["exposure"][2]
    assert (risk.as_of, risk.days) == (LAST, 800)
    assert exposure == pytest.approx(300 * prices.filter(series="c")["close"][-1])
    assert [flag in (each or "") for each in risk.holdings["flag"]] == [False, False, True]
    assert risk.var == pytest.approx(tc.book_risk({**BOOK, "c": exposure / 20}, PRICES).var, rel=0.15)


@pytest.mark.parametrize(
    ("prices", "flag"),
    [
        (changed("c", -30, CLOSES["c"][-30] / 10), "note:tick_repaired"),
        (changed("c", slice(300, 360), CLOSES["c"][299]), "note:halt_skipped"),
    ],
)
@pytest.mark.parametrize("horizon", [1, 10])
def test_a_bad_tick_or_an_old_halt_changes_little(prices, flag, horizon):
    risk = tc.book_risk(BOOK, prices, horizon=horizon)
    assert flag in risk.flag
    assert risk.es == pytest.approx(tc.book_risk(BOOK, PRICES, horizon=horizon).es, rel=0.15)


def test_a_holding_with_a_few_days_is_not_covered():
    with pytest.warns(tc.DataWarning, match=r"leave out c \(security, worth 6,000\)"):
        risk = tc.book_risk(BOOK, changed("c", slice(None, -6), np.nan))
    assert "5 returns" in risk.uncovered["reason"].item()


def test_a_coins_weekend_belongs_to_monday():
    days = np.arange(DAYS[0], DAYS[-1] + np.timedelta64(1, "D"))
    coin = np.exp(np.random.default_rng(5).normal(0, 0.03, days.size).cumsum())
    prices = pl.concat([PRICES, priced({"coin": coin}, days)])
    rolled = tc.roll_book({"a": 1, "coin": 100}, prices, day(-8), LAST, levels=0.99)
    values = CLOSES["a"] + 100 * coin[np.is_busday(days)]
    assert rolled["date"].to_list() == DAYS[-8:].tolist()
    assert rolled["loss"].to_numpy() == pytest.approx(-np.diff(values)[-8:])


def test_what_if_is_the_book_after_the_trades():
    risk = tc.book_risk({"a": 100, "b": -120}, PRICES, currency="USD")
    after = risk.what_if({"A": -40, "c": 10})
    assert after.value == pytest.approx(risk.value)
    assert after.var == pytest.approx(tc.book_risk({"a": 60, "b": -120, "c": 10}, PRICES).var)
    assert risk.what_if({"a": -100, "b": 120}).var == 0
    assert risk.what_if({}).var == risk.var


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_small_trade_moves_the_risk_as_its_contribution_says(horizon):
    risk = tc.book_risk({"a": 100, "b": -20, "c": 300}, PRICES, horizon=horizon)
    for symbol, quantity, part in risk.holdings["symbol", "quantity", "es"].rows():
        effect = risk.what_if({symbol: quantity / 100}).es - risk.es
        assert effect == pytest.approx(part / 100, abs=0.001 * risk.es)
        assert effect * part > 0


def test_the_causes_add_up_and_an_idle_one_is_zero():
    book = held(
        (day(0), "a", 100), (day(0), "b", 50), (LAST, "a", 150), (LAST, "c", 80), columns="date symbol quantity"
    )
    first, second, third = (tc.book_risk(book, PRICES, day(row)) for row in (-9, -2, -1))
    traded, idle = third.change_from(second), second.change_from(first)
    assert traded["cause"].to_list() == ["trades", "prices", "market"]
    assert traded["var", "es"].sum().row(0) == pytest.approx((third.var - second.var, third.es - second.es))
    assert traded["var"][0] > 0.8 * (third.var - second.var)
    assert idle["var"][0] == pytest.approx(0, abs=1e-9)
    # Prices change the risk as these quantities would, on either day.
    growth = {name: CLOSES[name][-2] / CLOSES[name][-9] for name in "ab"}
    dearer = tc.book_risk({"a": 100 * growth["a"], "b": 50 * growth["b"]}, PRICES, day(-9))
    cheaper = tc.book_risk({"a": 100 / growth["a"], "b": 50 / growth["b"]}, PRICES, day(-2))
    assert idle["var"][1] == pytest.approx((dearer.var - first.var + second.var - cheaper.var) / 2, rel=1e-6)
    trade = third.what_if({"b": 10})
    assert trade.change_from(third)["var"].to_list() == pytest.approx([trade.var - third.var, 0, 0], abs=1e-8)


def test_stress_applies_past_moves_and_shocks_to_todays_exposures():
    risk, values = tc.book_risk(WORLD, PRICES, currency="EUR"), world_values()
    today = values[:, -1]
    assert risk.stress(day(100), day(130)).loss == pytest.approx(-today @ (values[:, 130] / values[:, 100] - 1))
    assert risk.stress(shocks={"A": -20}, spread=False).loss == pytest.approx(0.2 * today[0])
    assert risk.stress(shocks={"USD": -10}, spread=False).loss == pytest.approx(0.1 * (today[0] + today[3]))
    assert risk.stress(shocks={"eurusd": 25}, spread=False).loss == pytest.approx(0.2 * today[:4].sum())
    a, c = (CLOSES[name][1:] / CLOSES[name][:-1] - 1 for name in "ac")
    spread = tc.book_risk({"c": 300}, PRICES).stress(shocks={"a": -20})
    assert spread.loss == pytest.approx(6000 * 0.2 * np.polyfit(a, c, 1)[0])
    losses = -today @ (values[:, 1:] / values[:, :-1] - 1)
    assert risk.stressed().var == pytest.approx(max(np.quantile(losses[n : n + 250], 0.99) for n in range(551)))


def test_stress_estimates_a_holding_that_was_not_yet_listed():
    risk = tc.book_risk(BOOK, changed("c", slice(None, 300), np.nan))
    stress = risk.stress(day(100), day(130))
    assert stress.estimated == ("c",)
    assert risk.stress("downgrade").loss == risk.stress_periods().filter(period="downgrade-2011")["loss"].item()
    with pytest.raises(InputError, match="No holding has prices"):
        risk.stress("lehman")


def test_a_period_that_is_mostly_a_guess_is_not_listed():
    prices = changed("c", slice(None, 600), np.nan)
    with pytest.warns(tc.DataWarning, match="only 200 returns"):
        little, much = (tc.book_risk({"a": 100, "c": quantity}, prices) for quantity in (1, -10_000))
    assert little.stress_periods().select("period", "estimated").rows() == [("downgrade-2011", 1)]
    assert much.stress_periods().is_empty()
    assert much.stress("downgrade").estimated == ("c",)


def test_a_roll_gives_each_days_risk_and_the_hypothetical_loss():
    book = held((day(0), "a", 100), (day(-4), "a", 20), (day(-4), "b", -70), columns="date symbol quantity")
    rolled = tc.roll_book(book, PRICES, day(-5), levels=[0.975, 0.99], horizons=[1, 2], refit_every=21)
    assert rolled.schema == tc.roll(tc.log_returns(PRICES.filter(series="a")), "hs", LAST).schema
    for origin, level, horizon, var, es, loss in rolled["origin", "level", "horizon", "var", "es", "loss"].rows():
        risk, row = tc.book_risk(book, PRICES, origin, level, horizon), DAYS.tolist().index(origin)
        values = 100 * CLOSES["a"] if origin < day(-4) else 20 * CLOSES["a"] - 70 * CLOSES["b"]
        assert (var, es) == pytest.approx((risk.var, risk.es), rel=1e-9)
        assert loss == (pytest.approx(values[row] - values[row + horizon]) if row + horizon < DAYS.size else None)
    assert rolled["origin"].unique().sort().to_list() == DAYS[-6:].tolist()


@pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
@pytest.mark.parametrize("row", [599, 600, 601, 652, 670])
def test_nothing_after_the_day_is_seen(row):
    closes = {name: own.copy() for name, own in CLOSES.items()}
    closes["a"][600] /= 10
    closes["b"][650:690] = closes["b"][649]
    closes["c"][:450] = np.nan
    prices = priced(closes)
    book = held(*((day(0), name, size, None, None) for name, size in BOOK.items()), (day(row + 1), "A", 1, None, 5.0))
    known = pl.col("date") <= day(row)
    then, now = tc.book_risk(book.filter(known), prices.filter(known)), tc.book_risk(book, prices, day(row))
    assert (now.var, now.es, now.flag) == (then.var, then.es, then.flag)
    assert now.stressed() == then.stressed()
    assert tc.roll_book(book, prices, day(row + 1), day(row + 1), levels=0.99)["var"].item() == then.var


@pytest.mark.parametrize(
    ("holdings", "options", "cause"),
    [
        ({"a": None}, {}, "quantity of a is missing"),
        ({"a": "ten"}, {}, "must hold numbers"),
        (BOOK, {"level": 99}, "level"),
        (BOOK, {"as_of": day(5)}, "a book needs 30"),
        (BOOK, {"symbols": {"a": {"multiplyer": 2}}}, "unknown key"),
        (BOOK, {"rates": {"EURUSD": "euro"}}, "prices do not have it"),
        (held((LAST, "a", 1, None, None)), {"as_of": day(-2)}, "holdings begin on"),
    ],
)
def test_bad_input_is_refused_with_its_cause(holdings, options, cause):
    with pytest.raises(InputError, match=cause):
        tc.book_risk(holdings, PRICES, **options)


def test_a_brokers_file_is_worth_what_it_states():
    names = {"US0378331005": "apple", "US46625H1005": "jpmorgan", "US0970231058": "boeing"}
    prices = pl.concat(tc.read_prices(shared(f"data/panel/{name}.csv")) for name in [*names.values(), "eurusd"])
    with warnings.catch_warnings(action="ignore"):
        holdings = tc.read_holdings(shared("cases/holdings/degiro_portfolio.csv"))
        risk = tc.book_risk(holdings, prices, "2024-02-16", currency="EUR", symbols=names)
    stated = holdings["value"].to_numpy() / np.where(holdings["currency"] == "USD", 1.0768, 1)
    assert risk.holdings["value"].to_numpy() == pytest.approx(stated, rel=1e-3)
