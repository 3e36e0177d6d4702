"""A refusal names an option that exists, and that cures the case."""

import io
import json
import re
import shlex

import numpy as np
import pytest
import xlsxwriter
from price_files import bars, csv_of, weekdays
from samples import REPOSITORY
from typer.main import get_command
from workspaces import tailcast

import tailcast as tc
from tailcast.cli.app import app
from tailcast.readers.prices.reading import read_source
from tailcast.schemas.errors import InputError
from tailcast.schemas.settings.sources import Source

DAYS = weekdays(30)
ONE, OTHER = (bars(np.random.default_rng(seed), len(DAYS)) for seed in (0, 1))
CHANGES = np.diff(ONE.close, prepend=100).round(2)


def two_sheets():
    with xlsxwriter.Workbook(packed := io.BytesIO(), {"in_memory": True}) as book:
        for name, one in (("Bund", OTHER), ("Gilt", ONE)):
            sheet = book.add_worksheet(name)
            sheet.write_column(0, 0, ["Date", *map(str, DAYS)])
            sheet.write_column(0, 1, ["Close", *one.close])
    return packed.getvalue()


def stacked(header, *keys):
    parts = (csv_of("", DAYS, *key, one.close) for key, one in zip(keys, [ONE, OTHER] * 2, strict=False))
    return header + "\n" + "".join(parts)


# A file, the advice to follow, and the last value of the first series then.
CASES = [
    (csv_of("date,bid,ask", DAYS, ONE.close, ONE.close + 1), "--column bid", ONE.close[-1]),
    (csv_of("date,Close,Gold", DAYS, ONE.close, OTHER.close), "--column '*'", ONE.close[-1]),
    (csv_of("", DAYS, ONE.close, OTHER.close), "--column 'column 3'", OTHER.close[-1]),
    (stacked("date,book,close", [1], [2]), "--series-column book", ONE.close[-1]),
    (
        stacked("date,ticker,venue,close", ["A", "X"], ["A", "Y"], ["B", "X"], ["B", "Y"]),
        "--series-column ticker+venue",
        ONE.close[-1],
    ),
    ("date,close\n01/02/2021,5.5\n02/02/2021,5.6\n", "--date-format %d/%m/%Y", 5.6),
    ("日期,收盤價\n98/01/05,5.5\n98/01/06,5.6\n", "--date-format ROC", 5.6),
    ("date;close\n2021-03-01;5.512\n2021-03-02;5.613\n", "--decimal ,", 5613),
    (csv_of("date,dax", DAYS, CHANGES), "--returns percent", CHANGES[-1]),
    (csv_of("date,spread", DAYS, (ONE.close - ONE.close.mean()).round(2)), "--column spread --differences", None),
    ("date,close\n2021-03-01,100.2\n2021-03-02,1.013\n", "--accept", 1.013),
    (two_sheets(), "--sheet Gilt", ONE.close[-1]),
]


def flags_of(command):
    return {flag for option in get_command(app).commands[command].params for flag in option.opts}


@pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
@pytest.mark.parametrize(("content", "advice", "last"), CASES, ids=[case[1] for case in CASES])
def test_the_advice_cures_the_case(tmp_path, content, advice, last):
    (path := tmp_path / "x.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    given, options = [], {}
    for step in re.split(" (?=--)", advice):
        flag, *value = shlex.split(step)
        refusal = tailcast("ingest", path, *given, "--dry-run", "--workspace", tmp_path)
        assert refusal.code
        assert all(word in refusal.out + refusal.err for word in [flag, *value])
        given += [flag, *value]
        options[flag[2:].replace("-", "_")] = value[0] if value else True
    assert tailcast("ingest", path, *given, "--dry-run", "--workspace", tmp_path).code == 0
    accept = options.pop("accept", False)
    first = read_source(Source(path=str(path), **options), tmp_path, accept).partition_by("series")[0]
    assert first.row(-1)[-1] == (last or round(ONE.close[-1] - ONE.close.mean(), 2))


def advised(*folders):
    files = [file for folder in folders for file in (REPOSITORY / "readers" / folder).glob("*.py")]
    source = "\n".join(file.read_text(encoding="utf-8") for file in files)
    return set(re.findall(r"(?<= )--[a-z][a-z-]+|(?<=\()--[a-z-]+", source))


def test_every_advised_option_exists():
    folders = ("prices", "tables", "prices/columns", "prices/checks")
    assert {"--series-column", "--decimal"} < advised(*folders) <= flags_of("ingest")
    assert advised("tables") <= flags_of("backtest")
    keys = {flag[2:].replace("-", "_") for flag in advised(*folders)}
    assert keys - set(Source.model_fields) == {"accept"}


def test_a_command_without_the_option_says_where_it_goes(tmp_path):
    (path := tmp_path / "x.csv").write_text(CASES[0][0])
    refusal = tailcast("run", path, "--workspace", tmp_path)
    assert refusal.code == 2
    assert re.search("--column.*`tailcast ingest FILE`", refusal.err)


def test_the_series_column_is_a_setting_and_an_argument(tmp_path):
    (path := tmp_path / "x.csv").write_text(stacked("date,book,close", [1], [2]))
    (tmp_path / "tailcast.toml").write_text(f'[[sources]]\npath = {json.dumps(str(path))}\nseries_column = "book"\n')
    assert "by 'book'" in tailcast("ingest", "--dry-run", "--workspace", tmp_path).out
    assert tc.read_prices(path, series_column="book")["series"].unique().sort().to_list() == ["1", "2"]
    with pytest.raises(InputError, match="Did you mean 'book'"):
        tc.read_prices(path, series_column="bok")
