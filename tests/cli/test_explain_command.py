"""`tailcast explain` and the pages lead from one stored VaR to the next."""

import polars as pl
import pytest
from workspaces import table, tailcast, write_prices

from tailcast.flows.backfill import backfill
from tailcast.flows.daily import daily

SETTINGS = """models = ["default", "ewma"]
levels = [0.99]
horizons = [1, 3]
sources = ["prices/*.csv"]
books.fund.holdings = "held.csv"
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory, prefect_api):
    folder = tmp_path_factory.mktemp("explained")
    (folder / "prices").mkdir()
    (folder / "tailcast.toml").write_text(SETTINGS)
    (folder / "held.csv").write_text("date,symbol,quantity\n2001-05-01,sp500,100\n2001-05-01,nasdaq,-20\n")
    for days in (599, 600):
        for name in ("sp500", "nasdaq"):
            write_prices(folder / "prices" / f"{name}.csv", days, name)
        if days == 599:
            backfill(pl.read_csv(folder / "prices" / "sp500.csv", try_parse_dates=True)[-6, 0], workspace=str(folder))
    daily(workspace=str(folder))
    return folder


def explained(folder, *arguments):
    return tailcast("explain", *arguments, "--workspace", folder)


@pytest.mark.parametrize(
    ("name", "options", "track"),
    [
        ("sp500", (), {"model": "har-t-evt", "horizon": 1}),
        ("sp500", ("--horizon", "3"), {"model": "har-t-evt", "horizon": 3}),
        ("nasdaq", ("--model", "ewma"), {"model": "ewma", "horizon": 1}),
        ("fund", (), {"horizon": 1}),
    ],
)
def test_the_command_joins_two_stored_figures(folder, name, options, track):
    stored = table(folder, "book_forecasts" if name == "fund" else "forecasts", series=name, level=0.99, **track)
    rows = stored.sort("origin").tail(3).to_dicts()
    for before, today, as_of in ((*rows[1:], ()), (*rows[:2], ("--as-of", rows[1]["origin"]))):
        found = explained(folder, name, *options, *as_of, "--json").json()
        parts = [(row["cause"], row["var"]) for row in found["causes"]]
        assert parts[0] == ("day before", pytest.approx(before["var"], rel=1e-9))
        assert sum(var for _, var in parts) == pytest.approx(today["var"], rel=1e-9)
        assert "restated" not in dict(parts)
        assert f"{today['for_date']:%A %Y-%m-%d}" in found["sentence"]
    assert max(map(len, explained(folder, name, *options).out.splitlines())) <= 120


def test_it_says_why_it_cannot(folder):
    first = table(folder, "forecasts")["origin"].min()
    assert "no change to explain" in explained(folder, "sp500", "--as-of", first).err
    assert "side long" in explained(folder, "sp500", "--side", "short").err
    assert "is a book" in explained(folder, "fund", "--model", "ewma").err


def test_the_pages_show_what_the_command_does(folder, page):
    for horizon in (1, 3):
        found = explained(folder, "sp500", "--horizon", horizon, "--json").json()
        page.goto(f"{(folder / 'reports/series/sp500.html').as_uri()}#horizon={horizon}")
        page.wait_for_selector(f"#why-summary:has-text('{horizon}-day')")
        cells = page.locator("#why-chart td.number").all_inner_texts()
        shown = [float(cell.replace("−", "-").rstrip("%")) for cell in cells]
        assert shown == pytest.approx([*(row["var"] for row in found["causes"]), found["var"]], abs=0.005)
        ring = page.evaluate("document.getElementById('losses').data.find((trace) => trace.name === 'next')")
        assert (ring["x"], ring["y"]) == ([found["for_date"]], [found["var"]])
    page.select_option("select[name=model]", "ewma")
    assert "tailcast explain sp500 --model ewma" in page.inner_text("#why-summary")
    page.goto((folder / "reports/books/fund.html").as_uri())
    sentence = explained(folder, "fund", "--json").json()["sentence"]
    assert sentence.partition(" is ")[2] in page.inner_text("#change")
    assert page.problems == []
