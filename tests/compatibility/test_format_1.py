"""A store, its settings and a program that the release of format 1 made work unchanged."""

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

RELEASED = Path(__file__).parent / "format_1"
MAKER = runpy.run_path(str(RELEASED / "make.py"))

# Opens the store, and dies once the migration's statements have run, before they are committed.
DYING = """
import os, pathlib
from tailcast.store import database
migrate = database.migrate
database.migrate = lambda *arguments: (migrate(*arguments), os._exit(9))
with database.Store(pathlib.Path("tailcast.duckdb")).reading():
    pass
"""


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    shutil.copy(RELEASED / "tailcast.toml", tmp_path)
    (tmp_path / "tailcast.duckdb").write_bytes(gzip.decompress((RELEASED / "tailcast.duckdb.gz").read_bytes()))
    MAKER["write_prices"](tmp_path, MAKER["DAYS"] - 10)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def released_tables(workspace):
    with duckdb.connect(workspace / "tailcast.duckdb", read_only=True) as store:
        assert store.sql("SELECT version FROM store_format").fetchall() == [(1,)]
        names = [name for (name,) in store.sql("SHOW TABLES").fetchall() if name != "store_format"]
        return {name: pl.DataFrame(store.table(name)) for name in names}


@pytest.mark.parametrize("killed", [False, True])
def test_every_row_is_kept(workspace, killed):
    before = released_tables(workspace)
    if killed:
        assert subprocess.run([sys.executable, "-P", "-c", DYING], check=False).returncode == 9
        assert released_tables(workspace).keys() == before.keys()
    assert all(before[name].height for name in ("forecasts", "forecast_revisions", "backtests", "joint_tails"))
    assert len(tailcast("forecast", "--json").json()) == 12
    for name, rows in before.items():
        assert_frame_equal(table(workspace, name).select(rows.columns), rows, check_row_order=False)


def test_a_run_goes_on_from_the_stored_forecasts_and_keeps_the_headline(workspace, prefect_api):
    before = released_tables(workspace)
    MAKER["write_prices"](workspace, MAKER["DAYS"])
    latest = tailcast("run", "--json").json()
    assert {row["model"] for row in latest if row["headline"]} == {"blend"}
    assert {row["origin"] for row in latest} == {str(MAKER["prices"](0)["date"][-1])}
    after, kept = table(workspace, "forecasts"), ["series", "model", "origin", "var", "es", "stored_at"]
    assert after.height == before["forecasts"].height + 10 * len(latest)
    assert before["forecasts"].join(after, on=kept, how="anti").is_empty()
    assert table(workspace, "forecast_revisions").height == before["forecast_revisions"].height
    assert tailcast("backtest").code == tailcast("report").code == 0


def test_the_default_models_do_not_move_the_headline(workspace, prefect_api):
    (workspace / "tailcast.toml").write_text(
        (RELEASED / "tailcast.toml").read_text().replace('["blend", "hs"]', '["default", "blend", "hs"]')
    )
    latest = tailcast("run", "--json").json()
    assert {(row["model"], row["headline"]) for row in latest} >= {("blend", True), ("har-t-evt", False)}
    assert 'write headline = "default"' in tailcast("status").out


def test_a_program_gives_what_it_gave(workspace):
    figures = runpy.run_path(str(RELEASED / "program.py"))["figures"]
    assert figures == pytest.approx(json.loads((RELEASED / "program.json").read_text()), rel=1e-4)
