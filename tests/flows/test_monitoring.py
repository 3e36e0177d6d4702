"""Events, artifacts and `tailcast status`."""

import json
from datetime import date

import polars as pl
import pytest
from markdown_it import MarkdownIt
from operating import artifacts_of, ask, configure, last_run, until
from samples import weekdays
from workspaces import table, tailcast

from tailcast.flows.backfill import backfill
from tailcast.flows.daily import daily
from tailcast.render.markdown import as_text

DAYS = weekdays(420).tolist()


def write_returns(folder, days, crashes=()):
    """Write prices that swing by 1 % a day, which never violates a 99 % VaR, but for crashes on some rows."""
    moves = [-0.2 - row / 5000 if row in crashes else 0.01 * (-1) ** row for row in range(days)]
    pl.DataFrame({"date": DAYS[:days], "close": 100 * pl.Series(moves).cum_sum().exp()}).write_csv(folder / "a.csv")


def events_of(api, folder, count):
    """Return the events of a workspace's runs, once there are as many as expected and the last run's own are in."""
    runs = [f"prefect.flow-run.{run}" for run in table(folder, "runs").sort("ended_at")["id"]]

    def found(**selection):
        return ask(api, "events/filter", filter=selection, limit=50)["events"]

    until(lambda: found(resource={"id": runs[-1:]}, event={"name": ["prefect.flow-run.Completed"]}), "the last run")
    ours = {"event": {"prefix": ["tailcast."]}, "related": {"id": runs}}
    until(lambda: len(found(**ours)) >= count, "the events")
    return sorted((event["event"], event["payload"]["date"]) for event in found(**ours))


def test_each_event_fires_once_and_never_for_history(tmp_path, prefect_api, monkeypatch):
    folder = configure(tmp_path, ["a.csv"], "[positions.a]\nvalue = 1000\nlimit = 100", ["ewma"])
    history = (200, 260, 320, 380)
    write_returns(folder, 400, history)
    backfill(DAYS[150], workspace=str(folder))
    daily(as_of=DAYS[399], workspace=str(folder))
    assert events_of(prefect_api, folder, 0) == []
    daily(workspace=str(folder))
    # The machine was down for three days. A backfill that sees them first must not swallow their events.
    write_returns(folder, 403, (*history, 401))
    backfill(DAYS[150], workspace=str(folder))
    summary = daily(workspace=str(folder))
    crash, last = str(DAYS[401]), str(DAYS[402])
    expected = [("data.stale", last), ("limit.passed", last), ("var.violated", crash), ("zone.changed", last)]
    expected = sorted([*expected, ("data.stale", str(DAYS[399])), ("limit.passed", crash)])
    assert events_of(prefect_api, folder, 6) == [(f"tailcast.{name}", day) for name, day in expected]
    assert "from the green zone to the amber" in summary.alerts[1]
    assert f"a was over its limit on {crash}: " in summary.alerts[2]
    assert any("over its limit" in warning for warning in summary.warnings)
    shown = artifacts_of(prefect_api, last_run(folder)["id"])
    assert (shown["progress"], "amber" in shown["traffic-lights"], "a lost" in shown["problems"]) == (100, True, True)
    assert shown["problems"].startswith("### Passed limits\n\n- a is over its limit")
    assert "| 🔴 over the limit | a |" in shown["forecasts"]
    # These are the keys in a store of version 0.2, whose events must not be raised again.
    assert set(table(folder, "watches")["subject"]) == {"", "checked", "ewma, long, 99 %, 1-day"}
    sent = []
    monkeypatch.setattr("tailcast.flows.stages.alerts._event", lambda _, alert: sent.append(alert))
    daily(workspace=str(folder))
    assert sent == []


@pytest.mark.usefixtures("prefect_api")
def test_a_holiday_plans_and_computes_nothing(tmp_path, monkeypatch):
    write_returns(tmp_path, 300)
    workspace = str(configure(tmp_path, ["a.csv"], "[positions.b]\nvalue = 1", ["ewma"]))
    daily(workspace=workspace)
    monkeypatch.setattr("tailcast.flows.stages.forecast.stage.plan_batches", None)
    holiday = daily(workspace=workspace)
    assert (holiday.computed, holiday.cached, holiday.stored) == (0, 0, 0)
    assert any("position 'b', which names no series" in warning for warning in holiday.warnings)


@pytest.mark.usefixtures("prefect_api")
def test_status_exits_1_for_stale_prices_forecasts_that_lag_and_a_failed_run(tmp_path):
    def status(row):
        outcome = tailcast("status", "--as-of", DAYS[row], "--json", "--workspace", tmp_path)
        return outcome.code, " ".join(json.loads(outcome.out)["problems"])

    write_returns(tmp_path, 300)
    daily(workspace=str(configure(tmp_path, ["a.csv"], models=["ewma"])))
    assert status(301) == (0, "")
    assert status(302) == (1, f"a is stale: its last price is from {DAYS[299]}, 3 trading days ago.")
    write_returns(tmp_path, 303)
    tailcast("ingest", tmp_path / "a.csv", "--workspace", tmp_path)
    assert f"forecasts only to {DAYS[299]}" in status(302)[1]
    assert tailcast("run", "--workspace", configure(tmp_path, ["a.csv", "gone.csv"], models=["ewma"])).code == 1
    backfill(date(2010, 9, 1), workspace=str(configure(tmp_path, ["a.csv"], models=["ewma"])))
    code, problems = status(302)
    assert (code, "daily run failed" in problems, "gone.csv" in problems) == (1, True, True)
    daily(workspace=str(tmp_path))
    assert status(302) == (0, "")
    assert "a is stale" in tailcast("status", "--workspace", tmp_path).out


@pytest.mark.parametrize("name", ["a|b", "*a* _b_ `c` ~~d~~", "<img src=x>", "![a](http://b)", "# 1", "1. a", "&lt;\\"])
def test_a_name_stays_text_in_markdown(name):
    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    for text in (f"- {as_text(name)}", f"| {as_text(name)} |\n|---|"):
        (inline,) = [token for token in parser.parse(text) if token.type == "inline"]
        assert [(part.type, part.content) for part in inline.children] == [("text", name)]


@pytest.mark.parametrize(
    ("text", "words"),
    [("cron = '30 25 * * *'", "five fields"), ("timezone = 'Europe/Londn'", "Did you mean 'Europe/London'")],
)
def test_a_wrong_schedule_is_named(tmp_path, text, words):
    outcome = tailcast("init", "--prefect", "--workspace", configure(tmp_path, [], f"[schedule]\n{text}"))
    assert (outcome.code, words in outcome.err) == (2, True)
