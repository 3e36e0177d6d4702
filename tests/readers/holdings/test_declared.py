"""A layout of the user's own, and how `book --dry-run` tells of it."""

from datetime import date

import pytest

import tailcast as tc
from tailcast.cli.books import show_reading
from tailcast.schemas.settings.books import BookSettings

LAYOUT = """
title = "My bank"
currency = "CAD"
date_format = "%d/%m/%Y"
facts = ['^Struck (?P<date>\\S+)', '^Float (?P<cash>.*)', '^In all (?P<total>.*)']

[[tables]]
headers = ["Paper", "Free|Loose", "Worth"]
columns = { symbol = "Paper", quantity = "Free|Loose", price = "Mark", value = "Worth" }
add = { quantity = "Tied" }
rows = [{ when = { symbol = "Bought .*" }, type = "ignored" }, { when = { Sort = "D" }, type = "bond" }]
"""
FILE = """Struck,01/02/2024
Float,$50.00
In all,"$2,340.00"
Paper,Sort,Loose,Tied,Mark,Worth
RY,S,7,3,$130,"$1,300"
Bought in May,S,7,3,$130,"$1,300"
135087K3,D,"1,000",,99,$990
"""


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    (tmp_path / "layouts").mkdir()
    (tmp_path / "layouts" / "mine.toml").write_text(LAYOUT)
    (tmp_path / "book.csv").write_text(FILE)
    monkeypatch.setenv("TAILCAST_WORKSPACE", str(tmp_path))
    return tmp_path


def test_a_layout_in_the_workspace_claims_its_files(workspace):
    assert tc.read_holdings(workspace / "book.csv").select("date", "symbol", "quantity", "currency", "kind").rows() == [
        (date(2024, 2, 1), "RY", 10, "CAD", "security"),
        (date(2024, 2, 1), "135087K3", 1000, "CAD", "bond"),
        (date(2024, 2, 1), "CAD", 50, "CAD", "cash"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FILE.replace("2,340", "3,340"), "states a total of 3,340.00, and the rows add up to 2,340.00"),
        (FILE.replace("RY,S,7", "RY,S,70"), "line 5: RY has the value"),
        (FILE * 2, "line 12: from here on, the rows repeat"),
        (f"{FILE}Mo,Gr,Za\nb,3,4\n", "line 8 starts a table that the layout"),
        (f"{FILE}Printed in,,2024\n", "line 8: Printed in may be a footer"),
        (f"{FILE}Symbol,Quantity,Price\nKO,1,60\n", "line 8 starts a table that the layout of My bank does not have"),
    ],
)
def test_a_declared_file_is_reconciled_too(workspace, text, message):
    (workspace / "book.csv").write_text(text)
    with pytest.raises(tc.InputError, match=message):
        tc.read_holdings(workspace / "book.csv")


def test_a_wrong_layout_or_name_is_an_input_error(workspace):
    with pytest.raises(tc.InputError, match="Did you mean 'mine'"):
        tc.read_holdings(workspace / "book.csv", layout="mien")
    (workspace / "layouts" / "mine.toml").write_text(LAYOUT.replace("add =", "ad ="))
    with pytest.raises(tc.InputError, match=r"mine\.toml: tables\.0: .*no key 'ad'"):
        tc.read_holdings(workspace / "book.csv")


def test_a_dry_run_tells_how_the_file_was_read_and_reconciled(workspace, capsys):
    show_reading(BookSettings(holdings="book.csv"), workspace, as_json=False, whole=False)
    said = capsys.readouterr().out
    for part in ("layout mine", "Loose -> quantity", "1 row, at 6", "value of 2 rows", "stated 2,340.00", "3 holdings"):
        assert part in said
