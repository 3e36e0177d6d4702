"""Every command and page calls the same prices stale."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from workspaces import tailcast

from tailcast.schemas.workspace import Workspace
from tailcast.studies.day_figures import read_day

SETTINGS = """
models = ["ewma"]
levels = [0.99]
sources = [{ path = "coin.csv" }]
books.fund.holdings = "held.csv"
"""


def verdicts(folder):
    """Say for each place whether it calls the series stale, and whether the book."""
    texts = {name: tailcast(name, "--json", "--workspace", folder) for name in ("status", "forecast")}
    texts = {name: outcome.out + outcome.err for name, outcome in texts.items()}
    texts["status as text"] = tailcast("status", "--workspace", folder).out
    texts["workbook"] = str(read_day(Workspace.find(folder)).attention)
    return {name: ("coin is stale" in text, "The book is stale" in text) for name, text in texts.items()}


def pages(folder):
    overview, book = ((folder / "reports" / name).read_text("utf-8") for name in ("index.html", "books/fund.html"))
    return "Stale: no price since" in overview, "The book is stale" in book


@pytest.mark.usefixtures("prefect_api")
def test_today_is_missed_everywhere_from_the_moment_that_a_run_has_looked_for_it(tmp_path):
    last = date.today() - timedelta(days=3)
    days = pl.date_range(last - timedelta(days=399), last, eager=True)
    closes = 100 * np.exp(np.random.default_rng(1).normal(0, 0.01, 400).cumsum())
    pl.DataFrame({"date": days, "close": closes}).write_csv(tmp_path / "coin.csv")
    (tmp_path / "held.csv").write_text(f"date,symbol,quantity\n{days[-5]},coin,10\n")
    (tmp_path / "tailcast.toml").write_text(SETTINGS)
    for options, is_stale in ((("--as-of", last), False), ((), True)):
        run = tailcast("run", "--all", *options, "--workspace", tmp_path)
        found = {"run": ("coin is stale" in run.err, "The book is stale" in run.err), "run's pages": pages(tmp_path)}
        assert (run.code, tailcast("report", "--workspace", tmp_path).code) == (0, 0)
        found |= {"pages": pages(tmp_path), **verdicts(tmp_path)}
        assert found == dict.fromkeys(found, (is_stale, is_stale))
