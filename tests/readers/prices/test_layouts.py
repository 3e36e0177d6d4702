"""The same made-up prices in many layouts, and files that must be refused."""

import gzip
import json
import random
import zipfile
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
import xlsxwriter

import tailcast as tc
from tailcast.readers.tables import delimited
from tailcast.readers.tables.sources import limits
from tailcast.readers.tables.sources.locating import read_local
from tailcast.readers.tables.table import dated_frame
from tailcast.schemas.settings.sources import Source

DAYS = [day for day in (date(2021, 12, 1) + timedelta(n) for n in range(60)) if day.weekday() < 5]
CLOSES = (1500 * np.exp(np.random.default_rng(1).normal(0, 0.01, len(DAYS)).cumsum())).round(2).tolist()
ROWS = list(zip(DAYS, CLOSES, strict=True))
BARS = [
    (d, o, round(max(o, c) + 2, 2), round(min(o, c) - 2, 2), c)
    for (d, c), o in zip(ROWS, [1500.5, *CLOSES], strict=False)
]
LANGUAGES = [
    ("Date|Open|High|Low|Close|Volume|Prev. Close", "utf-8-sig"),
    ("DATE|OPEN|HIGH|LOW|ADJ CLOSE|VOL|BID", "utf-16"),
    ("Datum|Eröffnung|Hoch|Tief|Schlusskurs|Umsatz|Vortag", "cp1252"),
    ("Date|Ouverture|Plus haut|Plus bas|Clôture|Volume|Clôture veille", "cp1252"),
    ("Data|Otwarcie|Najwyższy|Najniższy|Zamknięcie|Wolumen|Poprzedni", "cp1250"),
    ("日付|始値|高値|安値|終値|出来高|前日終値", "cp932"),
    ("일자|시가|고가|저가|종가|거래량|전일종가", "cp949"),
    ("日期|開盤價|最高價|最低價|收盤價|成交量|昨收", "cp950"),
    ("Дата|Откр.|Макс.|Мин.|Закрытие|Объём|Пред. закрытие", "cp1251"),
    ("Tarih|Açılış|Yüksek|Düşük|Kapanış|Hacim|Önceki kapanış", "cp1254"),
]
SPELLINGS = [
    "%Y-%m-%d",
    "%d.%m.%Y",
    "%m/%d/%y",
    "%d/%m/%y",
    "%Y%m%d",
    "%b %d, %Y",
    "%d-%b-%y",
    "%A, %d %B %Y",
    "%y/%m/%d",
]
SPELLINGS += ["%Y-%m-%dT00:00:00+09:00", "%m/%d/%Y 04:00 PM", "%d%b%Y", "serial", "unix"]


def spelled(day, spelling):
    counts = {"serial": (day - date(1899, 12, 30)).days, "unix": (day - date(1970, 1, 1)).days * 86_400_000}
    return str(counts.get(spelling) or day.strftime(spelling))


def read(tmp_path, content, name="x.csv", **options):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return tc.read_prices(tmp_path / name, **options)


def lines(header, row):
    return header + "\n" + "".join(row(*bar) + "\n" for bar in BARS)


@pytest.mark.filterwarnings("ignore:.*the text was taken for")
@pytest.mark.parametrize("seed", range(60))
def test_random_layouts_give_back_the_prices(tmp_path, seed):
    pick = random.Random(seed).choice
    (header, encoding), spelling, separator = pick(LANGUAGES), pick(SPELLINGS), pick(",;\t|")
    marks, sign = pick(["|.", ",|.", ".|,", " |,", "'|.", "|,"]).split("|"), pick(["{}", "{}", "${}", "{} EUR"])
    order = random.Random(seed).sample(range(7), 7)

    def number(value):
        return sign.format(f"{value:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]}))

    rows = [[spelled(d, spelling), *map(number, bar), str(1000 + 977 * d.day), number(bar[0])] for d, *bar in BARS]
    rows.insert(9, [spelled(date(2021, 12, 12), spelling), *[pick(["", "N/A", "-", "null"])] * 6])
    quote_all = pick([True, False])
    body = [
        separator.join(f'"{row[at]}"' if quote_all or separator in row[at] else row[at] for at in order)
        for row in [header.split("|"), *rows[:: pick([1, -1])]]
    ]
    title = pick([[], ["Prices of a fund, daily", ""], [f"Exported{separator}2022-02-01", f"Rows{separator}44"]])
    text = pick(["\n", "\r\n", "\r"]).join(title + body + pick([[], ["", "Source: made up, 2022"]]))
    assert read(tmp_path, text.encode(encoding)).drop("series").rows() == ROWS


@pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
@pytest.mark.parametrize(
    "content",
    [
        lines(
            "Tarehe,Kufungua,Juu,Chini,Kufunga,Kiasi",
            lambda d, o, h, lo, c: f"{d},{o},{h},{lo},{c},{7**d.day % 999 + 1}",
        ),
        lines("", lambda d, o, h, lo, c: f"{d},{c},{o},{h},{lo}"),
        lines('"Open" "Close"', lambda d, o, h, lo, c: f'"{d}" {o} {c}'),
        lines("Date        Open     Adj Close", lambda d, o, h, lo, c: f"{d}  {o:8}  {c:8}"),
        lines("year,month,day,price", lambda d, o, h, lo, c: f"{d.year},{d.month},{d.day},{c}"),
        lines(",date,close,close_ma20", lambda d, o, h, lo, c: f"{d.day},{d},{c},{o}"),
        lines("Index,X.Open,X.Close,X.Adjusted", lambda d, o, h, lo, c: f"{d},{o},{h},{c}"),
        lines("Expiry,Date,Settle", lambda d, o, h, lo, c: f"2022-03-18,{d},{c}"),
        lines("date,time,close", lambda d, o, h, lo, c: f"{d},4:00 PM,{c}\n{d},9:30 AM,{o}"),
        lines("time,close", lambda d, o, h, lo, c: f"{d} 16:00:00-05:00,{c}\n{d} 09:30:00-05:00,{o}"),
        lines("date;close", lambda d, o, h, lo, c: f"{d.day} {['janv.', 'déc.'][d.month > 1]} {d.year};{c}"),
        "name," + ",".join(map(str, DAYS)) + "\nclose," + ",".join(map(str, CLOSES)),
        gzip.compress(lines("date,close", lambda d, o, h, lo, c: f"{d},{c}").encode(), mtime=0),
        json.dumps({"meta": {"at": "2022-02-01"}, "data": [{"date": str(d), "close": c} for d, c in ROWS]}),
        json.dumps({"Series": {str(d): {"1. open": "1", "4. close": str(c)} for d, c in ROWS}}),
        json.dumps({"Close": {spelled(d, "unix"): c for d, c in ROWS}}),
        json.dumps(
            {key: [[int(spelled(d, "unix")), c * n] for d, c in ROWS] for n, key in ((1, "prices"), (9, "market_caps"))}
        ),
        json.dumps({"r": [{"timestamp": [spelled(d, "unix") for d in DAYS], "quote": [{"close": CLOSES}]}]}),
        "\n".join(json.dumps({"t": str(d), "price": c}) for d, c in ROWS),
    ],
    ids=lambda content: repr(content[:24]),
)
def test_other_layouts(tmp_path, content):
    assert read(tmp_path, content).drop("series").rows() == ROWS


@pytest.mark.parametrize(
    "content",
    [
        lines("date,HD,LOW", lambda d, o, h, lo, c: f"{d},{c},{o}"),
        lines("date,HD.Open,HD.Close,LOW.Open,LOW.Close", lambda d, o, h, lo, c: f"{d},1,{c},1,{o}"),
        lines("date,symbol,close", lambda d, o, h, lo, c: f"{d},HD,{c}\n{d},LOW,{o}"),
        lines("date,firma,close", lambda d, o, h, lo, c: f"{d},HD,{c}\n{d},LOW,{o}"),
        lines(",HD,,LOW,\nDate,Open,Close,Open,Close", lambda d, o, h, lo, c: f"{d},1,{c},1,{o}"),
        lines("HD,,,LOW,\nDate,PX_LAST,,Date,PX_LAST", lambda d, o, h, lo, c: f"{d},{c},,{d + timedelta(7)},{o}"),
        json.dumps({name: [{"date": str(d), "close": c} for d, c in ROWS] for name in ("HD", "LOW")}),
    ],
    ids=lambda content: content[:24],
)
def test_several_tickers_name_their_series(tmp_path, content):
    prices = read(tmp_path, content)
    assert prices["series"].value_counts().sort("series").rows() == [("HD", len(ROWS)), ("LOW", len(ROWS))]
    assert prices.filter(series="HD").drop("series").rows() == ROWS
    assert read(tmp_path, content, column="HD").equals(prices.filter(series="HD"))


def test_workbooks_parquet_archives_and_globs(tmp_path):
    tiny = [(day, close * 1e-12) for day, close in ROWS]
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet("Cover").write(0, 0, "Made up")
        sheet = book.add_worksheet("Data")
        sheet.write_row(2, 1, ["Date", "Close"])
        for row, (day, close) in enumerate(tiny, 3):
            sheet.write_datetime(row, 1, day, book.add_format({"num_format": "dd/mm/yy"}))
            sheet.write(row, 2, close)
    frame = pl.DataFrame(tiny, ["date", "close"], orient="row")
    midnights = pl.col("date").cast(pl.Datetime).dt.replace_time_zone("Asia/Tokyo")
    frame.with_columns(midnights).write_parquet(tmp_path / "b.parquet")
    with zipfile.ZipFile(tmp_path / "c.zip", "w") as archive:
        archive.writestr("inner.csv", frame.write_csv())
        archive.writestr("README.txt", "Made up")
    for path in (tmp_path, tmp_path / "[abc].*"):
        prices = tc.read_prices(path)
        assert prices["series"].unique().sort().to_list() == ["a", "b", "c"]
        assert prices["date"].to_list() == 3 * DAYS
        assert prices["close"].to_list() == pytest.approx(3 * frame["close"].to_list(), rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("date,close\n01/02/2021,5.5\n02/02/2021,5.6\n", "line 2.*--date-format %d/%m/%Y or %m/%d/%Y"),
        ("date,close\n13/02/2021,5.5\n14/02/2021,5.6\n02/15/2021,5.7\n", "line 4.*'02/15/2021'"),
        ("date,close\n2021-02-30,5.5\n2021-03-01,5.6\n2021-03-02,5.6\n", "line 2.*'2021-02-30'"),
        ("date,close\n2021-03-01,5.5\n2021-03-02,5.6x\n", "line 3.*'5.6x'"),
        ("date,close\n2021-03-01,5.5\n2021-03-02,inf\n", "line 3.*'inf'"),
        ("date,close\n2021-03-01,5,5\n2021-03-02,5,6\n", "line 2 has more cells"),
        ("date;close\n2021-03-01;5.512\n2021-03-02;5.613\n", "--decimal"),
        ("date;close\n2021-03-01;5,5\n2021-03-02;5,6\n2021-03-03;5.7\n", "line 4.*decimal mark"),
        ("date,bid,ask\n2021-03-01,5.5,5.6\n2021-03-02,5.6,5.7\n", "--column: 'bid' and 'ask'"),
        ("date,volume\n2021-03-01,55\n2021-03-02,56\n", "--column"),
        ("date,Close (USD),Close (EUR)\n2021-03-01,5.5,4.6\n2021-03-02,5.6,4.7\n", "--column"),
        ("date,dax\n2021-03-01,0.5\n2021-03-02,-0.6\n2021-03-03,0.1\n", "--returns"),
        ("date,close,open\n2021-03-01,5,6\ndate,open,close\n2021-03-02,5,6\n", "line 3"),
        ("date,close\n2021-03-01,100.2\n2021-03-02,1.013\n", "2021-03-02.*--accept"),
        (lines("date,close", lambda d, o, h, lo, c: f"{d},{c}\n{d},{o}"), "ticker"),
        ("<!DOCTYPE html><p>Sign in</p>", "HTML"),
        ('{"error": "slow down"}', "slow down"),
        ("", "empty"),
        ("date,close\n", "a header and no rows"),
        (gzip.compress(b"date,close\n" * 99)[:-9], "damaged"),
        (b"PAR1 and no more", "damaged"),
        (bytes(range(256)), "x.csv"),
    ],
    ids=lambda value: repr(value[-20:]),
)
def test_a_doubtful_file_is_refused_with_its_cause(tmp_path, content, words):
    with pytest.raises(tc.TailcastError, match=words):
        read(tmp_path, content)


def test_options_settle_a_doubt(tmp_path):
    prices = read(tmp_path, "date;bid;ask\n01/02/2021;5.512;6\n", date_format="%d/%m/%Y", decimal=",", column="bid")
    assert prices.rows() == [("x", date(2021, 2, 1), 5512.0)]
    assert read(tmp_path, "date,close\n2021-03-01,998\n2021-03-02,1.002\n")["close"].to_list() == [998, 1002]


def test_simple_returns_become_log_returns(tmp_path):
    (tmp_path / "r.csv").write_text("date,close,return\n2021-03-01,9,0.1\n2021-03-02,8,-0.05\n")
    returns = tc.read_returns(tmp_path / "r.csv", "fraction", simple=True)
    assert returns["ret"].to_list() == pytest.approx(100 * np.log([1.1, 0.95]))


def test_a_large_file_reads_like_a_small_one(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "LARGE_BYTES", 0)
    content = "A title\n\n" + lines("date,close", lambda d, o, h, lo, c: f'{d},"{c:,}"')
    assert read(tmp_path, content + "\nThe end\n").drop("series").rows() == ROWS
    with pytest.raises(tc.TailcastError, match=f"line {len(ROWS) + 4}.*'x'"):
        read(tmp_path, content + "2022-02-01,x\n")


@pytest.mark.parametrize("seed", range(20))
def test_even_lines_split_as_pythons_reader_splits_them(seed):
    chance = random.Random(seed)
    separator, ending = chance.choice(delimited.USUAL_SEPARATORS), chance.choice(["\n", "\r\n"])
    cells = ["", " ", " 7.5 ", "#", "null", "'é'", "\\", "2021-03-01"]
    rows = [["2021-03-01", "5", *chance.choices(cells, k=2)] for _ in range(30)] + [chance.choices(cells, k=4)]
    text = ending.join(map(separator.join, rows)) + chance.choice(["", ending])
    grid = delimited.delimited_grid("x", text.encode(), "utf-8", None)
    assert grid.rows() == [(line, list(map(str.strip, row))) for line, row in delimited.split_rows(text, separator)]


@pytest.mark.parametrize("limit", ["FILE_BYTES", "UNPACKED_BYTES", "COLUMNS"])
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(tc.TailcastError, match="limit"):
        read(tmp_path, gzip.compress(b"date,close\n2021-03-01,5\n"))


def test_any_dated_table_reads_as_columns(tmp_path):
    (tmp_path / "v.csv").write_text("Tag;P&L;VaR 99%;Desk\n14.01.2021;(1.200,50);3,5;a\n13.01.2021;7;;b\n")
    assert dated_frame(read_local(tmp_path / "v.csv"), Source(path="v.csv")).to_dict(as_series=False) == {
        "date": [date(2021, 1, 13), date(2021, 1, 14)],
        "P&L": [7, -1200.5],
        "VaR 99%": [None, 3.5],
        "Desk": ["b", "a"],
    }


def test_a_plain_file_is_held_to_the_limit_on_cells(monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 5)
    with pytest.raises(tc.InputError, match="6 cells"):
        delimited.delimited_grid("a.csv", b"date,close\n2021-12-01,1.5\n2021-12-02,1.6\n", "UTF-8", None)
