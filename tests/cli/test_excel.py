"""Workbooks, read back by two readers that share nothing with the writer."""

import io
import math
from datetime import date, datetime

import openpyxl
import polars as pl
import pytest
from workspaces import table, tailcast

from tailcast.flows.daily import daily
from tailcast.render.excel import writing
from tailcast.render.excel.writing import Worksheet, workbook_bytes
from tailcast.schemas.errors import InputError
from tailcast.studies.demo import arch_prices

SETTINGS = """models = ["hs"]
levels = [0.99]
[[sources]]
path = "prices.csv"
name = "=spx"
[positions."=spx"]
value = 1_000_000
currency = "USD"
limit = 10_000
[positions.nothing]
value = 1
[books.fund]
holdings = "held.csv"
symbols = { SPX = "=spx" }
limits = [{ money = 1_000 }, { money = 9_000_000 }]
"""


@pytest.fixture(scope="module")
def workspace(tmp_path_factory, prefect_api):
    """The last day is the crash of 29 September 2008."""
    folder = tmp_path_factory.mktemp("excel")
    prices = arch_prices("sp500").filter(pl.col("date") <= date(2008, 9, 29)).tail(300)
    (folder / "tailcast.toml").write_text(SETTINGS)
    (folder / "held.csv").write_text(
        "date,symbol,quantity,currency,kind\n2008-09-25,SPX,100,USD,security\n2008-09-25,@call,1,USD,option\n"
    )
    prices.write_csv(folder / "prices.csv")
    daily(workspace=str(folder))
    return folder


def records(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_an_exported_table_reads_back_as_it_is_stored(workspace, tmp_path):
    assert tailcast("export", "forecasts", "--output", tmp_path / "f.xlsx", "--workspace", workspace).code == 0
    stored, read = table(workspace, "forecasts"), pl.read_excel(tmp_path / "f.xlsx", drop_empty_cols=False)
    assert read.columns == stored.columns
    assert read["series", "origin", "date", "live"].equals(stored["series", "origin", "date", "live"])
    assert read["var"].to_list() == pytest.approx(stored["var"].to_list(), rel=1e-15)
    sheet = openpyxl.load_workbook(tmp_path / "f.xlsx")["forecasts"]
    assert (sheet.freeze_panes, sheet["C2"].number_format) == ("B2", "yyyy-mm-dd")


def test_text_stays_text_and_days_that_excel_lacks_are_kept():
    texts = [
        "=1+1",
        "{=A1}",
        "+1",
        "@x",
        "https://example.org",
        "mailto:a@b",
        "007",
        "1-2",
        "<r><t>&</t></r>",
        " 日経 ",
    ]
    days = [date(1885, 2, 16), *[date(1900, 3, 1)] * 9]
    content = workbook_bytes([Worksheet("t", pl.DataFrame({"=name": texts, "day": days, "ret": 2e-6}))])
    sheet = openpyxl.load_workbook(io.BytesIO(content))["t"]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in sheet["A"]] == [
        (text, "s", None) for text in ("=name", *texts)
    ]
    assert (sheet["B2"].value, sheet["B3"].value) == ("1885-02-16", datetime(1900, 3, 1))
    assert (sheet["C2"].value, sheet["C2"].number_format) == (2e-6, "General")


def test_what_does_not_fit_is_refused_and_the_old_file_stays(workspace, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="1,048,576 rows"):
        workbook_bytes([Worksheet("t", pl.select(pl.int_range(2**20)))])
    with pytest.raises(InputError, match="32,767 characters"):
        workbook_bytes([Worksheet("t", pl.DataFrame({"a": ["x" * 2**15]}))])
    monkeypatch.setattr(writing, "MOST_ROWS", 299)
    (old := tmp_path / "old.xlsx").write_text("kept")
    for words, arguments in {
        "has 300 rows": ["--output", old],
        "names a workbook": ["--output", old, "--format", "csv"],
        "needs a file": ["--format", "xlsx"],
    }.items():
        outcome = tailcast("export", "prices", *arguments, "--workspace", workspace)
        assert (outcome.code, words in outcome.err, old.read_text()) == (2, True, "kept")


def test_the_days_workbook_has_the_stored_figures_and_puts_passed_limits_first(workspace, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert tailcast("workbook", "--workspace", workspace).code == 0
    book = openpyxl.load_workbook(tmp_path / "tailcast-2008-09-29.xlsx")
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    attention = [(row["kind"], row["name"]) for row in records(book.worksheets[0])]
    assert attention[:2] == [("over the limit", "=spx"), ("over the limit", "fund")]
    assert {("violation", "=spx"), ("violation", "fund"), ("stale", "=spx"), ("unchecked", "nothing")} < {*attention}

    last = {"origin": date(2008, 9, 29), "level": 0.99}
    var, of_book = (table(workspace, name, **last)["var"].item() for name in ("forecasts", "book_forecasts"))
    (series,), (fund,) = records(book["Series"]), records(book["Books"])
    assert (series["var"], series["var_money"]) == pytest.approx((var, 1e6 * (1 - math.exp(-var / 100))))
    assert (fund["origin"], fund["var_money"]) == (datetime(2008, 9, 29), pytest.approx(of_book))
    limits = records(book["Limits"])
    assert [row["used"] for row in limits] == pytest.approx([of_book / 1e3, series["var_money"] / 1e4, of_book / 9e6])
    held = {row["symbol"]: row for row in records(book["Holdings"])}
    assert (held["SPX"]["var_money"], bool(held["@call"]["not_covered"])) == (pytest.approx(of_book), True)
    assert {row["series"] for row in records(book["Backtests"])} == {"=spx", "fund"}


def test_a_workspace_without_figures_gets_no_workbook(tmp_path):
    arch_prices("sp500").head(50).write_csv(tmp_path / "spx.csv")
    tailcast("ingest", tmp_path / "spx.csv", "--workspace", tmp_path)
    outcome = tailcast("workbook", "--output", tmp_path / "x.xlsx", "--workspace", tmp_path)
    assert (outcome.code, "no figures yet" in outcome.err, (tmp_path / "x.xlsx").exists()) == (2, True, False)
