"""Plain tables that no layout claims: what is read, what is refused, and how a refusal helps."""

import tomllib
from datetime import date

import pytest

import tailcast as tc

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
VALUED = "Symbol,Qty,Price,Value\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "book.csv").write_text(text, encoding="utf-8")
        return tc.read_holdings(tmp_path / "book.csv", **options)

    return read


@pytest.mark.parametrize(
    ("text", "book"),
    [
        ("Name,Qty,Value\nEquities,16,1000\nKO,15,900\nPG,1,100\n", {"KO": 15, "PG": 1}),
        ("Symbol,Qty,Value\nKO,10,600\nKO,5,300\nKO Total,15,900\nPG,1,100\nTotal,16,1000\n", {"KO": 15, "PG": 1}),
        ("Account,Symbol,Qty\nA,KO,10\nB,KO,5\nAll accounts,KO,15\n", {"KO": 15}),
        ("Ticker,Name,Shares\nCOWZ,Cash Cows ETF,10\nTTE,Total SE,4\nSUM,Summit,7\n", {"COWZ": 10, "TTE": 4, "SUM": 7}),
        ("Name,Quantity\nValue Partners,5\nPower Assets,7\n", {"Value Partners": 5, "Power Assets": 7}),
        ("Symbol,Description,Qty,Price\nKO,a gift,1,60\nKO,bought in May,2,60\n", {"KO": 3}),
        ("Symbol,L/S,Qty (000s)\nKO,L,1.5\nPG,S,5\n", {"KO": 1500, "PG": -5000}),
        (f"Cash,$40\nTotal value,$100\n\n{VALUED}KO,1,$60,$60\n", {"KO": 1, "USD": 40}),
        (f"{VALUED}KO,1,60,60\nCash,,,30\nCash available to withdraw,,,30\n", {"KO": 1, "CASH": 30}),
        ("Symbol,Quantity\nKO,1\n\nCurrency,Balance\nEUR,100\nUSD,5\n", {"KO": 1, "EUR": 100, "USD": 5}),
        ("Account 1\nSymbol,Qty\nKO,1\nAccount 2\nSymbol,Qty\nKO,2\n", {"KO": 3}),
        ("Fund Ticker,Holding Ticker,Shares\nQQQ,KO,1\nQQQ,PG,2\n", {"KO": 1, "PG": 2}),
        ("Symbol,Qty,Price,Date\nKO,1,60,2024-02-15\nPG,2,150,2024-02-16\n", {"KO": 1, "PG": 2}),
        ("Symbol,Name,Qty\nBA,Boeing,1\nBA,BAE Systems,2\nKO,Coca Cola,1\nKO,COCA-COLA CO,2\n",
         {"BA (Boeing)": 1, "BA (BAE Systems)": 2, "KO": 3}),
    ],
)  # fmt: skip
def test_a_plain_table_is_read(read, text, book):
    holdings = read(text)
    assert dict(holdings.select("symbol", "quantity").rows()) == book
    assert holdings["date"].n_unique() == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{VALUED}KO,10,60,600\nPG,10,100,1500\n", r"line 3: PG has the value 1,500.00, and 10 x 100 is 1,000.00"),
        (f"{VALUED}KO,10,60,6000\nPG,10,100,10000\n", "line 2: KO has the value"),
        ("Symbol,Qty,Weight\nKO,1,40%\nPG,1,20%\n", "weights add up to 60.00"),
        ("Symbol,Qty,Value,Weight\nKO,1,10,40%\nPG,1,30,30%\nBA,1,30,30%\n", "line 2: KO has the weight 40"),
        ("Symbol,Qty\nKO,100\nKO,60\nKO,40\n", "line 2: the next 2 rows add up to this one"),
        ("Symbol,Qty\nKO,100\n,60\n,30\n", "quantity 100, and its lots 90"),
        ("Symbol,Qty\nKO,1\nPG,2\nKO,1\nPG,2\n", "line 4: this row and the next repeat"),
        ("Symbol,Qty\nKO,1\nWatch list\nSymbol,Qty\nPG,2\n", "line 5 starts a second table"),
        ("Name,Qty\nKO,1\nTotal Return,5\n", "line 3: Total Return may be a footer or a holding"),
        ("Date,Side,Symbol,Qty\n" + "2024-01-15,Buy,KO,5\n2024-01-16,Sell,KO,1\n" * 2, "line 4: from here on"),
        ("Symbol,Qty,Status\nKO,10,Open\nPG,5,Closed\n", "line 3 may be a holding that is not open"),
        ("Symbol,Qty,Open date,Close date\nKO,1,2024-01-15,2024-02-15\nPG,5,2024-01-15,\n", "line 2 may be a holding"),
        ("Symbol,Qty\nKO,1\nPG,2\nNumber of positions,3\n", "counts 3 holdings, and 2 are listed"),
        (f"Total value,900\n{VALUED}KO,1,60,60\n", "states a total of 900.00"),
    ],
)
def test_what_does_not_reconcile_is_refused_with_its_row_until_it_is_accepted(read, text, message):
    with pytest.raises(tc.InputError, match=message):
        read(text)
    with pytest.warns(tc.DataWarning, match=message):
        assert "KO" in read(text, accept=True)["symbol"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"accounts": [{"positions": [{"symbol": "KO", "qty": 3}]}, {"positions": [{"qty": 1}]}]}', "nested records"),
        ("Symbol,Long Qty,Short Qty\nKO,10,0\nPG,0,5\n", "each of 'Long Qty' and 'Short Qty' may be the quantity"),
        ("Symbol,Side,Qty\nKO,Buy,10\nKO,Dividend,6\n", "line 3: 'Dividend' is not known"),
        ("Symbol,Quantity\nKO,10%\nPG,90%\n", "is a percentage"),
        ("ISIN,Qty,Value\nUS0970231058,1,200\nUS0378331005,n/a,180\n", "line 3: US0378331005 has no quantity"),
        ("Symbol,Quantity\n", "no rows"),
    ],
)
def test_what_is_unclear_is_refused(read, text, message):
    with pytest.raises(tc.InputError, match=message):
        read(text)


def test_a_refusal_shows_the_columns_and_a_setting_that_reads_them(read):
    text = "Állomány\nNap;Értékpapír;Ár;Db;Összeg\n2024-02-16;OTP;15010,5;10;150105\n2024-02-16;MOL;2901,5;7;20310,5\n"
    with pytest.raises(tc.InputError, match=r"Értékpapír: OTP \| MOL") as refusal:
        read(text)
    assert "daily prices" not in str(refusal.value)
    setting = next(line for line in str(refusal.value).splitlines() if "columns = " in line)
    holdings = read(text, **tomllib.loads(setting))
    assert holdings.select("symbol", "quantity", "price").rows() == [("OTP", 10, 15010.5), ("MOL", 7, 2901.5)]


def test_columns_replace_a_role_or_take_it_away(read):
    text = "Symbol,ISIN,Qty,Price,Value\nBA,US0970231058,10,150,2000\n"
    assert read(text, columns={"symbol": "isin", "price": ""}).select("symbol", "value").rows() == [
        ("US0970231058", 2000)
    ]
    with pytest.raises(tc.InputError, match=r"no column 'Qyt'\. Did you mean 'Qty'"):
        read(text, columns={"quantity": "Qyt"})
    with pytest.raises(tc.InputError, match="Did you mean 'quantity'"):
        read(text, columns={"quantiy": "Qty"})


@pytest.mark.parametrize(
    ("text", "currency"),
    [
        ("Symbol,Qty,Price\nKO,1,$60\n", "USD"),
        ("Amounts in CAD\nSymbol,Qty,Price\nRY,1,$60\n", "CAD"),
        ("Symbol,Qty,Price,Currency\nBHP,1,$60,AUD\n", "AUD"),
        ("Symbol,Qty,Price\nBHP.AX,1,$60\n", None),
    ],
)
def test_a_dollar_is_not_always_american(read, text, currency):
    assert read(text)["currency"].to_list() == [currency]


def test_figures_in_the_accounts_currency_do_not_pass_for_the_holdings_own(read):
    converted = read("Symbol,Qty,Price,Currency,Value\nKO,10,60,USD,552\nSAP,1,170,EUR,170\nTotal,,,,722\n")
    assert converted.select("price", "value", "total_currency").rows() == [(60, None, "EUR"), (170, 170, "EUR")]
    weighted = read("Symbol,Qty,Price,Currency,Value,Weight\nKO,10,60,USD,600,60\nSONY,4,100,JPY,400,40\n")
    assert "price" not in weighted.columns


def test_terms_come_from_columns_and_symbols(read):
    text = "Symbol,Type,Strike,Expiry,Qty\nKO,Stock,,,100\nKO,Call,60,2024-06-21,-1\nKO240621P00055000,Option,,,2\n"
    assert read(text).select("kind", "underlying", "right", "strike", "expiry").rows() == [
        ("security", None, None, None, None),
        ("option", "KO", "call", 60, date(2024, 6, 21)),
        ("option", "KO", "put", 55, date(2024, 6, 21)),
    ]


def test_a_column_of_shorts_is_not_lost(tmp_path):
    (tmp_path / "book.csv").write_text("Symbol,Long,Short\nKO,100,0\nPG,0,50\n")
    with pytest.raises(tc.InputError, match="line 3 has a quantity under 'Short'"):
        tc.read_holdings(tmp_path / "book.csv", columns={"symbol": "Symbol", "quantity": "Long"})
