"""Failures and figures that are out of date are told alike by the commands, the report and the UI."""

import html
import json
from datetime import date

import polars as pl
import pytest
from operating import artifacts_of, ask, configure, last_run, until
from workspaces import tailcast, write_prices

from tailcast.flows.backfill import backfill
from tailcast.flows.daily import daily
from tailcast.flows.request import PartlyFailedError
from tailcast.render.markdown import as_text
from tailcast.schemas.errors import InputError
from tailcast.schemas.workspace import Workspace
from tailcast.tasks.monitor.outbox import read_outbox


def book(name, **weights):
    holdings = ", ".join(f'{{ series = "{series}", weight = {weight} }}' for series, weight in weights.items())
    return f'[[portfolios]]\nname = "{name}"\nholdings = [{holdings}]\n'


def settle(folder, extra, files=("spx.csv", "ndx.csv")):
    return str(configure(folder, files, f"stale_after = 100000\n{extra}", ["ewma"]))


def overview(folder):
    return html.unescape((folder / "reports" / "index.html").read_text(encoding="utf-8"))


def told(folder, command):
    return json.loads(tailcast(command, "--json", "--workspace", folder).out)


def out_of_date(folder):
    by_forecast = {row["series"] for row in told(folder, "forecast") if row["out_of_date"]}
    assert by_forecast == {row["series"] for row in told(folder, "status")["series"] if row["out_of_date"]}
    return by_forecast


@pytest.fixture(autouse=True)
def prices(tmp_path, prefect_api):
    write_prices(tmp_path / "spx.csv", 130)
    write_prices(tmp_path / "ndx.csv", 130, "nasdaq")


def test_an_edited_portfolio_and_revised_prices_are_out_of_date_until_a_run(tmp_path):
    outer = book("outer", mix=1)
    daily(workspace=settle(tmp_path, book("mix", spx=0.6, ndx=0.4) + outer))
    assert (out_of_date(tmp_path), "All up to date" in overview(tmp_path)) == (set(), True)
    settle(tmp_path, book("mix", ndx=0.4, spx=0.6) + outer)
    assert out_of_date(tmp_path) == set()
    settle(tmp_path, book("mix", spx=0.1, ndx=0.9) + outer)
    assert out_of_date(tmp_path) == {"mix", "outer"}
    assert "mix (OUT OF DATE): 1-day" in tailcast("forecast", "--workspace", tmp_path).out
    tailcast("report", "--workspace", tmp_path)
    assert ("mix is out of date" in overview(tmp_path), "All up to date" in overview(tmp_path)) == (True, False)
    daily(workspace=str(tmp_path))
    assert told(tmp_path, "status")["problems"] == []
    closes = pl.read_csv(tmp_path / "spx.csv")
    revised = pl.col(closes.columns[-1]) * pl.when(pl.int_range(pl.len()) == 125).then(1.002).otherwise(1)
    closes.with_columns(revised).write_csv(tmp_path / "spx.csv")
    assert tailcast("ingest", tmp_path / "spx.csv", "--workspace", tmp_path).code == 0
    assert out_of_date(tmp_path) == {"spx", "mix", "outer"}


def test_a_failure_is_told_everywhere_until_a_run_that_covers_it_succeeds(tmp_path, prefect_api, monkeypatch):
    workspace = settle(tmp_path, book("mix", ndq=1) + "[positions.spz]\nvalue = 1", ["spx.csv", "ndx.csv", "gone.csv"])
    with monkeypatch.context() as patched:
        patched.setattr("tailcast.flows.stages.decluster.decluster_task.fn", lambda *_, **__: 1 / 0)
        with pytest.raises(PartlyFailedError) as raised:
            daily(workspace=workspace)
    summary = raised.value.summary
    shown = artifacts_of(prefect_api, last_run(tmp_path)["id"])["problems"]
    messages = [*summary.failures, *(warning for warning in summary.warnings if "spz" in warning)]
    for words in ("portfolio mix", "gone.csv", "decluster ndx", "Did you mean 'spx'"):
        (message,) = [message for message in messages if words in message]
        assert message in overview(tmp_path)
        assert message in " ".join(told(tmp_path, "status")["problems"])
        assert message in tailcast("forecast", "--workspace", tmp_path).err
        assert as_text(message) in shown
    assert "All up to date" not in overview(tmp_path)
    narrowed = daily(series=["spx"], workspace=settle(tmp_path, book("mix", ndq=1)))
    assert "portfolio mix" in " ".join(narrowed.warnings)
    assert ("portfolio mix" in overview(tmp_path), "gone.csv" in overview(tmp_path)) == (True, False)
    daily(workspace=settle(tmp_path, ""))
    assert (told(tmp_path, "status")["ok"], "All up to date" in overview(tmp_path)) == (True, True)


def logs_of_last_run(api, folder):
    def logs():
        found = ask(api, "logs/filter", logs={"flow_run_id": {"any_": [last_run(folder)["id"]]}}, sort="TIMESTAMP_ASC")
        return found and found[-1]["message"].startswith("Finished in state") and not found[-1]["task_run_id"] and found

    return [log["message"] for log in until(logs, "the run's last log")]


def test_runs_over_history_leave_the_evenings_report_and_standing_alone(tmp_path, prefect_api):
    alert = '[[alerts]]\nkind = "webhook"\non = "failure"\nurl = "http://127.0.0.1:9/"\n'
    workspace, days = settle(tmp_path, book("mix", ndx=1) + alert), pl.read_csv(tmp_path / "spx.csv")["date"]
    daily(workspace=workspace)
    with pytest.raises(InputError, match="nothing to forecast"):
        backfill(date(2030, 1, 1), workspace=workspace)
    status = told(tmp_path, "status")
    assert (status["ok"], [run["state"] for run in status["runs"]]) == (True, ["completed", "refused"])
    assert "Traceback" not in "".join(logs_of_last_run(prefect_api, tmp_path))
    assert read_outbox(Workspace(tmp_path)).waiting == {}

    (tmp_path / "ndx.csv").rename(tmp_path / "away.csv")
    other = backfill(days[-2], series=["spx"], workspace=workspace)
    assert (other.failures, "ndx.csv" in other.warnings[0], other.stored) == ([], True, 0)
    assert other.tally.startswith(f"Nothing to do: every forecast that can be made from {days[-2]} to ")
    assert "ndx.csv" in " ".join(told(tmp_path, "status")["problems"])
    with pytest.raises(PartlyFailedError, match=r"ndx\.csv") as raised:
        daily(series=["mix"], workspace=workspace)
    assert len(read_outbox(Workspace(tmp_path)).waiting) == 1
    logs = [*logs_of_last_run(prefect_api, tmp_path), repr(raised.value)]
    assert [text for text in logs if "Traceback" in text or "Summary(" in text] == []

    (tmp_path / "away.csv").rename(tmp_path / "ndx.csv")
    live = overview(tmp_path)
    assert daily(as_of=days[-3], workspace=workspace).report is None
    assert overview(tmp_path) == live
    runs = told(tmp_path, "status")["runs"]
    assert [(run["flow"], run["state"]) for run in runs] == [("daily", "failed"), ("replay", "completed")]


def test_a_run_for_a_book_fails_only_over_the_sources_that_it_draws_on(tmp_path):
    write_prices(tmp_path / "spx.csv", 300)
    (tmp_path / "held.csv").write_text("symbol,quantity,currency,kind\nspx,10,USD,security\n")
    extra = 'curves.USD = "no-curve.csv"\n[books.fund]\nholdings = "held.csv"\n'
    workspace = settle(tmp_path, extra, ["spx.csv", "gone.csv"])
    summary = daily(series=["fund"], workspace=workspace)
    assert all(any(file in warning for warning in summary.warnings) for file in ("gone.csv", "no-curve.csv"))
    (tmp_path / "spx.csv").unlink()
    with pytest.raises(PartlyFailedError) as raised:
        daily(series=["fund"], workspace=workspace)
    assert ["spx.csv" in failure for failure in raised.value.summary.failures] == [True]
