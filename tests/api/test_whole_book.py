"""A book of shares, a future, options, a bond, a forward and cash, through every measure."""

import json
import math
import warnings
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from markets import DAYS, LAST, day, held, market, priced
from scipy.special import ndtr

import tailcast as tc
from tailcast.cli.commands.book import command
from tailcast.tasks.book.rolling import hypothetical_loss

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")

CLOSES = market()
PRICES = priced({"ACME": CLOSES["a"], "sp500": 100 * CLOSES["b"], "eurusd": CLOSES["eurusd"]})
_YIELDS = 0.05 * np.random.default_rng(1).standard_normal(DAYS.size).cumsum()
CURVE = pl.concat(
    pl.DataFrame({"date": DAYS, "tenor": years, "rate": 4 + _YIELDS - _YIELDS[-1]}) for years in (0.25, 2.0, 10.0, 30.0)
)
EXPIRY, MATURITY = LAST + timedelta(73), LAST.replace(year=LAST.year + 10)
PUT, CALL = f"SPX   {EXPIRY:%y%m%d}P04800000", f"ACME {EXPIRY:%m/%d/%Y} 105.00 C"
CUSTODIAN = f"""Date,Symbol,Description,Asset Class,Quantity,Price,Market Value,Currency
{LAST},ACME,ACME CORP,Equity,1000,100.00,100000.00,USD
{LAST},ES{"FGHJKMNQUVXZ"[EXPIRY.month - 1]}{EXPIRY.year % 10},E-MINI S&P 500,Futures,-1,5020.00,0.00,USD
{LAST},{PUT},S&P 500 PUT,Option,2,80.00,16000.00,USD
{LAST},{CALL},CALL ACME CORP,Option,-5,2.50,-1250.00,USD
{LAST},91282CAA1,T 4 {MATURITY - timedelta(60):%m/%d/%y},Bond,200000,100.00,200000.00,USD
{LAST},FWD1,FWD EUR/USD 1.0900 {EXPIRY},Forward,100000,,992.00,USD
{LAST},USD,Cash,Cash,50000,1.00,50000.00,USD
"""
TOTAL = 365_742


def whole(holdings, **more):
    return tc.book_risk(holdings, PRICES, curves={"USD": CURVE, "EUR": CURVE}, currency="USD", **more)


def put_price(spot, sigma, days=73):
    spread = sigma * math.sqrt(days / 365)
    d = math.log(spot / 4800) / spread + spread / 2
    return 4800 * ndtr(spread - d) - spot * ndtr(-d)


def puts(*prices):
    return held(*((when, PUT, 2, "USD", price) for when, price in prices))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    (folder / "custodian.csv").write_text(CUSTODIAN)
    PRICES.write_csv(folder / "prices.csv")
    CURVE.write_csv(folder / "curve.csv")
    return folder


@pytest.fixture(scope="module")
def risk(folder):
    with warnings.catch_warnings(action="ignore"):
        return whole(tc.read_holdings(folder / "custodian.csv"))


def test_one_command_leaves_nothing_of_a_custodians_file_out(folder, capsys):
    given = {"prices": [str(folder / "prices.csv")], "curve": [f"USD={folder / 'curve.csv'}"], "workspace": folder}
    command(str(folder / "custodian.csv"), as_json=True, page=str(folder / "book.html"), **given)
    found = json.loads(capsys.readouterr().out)
    assert found["uncovered"] == []
    assert (found["value"], found["net_assets"]) == pytest.approx((TOTAL, TOTAL), abs=0.01)
    assert sum(row["var"] for row in found["factors"]) == pytest.approx(found["var"])
    assert 'id="grid"' in (folder / "book.html").read_text()
    command(str(folder / "custodian.csv"), trade=[f"SPX {EXPIRY} 4500 put=1@30"], shock=["USD rates=1"], **given)
    assert "USD rates +1 points" in capsys.readouterr().out


def test_each_contract_shows_its_method_and_its_notional(risk):
    rows = risk.holdings
    assert rows["method"].to_list() == ["linear", "linear", *["revalued"] * 4, "linear"]
    assert rows["notional"].to_list() == pytest.approx([None, -250_000, 1_000_000, -50_000, 200_000, 110_000, None])
    assert -0.5 < rows["delta"][2] < 0 < rows["delta"][3] < 0.5
    assert rows["duration"][4] == pytest.approx(8, abs=0.2)


@pytest.mark.parametrize("horizon", [1, 10])
def test_the_factors_add_up(risk, horizon):
    parts = (risk := risk.at(horizon=horizon)).by("factor")
    assert (parts["var"].sum(), parts["es"].sum()) == pytest.approx((risk.var, risk.es))
    assert parts.filter(pl.col("var") == 0)["factor"].to_list() == ["credit"]


def test_a_foreign_share_that_is_hedged_has_almost_no_part_in_currencies():
    def parts(cash):
        book = held((None, "ACME", 10, "EUR", None), (None, "EUR", cash, "EUR", None))
        return dict(whole(book).by("factor")["factor", "var"].rows())

    assert abs(parts(-1000)["currencies"]) < 0.01 * parts(-1000)["prices"]
    assert parts(100_000)["currencies"] > 20 * parts(100_000)["prices"]


def test_shocks_to_a_price_and_a_volatility_reprice_an_option():
    risk = tc.book_risk(puts((LAST, put_price(5000, 0.2))), PRICES)

    def loss(spot, sigma):
        return pytest.approx(200 * (put_price(5000, 0.2) - put_price(spot, sigma)), rel=1e-5)

    assert risk.stress(shocks={"sp500": -20, "sp500 volatility": 50}).loss == loss(4000, 0.3)
    assert risk.stress(shocks={"SPX volatility": -25}).loss == loss(5000, 0.15)
    assert risk.stress(shocks={"sp500": -10}, spread=False).loss == loss(4500, 0.2)
    assert risk.stress_grid().filter(price=-10, volatility=100)["loss"].item() == loss(4500, 0.4)
    with pytest.raises(tc.InputError, match="Shock its underlying"):
        risk.stress(shocks={PUT: -50})


def test_a_shock_to_rates_reprices_a_par_bond():
    risk = whole(held((LAST, f"T 4 {MATURITY}", 100, "USD", 100)))
    at_five = sum(2 / 1.025**half for half in range(1, 21)) + 100 / 1.025**20
    assert risk.stress(shocks={"USD rates": 1.0}).loss == pytest.approx(100 - at_five)
    with pytest.raises(tc.InputError, match="basis points"):
        risk.stress(shocks={"USD rates": 100})
    with pytest.raises(tc.InputError, match="no yield curve for JPY"):
        risk.stress(shocks={"JPY rates": 1})


def test_buying_an_option_that_is_not_held_gives_the_book_that_holds_it():
    before = tc.book_risk(held((LAST, "sp500", 200, "USD", None)), PRICES)
    after = before.what_if({PUT: {"quantity": 2, "price": 80}})
    holding = tc.book_risk(held((LAST, "sp500", 200, "USD", None), (LAST, PUT, 2, "USD", 80)), PRICES)
    assert (after.var, after.value) == pytest.approx((holding.var, before.value))
    assert "volatility_estimated" in before.what_if({PUT: 2}).flag


def test_the_loss_is_by_the_next_file_if_that_has_a_price():
    book = puts((day(-3), 80), (day(-2), 95))
    rolled = tc.roll_book(book, PRICES, day(-2), LAST, levels=0.99)
    assert rolled["loss"][0] == pytest.approx(200 * (80 - 95), rel=1e-6)
    assert ["loss_from_files" in rolled["flag"][0], "loss_from_model" in rolled["flag"][1]] == [True, True]
    both = hypothetical_loss(tc.book_risk(book, PRICES, day(-3))._valued, day(-2))
    alone = tc.roll_book(book.head(1), PRICES, day(-2), day(-2), levels=0.99)
    assert both == pytest.approx((rolled["loss"][0], alone["loss"].item(), "files"))


@pytest.mark.parametrize(
    ("symbol", "price", "exposure"), [("/MESZ9", 5010, 25_000), ("6EH4", 1.11, 137_500), ("ESH4", 3000, None)]
)
def test_a_usual_future_needs_no_settings_if_its_price_fits(symbol, price, exposure):
    risk = whole(held((LAST, symbol, 1, "USD", price, "future"), columns="date symbol quantity currency price kind"))
    assert risk.holdings["exposure"].to_list() == pytest.approx([exposure] if exposure else [])
    assert risk.uncovered["notional"].to_list() == ([] if exposure else [150_000])


def test_an_option_on_oil_is_not_taken_for_one_on_the_share_of_that_ticker():
    book = pl.DataFrame(
        {"symbol": "LOJ4 P7000", "quantity": 1, "underlying": "CL", "right": "P", "strike": 98, "expiry": EXPIRY}
    )
    assert "no series" in tc.book_risk(book, priced({"CL": CLOSES["a"]})).uncovered["reason"].item()


def test_a_wrong_term_is_named():
    with pytest.raises(tc.InputError, match="The right of x is 'buy'"):
        tc.book_risk({"x": 1}, PRICES, symbols={"x": {"right": "buy"}})


def test_a_series_that_may_be_a_shares_prices_no_future_unchecked():
    prices, book = priced({"gold": CLOSES["c"]}), pl.DataFrame({"symbol": "GCZ4", "quantity": 1, "kind": "future"})
    assert 'underlying = "gold"' in tc.book_risk(book, prices).uncovered["reason"].item()
    assert tc.book_risk(book, prices, symbols={"GCZ4": {"underlying": "gold"}}).holdings[
        "notional"
    ].item() == pytest.approx(2000)


def test_what_is_not_plain_is_listed_with_its_notional(tmp_path):
    (path := tmp_path / "held.csv").write_text(
        "Symbol,Name,Asset Class,Quantity,Price,Market Value,Notional,Coupon,Maturity,Duration\n"
        f"X1,ACME CONV,Bond,50000,101,50500,,1,{MATURITY},3\nX2,ACME FRN,Bond,20000,100,20000,,4,{MATURITY},0.2\n"
        "X3,Pay fixed,Swap,1,,-900,3000000,,,\n"
    )
    risk = whole(tc.read_holdings(path))
    assert risk.uncovered["symbol", "notional"].rows() == [("X1", 50_000), ("X3", 3_000_000)]
    assert risk.holdings["method", "duration"].rows() == [("duration", 0.2)]


def test_terms_in_symbols_give_a_holding_its_kind():
    terms = {"underlying": "ACME", "right": "put", "strike": 95, "expiry": str(EXPIRY), "multiplier": 10}
    book = pl.DataFrame({"symbol": "hedge", "quantity": 3, "kind": "security"})
    assert whole(book, symbols={"hedge": terms}).holdings["kind", "notional"].row(0) == ("option", pytest.approx(3000))
