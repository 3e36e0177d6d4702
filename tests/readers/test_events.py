"""Calendars as people have them."""

from datetime import date

import pytest

import tailcast as tc

pytestmark = pytest.mark.filterwarnings("error::tailcast.DataWarning")
DAY = date(2024, 1, 25)


def read(folder, text, name="calendar.csv", **options):
    (folder / name).write_text(text)
    return tc.read_events(folder / name, **options)["series", "date", "time", "kind"].rows()


@pytest.mark.parametrize(
    ("side", "spellings"),
    [
        ("before", "pre|BMO|time-pre-market|after open|7:30|7 am|12:30 PM|14:00 ET|12:00 UTC|16:00 CET|0.3125"),
        ("after", "post|amc|After Close|time-after-hours|16:00|4:05 p.m. EST|1:05 PM PT|21:05Z|17:45 Europe/Berlin"),
    ],
)
def test_times(tmp_path, side, spellings):
    for time in spellings.split("|"):
        assert read(tmp_path, f"Ticker,Date,Time\nIBM,2024-01-25,{time}\n") == [("IBM", DAY, side, "earnings")], time


@pytest.mark.parametrize("time", ["", "TBA", "time-not-supplied", "--", "00:00:00", "15:30", "16:45 UTC"])
def test_a_time_that_is_not_known_is_not_guessed(tmp_path, time):
    with pytest.warns(tc.DataWarning, match="IBM on 2024-01-25.*that session and the next"):
        assert read(tmp_path, f"symbol,date,time\nIBM,2024-01-25,{time}\n") == [("IBM", DAY, None, "earnings")]


@pytest.mark.parametrize(
    "text",
    [
        "symbol,name,reportDate,fiscalDateEnding,estimate,timeOfTheDay\nIBM,IBM,2024-01-25,2023-12-31,4,post-market",
        "Earnings Date,EPS Estimate,Reported EPS\n2024-01-25 16:05:00-05:00,3.7,3.8",
        'Symbol,Company,Earnings Date\nIBM,Big Blue,"January 25, 2024 at 4 PM EST"',
        "Earnings calendar\n\nTicker;Datum;Uhrzeit;Art\nIBM;25.01.2024;22:05 MEZ;Q4 2023\n\nSource: our desk",
        "symbol,datetime\nIBM,2024-01-26T01:00:00Z",
        "symbol,date,Time (PT)\nIBM,1/25/2024,1:05 PM\nIBM,1/25/2024,",
        "code,report_date,date,before_after_market\nIBM,2024-01-25,2023-12-31,AfterMarket",
        "symbol,date,type\nIBM,25.01.2024 22:05 CET,confirmed",
        "symbol,announced\nIBM,2024-01-25 (AMC)",
        'symbol,date\nIBM,"Thu, Jan 25, 2024 at 4:05 PM"',
        '[{"symbol": "IBM", "date": "2024-01-25", "hour": "amc", "year": 2023}]',
    ],
)
def test_layouts(tmp_path, text):
    assert read(tmp_path, text, "IBM.csv") == [("IBM", DAY, "after", "earnings")]


def test_the_markets_zone_decides_the_day_and_the_side(tmp_path):
    text = "symbol,date\n7203,2024-01-25T07:30Z\n6758,2024-01-24T23:30Z"
    assert [row[:3] for row in read(tmp_path, text, timezone="Asia/Tokyo")] == [
        ("6758", DAY, "before"),
        ("7203", DAY, "after"),
    ]


def test_a_suffix_names_the_exchange_whose_close_decides(tmp_path):
    times = {"SAP.DE": "16:45", "VOD.L": "16:45", "2330.TW": "14:00", "7203.T": "07:30Z"}
    text = "symbol,date,time\n" + "".join(f"{symbol},{DAY},{time}\n" for symbol, time in times.items())
    assert {row[0] for row in read(tmp_path, text) if row[2] == "after"} == times.keys() - {"SAP.DE"}


def test_an_event_without_a_symbol_is_for_all_series(tmp_path):
    text = "symbol,date,time,event\n,2024-01-25,2:00 PM,FOMC\nALL,2024-01-25,amc,Earnings call"
    assert read(tmp_path, text) == [(None, DAY, "before", "fomc"), ("ALL", DAY, "after", "earnings")]


def test_a_later_file_moves_a_report(tmp_path):
    (tmp_path / "week 9.csv").write_text("symbol,date,time\nIBM,2023-10-25,amc\nIBM,2024-01-23,amc")
    (tmp_path / "week 10.csv").write_text("symbol,date,time\nibm,2024-01-25,bmo")
    assert tc.read_events(tmp_path)["date"].sort().to_list() == [date(2023, 10, 25), DAY]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("symbol,date,time\nIBM,2024-01-25,lunch", "line 2: 'lunch' is no time"),
        ("symbol,date,time\nIBM,2024-01-25,16:05 IST", "is no time"),
        ("symbol,date\nIBM,soon\nT,2024-01-25", "line 2: 'soon' is not a date"),
        ("symbol,date\nIBM,01/02/2024", "date-format"),
        ("date\n2024-01-25", "whose event"),
        ("symbol,date\nIBM,2024-01-25\n,2024-04-25", "line 3 does not say whose"),
        ("IBM,2024-01-25", "no header"),
        ("symbol,call date,filing date\nIBM,2024-01-25,2024-02-25", "date_column"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(tc.InputError, match=message):
        read(tmp_path, text)
