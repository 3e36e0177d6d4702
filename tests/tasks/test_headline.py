"""What the summaries say about a store, with no run."""

import json
from datetime import date

import polars as pl
import pytest
from forecasts import fill_store, normal_forecasts, raise_once
from samples import weekdays
from workspaces import tailcast

from tailcast.flows.request import RunRequest
from tailcast.render import markdown
from tailcast.schemas.arguments import BACKTEST_COLUMNS
from tailcast.schemas.tables.backtests import Backtests
from tailcast.schemas.tables.forecasts import Forecasts
from tailcast.schemas.tables.runs import Watches
from tailcast.store.forecasts import known_forecasts
from tailcast.tasks.backtest.verdicts import backtest
from tailcast.tasks.monitor.results import read_results


def results_of(folder, store, as_of=None):
    request = RunRequest(str(folder), as_of=as_of)
    settings = request.settings()
    with store.reading() as reader:
        return read_results(reader, ["spx"], request.scope(settings), settings, date(2010, 1, 1))


def overview(folder):
    assert tailcast("report", "--workspace", folder).err == ""
    return (folder / "reports" / "index.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("models", "headline"), [(["pot", "hs"], "pot"), (["hs", "pot"], "hs"), (["pot", "ewma"], "ewma")]
)
def test_every_summary_has_the_same_headline(tmp_path, models, headline):
    store = fill_store(tmp_path, days=30, models=dict.fromkeys(["blend", "ewma", "hs", "pot"], 1.0))
    (tmp_path / "tailcast.toml").write_text(f"models = {models}")
    rows = json.loads(tailcast("forecast", "--json", "--workspace", tmp_path).out)
    assert {row["model"] for row in rows if row["headline"]} == {headline}
    assert results_of(tmp_path, store).watched.select("model", "level").rows() == [(headline, 0.99)]
    assert f"from the model <b>{headline}</b>" in overview(tmp_path)


@pytest.mark.parametrize(
    ("first", "settings", "stored", "headline", "told"),
    [
        ("har-t-evt", "", ["blend", "ewma", "har-t-evt"], "har-t-evt", False),
        ("har-t-evt", 'headline = "blend"', ["blend", "ewma", "har-t-evt"], "blend", False),
        ("blend", "", ["blend", "ewma", "har-t-evt"], "blend", True),
        ("blend", "", ["ewma", "har-t-evt"], "har-t-evt", True),
        ("blend", 'models = ["default", "ewma"]', ["ewma", "har-t-evt"], "ewma", True),
        ("blend", 'headline = "default"', ["blend", "ewma", "har-t-evt"], "har-t-evt", False),
        ("blend", 'headline = "blend"', ["blend", "ewma", "har-t-evt"], "blend", False),
    ],
)
def test_a_store_keeps_its_first_headline_until_one_is_set(tmp_path, first, settings, stored, headline, told):
    flag = pl.when(model="har-t-evt").then(pl.lit("note:ranges"))
    store = fill_store(tmp_path, days=30, models=dict.fromkeys(stored, 1.0), levels=[0.99], flag=flag)
    with store.writing() as writer:
        assert writer.first_headline() == "har-t-evt"
        writer.execute(f"UPDATE first_headline SET model = '{first}'")
    (tmp_path / "tailcast.toml").write_text(settings)
    status = json.loads(tailcast("status", "--json", "--workspace", tmp_path).out)
    ranges = "used" if headline == "har-t-evt" else "not used"
    assert [(row["headline"], row["ranges"]) for row in status["series"]] == [(headline, ranges)]
    assert ('headline = "default"' in "".join(status["notes"])) == told
    assert f"headline model {headline}" in tailcast("forecast", "--workspace", tmp_path).out
    assert results_of(tmp_path, store).watched["model"].to_list() == [headline]


def test_a_headline_that_is_never_forecast_is_refused(tmp_path):
    (tmp_path / "tailcast.toml").write_text('models = ["hs"]\nheadline = "default"')
    outcome = tailcast("run", "--workspace", tmp_path)
    assert (outcome.code, "not among `models`" in outcome.err) == (2, True)


def test_each_limit_passed_since_the_last_run_is_raised_once(tmp_path):
    store, days = fill_store(tmp_path, days=75, models={"ewma": 1.0}), weekdays(75).tolist()
    (tmp_path / "tailcast.toml").write_text("[positions.spx]\nvalue = 1000\nlimit = 37.5")
    in_money = 1000 * (1 - (-normal_forecasts(76)["var"][1:] / 100).exp())
    over = [str(day) for day, var in zip(days, in_money, strict=True) if var > 37.5]
    raised = []
    for row in (55, 74, 74):
        alerts = raise_once(store, results_of(tmp_path, store, days[row]))
        raised.append([alert.facts["date"] for alert in alerts if alert.event == "limit.passed"])
    assert str(days[55]) < over[0] < over[-1] < str(days[74])
    assert raised == [[], over, []]


def test_a_light_that_is_undefined_is_no_zone(tmp_path):
    store = fill_store(tmp_path, days=48, models={"ewma": 1.0}, levels=[0.99])
    with store.writing() as writer:
        writer.replace(Backtests, backtest(known_forecasts(writer, BACKTEST_COLUMNS)))
    results = results_of(tmp_path, store)
    assert results.watched.select("days", "zone").rows() == [(47, None)]
    old = {
        "series": "spx",
        "kind": "zone",
        "subject": "ewma, long, 99 %, 1-day",
        "seen": "needs 250 days",
        "live": True,
    }
    results.watched[0, "zone"] = "green"
    with store.writing() as writer:
        writer.upsert(Watches, Watches.frame([old]))
    assert raise_once(store, results) == []


def test_the_last_day_is_one_day_and_what_the_position_lost(tmp_path):
    store = fill_store(tmp_path, days=30, models={"ewma": 1.0}, levels=[0.99])
    with store.writing() as writer:
        rows = writer.rows("forecasts")
        writer.upsert(Forecasts, rows.with_columns(horizon=pl.lit(10, pl.Int64), var=50.0, es=60.0))
        writer.execute("UPDATE forecasts SET loss = CASE horizon WHEN 1 THEN 30 ELSE -5 END WHERE loss IS NOT NULL")
    (tmp_path / "tailcast.toml").write_text("[positions.spx]\nvalue = 1000\nlimit = 900\nhorizon = 10")
    page = overview(tmp_path)
    assert ("10-day VaR" in page, "<small>lost 25.92%</small>" in page, "gained 5" in page) == (True, True, False)
    assert "Lost 25.92% (30.00% in log terms), past a VaR" in page


@pytest.mark.parametrize("var", [0.0, -0.01])
def test_a_var_of_zero_or_below_uses_none_of_the_limit(tmp_path, var):
    store = fill_store(tmp_path, days=30, models={"ewma": 1.0}, levels=[0.99])
    with store.writing() as writer:
        writer.execute(f"UPDATE forecasts SET var = {var}, es = {var}, loss = 0 * loss + {var}")
    (tmp_path / "tailcast.toml").write_text("[positions.spx]\nvalue = 1e6\nlimit = 1000")
    page, results = overview(tmp_path), results_of(tmp_path, store)
    assert ("width: 0" in page, "within VaR" in page, set(results.limited["limit_state"])) == (True, True, {"within"})
    assert "Losses and VaR" in markdown.charts(results)


def test_a_limit_without_its_forecast_is_a_problem(tmp_path):
    fill_store(tmp_path, days=30, models={"ewma": 1.0})
    (tmp_path / "tailcast.toml").write_text("[positions.spx]\nvalue = 1000\nlimit = 10\nhorizon = 10")
    for text in (overview(tmp_path), tailcast("status", "--workspace", tmp_path).out):
        assert "has no 10-day long forecast at 99 %" in text
