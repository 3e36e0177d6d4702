"""A store, its settings and a program from the release of each format work unchanged."""

import gzip
import json
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from workspaces import table, tailcast

HERE = Path(__file__).parent
MAKER = runpy.run_path(str(HERE / "make.py"))
HEADLINES = {1: "blend", 2: "har-t-evt"}

# Opens the store, and dies once the migration's statements have run, before they are committed.
DYING = """
import os, pathlib
from tailcast.store import database
migrate = database.migrate
database.migrate = lambda *arguments: (migrate(*arguments), os._exit(9))
with database.Store(pathlib.Path("tailcast.duckdb")).reading():
    pass
"""


@pytest.fixture(params=HEADLINES)
def version(request):
    return request.param


@pytest.fixture
def workspace(version, tmp_path, monkeypatch):
    shutil.copytree(HERE / f"format_{version}", tmp_path, dirs_exist_ok=True)
    (tmp_path / "tailcast.duckdb").write_bytes(gzip.decompress((tmp_path / "tailcast.duckdb.gz").read_bytes()))
    MAKER["write_prices"](tmp_path, MAKER["DAYS"] - 10)
    monkeypatch.chdir(tmp_path)
    return tmp_path


# The format's number, and a summary that the next run makes again from the forecasts.
NOT_KEPT = ("store_format", "violation_records")


def released_tables(workspace, version):
    with duckdb.connect(workspace / "tailcast.duckdb", read_only=True) as store:
        assert store.sql("SELECT max(version) FROM store_format").fetchall() == [(version,)]
        names = [name for (name,) in store.sql("SHOW TABLES").fetchall() if name not in NOT_KEPT]
        return {name: pl.DataFrame(store.table(name)) for name in names}


@pytest.mark.parametrize("killed", [False, True])
def test_every_row_is_kept(workspace, version, killed):
    before = released_tables(workspace, version)
    if killed:
        assert subprocess.run([sys.executable, "-P", "-c", DYING], check=False).returncode == 9
        assert released_tables(workspace, version).keys() == before.keys()
    assert all(before[name].height for name in ("forecasts", "forecast_revisions", "backtests", "joint_tails"))
    assert len(tailcast("forecast", "--json").json()) == {1: 12, 2: 12}[version]
    for name, rows in before.items():
        assert_frame_equal(table(workspace, name).select(rows.columns), rows, check_row_order=False)


def test_a_run_goes_on_from_the_stored_forecasts_and_keeps_the_headline(workspace, version, prefect_api):
    before = released_tables(workspace, version)
    MAKER["write_prices"](workspace, MAKER["DAYS"])
    latest = [row for row in tailcast("run", "--json").json() if row["model"] != "book"]
    assert {row["model"] for row in latest if row["headline"]} == {HEADLINES[version]}
    assert {row["origin"] for row in latest} == {str(MAKER["prices"](0)["date"][-1])}
    after, kept = table(workspace, "forecasts"), ["series", "model", "origin", "var", "es", "stored_at"]
    assert after.height == before["forecasts"].height + 10 * len(latest)
    assert before["forecasts"].join(after, on=kept, how="anti").is_empty()
    assert table(workspace, "forecast_revisions").height == before["forecast_revisions"].height
    assert tailcast("backtest").code == tailcast("report").code == 0


@pytest.mark.parametrize("version", [2])
def test_a_book_goes_on_and_keeps_its_past_figures(workspace, version, prefect_api):
    before = released_tables(workspace, version)
    MAKER["write_prices"](workspace, MAKER["DAYS"])
    assert tailcast("run").code == 0
    after = table(workspace, "book_forecasts")
    assert after["origin"].n_unique() == before["book_forecasts"]["origin"].n_unique() + 10
    assert before["book_forecasts"].join(after, on=["origin", "level", "var", "es"], how="anti").is_empty()
    assert table(workspace, "book_forecast_revisions").height == before["book_forecast_revisions"].height
    held = ["date", "symbol", "kind", "quantity"]
    assert_frame_equal(table(workspace, "holdings")[held], before["holdings"][held], check_row_order=False)


@pytest.mark.parametrize("version", [1])
def test_the_default_models_do_not_move_the_headline(workspace, prefect_api):
    (workspace / "tailcast.toml").write_text(
        (workspace / "tailcast.toml").read_text().replace('["blend", "hs"]', '["default", "blend", "hs"]')
    )
    latest = tailcast("run", "--json").json()
    assert {(row["model"], row["headline"]) for row in latest} >= {("blend", True), ("har-t-evt", False)}
    assert 'write headline = "default"' in tailcast("status").out


def test_a_program_gives_what_it_gave(workspace):
    figures = runpy.run_path(str(workspace / "program.py"))["figures"]
    assert figures == pytest.approx(json.loads((workspace / "program.json").read_text()), rel=1e-4)
