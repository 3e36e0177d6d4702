"""Kinds, sizes and units: known from the file, checked against the prices, or asked for."""

import re
import tomllib

import polars as pl
import pytest
from markets import LAST, day, market, priced

import tailcast as tc
from tailcast.schemas.currencies import CURRENCIES

CLOSES = market()
PRICES = priced(CLOSES)
FULL = "Asset Class,Symbol,Quantity,Multiplier,Price,Market Value,Currency"
PUT, CALL, BOND = "SPX 190920P02800000", "XYZ 21JUN24 200 C", "US9128286T26"
pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")


@pytest.fixture
def read(tmp_path):
    def read(text, dated=True):
        path = tmp_path / f"held {LAST if dated else ''}.csv"
        path.write_text(text, encoding="utf-8")
        return tc.read_holdings(path)

    return read


def suggested(message):
    return tomllib.loads(re.search(r'"[^"]+" = \{.*?\}', message)[0])


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(
    ("row", "entry", "exposure", "value"),
    [
        ("Future,ESU9,-6,50,101,0", "a", -30_000, 0),
        ("Future,ESU9,2,,100,10000", "a", 10_000, 0),
        # A gain that happens to be round says nothing about the size.
        ("Future,ESU9,2,50,100,1000", "a", 10_000, 0),
        (",RXH4,2,1000,,", "a", 200_000, 0),
        # The price is in cents, as the notional shows.
        ("Future,ZCH4,1,5000,100,5000", "a", 5_000, 0),
        (f"Bond,{BOND},1000000,1,100,1018000", "a", 1e6, 1e6),
        (f"Bond,{BOND},1000000,,,", "a", 1e6, 1e6),
        (f"Bond,{BOND},1000000,,,1000000", "a", 1e6, 1e6),
        (f"Bond,{BOND},50,,100,50000", "a", 50_000, 50_000),
        ("Fixed Income,TLT,300,,100,30000", "a", 30_000, 30_000),
        (f"Option,{PUT},-10,100,2,-2000", {"series": "a", "multiplier": -30}, 30_000, -2000),
        # The series is the option's own price.
        (f"Option,{CALL},3,100,20,6000", "c", 6000, 6000),
    ],
)
def test_the_size_comes_from_the_file(read, row, entry, exposure, value, dated):
    risk = tc.book_risk(read(f"{FULL}\n{row},USD\n", dated), PRICES, symbols={row.split(",")[1]: entry})
    assert risk.holdings["exposure", "value"].row(0) == pytest.approx((exposure, value), rel=0.011)


@pytest.mark.parametrize(
    ("row", "entry", "reason"),
    [
        ("Future,ABCU9,-6,,100,0", "a", "contract size is not known"),
        ("Future,ABCU9,-6,,100,-1234.56", "a", "contract size is not known"),
        ("Future,ESU9,-6,50,1000,0", "a", "stand-in.*multiplier = 500 "),
        ("Option,OPT1,-10,100,2,-2000", "a", "one for one"),
        ("Option,OPT1,-10,,,", {"series": "a", "multiplier": 100}, "one for one"),
        (f"Option,{CALL},-10,,2,-200", {"series": "a", "multiplier": 10}, "one for one"),
        (f"Option,{PUT},-10,100,2,-2000", {"series": "a", "multiplier": 30}, "delta is negative"),
        (f"Bond,{BOND},1000000,,100,1000000", "c", "stand-in.*multiplier = 0.05 "),
        (f"Bond,{BOND},1000000,,100,1000000", {"series": "a", "multiplier": 1}, "100 times its value"),
        ("Fixed Income,TLT,300,,,", "a", "size in units of a is not known"),
        ("Swap,TRS1,300,,,75", "a", "size in units of a is not known"),
    ],
)
def test_an_unknown_size_leaves_the_holding_out_by_name(read, row, entry, reason):
    symbol, holdings = row.split(",")[1], read(f"{FULL}\n{row},USD\nStock,b,10,,,,USD\n")
    risk = tc.book_risk(holdings, PRICES, symbols={symbol: entry})
    assert (risk.uncovered["symbol"].to_list(), risk.value) == ([symbol], pytest.approx(500))
    assert re.search(reason, risk.uncovered["reason"].item())
    mended = suggested(re.sub(r"SIZE\w*", "-7", risk.uncovered["reason"].item()))
    assert tc.book_risk(holdings, PRICES, symbols=mended).uncovered.is_empty()


def test_a_column_of_notionals_gives_a_futures_size(read):
    holdings = read("Ticker,Asset Class,Market Value,Notional Value,Quantity,Price\nESH4,Futures,0,70000,14,100\n")
    assert tc.book_risk(holdings, PRICES, symbols={"ESH4": "a"}).holdings["exposure"].item() == pytest.approx(70_000)


def test_a_ledger_pays_for_a_bonds_face_value_and_only_for_a_futures_gain(read):
    rows = [
        f"{day(700)},Deposit,,USD,100000,,,USD",
        f"{day(700)},Buy,Bond,{BOND},20000,99,,USD",
        f"{day(701)},Buy,Future,ESU9,3,80,50,USD",
        f"{day(702)},Sell,Future,ESU9,1,82,50,USD",
    ]
    ledger = read("\n".join(["Date,Action,Asset Class,Symbol,Quantity,Price,Multiplier,Currency", *rows]))
    assert ledger.filter(kind="cash")["quantity"].to_list() == [80_200, 80_200, 80_200 + 3 * 50 * 2]


@pytest.mark.parametrize("as_file", [True, False])
@pytest.mark.parametrize(
    ("symbol", "multiplier", "value"),
    [
        *((symbol, 25, 0) for symbol in ("6EH4", "FDAXH4", "ESH24", "RXZ2", "/ES", "ESH4 Index", "FDAX MAR 24")),
        *((symbol, None, 1000) for symbol in ("SIX1", "HGLG11", "PETR4", "A0MJ13")),
        *((symbol, None, "kind") for symbol in ("ESH4", "RXH3")),
        ("SIX1", 2, "kind"),
    ],
)
def test_a_symbols_form_alone_decides_no_value(read, symbol, multiplier, value, as_file):
    holdings = read(f"symbol,quantity\n{symbol},10\n", dated=False) if as_file else {symbol: 10}
    symbols = {symbol: {"series": "a", "multiplier": multiplier}}
    if value == "kind":
        with pytest.raises(tc.InputError, match="Give its kind") as refusal:
            tc.book_risk(holdings, PRICES, symbols=symbols)
        symbols, value = suggested(str(refusal.value)), 1000 * (multiplier or 1)
    assert tc.book_risk(holdings, PRICES, symbols=symbols).value == pytest.approx(value)


@pytest.mark.parametrize("row", ["Stock,RXH3,10,,,", ",RXH3,10,,100,1000", ",RXH3,10,1,,"])
def test_a_file_can_show_that_a_contracts_form_is_a_shares(read, row):
    assert tc.book_risk(read(f"{FULL}\n{row},USD\n"), PRICES, symbols={"RXH3": "a"}).value == pytest.approx(1000)


@pytest.mark.parametrize(
    ("code", "major", "parts"),
    [
        *((code, "GBP", 100) for code in ("GBX", "GBp", "gbx")),
        *((code, "ZAR", 100) for code in ("ZAc", "ZAC")),
        *((code, "ILS", 100) for code in ("ILA", "ILs")),
        ("USX", "USD", 100),
        ("KWF", "KWD", 1000),
    ],
)
@pytest.mark.parametrize("figures", [",", "100,", "100,{minor}", "100,{major}", ",{minor}", ",{major}"])
def test_minor_units(read, code, major, parts, figures):
    row = figures.format(minor=100_000, major=100_000 / parts)
    risk = tc.book_risk(read(f"symbol,quantity,price,value,currency\na,1000,{row},{code}\nCash,7,,,\n"), PRICES)
    assert (risk.currency, risk.value) == (major, pytest.approx(100_000 / parts + 7))
    assert risk.net_assets == pytest.approx(risk.value)


def test_a_value_in_pounds_shows_a_price_in_pence(read):
    holdings = read("symbol,quantity,price,value,currency\na,1000,100,1000,GBP\n")
    assert tc.book_risk(holdings, PRICES).value == pytest.approx(1000)


def test_a_value_that_is_not_quantity_times_price_is_refused_unless_it_is_converted(read):
    header = "symbol,quantity,price,value,currency\n"
    for rows in ("a,10,100,10,USD\n", "a,10,100,50000,USD\n", "a,10,100,0,USD\n", "a,10,100,1372,USD\nb,2,50,100,USD"):
        with pytest.raises(tc.InputError, match="times its price"):
            tc.book_risk(pl.read_csv((header + rows).encode()), PRICES)
    # In euros, for which there is a rate, and in crowns, for which there is none.
    for rows in ("a,10,100,909.09,USD\nb,2,50,90.91,USD", "a,10,100,10437.1,USD\nb,2,50,1043.71,USD"):
        assert tc.book_risk(read(header + rows), PRICES).net_assets == pytest.approx(1100, rel=1e-4)


def test_every_currency_is_cash_once_it_has_a_rate(read):
    codes = sorted(CURRENCIES - {"USD"})
    holdings = read("symbol,quantity\n" + "".join(f"{code},10\n" for code in codes))
    risk = tc.book_risk(holdings, PRICES, currency="USD", rates={f"{code}USD": "eurusd" for code in codes})
    assert (set(risk.holdings["kind"]), risk.value) == ({"cash"}, pytest.approx(11 * len(codes)))


@pytest.mark.parametrize("code", ["ALL", "TOP", "PEN", "COP", "AMD", "CAD"])
@pytest.mark.parametrize("columns", [",", "100,", ",USD", "100,USD"])
def test_a_share_with_a_currencys_code_is_never_cash_in_silence(read, code, columns):
    holdings = read(f"symbol,quantity,price,currency\nb,2,,\n{code},10,{columns}\n")
    prices, symbols = priced({code: CLOSES["a"], "b": CLOSES["b"]}), {}
    if code == "CAD" and columns.startswith(","):
        with pytest.raises(tc.InputError, match="share or cash") as refusal:
            tc.book_risk(holdings, prices)
        symbols = suggested(str(refusal.value))
    else:
        with pytest.raises(tc.InputError, match=code):
            tc.book_risk(holdings, prices.filter(series="b"))
    assert tc.book_risk(holdings, prices, symbols=symbols).value == pytest.approx(1100)


def test_stated_cash_stays_cash_beside_a_share_of_its_name(read):
    holdings = read(f"{FULL}\nCash,NOK,500,,,500,NOK\nStock,NOK,10,,100,1000,NOK\n")
    assert tc.book_risk(holdings, priced({"NOK": CLOSES["a"]})).value == pytest.approx(1500)
