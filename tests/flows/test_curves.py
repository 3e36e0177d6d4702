"""Yield curves in the daily flow, for a workspace that has only bonds."""

import json
from datetime import date

import numpy as np
import polars as pl
import pytest
from samples import weekdays
from workspaces import table, tailcast

import tailcast as tc
from tailcast.flows.daily import daily
from tailcast.flows.request import PartlyFailedError

pytestmark = pytest.mark.usefixtures("prefect_api")
SETTINGS = """levels = [0.99]
stale_after = 99999
curves.usd = "curve*.csv"
events = ["events.csv"]
[books.fund]
holdings = "held.csv"
symbols = { NOTE = { coupon = 4, maturity = 2035-02-15, frequency = 2 } }
"""


def test_a_curve_is_stored_revised_and_shown_when_it_fails(tmp_path):
    days, rates = weekdays(300), 4 + np.random.default_rng(0).normal(0, 0.04, (2, 300)).cumsum(axis=1)
    curve, path = pl.DataFrame({"date": days, "2y": rates[0], "30y": rates[1]}), tmp_path / "curve.csv"
    (tmp_path / "tailcast.toml").write_text(SETTINGS)
    (tmp_path / "events.csv").write_text(f"date,symbol,kind\n{days[100]},ACME,earnings\n")
    (tmp_path / "held.csv").write_text(
        f"date,symbol,quantity,currency,kind,price\n{days[-4]},NOTE,1000000,USD,bond,99\n"
    )
    curve.head(-1).write_csv(path)
    assert "stored 598 yields" in tailcast("ingest", "--workspace", tmp_path).out
    assert table(tmp_path, "events")["date"].to_list() == [days[100]]
    daily(workspace=str(tmp_path))
    curve[297, "30y"] += 0.1
    curve.write_csv(path)
    assert any("1 stored yield changed" in text for text in daily(workspace=str(tmp_path)).warnings)
    assert table(tmp_path, "curve_revisions")["rate"].to_list() == [rates[1, 297]]
    symbols = {"NOTE": {"coupon": 4, "maturity": date(2035, 2, 15), "frequency": 2}}
    held, curves = tc.read_holdings(tmp_path / "held.csv"), {"USD": tc.read_curve(path)}
    rolled, stored = tc.roll_book(held, levels=0.99, symbols=symbols, curves=curves), table(tmp_path, "book_forecasts")
    for column in ("var", "loss"):
        assert stored.sort("origin")[column].drop_nulls().to_list() == pytest.approx(
            rolled[column].drop_nulls().to_list(), rel=1e-9
        )

    path.write_text("date,close\n2020-01-02,1\n")
    with pytest.raises(PartlyFailedError, match="no yield curve"):
        daily(workspace=str(tmp_path))
    shown = json.loads(tailcast("book", "fund", "--json", "--workspace", tmp_path).out)
    assert shown["var"] == pytest.approx(rolled["var"][-1])
    assert "USD rates failed" in shown["unrefreshed"][0]
    assert "USD rates failed" in (tmp_path / "reports/books/fund.html").read_text()
