"""Pages that are sent, opened on a phone and printed."""

import math
import shutil

import polars as pl
import pytest
from forecasts import fill_store, normal_forecasts
from workspaces import table, tailcast

from tailcast.cli.output import sheet_as_dict
from tailcast.render.screens.sheets import sheet_lines
from tailcast.render.sheet import Sheet
from tailcast.render.study_page import write_page
from tailcast.render.templating import render
from tailcast.schemas.settings.root import load_settings
from tailcast.schemas.tables.prices import Prices
from tailcast.schemas.workspace import Workspace
from tailcast.store.books import writing
from tailcast.store.database import Store
from tailcast.tasks.book.runs.figures import figures_of, joined, outcomes_of, risk_at
from tailcast.tasks.book.runs.keeping import read_files
from tailcast.tasks.book.runs.loading import load_inputs

TRUTH = normal_forecasts(300)
DAYS = TRUTH["date"].to_list()
PHONE, PAPER = {"width": 390, "height": 800}, {"width": 688, "height": 1000}
SETTINGS = """
[positions.stock1]
value = 1000
limit = 30
[books.fund]
holdings = "held.csv"
limits = [{ money = 5000 }]
"""


def cut_off(page, selector):
    """Return the texts of the elements that are hidden, or reach past an edge of the screen."""
    boxes = page.eval_on_selector_all(selector, "all => all.map(one => [one.textContent, one.getBoundingClientRect()])")
    assert boxes
    return [text for text, box in boxes if not 0 <= box["left"] < box["right"] <= page.viewport_size["width"]]


def on_paper(page):
    page.set_viewport_size(PAPER)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Thirteen series, and a book that holds far too much on the third last of its five days, and on the last."""
    folder = tmp_path_factory.mktemp("views")
    store = fill_store(folder, "stock1", 300)
    held = [f"{day},stock1,{size},security\n" for day, size in zip(DAYS[-5:], (10, 10, 9000, 10, 9000), strict=True)]
    (folder / "held.csv").write_text("date,symbol,quantity,kind\n" + "".join(held))
    (folder / "tailcast.toml").write_text(SETTINGS)
    settings = load_settings(Workspace(folder))
    prices = TRUTH.select("date", series=pl.lit("stock1"), close=100 * (-pl.col("loss").cum_sum() / 100).exp())
    with store.writing() as writer:
        writer.execute("""
            INSERT INTO returns SELECT own.* REPLACE ('stock' || n AS series)
            FROM returns own, range(2, 14) numbers (n) WHERE date > '2011-02-20'
        """)
        writer.upsert(Prices, Prices.frame(prices.to_dicts()))
        files = read_files("fund", settings.books["fund"], folder)
        inputs, changed = load_inputs(writer, "fund", settings.books["fund"], settings.window, files, None, {})
        inputs = inputs.with_inputs(settings, writer)
        writing.write_holdings(writer, "fund", inputs.holdings, changed)
        tables = joined(figures_of(inputs, risk_at(inputs, day)) for day in DAYS[-5:])
        digests = pl.Series(inputs.digests(tables["book_forecasts"]["origin"]))
        tables["book_forecasts"] = tables["book_forecasts"].with_columns(inputs=digests)
        tables["book_contributions"] = tables["book_contributions"].with_columns(flag=pl.lit("note:split_repaired"))
        writing.write_figures(writer, "fund", tables)
        outcomes = outcomes_of(inputs.name, inputs, dict.fromkeys(DAYS[-5:], (1,)))
        writing.write_outcomes(writer, "fund", outcomes.with_columns(outcome_inputs=pl.lit("")))
    assert tailcast("report", "--as-of", DAYS[-1], "--workspace", folder).code == 0
    return folder


def test_a_series_address_holds_its_view_or_says_that_it_cannot(folder, page):
    address = (folder / "reports/series/stock1.html").as_uri()

    def view():
        return page.inner_text("#chosen")[:13], page.input_value("#year")

    page.goto(address)
    usual = view()
    limit = page.evaluate("""losses.data.find(trace => trace.name == "today's limit").y[0]""")
    assert 1000 * (1 - math.exp(-limit / 100)) == pytest.approx(30)
    page.click("nav >> text=Ranking")
    page.click("nav >> text=Tests")
    page.select_option("[name=model]", "ewma")
    page.select_option("[name=level]", "0.975")
    page.select_option("#year", "2010")
    page.click("nav >> text=Sources")
    page.reload()
    assert view() == ("ewma at 97.5%", "2010") != usual
    assert page.evaluate("sources.getBoundingClientRect().top < innerHeight")
    assert page.is_hidden("#unmet")
    page.evaluate("history.go(-2)")
    page.wait_for_function("chosen.textContent.startsWith('blend at 99%') && !year.value")
    page.goto(f"{address}#model=<b>garch&level=0.9750&from=1990-01-01&to=1990-12-31")
    assert "cannot show model=<b>garch, from=1990-01-01, to=1990-12-31, which" in page.inner_text("#unmet:visible")
    assert view() == ("blend at 97.5", "")
    assert page.problems == page.requests_out == []


def test_the_overview_keeps_its_search_counts_its_books_and_prints(folder, page):
    def listed():
        return page.locator("#rows th a").all_inner_texts()

    address = (folder / "reports/index.html").as_uri()
    page.set_viewport_size(PHONE)
    page.goto(address)
    assert "fund" in page.inner_text(".tile.bad:has-text('Over their limit')")
    assert "Over a limit on 2 of the last 5 days" in page.inner_text("#books")
    assert cut_off(page, "#books tbody :is(th, td)") == []
    page.fill("#find", "stock1")
    page.select_option("#order", "series")
    page.set_viewport_size({"width": 1300, "height": 800})
    page.click("[data-order=series]")
    wanted = ["stock13", "stock12", "stock11", "stock10", "stock1"]

    def send_on():
        page.click("#all a")
        page.click("nav >> text=Tests")
        sent = page.url
        page.evaluate("sessionStorage.clear()")
        page.goto("about:blank")
        page.goto(sent)
        assert page.is_hidden("#unmet")
        page.click("nav >> text=Overview")

    for leave in (page.go_back, lambda: page.click("nav >> text=Overview"), send_on):
        page.click("#books a")
        leave()
        page.wait_for_function("document.getElementById('find')?.value == 'stock1'")
        assert listed() == wanted
    page.click("#rows a >> text=/^stock1$/")
    assert page.is_hidden("#unmet")
    page.click(".brand")
    page.reload()
    on_paper(page)
    assert listed() == wanted
    assert "a name that contains “stock1”: other series are left out" in page.inner_text("#view")
    assert cut_off(page, "tbody td:not(.empty)") == []
    assert set(page.eval_on_selector_all("tbody th a", "all => all.map(one => one.getClientRects().length)")) == {1}
    page.goto(f"{address}#sort=colour")
    assert "cannot show sort=colour" in page.inner_text("#unmet:visible")
    assert page.problems == page.requests_out == []


def test_a_books_page_shows_its_limits_on_a_phone_and_its_holdings_on_paper(folder, page):
    page.set_viewport_size(PHONE)
    page.goto((folder / "reports/books/fund.html").as_uri())
    over = table(folder, "book_limits", state="over").sort("origin", descending=True)
    assert over["origin"].to_list() == [DAYS[-1], DAYS[-3]]
    assert page.locator("#breaches td.number").all_inner_texts() == [f"{used:.0%}" for used in over["used"]]
    assert cut_off(page, "#limits td, .narrow text") == []
    for chart in ("#limits", "#results"):
        assert page.locator(f"{chart} svg:visible polyline[stroke-dasharray='6 4']").count() == 1
    limit = page.locator("#limits svg:visible polyline").last.bounding_box()
    assert [dot.bounding_box()["y"] < limit["y"] for dot in page.locator("#limits circle:visible").all()] == [True] * 2
    assert page.get_attribute("#all a", "href") == "../series/stock1.html"
    assert "A split is taken out." in page.inner_text("#all")
    page.click("#all summary >> nth=0")
    on_paper(page)
    assert "stock1" in page.inner_text("#all")
    assert cut_off(page, "#all td") == []

    trade = folder / "trade.html"
    assert tailcast("book", "fund", "--trade", "stock1=-8990", "--html", trade, "--workspace", folder).code == 0
    page.goto(trade.as_uri())
    assert page.title().startswith("What if: fund")
    assert "not the real book" in page.inner_text("#what-if")
    assert page.problems == page.requests_out == []


def test_books_lead_the_terminals_screen_and_a_position_counts_its_breaches(folder):
    printed = tailcast("forecast", "--as-of", DAYS[-1], "--workspace", folder).out
    assert printed.startswith("fund on")
    assert f"Over a limit on 2 of the last 5 days, most recently on {DAYS[-1]}." in printed
    over = (1000 * (1 - (-normal_forecasts(301)["var"].tail(20) / 100).exp()) > 30).sum()
    assert f"over on {over} of the last 20 days" in (folder / "reports/index.html").read_text(encoding="utf-8")


def test_a_study_gives_people_flags_in_words_and_percent_and_programs_the_codes_and_fractions(tmp_path, page):
    rows = pl.DataFrame({"chance": [0.125, 0.5], "flag": ["note:sqrt_time", None]})
    sheet = Sheet("A fit", [], {"Forecast": rows}, fractions={"Forecast": ["chance"]})
    write_page(sheet, tmp_path / "a.html")
    page.goto((tmp_path / "a.html").as_uri())
    screen, notebook = "\n".join(sheet_lines(sheet, 40)), render("notebook.html", sheet=sheet, most=5)
    for shown in (page.inner_text("table"), sheet.text(), screen, notebook):
        assert all(text in shown for text in ("chance, %", "12.5", "Scaled by the square root of time."))
    assert sheet_as_dict(sheet)["forecast"] == rows.to_dicts()


def test_the_terminals_tables_give_flags_in_words(folder, tmp_path):
    shutil.copy(folder / "tailcast.duckdb", tmp_path)
    with Store(tmp_path / "tailcast.duckdb").writing() as writer:
        writer.execute("UPDATE forecasts SET flag = 'note:ranges'")
    for options in (["--all"], ["--series", "stock1"]):
        printed = tailcast("forecast", *options, "--workspace", tmp_path).out
        assert ("Uses highs and lows." in printed, "note:" in printed) == (True, False)
