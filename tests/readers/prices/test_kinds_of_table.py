"""Fields of one instrument, or many instruments: layouts after those of vendors, with made-up numbers."""

import json
from datetime import timedelta

import numpy as np
import pytest
from price_files import bars, csv_of, weekdays
from workspaces import tailcast

import tailcast as tc

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")

DAYS = weekdays(50)
STAMPS = [1_672_617_600 + 86_400 * (day - DAYS[0]).days for day in DAYS]
A, B, C = (bars(np.random.default_rng(seed), len(DAYS), start) for seed, start in enumerate([100, 104, 96]))
UNITS = (5e6 * np.exp(np.random.default_rng(9).normal(0, 0.002, len(DAYS)).cumsum())).round()
ASSETS, CHANGES = (UNITS * A.close).round(2), np.diff(A.close, prepend=100).round(2)


def written(tmp_path, text):
    (tmp_path / "x.csv").write_text(text, encoding="utf-8")
    return tmp_path / "x.csv"


def pairs(values):
    return list(zip(STAMPS, values.tolist(), strict=True))


WITH_RANGES = {
    "no header": csv_of("", STAMPS, A.low, A.high, A.open, A.close, A.volume),
    "letters": csv_of("v,o,c,h,l,t", A.volume, A.open, A.close, A.high, A.low, STAMPS),
    "unknown words": csv_of("Date,PO,PH,PL,P,MV", DAYS, *A.prices, ASSETS),
    "a change called price": csv_of("TRD_DD,CMP_PRC,TDD_OPNPRC,HG,LWP,TDD_CLSPRC", DAYS, CHANGES, *A.prices),
    "a ticker like a field": csv_of("Index,LOW.Open,LOW.High,LOW.Low,LOW.Close", DAYS, *A.prices),
    "last and settle": csv_of("Date,Open,High,Low,Settle,Last", DAYS, *A.prices, A.open),
    "a year's range": csv_of("Date,Open,High,Low,Close,52W High,52W Low", DAYS, *A.prices, 150, 50),
    "a row for each field": "date,field,value\n"
    + "".join(csv_of("", DAYS, *pair) for pair in zip(["Open", "High", "Low", "Close"], A.prices, strict=True)),
    "a list for each field": json.dumps(dict(zip(["open", "high", "low", "close"], map(pairs, A.prices), strict=True))),
}
WITHOUT_RANGES = {
    "a fund's totals": csv_of("Date,Kiwango,Mali,Vipande", DAYS, A.close, ASSETS, UNITS),
    "a fund's NAV": csv_of("Date,NAV,Shares Outstanding,Total Net Assets", DAYS, A.close, UNITS, ASSETS),
    "a nominal": csv_of("nominal,data,curs", 1, DAYS, A.close),
    "a later date": csv_of("ann_date,nav_date,nav", [day + timedelta(1) for day in DAYS], DAYS, A.close),
    "two units of time": csv_of("time,close", [s * 1000 ** (1 + (s > STAMPS[20])) for s in STAMPS], A.close),
    "Japan's era": csv_of("日付,終値", [f"R5.{day.month}.{day.day}" for day in DAYS], A.close),
    "Taiwan's era": csv_of("日期,收盤價", [f"112/{day:%m/%d}" for day in DAYS], A.close),
    "CRSP's signs": csv_of("PERMNO,date,PRC", 10107, DAYS, A.close * np.resize([1, 1, -1], len(DAYS))),
    "a second table": csv_of("date,close", DAYS, A.close) + "\ncursor\n\nINDEX,TOTAL\n0,50\n",
}


@pytest.mark.parametrize("kind", WITH_RANGES | WITHOUT_RANGES)
def test_fields_give_one_series(tmp_path, kind):
    prices = tc.read_prices(written(tmp_path, (WITH_RANGES | WITHOUT_RANGES)[kind]), ranges=True)
    assert prices.select("series", "date", "close").rows() == [("x", *row) for row in zip(DAYS, A.close, strict=True)]
    for name in ("open", "high", "low"):
        assert prices[name].to_list() == (getattr(A, name).tolist() if kind in WITH_RANGES else [None] * len(DAYS))


@pytest.mark.parametrize(
    "names",
    ["AIR.PA,CAP.PA,OR.PA", "IP,PKG,SON", "HIGH,LOW,MSFT", "Barclays,Close Brothers,Lloyds", "Growth,Momentum,Value"],
)
def test_instruments_of_similar_price_are_all_read(tmp_path, names):
    prices = tc.read_prices(written(tmp_path, csv_of(f"Date,{names}", DAYS, A.close, B.close, C.close)))
    assert prices["series"].unique(maintain_order=True).to_list() == names.split(",")
    assert prices["close"].to_list() == [*A.close, *B.close, *C.close]


def test_a_bid_has_its_own_range(tmp_path):
    header = "Date,BidOpen,BidHigh,BidLow,BidClose,AskOpen,AskHigh,AskLow,AskClose"
    path = written(tmp_path, csv_of(header, DAYS, *A.prices, *(part + 0.5 for part in A.prices)))
    assert tc.read_prices(path, column="BidClose", ranges=True)["low"].to_list() == A.low.tolist()


def test_yields_about_zero_are_all_read(tmp_path):
    levels = [(one.close - one.close.mean()).round(2) for one in (A, B)]
    path = written(tmp_path, csv_of("Date,Schatz,Bobl,Bund", DAYS, *levels, C.close))
    assert tc.read_differences(path)["series"].unique().sort().to_list() == ["Bobl", "Bund", "Schatz"]


def test_the_account_names_every_column_of_numbers(tmp_path):
    header = "Date,Open,High,Low,Close,Volume,Change,Kiasi"
    path = written(tmp_path, csv_of(header, DAYS, *A.prices, A.volume, CHANGES, ASSETS))
    account = tailcast("ingest", path, "--dry-run", "--workspace", tmp_path).out
    assert "prices: 'Close'" in account
    assert "ranges: 'Open', 'High' and 'Low'" in account
    assert "Volume and Change (the numbers do not move like a price)" in account
    assert "Kiasi (a total, or a number of units)" in account


@pytest.mark.parametrize("odd", ["7.5", '"7,5"', "n/a"])
def test_many_columns_read_like_few(tmp_path, odd):
    closes = [(A.close + at).round(2) for at in range(60)]
    path = written(tmp_path, csv_of("Date,ODD," + ",".join(f"T{at:02}" for at in range(60)), DAYS, odd, *closes))
    expected = [7.5] * len(DAYS) * (odd != "n/a") + np.concatenate(closes).tolist()
    assert tc.read_prices(path)["close"].to_list() == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (csv_of("Date,Close", ["today", *DAYS[1:]], A.close), "want of a date: line 2"),
        (csv_of("Date,Ticker,Close", DAYS, ["dax"] + ["DAX"] * (len(DAYS) - 1), A.close), "'DAX' and 'dax'"),
    ],
)
def test_a_mistyped_cell_loses_no_day_in_silence(tmp_path, text, words):
    with pytest.warns(tc.DataWarning, match=words):
        tc.read_prices(written(tmp_path, text))
