"""A series' calendar in a run: in the store, in what is printed, and when the setting changes."""

from datetime import date

import polars as pl
import pytest
from workspaces import table, tailcast

import tailcast as tc
from tailcast.store.database import Store
from tailcast.studies.demo import arch_prices

SETTINGS = 'models = ["default"]\nlevels = [0.99]\nhorizons = [1, 2]\nwindow = 200\nstale_after = 1\n'
THURSDAY, GOOD_FRIDAY, MONDAY = date(2018, 3, 29), date(2018, 3, 30), date(2018, 4, 2)


def test_a_calendar_applies_from_the_next_origin_and_a_backfill_restates_the_past(tmp_path, prefect_api):
    file, where = tmp_path / "index.csv", ("--workspace", tmp_path)
    prices = arch_prices("sp500").filter(pl.col("date").is_between(date(2017, 6, 1), MONDAY))

    def run(last, *command, extra=""):
        (tmp_path / "tailcast.toml").write_text(SETTINGS + extra)
        prices.filter(pl.col("date") <= last).write_csv(file)
        assert tailcast(*command, *where).code == 0
        return table(tmp_path, "forecasts").filter(pl.col("origin") >= THURSDAY).sort("origin", "horizon")

    def assert_as_rolled(stored, calendar):
        returns = tc.log_returns(tc.read_prices(file))
        rolled = tc.roll(returns, "default", GOOD_FRIDAY, window=200, levels=0.99, horizons=[1, 2], calendar=calendar)
        rolled = rolled.sort("origin", "horizon")
        assert stored["for_date"].equals(rolled["for_date"])
        assert stored["var"].to_list() == pytest.approx(rolled["var"].to_list(), abs=1e-9)

    issued = run(THURSDAY, "run", file)
    assert issued["for_date"].to_list() == [MONDAY, date(2018, 4, 3)]
    assert_as_rolled(issued, None)
    assert tailcast("forecast", "--json", *where).json()[0]["for_date"] == "2018-04-02"
    assert "from 2018-03-29 for 2018-04-02" in tailcast("forecast", "--all", *where).out
    assert tailcast("status", "--json", "--as-of", GOOD_FRIDAY, *where).json()["series"][0]["missed_days"] == 0
    assert "1 trading day ago" in tailcast("status", "--all", "--as-of", MONDAY, *where).out

    given = '[series.index]\ncalendar = "24/5"\n'
    kept = run(MONDAY, "run", file, extra=given)
    assert kept.head(2).select("var", "for_date").equals(issued.select("var", "for_date"))
    assert kept["settings"].n_unique() == 2
    restated = run(MONDAY, "backfill", "--start", GOOD_FRIDAY, extra=given)
    assert restated["for_date"][0] == GOOD_FRIDAY
    assert restated["var"][0] != issued["var"][0]
    assert_as_rolled(restated, "24/5")
    assert table(tmp_path, "forecast_revisions", origin=THURSDAY, horizon=1)["for_date"].to_list() == [MONDAY]

    # This is how a forecast looks that was made when the library knew other closures.
    with Store(tmp_path / "tailcast.duckdb").writing() as writer:
        writer.execute("UPDATE forecasts SET for_date = for_date + 1, var = var / 2")
    assert_as_rolled(run(MONDAY, "backfill", "--start", GOOD_FRIDAY, "--end", "2018-04-03", extra=given), "24/5")

    (tmp_path / "tailcast.toml").write_text(SETTINGS + given.replace("index", "indx"))
    assert "[series.indx] names no series" in tailcast("forecast", "--all", *where).err


def test_a_book_keeps_the_calendar_that_its_holding_is_given(tmp_path, prefect_api):
    where, prices = ("--workspace", tmp_path), arch_prices("sp500").filter(pl.col("date") <= THURSDAY).tail(150)
    prices.write_csv(file := tmp_path / "index.csv")
    (tmp_path / "held.csv").write_text("date,symbol,quantity\n2018-03-27,index,10\n")
    settings = 'models = ["ewma"]\nstale_after = 1\n[books.fund]\nholdings = "held.csv"\n'
    for extra, day in (("", MONDAY), ('[series.index]\ncalendar = "24/5"\n', GOOD_FRIDAY)):
        (tmp_path / "tailcast.toml").write_text(settings + extra)
        assert tailcast("run", file, *where).code == 0
        assert set(table(tmp_path, "book_forecasts", origin=THURSDAY, horizon=1)["for_date"]) == {day}
        assert tailcast("book", "fund", "--json", *where).json()["for_date"] == str(day)
        exported = tailcast("export", "book_forecasts", "--start", day, "--end", day, "--json", *where).json()
        assert {row["origin"] for row in exported} == {str(THURSDAY)}
        told = tailcast("forecast", "--all", "--as-of", GOOD_FRIDAY, *where)
        assert f"for {day} is" in told.out
        assert ("The book is stale" in told.err) == (day == GOOD_FRIDAY)


def test_a_weekly_series_is_labelled_in_weeks(tmp_path, prefect_api, request):
    where = ("--workspace", tmp_path)
    arch_prices("sp500").filter(pl.col("date").dt.weekday() == 3).write_csv(tmp_path / "weekly.csv")
    position = "[positions.weekly]\nvalue = 1000\nlimit = 1\n"
    (tmp_path / "tailcast.toml").write_text(f'models = ["hs", "ewma"]\nlevels = [0.99]\nstale_after = 9999\n{position}')
    commands = [("run", tmp_path / "weekly.csv"), ("forecast",), ("status",), ("backtest",), ("compare",)]
    for command in (*commands, ("explain", "weekly"), ("validate", "weekly")):
        text = tailcast(*command, *where).out
        assert "1-week" in text, command
        assert "1-day" not in text, command
    # The browser's event loop would make Prefect run the flow as a coroutine.
    page = request.getfixturevalue("page")
    page.goto((tmp_path / "reports" / "index.html").as_uri())
    assert "1-week VaR" in page.inner_text(".lead")
    page.goto((tmp_path / "reports" / "series" / "weekly.html").as_uri())
    assert "over the week after" in page.inner_text("#chosen")
    assert page.problems == []
