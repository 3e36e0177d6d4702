"""The demo, and the manual, whose examples run in the demo's workspace."""

import re
import runpy
import shlex
import shutil
import tomllib
import warnings
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from samples import REPOSITORY
from workspaces import table, tailcast

import tailcast as tc
from tailcast.cli.app import app
from tailcast.models import flags
from tailcast.models.catalogue import families
from tailcast.readers.holdings.layouts.schema import HoldingsLayout
from tailcast.schemas.settings.root import DEFAULT_MODELS, Settings
from tailcast.store.database import Store
from tailcast.studies.demo import LAST_DAY, arch_prices
from tailcast.tasks.forecast.recipes import configured_recipes

DOCS = REPOSITORY / "docs"
PAGES = sorted(DOCS.glob("*.md"))
WORKED_EXAMPLE = DOCS / "getting-started.md"


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, text) for language, text in found if language in languages]


def run_commands(text):
    for line in text.replace("\\\n", " ").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        outcome = tailcast(*arguments)
        assert (program, outcome.code) == ("tailcast", 0), f"{line}\n{outcome.out}\n{outcome.err}"


@pytest.fixture(scope="module")
def demo(tmp_path_factory, prefect_api):
    folder = tmp_path_factory.mktemp("demo")
    outcome = tailcast("demo", "--workspace", folder)
    assert outcome.code == 0, outcome.err
    return folder, outcome


def test_the_demo_prints_tomorrows_forecast_and_its_report_shows_every_model(demo, page):
    folder, outcome = demo
    line = {"series": "sp500", "level": 0.99, "origin": LAST_DAY}
    latest = dict(table(folder, "forecasts", **line).select("model", "var").rows())
    assert set(latest) == set(DEFAULT_MODELS)
    assert f"{latest['har-t-evt']:.2f}" in outcome.out
    page.goto((folder / "reports" / "index.html").as_uri())
    assert f"{latest['har-t-evt']:.2f}%" in page.inner_text("#rows")
    assert f"{table(folder, 'book_forecasts', level=0.99, origin=LAST_DAY)['var'].item():,.0f}" in page.inner_text(
        "#books"
    )
    page.click("tbody a:text('sp500')")
    for model, var in latest.items():
        page.select_option("[name=model]", model)
        assert f"{var:.2f}%" in page.inner_text("#latest")
    assert page.problems == page.requests_out == []


@pytest.mark.parametrize(
    "manual", [each for each in PAGES if each != WORKED_EXAMPLE and blocks(each, "sh", "python")], ids=lambda p: p.stem
)
def test_the_examples_run(manual, demo, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(demo[0], tmp_path / "demo", ignore=shutil.ignore_patterns(".tailcast")))
    names = {}
    for language, text in blocks(manual, "sh", "python"):
        if language == "sh":
            run_commands(text)
        else:
            with warnings.catch_warnings(action="ignore", category=tc.DataWarning):
                exec(compile(text, manual.name, "exec"), names)


def test_the_worked_example_goes_from_a_download_to_a_live_forecast_and_a_book(tmp_path, prefect_api, monkeypatch):
    monkeypatch.chdir(tmp_path)
    closes = arch_prices("sp500")["close"].tail(1100)
    days = np.busday_offset(date.today(), np.arange(-closes.len(), 0), roll="forward")
    download = pl.DataFrame({"Date": pl.Series(days).dt.strftime("%m/%d/%y"), "Open": closes * 1.001, "Close": closes})
    for folder in ("downloads", "prices", "curves", "holdings"):
        (tmp_path / folder).mkdir()
    pl.DataFrame({"date": days[-300:], "close": arch_prices("nasdaq")["close"].tail(300)}).write_csv("prices/ACME.csv")
    yields = 4 + np.random.default_rng(1).normal(0, 0.03, (days.size, 2)).cumsum(0)
    pl.DataFrame({"Date": days, "1 Yr": yields[:, 0], "10 Yr": yields[:, 1]}).write_csv("curves/treasury.csv")
    put, note = f"SPX {date.today() + timedelta(90):%m/%d/%Y} 2400.00 P", f"T 4 1/4 05/15/{date.today().year + 7}"
    rows = "".join(f"{days[-1]},{row},USD\n" for row in ("ACME,10,", f"{put},1,50", f"{note},100000,99"))
    (tmp_path / "holdings" / "today.csv").write_text(f"date,symbol,quantity,price,currency\n{rows}")
    download.reverse().write_csv(tmp_path / "downloads" / "HistoricalPrices.csv", float_precision=2)
    run_commands("tailcast init")
    for language, text in blocks(WORKED_EXAMPLE, "sh", "toml"):
        if language == "sh":
            run_commands(text)
        else:
            with (tmp_path / "tailcast.toml").open("a") as settings:
                settings.write(text)
    live = table(tmp_path, "forecasts", series="spx", model="har-t-evt", level=0.99, live=True)
    assert live["origin"].to_list() == [days[-1].item()]
    held = table(tmp_path, "book_contributions", series="fund")
    assert dict(held["symbol", "method"].rows()) == {"ACME": "linear", put: "revalued", note: "revalued"}
    run_commands("tailcast status")
    assert "USD" in (tmp_path / "reports" / "index.html").read_text(encoding="utf-8")


def test_the_settings_in_the_manual_are_valid():
    examples = [text for page in PAGES for _, text in blocks(page, "toml")]
    assert examples
    for text in examples:
        given = tomllib.loads(text)
        assert HoldingsLayout(**given).tables if "tables" in given else configured_recipes(Settings(**given))


def test_links_lead_somewhere():
    for page in (REPOSITORY / "README.md", *PAGES):
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
                assert anchor in anchors, f"{page.name} links to {target}#{anchor}"


def test_the_manual_leaves_nothing_out(demo):
    with Store(demo[0] / "tailcast.duckdb").reading() as reader:
        tables = reader.tables()
    assert list(families())
    expected = {
        "commands.md": [f"`{command.name}" for command in app.registered_commands],
        "settings.md": [f"`{key}`" for key in Settings.model_fields],
        "python.md": [f"`{name}" for name in tc.__all__ if name != "__version__"],
        "tables.md": [f"`{name}`" for name in tables],
        "*.md": [f"`{flag}`" for flag in flags.MEANINGS],
        "../README.md": [f"docs/{page.name}" for page in PAGES],
    }
    for pattern, names in expected.items():
        text = "".join(page.read_text(encoding="utf-8") for page in DOCS.glob(pattern))
        assert [name for name in names if name not in text] == [], pattern


def test_the_reference_is_that_of_the_docstrings():
    made = runpy.run_path(DOCS / "make_reference.py")["reference"]()
    assert (DOCS / "reference.md").read_text(encoding="utf-8") == made, "Run python docs/make_reference.py"
