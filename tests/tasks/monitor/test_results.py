"""The end of a run reads only the last days of most series, and must still miss nothing."""

from datetime import timedelta

import polars as pl
from forecasts import fill_store, raise_once
from samples import weekdays

from tailcast.flows.request import RunRequest
from tailcast.render import markdown, results
from tailcast.tasks.monitor.results import read_results

DAYS = weekdays(300).tolist()


def read(folder, store, as_of, today):
    request = RunRequest(str(folder), as_of=as_of)
    settings = request.settings()
    with store.reading() as reader:
        return read_results(reader, ["a", "b"], request.scope(settings), settings, today)


def test_a_track_without_a_chart_raises_each_unseen_violation_once(tmp_path, monkeypatch):
    monkeypatch.setattr(results, "MOST_CHARTS", 1)
    for name in "ab":
        store = fill_store(tmp_path, name, days=300, models={"ewma": 0.01}, levels=(0.99,))
    raise_once(store, read(tmp_path, store, DAYS[289], DAYS[289]))
    with store.reading() as reader:
        missed = reader.rows("forecasts", series="b").filter(pl.col("loss") > pl.col("var"), pl.col("date") > DAYS[289])
    tonight = read(tmp_path, store, None, DAYS[-1])
    assert tonight.recent.filter(series="b")["date"].to_list() == DAYS[290:]
    assert tonight.recent.filter(series="a").height > 250
    alerts = raise_once(store, tonight)
    assert missed.height > 1
    assert [alert.facts["date"] for alert in alerts if alert.series == "b"] == [str(day) for day in missed["date"]]
    assert raise_once(store, tonight) == []


def test_a_series_is_stale_from_its_third_missed_day(tmp_path):
    for name, days in (("a", 297), ("b", 298)):
        store = fill_store(tmp_path, name, days=days, models={"ewma": 1.0}, levels=(0.99,))
    assert read(tmp_path, store, None, DAYS[-1]).stale == {
        "a": f"a is stale: its last price is from {DAYS[296]}, 3 trading days ago."
    }
    assert list(read(tmp_path, store, None, DAYS[-1] + timedelta(days=7)).stale) == ["a", "b"]
    assert read(tmp_path, store, DAYS[100], DAYS[100]).last_days == {"a": DAYS[100], "b": DAYS[100]}


def test_a_long_list_of_warnings_says_how_many_it_leaves_out():
    assert markdown.problems([("Warnings", ["stale"] * 1000)], None).endswith("And 600 more.")
