from datetime import date

import polars as pl
import pytest
from forecasts import fill_store, normal_forecasts
from samples import weekdays
from workspaces import tailcast

TRACK = ("--model", "ewma", "--level", 0.99)


def kupiec(folder, *options):
    rows = tailcast("backtest", "--json", "--workspace", folder, *options).json()
    return next(row for row in rows if (row["test"], row["period"]) == ("kupiec", "all"))


def test_verdicts_and_violations_of_stored_forecasts(tmp_path):
    fill_store(tmp_path)
    truth = normal_forecasts(scale=0.6).tail(599).filter(pl.col("loss") > pl.col("var"))
    assert (kupiec(tmp_path, *TRACK)["days"], kupiec(tmp_path, *TRACK)["violations"]) == (599, truth.height)
    assert kupiec(tmp_path, *TRACK, "--start", "2011-01-03", "--end", "2011-01-14")["days"] == 10
    listed = tailcast("backtest", "--violations", "--json", *TRACK, "--workspace", tmp_path).json()
    assert [row["date"] for row in listed] == [str(day) for day in truth["date"]]
    assert [row["excess"] for row in listed] == pytest.approx(truth["loss"] - truth["var"])
    assert "too many violations" in tailcast("backtest", *TRACK, "--workspace", tmp_path).out
    assert tailcast("backtest", "--all", "--workspace", tmp_path).out.count(" red ") == 4


def test_as_issued_judges_what_was_said_on_the_day(tmp_path):
    days = weekdays(600).tolist()
    fill_store(tmp_path, days=300, models={"ewma": 1.0})
    assert "No live forecast" in tailcast("backtest", "--as-issued", "--workspace", tmp_path).err
    # Forecasts that were far too low were issued on all but two of 100 days, and later restated with new settings.
    live = (pl.col("origin") >= days[300]) & ~pl.col("origin").is_in(days[350:352])
    fill_store(tmp_path, days=400, models={"ewma": 0.01}, live=live)
    fill_store(
        tmp_path, models={"ewma": 1.0}, settings=pl.when(pl.col("origin") < date(2011, 1, 1)).then(1).otherwise(2)
    )
    issued = kupiec(tmp_path, "--as-issued", *TRACK)
    low = normal_forecasts(scale=0.01).with_row_index().filter(pl.col("index").is_between(301, 400))
    hits = low.filter(~pl.col("index").is_in([351, 352]), pl.col("loss") > pl.col("var"))
    assert (issued["days"], issued["violations"], issued["settings_count"]) == (98, hits.height, 1)
    assert "2 days have no forecast" in tailcast("backtest", "--as-issued", "--workspace", tmp_path).err
    assert kupiec(tmp_path, *TRACK)["verdict"] == "pass"
    assert "spans 2 different settings" in tailcast("backtest", "--workspace", tmp_path).err


def test_compare_ranks_the_stored_models(tmp_path):
    fill_store(tmp_path)
    rows = tailcast("compare", "--level", 0.975, "--json", "--workspace", tmp_path).json()
    assert [(row["model"], row["in_mcs"]) for row in rows] == [("blend", True), ("ewma", False)]
    assert "confidence set" in tailcast("compare", "--against", "ewma", "--workspace", tmp_path).out
    assert "fz0" in tailcast("compare", "--score", "mse", "--workspace", tmp_path).err
