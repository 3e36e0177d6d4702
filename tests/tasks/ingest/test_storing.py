"""What `ingest` catches, how files join the stored history, and how a mistake is undone."""

import numpy as np
import polars as pl
import pytest
from samples import weekdays
from workspaces import table, tailcast

from tailcast.schemas.dated import DatedValues
from tailcast.tasks.ingest.merge.merging import merge_prices

DAYS = weekdays(300)


def walk(seed=1):
    return 80 * np.exp(np.random.default_rng(seed).normal(0, 0.012, DAYS.size).cumsum())


@pytest.fixture
def ingest(tmp_path):
    def run(prices, *options, days=None, first=0, file="x.csv"):
        days = DAYS[first:] if days is None else days
        (tmp_path / file).write_text("date,close\n" + "".join(f"{d},{p}\n" for d, p in zip(days, prices, strict=False)))
        return tailcast("ingest", tmp_path / file, "--workspace", tmp_path, *options)

    return run


def kinds(workspace):
    return sorted(table(workspace, "data_issues")["kind"])


def test_mixed_units_are_held_back_until_accepted(ingest, tmp_path):
    prices = [100.2, 101.0, 1.013, 1.008, 101.9]
    outcome = ingest(prices)
    assert outcome.code == 1
    assert all(str(day) in outcome.err for day in DAYS[[2, 4]])
    assert table(tmp_path, "prices").is_empty()
    assert ingest(prices, "--accept").code == ingest([*prices, 102]).code == 0
    assert table(tmp_path, "prices").height == 6
    assert "error" not in table(tmp_path, "data_issues")["severity"]
    assert ingest([1.02], first=6).code == 1


@pytest.mark.parametrize(
    ("prices", "days", "kind"),
    [
        ([90, 91, 30.5, 30.2], DAYS, "split"),
        ([9, 9.1, 90.5, 90.2], DAYS, "split"),
        ([90, 91, 92], DAYS[[0, 1, 1]], "duplicate_date"),
        ([90, -3, 92, 93], DAYS, "negative_price"),
        ([90, 91, 92, 93], DAYS[::5], "not_daily"),
        ([90, 91, 92, 93], DAYS[[0, 1, 2, 40]], "gap"),
        ([90, 91, 91, 91, 91, 91], DAYS, "stale_run"),
        ([90, 91], weekdays(2, "2199-01-01"), "future_date"),
    ],
)
def test_a_warning_is_told_and_stored_once(ingest, tmp_path, prices, days, kind):
    outcome = ingest(prices, days=days)
    assert (outcome.code, outcome.err.count("Warning"), kinds(tmp_path)) == (0, 1, [kind])
    before = (tmp_path / "tailcast.duckdb").read_bytes()
    assert ingest(prices, days=days).err == ""
    assert (tmp_path / "tailcast.duckdb").read_bytes() == before


def test_a_short_file_appends_and_corrects(ingest, tmp_path):
    prices = walk().round(2)
    ingest(prices[:250])
    prices[245] += 1
    ingest(prices[240:], first=240)
    assert table(tmp_path, "prices")["close"].to_list() == prices.tolist()
    assert table(tmp_path, "returns")["ret"].to_numpy() == pytest.approx(100 * np.diff(np.log(prices)))
    assert (table(tmp_path, "price_revisions").height, table(tmp_path, "return_revisions").height) == (1, 2)


def test_readjusted_prices_keep_the_stored_returns_to_the_bit(ingest, tmp_path):
    prices = walk()
    ingest(prices[:250].round(2))
    before = table(tmp_path, "returns")
    ingest((0.98 * prices[240:260]).round(2), first=240)
    assert kinds(tmp_path) == ["readjusted"]
    ingest((9.8 * prices).round(2))
    ingest(prices[:250].round(2))
    after = table(tmp_path, "returns")
    assert after.head(249).equals(before)
    assert after["ret"].to_numpy() == pytest.approx(100 * np.diff(np.log(prices)), abs=0.03)
    assert table(tmp_path, "prices")["close"].to_numpy() == pytest.approx(9.8 * prices, rel=3e-4)


@pytest.mark.parametrize("seed", range(60))
def test_rescaling_any_stretch_at_any_precision_revises_nothing(seed):
    random = np.random.default_rng(seed)
    spell = [lambda p: f"{p:.2f}", lambda p: f"{p:.6g}", lambda p: f"{np.float32(p):.6f}", lambda p: np.float32(p)]
    prices, first = walk(seed) * random.choice([0.1, 1, 100]), random.choice([0, 100, 245, 248])
    old, new = (np.array([float(spell[seed % 4](p)) for p in prices * k]) for k in (1, random.choice([0.997, 0.5, 10])))
    merged = merge_prices(
        "x", DatedValues(DAYS[:250], old[:250]), DatedValues(DAYS[first:], new[first:]), old[:250], False
    )
    assert np.flatnonzero(merged.fresh[1:]).tolist() == list(range(249, 299))
    assert [issue.kind for issue in merged.issues] == ["readjusted"]


def test_another_instrument_is_refused(ingest, tmp_path):
    ingest(walk().round(2))
    before = table(tmp_path, "prices")
    outcome = ingest(walk(2).round(2))
    assert (outcome.code, kinds(tmp_path)) == (2, ["other_instrument"])
    assert table(tmp_path, "prices").equals(before)


def test_a_dry_run_tells_and_stores_nothing(ingest, tmp_path):
    assert "prices: 'close'" in ingest(walk(), "--dry-run").out
    assert not (tmp_path / "tailcast.duckdb").exists()


def test_a_twin_is_noticed_and_can_be_undone(ingest, tmp_path):
    def run(*arguments):
        return tailcast(*arguments, "--workspace", tmp_path)

    ingest(walk())
    assert "matches the stored x" in ingest(walk(), file="x (1).csv").err
    assert run("rename", "x (1)", "x").code == run("remove", "nothing").code == 2
    assert run("remove", "x (1)", "--purge").code == run("rename", "x", "o'b").code == run("remove", "o'b").code == 0
    stored = pl.concat(
        table(tmp_path, name)["series"] for name in ("prices", "returns", "data_issues", "ingested", "retired")
    )
    assert set(stored) == {"o'b"}
    run("remove", "o'b", "--restore")
    assert table(tmp_path, "retired").is_empty()
