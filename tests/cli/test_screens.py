"""Every command answers first, on one screen, and leaves nothing out in silence."""

import re
from datetime import date

import numpy as np
import polars as pl
import pytest
from forecasts import fill_store, normal_forecasts
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len
from samples import simulate_gjr, weekdays
from workspaces import tailcast, write_prices

import tailcast as tc
from tailcast.flows.request import Summary
from tailcast.render.screens.layout import Block, share, short_names, table_lines, wrap
from tailcast.render.text import cell
from tailcast.schemas.errors import did_you_mean
from tailcast.schemas.settings.root import load_settings
from tailcast.schemas.workspace import Workspace
from tailcast.store.database import Store
from tailcast.store.history import write_forecasts, write_returns
from tailcast.tasks.monitor.results import latest_with_zones

LONG = "日経 " + "a very long name, " * 8
NAMES = ["calm", f"{LONG}1{LONG}", f"{LONG}2{LONG}"]


def on_one_screen(*arguments):
    outcome = tailcast(*arguments)
    assert 0 < len(outcome.lines) <= 45, "\n".join(outcome.lines)
    assert max(map(cell_len, outcome.lines)) <= 120
    return outcome


def hidden(text, noun):
    return int(re.search(rf"\.\.\. and ([\d,]+) more {noun}", text)[1].replace(",", ""))


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    """The headline of `calm` is right, and that of the others far too low."""
    folder = tmp_path_factory.mktemp("three")
    for name in NAMES:
        fill_store(folder, name, 300, {"blend": 1.0, "ewma": 0.5} if name == "calm" else {"blend": 0.5, "ewma": 1.0})
    return folder


@pytest.fixture(scope="module")
def thousand(tmp_path_factory):
    """Copies of one series. The last 30 are over their limits, the very last the furthest."""
    folder = tmp_path_factory.mktemp("thousand")
    names = pl.DataFrame({"series": [f"s{number:03}" for number in range(1000)]})
    with fill_store(folder, "s000", 3, levels=[0.99]).writing() as writer:
        returns, forecasts, fits = (
            names.tail(-1).join(writer.rows(table).drop("series"), how="cross")
            for table in ("returns", "forecasts", "fits")
        )
        write_returns(writer, returns.select("series", "date", "ret"))
        write_forecasts(writer, forecasts, fits, writer.rows("recipes"))
    limits = (f"[positions.s{number}]\nvalue = {number}e3\nlimit = 10\n" for number in range(970, 1000))
    (folder / "tailcast.toml").write_text("".join(limits))
    return folder


@pytest.mark.parametrize("command", ["forecast", "status", "backtest", "compare", "models"])
def test_long_names_fit_and_stay_apart(three, command):
    outcome = on_one_screen(command, "--workspace", three)
    if command != "models":
        assert all(name in outcome.out for name in ("calm", "...1", "...2"))
        assert all(name in tailcast(command, "--all", "--workspace", three).out for name in NAMES)


def test_the_worst_verdicts_come_first(three):
    verdicts = re.findall(
        r"^(\S+).*\(blend, long, 99 %, 1-day\): (\w+)", tailcast("backtest", "--workspace", three).out, re.M
    )
    assert [(name == "calm", zone) for name, zone in verdicts] == [(False, "RED"), (False, "RED"), (True, "green")]
    ranking = tailcast("compare", "--workspace", three).out
    assert "beats the headline in 2 of 3 series" in ranking
    assert ranking.rindex("CLEARLY BEATEN") < ranking.index("calm (long, 99 %, 1-day): blend scores best")


@pytest.mark.parametrize(("command", "rows"), [("forecast", 6), ("backtest", 12), ("compare", 6)])
def test_rows_that_are_asked_for_are_all_printed(three, command, rows):
    outcome = tailcast(command, "--level", 0.975, "--workspace", three)
    assert len(re.findall(r"^\S.*  (?:blend|ewma)  ", outcome.out, re.MULTILINE)) == rows
    assert max(map(cell_len, outcome.lines)) <= 120


def test_a_thousand_series_show_the_passed_limits_and_count_the_rest(thousand):
    printed = on_one_screen("forecast", "--workspace", thousand).out
    shown = re.findall(r"^(s\d+): 1-day", printed, re.MULTILINE)
    assert shown == [f"s{999 - place}" for place in range(len(shown))]
    assert f"{1000 - len(shown)} more series ({30 - len(shown)} over a limit). `tailcast forecast --all`" in printed
    status = on_one_screen("status", "--workspace", thousand)
    assert (status.code, status.lines[0]) == (1, "Needs attention: 30 passed limits and 1,000 problems.")
    assert status.out.count("is stale") + hidden(status.out, "problems") == 1000
    assert tailcast("forecast", "--model", "ewma", "--workspace", thousand).out.count("  ewma  ") == 1000


def test_a_run_counts_the_messages_that_have_no_room_and_keeps_them(thousand, monkeypatch):
    names = [f"s{number:03}" for number in range(1000)]
    summary = Summary(
        names,
        warnings=[*(f"{name} is stale. {LONG}" for name in names), "s999 is over its limit", "No limit is checked"],
        failures=[f"fit {name}: {LONG * 9}" for name in names[500:600]],
        skipped=["young has too few returns"],
        breaches={"s999 is over its limit"},
        failed={name: (name, None) for name in names[500:600]},
        report=thousand / LONG / "index.html",
    )
    monkeypatch.setattr("tailcast.cli.running.launch", lambda _: summary)
    (thousand / "tailcast.toml").write_text('models = ["blend", "ewma"]\n' + (thousand / "tailcast.toml").read_text())
    workspace = Workspace.find(thousand)
    with Store(workspace.store_file).reading() as reader:
        summary.latest = latest_with_zones(reader, reader.latest_forecasts(), load_settings(workspace))
    outcome = on_one_screen("run", "--workspace", thousand)
    assert outcome.code == 1
    assert outcome.err.index("Limit: s999") < outcome.err.index("Failed: fit s500") < outcome.err.index("Warning: s000")
    assert outcome.err.count("Failed:") + hidden(outcome.err, "failures") == 100
    assert outcome.err.count("Warning:") + hidden(outcome.err, "warnings") == 1001
    assert "No limit is checked" in outcome.err
    assert "100 with a failure" in outcome.out
    assert len((thousand / ".tailcast" / "messages.txt").read_text(encoding="utf-8").splitlines()) == 1103
    assert tailcast("run", "--all", "--workspace", thousand).err.count("Warning:") == 1002


def test_many_verdicts_and_rankings_fit(thousand, monkeypatch):
    right, low = (normal_forecasts(300, scale=scale, model=name) for name, scale in (("ewma", 1), ("blend", 0.5)))
    names = pl.DataFrame({"series": [f"s{number:03}" for number in range(1000)]})
    verdicts, ranking = (
        names.join(judge(pl.concat([right, low])).drop("series"), how="cross") for judge in (tc.backtest, tc.compare)
    )
    monkeypatch.setattr("tailcast.studies.stored_backtests.Selection.verdicts", lambda *_: [verdicts])
    monkeypatch.setattr("tailcast.tasks.backtest.ranking.compare", lambda *_: ranking)
    printed = on_one_screen("backtest", "--workspace", thousand).out
    assert printed.count("RED, with") + hidden(printed, r"\(") == 1000
    printed = on_one_screen("compare", "--workspace", thousand).out
    assert printed.count("CLEARLY BEATEN") + hidden(printed, "series") == 1000


def test_a_file_of_many_series_and_a_file_of_var_fit(tmp_path):
    prices = 100 * np.exp(np.random.default_rng(0).normal(0, 0.01, (60, 80)).cumsum(axis=0))
    wide = pl.DataFrame(prices, [f"stock{number}" for number in range(80)]).with_columns(date=weekdays(60))
    wide.write_csv(tmp_path / "wide.csv")
    assert hidden(on_one_screen("ingest", tmp_path / "wide.csv", "--column", "*", "--workspace", tmp_path).out, "lines")
    normal_forecasts(scale=0.6).drop("level").write_csv(tmp_path / "desk.csv")
    assert "RED, with" in on_one_screen("backtest", tmp_path / "desk.csv", "--level", 0.99).out


def test_studies_fit_and_name_the_tables_left_out(tmp_path):
    tailcast("ingest", write_prices(tmp_path / "spx.csv", 2500), "--workspace", tmp_path)
    for study, heading in (("describe", "Long memory"), ("fit --model pot", "In-sample VaR"), ("decluster", "Maxima")):
        assert heading in on_one_screen(*study.split(), "spx", "--workspace", tmp_path).out


def test_describe_and_fit_say_what_their_tests_found():
    clustered, calm = simulate_gjr(3000, seed=2)[0], np.random.default_rng(3).normal(size=3000)
    for words in ("have fat tails", "Volatility clusters", "The 300 largest losses depend"):
        assert (words in tc.describe(clustered).summary(), words in tc.describe(calm).summary()) == (True, False)
    assert "could be normal" in tc.describe(calm).summary()
    static = tc.fit(clustered, "pot")
    days, violations = static.var_tests.filter(level=0.95).select("days", "violations").row(0)
    assert re.search(rf"at 95 %, {violations} against {days // 20} expected \([^)]*not independent", static.summary())
    assert "not independent" not in tc.fit(calm, "pot").summary()


@given(st.text(max_size=400))
def test_wrapping_loses_no_letter(text):
    lines = wrap(text)
    assert max(map(cell_len, lines)) <= 120
    assert "".join("".join(lines).split()) == "".join("".join(map(cell, text.split("\n"))).split())


@given(st.sets(st.text("ab日", max_size=6)))
def test_cut_names_stay_distinct(middles):
    short = short_names(f"{LONG}{middle}{LONG}" for middle in middles).values()
    assert len(set(short)) == len(middles)
    assert all(cell_len(name) <= 40 for name in short)


@given(st.lists(st.lists(st.integers(1, 9), max_size=30), min_size=1, max_size=6), st.integers(8, 45))
def test_blocks_keep_to_their_room_and_account_for_every_entry(sizes, room):
    blocks = [Block([["entry", *["more"] * (size - 1)] for size in block], str) for block in sizes]
    parts = share(blocks, room)
    assert sum(map(len, parts)) <= room
    assert [part.count("entry") + sum(int(line) for line in part if line.isdigit()) for part in parts] == [
        *map(len, sizes)
    ]


def test_a_wide_table_keeps_every_number():
    numbers = {f"{LONG}{column}": [1e9 * column + 0.25, -column - 0.5] for column in range(1, 20)}
    lines = table_lines(pl.DataFrame({"day": [date.min, date.max], **numbers, "note": [LONG, None]}))
    assert max(map(cell_len, lines)) <= 120
    assert {cell(number) for column in numbers.values() for number in column} <= set(" ".join(lines).split())


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *[("SP500", "sp500"), ("sp50", "sp500"), ("nasdqa", "nasdaq"), ("dxa", "dax"), ("gjr-t-etv", "gjr-t-evt")],
        *[("cac", None), ("nikkei", None), ("ftse100", None), ("gold", None), ("lstm", None), ("arima", None)],
    ],
)
def test_only_what_is_really_close_is_offered(typed, meant):
    known = ["sp500", "nasdaq", "dax", "wti", "gjr-t-evt", "gjr-t", "ewma", "garch-t", "hs"]
    assert did_you_mean(typed, known) == (f" Did you mean {meant!r}?" if meant else "")
