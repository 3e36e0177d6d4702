"""An evening goes on from each chain's stored state, in batches. Neither may change a forecast."""

from datetime import date

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from workspaces import table, write_prices

import tailcast as tc
from tailcast.flows.backfill import backfill
from tailcast.flows.daily import daily
from tailcast.flows.request import PartlyFailedError
from tailcast.flows.stages.forecast import due
from tailcast.models.engine.chain import Chain
from tailcast.tasks.fit import fitting

pytestmark = pytest.mark.usefixtures("prefect_api")
MODELS, NAMES = ["gjr-t-evt", "default"], ["nasdaq", "sp500"]
START, RESULT = date(2002, 3, 1), ["series", "model", "origin", "var", "es", "flag"]
# The 812th price is the last of a quarter.
DAYS = 809


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "tailcast.toml").write_text(f"models = {MODELS}\nlevels = [0.99]\nwindow = 500\nsources = ['*.csv']")
    write_days(tmp_path, DAYS)
    backfill(START, workspace=str(tmp_path))
    return tmp_path


def write_days(folder, days):
    for name in NAMES:
        write_prices(folder / f"{name}.csv", days, name)


def assert_as_one_backfill(folder):
    prices = pl.concat(tc.read_prices(folder / f"{name}.csv") for name in NAMES)
    expected = tc.roll(tc.log_returns(prices), MODELS, START, window=500, levels=[0.99]).select(RESULT)
    assert_frame_equal(
        table(folder, "forecasts").select(RESULT), expected, check_row_order=False, abs_tol=1e-9, rel_tol=0
    )


def test_evenings_equal_one_backfill_whatever_becomes_of_the_states(folder, monkeypatch):
    attempt, cold = Chain._attempt, []

    def counting(chain, origin, previous):
        if previous is None:
            cold.append((chain.recipe.model.name, chain.series.returns.item(origin)))
        return attempt(chain, origin, previous)

    def cold_fits(days, statement=None):
        cold.clear()
        if statement:
            with duckdb.connect(folder / "tailcast.duckdb") as store:
                store.execute(statement)
        write_days(folder, days)
        daily(workspace=str(folder))
        # Without the day before's state, explaining the headline replays the same chain.
        return len(set(cold))

    monkeypatch.setattr(Chain, "_attempt", counting)
    assert cold_fits(DAYS + 1) == 0
    assert cold_fits(DAYS + 2, "DELETE FROM chain_states WHERE series = 'sp500'") == len(MODELS)
    monkeypatch.setattr(due, "MOST_SERIES", 1)
    assert cold_fits(DAYS + 3, "UPDATE chain_states SET state = state[:40] WHERE series = 'nasdaq'") == len(MODELS)
    assert cold_fits(DAYS + 5) == len(MODELS) * len(NAMES)
    assert cold_fits(DAYS + 6) == 0
    assert_as_one_backfill(folder)


def test_a_state_that_saw_a_revised_price_is_not_used(folder):
    write_days(folder, DAYS + 1)
    prices = pl.read_csv(folder / "sp500.csv")
    prices[DAYS - 5, "close"] *= 0.97
    prices.write_csv(folder / "sp500.csv")
    daily(workspace=str(folder))
    assert table(folder, "forecast_revisions")["series"].unique().to_list() == ["sp500"]
    assert_as_one_backfill(folder)


def test_one_bad_series_in_a_batch_costs_only_itself_and_is_caught_up(folder, monkeypatch):
    fit_job = fitting.fit_job

    def failing(job, *arguments):
        if job.history.series == "nasdaq":
            raise ArithmeticError("no luck")
        return fit_job(job, *arguments)

    write_days(folder, DAYS + 1)
    monkeypatch.setattr(fitting, "fit_job", failing)
    with pytest.raises(PartlyFailedError, match=r"nasdaq gjr-t-evt: .*no luck"):
        daily(workspace=str(folder))
    monkeypatch.setattr(fitting, "fit_job", fit_job)
    last = dict(table(folder, "forecasts").group_by("series").agg(pl.max("origin")).iter_rows())
    assert last["nasdaq"] < last["sp500"]
    daily(workspace=str(folder))
    assert_as_one_backfill(folder)
