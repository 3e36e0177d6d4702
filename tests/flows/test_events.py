"""Events and implied volatility through real runs, against the API."""

from datetime import date
from unittest import mock

import pandas as pd
import polars as pl
import pytest
from workspaces import table, tailcast, write_prices

import tailcast as tc
from tailcast.tasks.ingest.events import kept_events, yahoo_events

SETTINGS = """
models = ["default"]
levels = [0.99]
stale_after = 100000
events = "earnings/*.csv"
sources = ["share.csv", "index.csv"]
[series.share]
implied = "INDEX"
[books.fund]
holdings = "fund.csv"
"""


def test_daily_runs_end_where_the_api_does(tmp_path, prefect_api):
    def evening(days, index_days, *events):
        write_prices(tmp_path / "share.csv", days)
        write_prices(tmp_path / "index.csv", index_days, "nasdaq")
        calendar.write_text("\n".join(["symbol,date,time,kind", "SHARE,1999-10-20,amc,", *events]))
        ran = tailcast("run", "--workspace", tmp_path)
        assert ran.code == 0
        return ran, table(tmp_path, "forecasts", series="share").sort("origin")

    (calendar := tmp_path / "earnings" / "all.csv").parent.mkdir()
    (tmp_path / "fund.csv").write_text("date,symbol,quantity\n2000-02-01,share,10\n")
    (tmp_path / "tailcast.toml").write_text(SETTINGS)
    # The index lacks the share's last day, Friday 2000-02-04.
    _, late = evening(276, 275, "SHARE,2000-02-08,bmo,", ",2000-02-09,14:00,FOMC")
    assert "implied_late" in late["flag"][-1]
    overview = (tmp_path / "reports" / "index.html").read_text()
    assert "2000</strong>, before the close: earnings, share" in overview
    assert "fomc, all series" in overview
    assert "the implied volatility of share" in overview

    ran, final = evening(278, 278, "SHARE,2000-02-04,amc,", ",2000-02-09,14:00,FOMC")
    assert "run out for share (last 2000-02-04)" in ran.out + ran.err
    assert "index: 1-day" not in ran.out
    assert table(tmp_path, "event_revisions")["date"].to_list() == [date(2000, 2, 8)]
    assert set(table(tmp_path, "forecast_revisions", series="share")["origin"]) == {date(2000, 2, 4)}
    assert final.filter(origin=date(2000, 2, 4))["var"].item() > 1.5 * late["var"][-1]

    returns, index = tc.log_returns(tc.read_prices(tmp_path / "share.csv")), tc.read_prices(tmp_path / "index.csv")
    inputs = {"levels": 0.99, "events": tc.read_events(calendar)}
    rolled = tc.roll(returns, "default", implied=index, **inputs).tail(final.height)
    assert rolled["var"].to_list() == pytest.approx(final["var"].to_list(), abs=1e-9)
    stored, prices = table(tmp_path, "book_forecasts").sort("origin"), tc.read_prices(tmp_path / "share.csv")
    book = tc.roll_book(tc.read_holdings(tmp_path / "fund.csv"), prices, implied=index, **inputs)
    assert stored["var"].to_list() == pytest.approx(book["var"].to_list(), abs=1e-9)
    assert date(2000, 2, 4) in table(tmp_path, "book_forecast_revisions")["origin"]
    doubled = index.with_columns(close=pl.col("close") * (1 + (pl.col("date") == index["date"][-1])))
    changed = tc.roll(returns, "default", implied={"share": doubled}, **inputs).tail(final.height)
    assert (changed["var"] != rolled["var"]).arg_true().to_list() == [final.height - 1]


def test_a_workspace_judges_a_clock_time_by_each_series_exchange(tmp_path):
    for name in "ab":
        write_prices(tmp_path / f"{name}.csv", 600)
    (tmp_path / "e.csv").write_text("symbol,date,time\nA,2000-02-08,15:30\nB,2000-02-08,17:00\nC,2000-02-08,15:30\n")
    (tmp_path / "tailcast.toml").write_text(
        'events = "e.csv"\nsources = ["a.csv", "b.csv"]\nseries.b.calendar = "XETR"'
    )
    assert tailcast("ingest", "--workspace", tmp_path).code == 0
    assert table(tmp_path, "events")["time"].to_list() == ["before", "before", None]


def test_a_calendar_of_the_coming_weeks_leaves_the_past():
    def events(*days):
        return pl.DataFrame(
            [("a", day, "after", "earnings") for day in days], ["series", "date", "time", "kind"], orient="row"
        )

    past, moved, new = date(2023, 10, 25), date(2024, 1, 23), date(2024, 1, 25)
    for today in (date(2024, 1, 20), date(2024, 1, 24)):
        assert kept_events(events(past, moved), events(new), today).equals(events(past, new))


def test_yahoo_brings_a_shares_reports_by_its_own_exchanges_clock():
    yfinance = pytest.importorskip("yfinance")
    share = mock.create_autospec(yfinance.Ticker, instance=True)
    share.get_history_metadata.return_value = {"instrumentType": "EQUITY", "exchangeTimezoneName": "Asia/Tokyo"}
    times = pd.DatetimeIndex(["2024-08-01 00:00", "2024-05-08 03:00", "2024-02-05 22:00"], tz="America/New_York")
    share.get_earnings_dates.return_value = pd.DataFrame({"EPS Estimate": 1.0}, times)
    with mock.patch.object(yfinance, "Ticker", return_value=share):
        assert yahoo_events("7203.T").select("date", "time").rows() == [
            (date(2024, 2, 6), "before"),
            (date(2024, 5, 8), "after"),
            (date(2024, 8, 1), None),
        ]
        share.get_earnings_dates.return_value = None
        with pytest.raises(tc.InputError, match="no earnings dates for 7203"):
            yahoo_events("7203.T")
        share.get_history_metadata.return_value = {"instrumentType": "INDEX"}
        assert yahoo_events("^N225").is_empty()
