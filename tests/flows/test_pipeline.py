"""The flows, against a real server and real store files."""

import os
import time
from datetime import date

import httpx
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from workspaces import table, tailcast, write_prices

import tailcast as tc
from tailcast.flows.backfill import backfill
from tailcast.flows.daily import daily

pytestmark = pytest.mark.usefixtures("prefect_api")
RESULT = ["series", "model", "origin", "side", "level", "horizon", "var", "es", "flag", "date", "loss", "for_date"]
START = date(2001, 1, 1)


def configure(folder, extra="", window=500):
    folder.mkdir(exist_ok=True)
    text = f'models = ["pot", "hs"]\nlevels = [0.95, 0.99]\nwindow = {window}\n{extra}\n'
    (folder / "tailcast.toml").write_text(text + '[[sources]]\npath = "spx.csv"\n')
    return str(folder)


def forecasts(folder, **filters):
    return table(folder, "forecasts", **filters).select(RESULT)


def assert_equal_rows(left, right):
    assert left.height
    assert_frame_equal(left, right, check_row_order=False, rel_tol=0, abs_tol=1e-9)


@pytest.fixture
def workspace(tmp_path):
    write_prices(tmp_path / "spx.csv")
    return configure(tmp_path)


def test_a_first_run_fills_every_table_and_a_second_does_nothing(workspace, tmp_path):
    first = daily(workspace=workspace)
    names = ["prices", "returns", "maxima", "fits", "forecasts", "backtests"]
    before = {name: table(tmp_path, name) for name in names}
    assert first.stored == 2 * 2 * 251
    assert before["forecasts"].filter("live")["origin"].unique().to_list() == [before["prices"]["date"][-1]]
    assert set(before["backtests"].filter(test="traffic_light")["note"]) <= {"green", "amber", "red"}
    second = daily(workspace=workspace)
    assert (second.computed, second.cached, second.stored) == (0, 0, 0)
    for name in names:
        assert before[name].height
        assert_frame_equal(table(tmp_path, name), before[name])


def test_runs_day_by_day_equal_a_backfill_and_the_python_function(tmp_path):
    workspace = configure(tmp_path, 'sides = ["long", "short"]\nhorizons = [1, 3]\nrefit_every = 2')
    for days in (812, 813, 814, 819):
        write_prices(tmp_path / "spx.csv", days)
        daily(workspace=workspace)
    stored = forecasts(tmp_path)
    assert stored["origin"].max() > date(2002, 4, 1)
    start, returns = stored["date"].min(), tc.log_returns(tc.read_prices(tmp_path / "spx.csv"))
    settings = {"levels": [0.95, 0.99], "sides": ["long", "short"], "horizons": [1, 3], "refit_every": 2}
    assert_equal_rows(stored, tc.roll(returns, ["pot", "hs"], start, window=500, **settings))
    backfill(
        start,
        models=["pot", "hs"],
        files=[str(tmp_path / "spx.csv")],
        workspace=str(tmp_path / "b"),
        window=500,
        **settings,
    )
    assert_equal_rows(stored, forecasts(tmp_path / "b"))


def test_a_corrected_price_recomputes_only_what_could_see_it_with_the_settings_it_had(tmp_path):
    prices = pl.read_csv(write_prices(tmp_path / "spx.csv", 1400), try_parse_dates=True)
    backfill(START, workspace=configure(tmp_path))
    before, day = table(tmp_path, "forecasts", model="pot"), prices["date"][600]
    corrected = prices.with_columns(close=pl.when(date=day).then(pl.col("close") * 0.95).otherwise("close"))
    corrected.write_csv(tmp_path / "spx.csv")
    daily(workspace=configure(tmp_path, window=600))
    after = table(tmp_path, "forecasts", model="pot")
    # The two changed returns leave the window in May 2003, but stay in that quarter's chain of warm starts.
    could_see = pl.col("origin").is_between(day, date(2003, 6, 30))
    assert (after["inputs"] != before["inputs"]).to_list() == before.select(could_see).to_series().to_list()
    assert after.filter(~could_see)["run_id"].to_list() == before.filter(~could_see)["run_id"].to_list()
    expected = tc.roll(
        tc.log_returns(tc.read_prices(tmp_path / "spx.csv")), "pot", START, window=500, levels=[0.95, 0.99]
    )
    assert_equal_rows(after.select(RESULT), expected)
    replaced = before.filter(after["run_id"] != before["run_id"]).select("origin", "level", "var", "es")
    assert_equal_rows(table(tmp_path, "forecast_revisions", model="pot").select(replaced.columns), replaced)
    assert table(tmp_path, "price_revisions").select("date", "close").rows() == prices.filter(date=day).rows()


def test_a_day_filled_in_later_gets_its_forecast(workspace, tmp_path):
    whole = pl.read_csv(tmp_path / "spx.csv")
    pl.concat([whole[:850], whole[851:]]).write_csv(tmp_path / "spx.csv")
    daily(workspace=workspace, models=["hs"])
    whole.write_csv(tmp_path / "spx.csv")
    daily(workspace=workspace, models=["hs"])
    returns = tc.log_returns(tc.read_prices(tmp_path / "spx.csv"))
    assert_equal_rows(
        forecasts(tmp_path), tc.roll(returns, "hs", forecasts(tmp_path)["date"].min(), levels=[0.95, 0.99])
    )


def test_a_deleted_store_is_rebuilt_whole_from_a_warm_cache(workspace, tmp_path):
    first = backfill(START, workspace=workspace)
    before = {
        name: table(tmp_path, name).drop("stored_at", "run_id") for name in ("maxima", "fits", "forecasts", "backtests")
    }
    (tmp_path / "tailcast.duckdb").unlink()
    again = backfill(START, workspace=workspace)
    # Only the maxima and the coverage tests are not cached.
    assert (again.computed, again.cached) == (2, first.computed - 2)
    for name, rows in before.items():
        assert_equal_rows(table(tmp_path, name).drop("stored_at", "run_id"), rows)


def test_new_settings_apply_from_the_next_origin_until_a_backfill_restates(workspace, tmp_path):
    daily(as_of=date(2002, 7, 30), workspace=workspace)
    before = forecasts(tmp_path)
    assert before["origin"].max() == date(2002, 7, 30)
    daily(as_of=date(2002, 7, 31), workspace=configure(tmp_path, window=600))
    assert_equal_rows(forecasts(tmp_path).filter(pl.col("origin") <= date(2002, 7, 30)), before)
    assert table(tmp_path, "forecasts", model="pot")["settings"].n_unique() == 2
    assert not table(tmp_path, "forecasts")["live"].any()
    backfill(START, workspace=workspace)
    assert table(tmp_path, "forecasts", model="pot")["settings"].n_unique() == 1
    assert set(table(tmp_path, "forecast_revisions")["model"]) == {"pot"}


def test_a_narrowed_run_deletes_nothing(workspace, tmp_path):
    daily(workspace=workspace)
    before = forecasts(tmp_path)
    daily(as_of=date(2002, 6, 3), models=["hs"], levels=[0.99], workspace=workspace)
    assert_equal_rows(forecasts(tmp_path), before)


def test_one_bad_source_or_short_series_does_not_stop_the_rest(workspace, tmp_path):
    write_prices(tmp_path / "young.csv", 300, "nasdaq")
    with (tmp_path / "tailcast.toml").open("a") as settings:
        settings.write('[[sources]]\npath = "gone.csv"\n[[sources]]\npath = "young.csv"\n')
    outcome = tailcast("run", "--workspace", tmp_path)
    assert outcome.code == 1
    assert "gone.csv" in outcome.err
    assert "young has 299 returns: pot needs 500" in outcome.err
    assert set(forecasts(tmp_path).select("series", "model").rows()) == {
        ("spx", "pot"),
        ("spx", "hs"),
        ("young", "hs"),
    }


def test_the_ui_gets_tasks_with_readable_names(workspace, tmp_path, prefect_api):
    daily(workspace=workspace)
    selection = {"flow_runs": {"id": {"any_": [table(tmp_path, "forecasts")["run_id"][0]]}}}
    wanted, names = {"decluster spx", "fit spx", "forecast spx", "backtest spx", "report"}, set()
    deadline = time.monotonic() + 60
    while not wanted <= names and time.monotonic() < deadline:
        time.sleep(0.3)
        names = {run["name"] for run in httpx.post(f"{prefect_api}/task_runs/filter", json=selection).json()}
    assert wanted <= names


def test_prices_from_a_pipe_are_read_once(tmp_path):
    write_prices(tmp_path / "saved.csv")
    reading, writing = os.pipe()
    with os.fdopen(writing, "wb") as stream:
        stream.write((tmp_path / "saved.csv").read_bytes())
    with os.fdopen(reading):
        outcome = tailcast("run", f"/dev/fd/{reading}", "--model", "hs", "--workspace", tmp_path)
    assert outcome.code == 0, outcome.err
    assert table(tmp_path, "prices")["close"].equals(tc.read_prices(tmp_path / "saved.csv")["close"])
