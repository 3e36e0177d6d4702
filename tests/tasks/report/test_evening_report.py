"""The report of a large workspace: evenings that add to a history, and an overview that is searched and sorted."""

import shutil

import polars as pl
import pytest
from forecasts import fill_store, normal_forecasts
from samples import weekdays
from workspaces import table, tailcast

from tailcast.render.formats import day
from tailcast.render.report import overview
from tailcast.schemas.settings.root import Settings, load_settings
from tailcast.schemas.tables.books import Holdings
from tailcast.schemas.tables.forecasts import Fits
from tailcast.schemas.workspace import Workspace
from tailcast.store.changes import forecast_stamps
from tailcast.store.database import Store
from tailcast.store.history import write_forecasts, write_returns
from tailcast.store.outcomes import with_outcomes
from tailcast.store.reader import STAMPS
from tailcast.tasks.backtest.coverage import coverage_verdicts
from tailcast.tasks.backtest.freshness import due_for_coverage
from tailcast.tasks.backtest.storing import prepare_coverage, write_coverage
from tailcast.tasks.monitor.rates import converting_rates
from tailcast.tasks.report import pages

DAYS = weekdays(400).tolist()
SHOWN = """() => ({
    tiles: latest.innerText,
    violations: violations.textContent,
    curves: JSON.stringify(losses.data.map((trace) => [trace.name, trace.x, trace.y])),
    coverage: [...document.querySelectorAll("#tests tr")].map((row) => row.innerText)
        .filter((text) => /Kupiec|light/.test(text)),
})"""


@pytest.fixture(autouse=True)
def large(monkeypatch):
    monkeypatch.setattr(pages, "FEW_SERIES", 0)


def evening(folder, as_of):
    """Test the coverage and write the report, as a run does."""
    store, workspace = Store(folder / "tailcast.duckdb"), Workspace(folder)
    with store.writing() as writer:
        stamps = forecast_stamps(writer)
        if due := due_for_coverage(writer, stamps):
            write_coverage(writer, due, coverage_verdicts(due, *prepare_coverage(writer, due, stamps)), stamps)
    return pages.build_report(store, workspace, load_settings(workspace), as_of, complete=False).as_uri()


def copy_days(source, folder, first, stop, **filters):
    """Store what the runs of these days would have."""
    with source.reading() as reader:
        returns = reader.returns().filter(pl.col("date") < DAYS[stop])
        forecasts = reader.rows("forecasts", **filters).filter(pl.col("origin").is_between(DAYS[first], DAYS[stop - 1]))
        recipes = reader.rows("recipes", ["settings", "recipe"])
    with Store(folder / "tailcast.duckdb").writing() as writer:
        write_returns(writer, returns.filter(pl.col("date") >= DAYS[first]))
        write_forecasts(writer, with_outcomes(forecasts.drop(STAMPS), returns), Fits.frame(), recipes)


@pytest.fixture
def source(tmp_path):
    (tmp_path / "source").mkdir()
    return fill_store(tmp_path / "source", days=399, models={"blend": 0.5, "ewma": 0.6, "hs": 1.0}, levels=[0.99])


def test_evenings_add_to_the_history_and_show_what_a_whole_report_does(tmp_path, source, page):
    copy_days(source, tmp_path, 0, 300)
    evening(tmp_path, DAYS[299])
    assert tailcast("report", "--as-of", DAYS[299], "--workspace", tmp_path).code == 0
    history, address = tmp_path / "reports/history/spx.js", (tmp_path / "reports/series/spx.html").as_uri()
    before = history.read_bytes()
    for first, stop in ((300, 301), (301, 360), (360, 361)):
        copy_days(source, tmp_path, first, stop, model=["blend", "ewma"])
        index = evening(tmp_path, DAYS[stop - 1])
    assert history.read_bytes() == before

    def shown():
        page.goto(index)
        found = [page.inner_html("#rows")]
        page.goto(address)
        for model in ("hs", "blend"):
            page.select_option("[name=model]", model)
            found.append(page.evaluate(SHOWN))
        return found

    continued = shown()
    hits = normal_forecasts(400, scale=0.5)[1:361].filter(pl.col("loss") > pl.col("var"))
    assert page.evaluate("losses.data.find(trace => trace.name == 'violation').x") == list(map(str, hits["date"]))
    assert set(page.locator("#tests .older").all_inner_texts()) == {f"Up to {day(DAYS[299])}"}
    assert "360 days" in page.inner_text("#tests thead")
    assert "361 daily returns" in page.inner_text("#sources")

    assert tailcast("report", "--as-of", DAYS[360], "--workspace", tmp_path).code == 0
    assert shown() == continued
    assert continued[-1]["coverage"]
    assert page.locator("#tests .older").count() == 0
    assert set(table(tmp_path, "backtests", model="blend")["last_day"]) == {DAYS[360]}
    assert page.problems == page.requests_out == []


def test_a_new_model_or_a_restatement_renews_the_history(tmp_path, source):
    history, seen = tmp_path / "reports/history/spx.js", set()
    for first, stop, models in ((0, 50, ["ewma"]), (50, 51, ["ewma", "hs"]), (40, 52, ["ewma", "hs"])):
        copy_days(source, tmp_path, first, stop, model=models)
        evening(tmp_path, DAYS[stop - 1])
        assert f'"last_day":"{DAYS[stop - 1]}"' in history.read_text()
        seen.add(history.read_text())
    assert len(seen) == 3


@pytest.mark.parametrize("stop", [300, 312])
def test_a_page_shows_no_loss_that_a_restored_backup_lacks(tmp_path, source, page, stop):
    """A wrong price comes after the backup. The restored store ends before it, or is given the right price."""
    store, backup = Store(tmp_path / "tailcast.duckdb"), tmp_path / "backup.duckdb"

    def largest_loss():
        page.goto((tmp_path / "reports/series/spx.html").as_uri())
        return page.evaluate("Math.max(...losses.data.find(trace => trace.name == 'violation').y)")

    copy_days(source, tmp_path, 0, 300, model="ewma")
    evening(tmp_path, DAYS[299])
    shutil.copy(store.path, backup)
    copy_days(source, tmp_path, 300, 305, model="ewma")
    with store.writing() as writer:
        write_returns(writer, pl.DataFrame({"series": "spx", "date": [DAYS[305]], "ret": -43.0}))
    pages.build_report(store, Workspace(tmp_path), Settings(), DAYS[305])
    assert largest_loss() > 30

    shutil.copy(backup, store.path)
    if stop > 300:
        copy_days(source, tmp_path, 300, stop, model="ewma")
    evening(tmp_path, DAYS[stop - 1])
    assert largest_loss() < 10


def test_a_page_says_so_if_its_history_is_from_another_run(tmp_path, source, page):
    history = tmp_path / "reports/history/spx.js"
    copy_days(source, tmp_path, 0, 20)
    evening(tmp_path, DAYS[19])
    shutil.copy(history, tmp_path / "old.js")
    copy_days(source, tmp_path, 10, 21)
    evening(tmp_path, DAYS[20])
    shutil.copy(tmp_path / "old.js", history)
    page.goto((tmp_path / "reports/series/spx.html").as_uri())
    assert page.is_visible("#no-history")
    assert page.locator("#latest").count() == 0
    assert page.problems == []


def test_the_overview_is_searched_filtered_and_sorted_beyond_its_first_rows(tmp_path, page, monkeypatch):
    monkeypatch.setattr(overview, "ROWS_SHOWN", 5)
    names = [f"s{number}" for number in range(1, 14)]
    store = fill_store(tmp_path, "s1", 30, {"ewma": 2.0}, levels=[0.99])
    with store.writing() as writer:
        for copied, changed in (("returns", ""), ("forecast_stamps", ""), ("forecasts", ", var * n AS var")):
            writer.execute(f"""
                INSERT INTO {copied} SELECT own.* REPLACE ('s' || n AS series {changed})
                FROM {copied} own, range(2, 14) numbers (n)
            """)
    (tmp_path / "tailcast.toml").write_text("[positions.s2]\nvalue = 100\nlimit = 1")
    page.goto(evening(tmp_path, DAYS[29]))

    def listed():
        return page.locator("#rows th a").all_inner_texts()

    assert listed() == ["s2", "s13", "s12", "s11", "s10"]
    assert page.inner_text("#count") == "The first 5 of 13 rows"
    page.click("#more")
    assert (len(listed()), page.is_visible("#more")) == (13, False)
    page.fill("#find", " S1")
    assert listed() == ["s1", "s13", "s12", "s11", "s10"]
    page.fill("#find", "nothing")
    assert page.inner_text("#count") == "No series matches"
    page.fill("#find", "")
    page.select_option("#only", "any")
    assert listed() == ["s2"]
    page.select_option("#only", "")
    page.click("[data-order=series]")
    assert listed() == names[:5]
    for wanted in (names[::-1], names):
        page.click("[data-order=var]")
        assert listed() == wanted[:5]
    page.set_viewport_size({"width": 360, "height": 700})
    page.select_option("#order", "limit_used")
    assert listed()[0] == "s2"
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.problems == page.requests_out == []


def test_a_portfolio_lists_its_holdings_and_a_rate_is_no_position(tmp_path, page):
    for name in ("us", "uk", "cable", "mix"):
        fill_store(tmp_path, name, 30, {"ewma": 2.0}, levels=[0.99])
    settings = """[[portfolios]]
name = "mix"
holdings = [{ series = "us", weight = 0.9, fx = "cable", invert_fx = true }, { series = "uk", weight = -0.2 }]
"""
    (tmp_path / "tailcast.toml").write_text(settings)
    index = evening(tmp_path, DAYS[29])
    page.goto(index)
    assert "not a position" in page.inner_text("[data-series=cable]")
    assert "%" not in page.inner_text("[data-series=cable]")
    page.click("#rows a:text('mix')")
    rows = [row.split() for row in page.locator("#holdings tbody tr").all_inner_texts()]
    assert rows == [["us", "90.00%", "long", "cable,", "inverted"], ["uk", "−20.00%", "short", "–"]]
    page.click("#holdings a[href*='#model=ewma&level=0.99']:text('cable')")
    page.wait_for_selector("#chosen:has-text('for a fall in the rate')")
    assert "long" not in page.inner_text("main").split()

    (tmp_path / "tailcast.toml").write_text(f"{settings}[positions.cable]\nvalue = 100")
    page.goto(evening(tmp_path, DAYS[29]))
    assert page.locator("[data-series=cable] [data-label=VaR]").count() == 1
    assert page.problems == page.requests_out == []


def test_a_rate_that_converts_a_books_holdings_is_no_position_unless_it_is_held(tmp_path):
    for name in ("eurusd", "eurchf", "gbpusd", "yen", "apple"):
        fill_store(tmp_path, name, 3, {"ewma": 2.0}, levels=[0.99])
    held = {"apple": "USD", "EURCHF": "CHF"}
    row = {"series": "fund", "date": DAYS[0], "quantity": 1.0, "kind": "security", "dated": True, "source": "a.csv"}
    settings = Settings(books={"fund": {"holdings": "a.csv", "currency": "EUR", "rates": {"EURJPY": "Yen"}}})
    with Store(tmp_path / "tailcast.duckdb").writing() as writer:
        writer.append(Holdings, Holdings.frame([row | {"symbol": key, "currency": held[key]} for key in held]))
        assert converting_rates(writer, settings) == {"eurusd": ["fund"], "yen": ["fund"]}
