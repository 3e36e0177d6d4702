"""Finding a holding's series by any of its identifiers."""

import numpy as np
import polars as pl
import pytest

import tailcast as tc
from tailcast.schemas.settings.books import BookSettings
from tailcast.tasks.book.runs.inputs import series_in_use

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
HEADER = "Ticker,Name,ISIN,CUSIP,Exchange,Quantity\n"
BOEING = "BA,Boeing,US0970231058,097023105,XNYS,10\n"


def prices(*names):
    days = np.busday_offset("2022-01-03", np.arange(400))
    closes = 100 * np.exp(np.random.default_rng(1).normal(0, 0.01, 400)[::-1].cumsum()[::-1])
    closes[-1] = 100
    return pl.concat(
        pl.DataFrame({"series": name, "date": days, "close": closes * at}) for at, name in enumerate(names, 1)
    )


def read(tmp_path, text):
    (tmp_path / "book.csv").write_text(text)
    return tc.read_holdings(tmp_path / "book.csv")


@pytest.mark.parametrize("name", ["BA", "boeing", "US0970231058", "097023105", "BA.XNYS"])
def test_any_identifier_finds_a_series_or_an_entry(tmp_path, name):
    holdings = read(tmp_path, HEADER + BOEING)
    assert tc.book_risk(holdings, prices(name)).value == pytest.approx(1000)
    assert tc.book_risk(holdings, prices("BA", "own"), symbols={name: "own"}).value == pytest.approx(2000)
    stored = pl.concat([holdings, pl.DataFrame(schema={"kind_assumed": bool, "underlying": str})], how="diagonal")
    used, is_complete = series_in_use(stored, BookSettings(holdings="book.csv"), [name, "other"])
    assert (list(used), is_complete) == ([name], True)


def test_two_firms_with_one_ticker_never_share_its_series(tmp_path):
    holdings = read(tmp_path, HEADER + BOEING + "BA,BAE Systems,GB0002634946,,XLON,1\n")
    assert holdings.select("ticker", "quantity").rows() == [("BA", 10), ("BA", 1)]
    with pytest.raises(tc.InputError, match=r"no series for BA \(US0970231058\), BA \(GB0002634946\)"):
        tc.book_risk(holdings, prices("BA"))
    assert tc.book_risk(holdings, prices("BA", "BA.XLON"), symbols={"US0970231058": "BA"}).value == pytest.approx(1200)


def test_an_unknown_ticker_stops_the_book_unless_it_may_be_listed_as_not_covered(tmp_path):
    holdings = read(tmp_path, "symbol,quantity,price\nBA,10,100\nNEW,4,50\n")
    with pytest.raises(tc.InputError, match="allow_unknown"):
        tc.book_risk(holdings, prices("BA"))
    risk = tc.book_risk(holdings, prices("BA"), allow_unknown=True)
    assert risk.uncovered.select("symbol", "value").rows() == [("NEW", 200)]
    assert (risk.value, risk.net_assets) == pytest.approx((1000, 1200))
    with pytest.raises(tc.InputError, match="no series for NEW"):
        tc.book_risk(holdings, prices("BA"), symbols={"NEW": "mistyped"}, allow_unknown=True)
