"""The declared layouts. Each has a made-up file in layouts/, whose first line is the book that it holds.

That line has the day, and then for each holding its kind, symbol, quantity, currency and any column=value.
"""

import re
from pathlib import Path

import polars as pl
import pytest

import tailcast as tc
from tailcast.readers.holdings.layouts.schema import known_layouts

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
FOLDER = Path(__file__).parent / "layouts"


def sample(name):
    return (FOLDER / f"{name}.txt").read_text(encoding="utf-8").split("\n", 1)


def read(tmp_path, text, **options):
    (tmp_path / "export.csv").write_text(text, encoding="utf-8")
    return tc.read_holdings(tmp_path / "export.csv", **options)


@pytest.mark.parametrize("name", known_layouts())
def test_a_layout_is_recognised_and_read(tmp_path, name):
    truth, text = sample(name)
    day, *holdings = truth.split("; ")
    found = read(tmp_path, text)
    assert found.equals(read(tmp_path, text, layout=name))
    book = found.filter(pl.col("date").eq_missing(pl.col("date").max()))
    rows = {(row["kind"], row["symbol"]): row for row in book.to_dicts()}
    assert str(book["date"][0]) == day
    assert len(book) == len(holdings)
    for holding in holdings:
        kind, symbol, quantity, currency, more = re.fullmatch(
            r"(\w+) (.+) (\S+) (\w+)((?: \w+=\S+)*)", holding
        ).groups()
        wanted = {"quantity": quantity, "currency": currency, **dict(each.split("=") for each in more.split())}
        for column, value in wanted.items():
            got = rows[kind, symbol].get(column)
            assert got == pytest.approx(float(value)) if isinstance(got, float) else str(got) == value, (symbol, column)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("etrade-positions", ",All,", ",Stocks,", "a filter leaves out"),
        ("ibkr-activity", "Open Positions,", "Mark-to-Market Performance Summary,", "no open positions"),
        ("us-bank-fund", "FUND,7203", "OTHER,7203", "several funds"),
        ("amundi-fund-json", '[{"composition"', '[{"FUND_REPLICATION_METHODOLOGY": "Indirect", "composition"', "swap"),
        ("schwab-trades", "Stock Split", "Rights Offer", "'Rights Offer' is not known"),
        ("schwab-trades", "01/05/2024,Buy,", "01/05/2024,Buy,COP,,1,$1.00,,-$1.00\n01/05/2024,Sell,", "more COP leave"),
        ("schwab-trades", "Dividend,COP", "Dividend,XOM", "XOM pays income, and no row buys it"),
        ("schwab-trades", "Sell to Open", "Buy to Close", "are closed, and 0 held"),
        ("swissquote-trades", "200.00;200.00;200.00", "150.00;150.00;200.00", "50.00 USD before the first row"),
        ("finpension-trades", "-1.00;49.00", "-1.00;39.00", "-10.00 CHF that no row explains"),
        ("freetrade-trades", "GBP,200", "GBP,20", "does not lend"),
        ("etoro-trades", "80,Stocks", "80,CFD", "'Open Position' is not known"),
    ],
)
def test_a_file_that_would_mislead_is_refused(tmp_path, name, old, new, message):
    with pytest.raises(tc.InputError, match=message):
        read(tmp_path, sample(name)[1].replace(old, new))


def test_the_manual_lists_each_layout_by_what_it_was_checked_against():
    lines = (Path(__file__).parents[3] / "docs" / "holdings.md").read_text(encoding="utf-8").splitlines()
    for name, layout in known_layouts().items():
        assert any(f"`{name}`" in line and line.startswith(f"| {layout.checked_against} |") for line in lines), name
