"""Reading holdings."""

import json
from datetime import date

import numpy as np
import polars as pl
import pytest
from samples import shared

import tailcast as tc

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
BROKERS = """ibkr_activity.csv ibkr_flex.csv ibkr_flex.xml schwab_positions.csv fidelity_positions.csv
    vanguard_download.csv degiro_portfolio.csv trading212_history.csv ishares_holdings.csv
    ledger_trades.csv ledger_positions.csv""".split()  # noqa: SIM905


def read(tmp_path, text, name="book.csv", **options):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tc.read_holdings(tmp_path / name, **options)


def last_book(holdings):
    last = holdings.filter(pl.col("date").eq_missing(pl.col("date").max()))
    return {
        symbol if kind == "security" else f"{kind} {symbol}": quantity
        for _, symbol, quantity, _, kind, *_ in last.rows()
    }


def assert_holds(book, truth):
    positions = {(s, c): q for s, q, c in book.filter(kind="security").select("symbol", "quantity", "currency").rows()}
    assert positions == pytest.approx({(p["symbol"], p["currency"]): p["quantity"] for p in truth["positions"]})
    cash = dict(book.filter(kind="cash").select("symbol", "quantity").rows())
    assert cash == pytest.approx({each["currency"]: each["amount"] for each in truth["cash"]})
    others = book.filter(~pl.col("kind").is_in(["security", "cash"])).select("symbol", "kind", "quantity").rows()
    assert others == [
        (u["symbol"], u["kind"].replace("pending", "other"), u["quantity"]) for u in truth.get("unsupported", [])
    ]


@pytest.mark.parametrize("name", BROKERS)
def test_brokers_files(name):
    truth = json.loads(shared("cases/holdings/expected.json").read_text())[name]
    holdings = tc.read_holdings(shared(f"cases/holdings/{name}"))
    assert str(holdings["date"].max()) == str(truth["as_of"])
    assert_holds(holdings.filter(pl.col("date").eq_missing(pl.col("date").max())), truth)
    for day, then in truth.get("history", {}).items():
        assert_holds(holdings.filter(date=date.fromisoformat(day)), then)


@pytest.mark.parametrize(
    ("text", "book"),
    [
        ('SYMBOL,QTY,LEVELOFDETAIL\nKO,"1,200",SUMMARY\nKO,"1,200",LOT\n', {"KO": 1200}),
        ("AAPL,10\nBA,-5\n", {"AAPL": 10, "BA": -5}),
        ("Wertpapier;Stück;Kurs\nSAP;1.200;172,50\nBMW;-30;99,10\n", {"SAP": 1200, "BMW": -30}),
        ("Valeur;Quantité\nAIR.PA;12,5\nEUR;100\n", {"AIR.PA": 12.5, "cash EUR": 100}),
        ("证券代码\t证券名称\t持仓数量\n600519\t贵州茅台\t200\n", {"600519": 200}),
        ("Ticker,Shares,Side\nBA,40,Short\nXOM,5,Long\n", {"BA": -40, "XOM": 5}),
        ("Ticker,Qty,Price\nCASH,10,52.1\nNOK,7,3.6\nCOP,3,110\nNA,2,1.5\n", {"CASH": 10, "NOK": 7, "COP": 3, "NA": 2}),
        ("Symbol,Quantity,Acquired\nKO,100,\n,60,2020-01-02\n,40,2021-05-06\nPG,5,\n", {"KO": 100, "PG": 5}),
        ("Symbol,Quantity,Purchase Date\nKO,60,2020-01-02\nKO,60,2021-05-06\n", {"KO": 120}),
        ("Name,Units,Price,Value\nTotal Return Fund,5,2,10\nTotal,,,10\n", {"Total Return Fund": 5}),
        ("Stocks\nSymbol,Qty\nKO,1\nBonds\nSymbol,Qty\n91282CJL6,5000\n", {"KO": 1, "bond 91282CJL6": 5000}),
        ('{"asOf": "2024-02-16", "positions": [{"ticker": "KO", "qty": 3}]}', {"KO": 3}),
        ("<book><line><symbol>KO</symbol><units>3</units></line></book>", {"KO": 3}),
        ("Trade Date,Symbol,Qty,Price\n2024-01-02,KO,10,60\n2024-01-15,KO,-4,61\n", {"KO": 6}),
        ("Datum;Typ;ISIN;Stück;Kurs\n02.01.2024;Kauf;DE01;10;6,5\n15.01.2024;Verkauf;DE01;10;7,5\n", {"cash CASH": 0}),
        (
            "Date,Action,Symbol,Quantity,Price,Fees,Amount\n01/02/2024,Deposit,,,,,$900\n01/16/2024,Buy,KO,10,$60,$1,-$601\n",
            {"KO": 10, "cash USD": 299},
        ),
    ],
)
def test_kinds_of_file(tmp_path, text, book):
    assert last_book(read(tmp_path, text)) == pytest.approx(book)


@pytest.mark.parametrize(
    ("text", "message", "cure"),
    [
        ("Symbol,Qty,Value\nKO,1,60\nTotal,,500\n", "states a total of 500", {"accept": True}),
        ("date,symbol,qty\n2024-01-02,KO,1\n2024-01-03,PG,1\n2024-01-04,BA,1\n", "may be trades", {"form": "trades"}),
        ("Holdings as of 02/03/2024\nSymbol,Qty\nKO,1\n", "2024-03-02 or 2024-02-03", {"date_format": "%d/%m/%Y"}),
        ("Symbol;Qty\nKO;1.200\n", "decimal mark", {"decimal": ","}),
        ("Symbol,Qty,Price,Value\nKO,1,6,6\nKO,n/a,6,60\n", "line 3: KO has no quantity", None),
        ("Symbol,Qty\nKO,1\nPG,\n", "line 3: PG has no quantity", None),
        ("Symbol,Qty\nKO,1\nPG,some\nBA,2\n", "line 3: 'some' is not a number", None),
        ("Date,Close\n2024-01-02,1.5\n2024-01-03,1.6\n", "looks like daily prices", None),
        ("Date,Side,Symbol,Qty\n2024-01-02,buy,KO,1\n2024-01-03,lend,KO,1\n", "'lend' is not known", None),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "definitions of its own", None),
    ],
)
def test_what_is_unclear_is_refused_and_the_advice_cures_it(tmp_path, text, message, cure):
    with pytest.raises(tc.InputError, match=message):
        read(tmp_path, text)
    assert not cure or "KO" in last_book(read(tmp_path, text, **cure))


def test_a_file_for_each_evening_is_dated_by_its_name(tmp_path):
    for day, quantity in (("2024-02-15", 1), ("2024-02-16", 2)):
        read(tmp_path, f"symbol,quantity\nKO,{quantity}\n", f"fund_{day}.csv")
    assert tc.read_holdings(tmp_path / "*.csv").select("date", "quantity").rows() == [
        (date(2024, 2, 15), 1),
        (date(2024, 2, 16), 2),
    ]


def test_pence_become_pounds(tmp_path):
    row = read(tmp_path, "Symbol,Qty,Price,Value,Currency\nBP,100,470,470,GBX\n").row(0, named=True)
    assert (row["currency"], row["price"], row["value"]) == ("GBP", 4.7, 470)


@pytest.mark.parametrize("seed", range(5))
def test_a_random_ledger_adds_up(tmp_path, seed):
    random, truth, lines = np.random.default_rng(seed), {"cash USD": 1e6}, ["2020-01-01,USD,deposit,1000000,1,0,USD"]
    for _ in range(60):
        symbol, count, price = (
            random.choice(["KO", "PG", "BA"]),
            int(random.integers(-50, 50)) or 1,
            random.integers(5, 99),
        )
        day = np.datetime64("2020-01-02") + random.integers(300)
        lines.append(f"{day},{symbol},{'buy' if count > 0 else 'sell'},{abs(count)},{price},1,USD")
        truth[symbol] = truth.get(symbol, 0) + count
        truth["cash USD"] -= count * price + 1
    book = last_book(read(tmp_path, "\n".join(["date,symbol,side,quantity,price,fee,currency", *lines])))
    assert book == {key: value for key, value in truth.items() if value}


def test_holdings_given_as_prices_name_the_command(tmp_path):
    (tmp_path / "book.csv").write_text("date,symbol,quantity\n2024-01-02,KO,10\n2024-01-03,KO,12\n")
    with pytest.raises(tc.InputError, match="tailcast book"):
        tc.read_prices(tmp_path / "book.csv")


def test_a_total_under_a_ledger_is_no_trade(tmp_path):
    path = tmp_path / "trades.csv"
    path.write_text("Date,Action,Symbol,Quantity\n2024-01-15,Buy,KO,10\n2024-01-16,Sell,KO,4\n,Grand Total,,14\n")
    assert tc.read_holdings(path)["quantity"].to_list() == [10, 6]


def test_closes_under_headers_that_a_broker_might_use_are_prices(tmp_path):
    rows = "".join(f"2024-01-{day:02},{60 + day * 7 % 5}.5,{20 + day * 3 % 4}.25\n" for day in range(2, 12))
    (tmp_path / "closes.csv").write_text(f"Date,Holdings,Security\n{rows}")
    assert tc.read_prices(tmp_path / "closes.csv")["series"].n_unique() == 2


def test_a_long_history_of_positions_is_told_from_prices_with_their_volume(tmp_path):
    def text(quantity):
        rows = (f"{name},{quantity(day)},2024-01-{day:02},{50 + day}\n" for day in range(1, 31) for name in ("A", "B"))
        return "symbol,quantity,date,price\n" + "".join(rows)

    assert read(tmp_path, text(lambda day: 10.5 + day // 10)).height == 60
    assert read(tmp_path, text(lambda day: day - 5.5)).height == 60
    with pytest.raises(tc.InputError, match=r"volume under 'quantity'.*--form positions"):
        read(tmp_path, text(lambda day: day + 0.5))
    assert read(tmp_path, text(lambda day: day + 0.5), form="positions").height == 60
