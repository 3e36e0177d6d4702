"""An evening's coverage tests, made from records that grow, against `backtest` on the whole history."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from forecasts import fill_store
from polars.testing import assert_frame_equal
from samples import weekdays
from workspaces import tailcast

from tailcast.schemas.arguments import LINE
from tailcast.schemas.errors import StoreError
from tailcast.schemas.tables.backtests import ViolationRecords
from tailcast.schemas.tables.forecasts import Forecasts
from tailcast.store.changes import forecast_stamps, stamp_forecasts
from tailcast.store.database import Store
from tailcast.store.outcomes import with_outcomes
from tailcast.store.reader import STAMPS
from tailcast.tasks.backtest import freshness
from tailcast.tasks.backtest.coverage import COVERAGE_TESTS
from tailcast.tasks.backtest.growth import cover, plan_growth, read_growth
from tailcast.tasks.backtest.record import ViolationRecord
from tailcast.tasks.backtest.refresh import refresh_backtests
from tailcast.tasks.backtest.storing import write_coverage
from tailcast.tasks.backtest.verdicts import backtest
from tailcast.tasks.batches import BatchError

DAYS = pl.Series(weekdays(900))
ORDER = [*LINE, "period", "test"]


def awkward(series, seed):
    """Return returns, and lines that begin late, pause, stop, lack VaR, change settings and overlap."""
    random, day = np.random.default_rng(seed), pl.int_range(pl.len())
    returns = pl.DataFrame({"series": series, "date": DAYS, "ret": random.normal(size=len(DAYS))})
    models = {"plain": day >= 0, "late": day >= 598, "paused": ~day.is_between(400, 450), "stopped": day < 300}
    lines = [
        returns.select("series", origin="date", model=pl.lit(model), horizon=horizon, loss_days=horizon, level=level)
        .with_columns(var=quantile * horizon**0.5, settings=(day // 330).cast(pl.String), side=pl.lit("long"))
        .with_columns(var=pl.when(pl.Series(random.random(len(DAYS)) > gaps) & (day >= 20 * gaps)).then("var"))
        .filter(kept)
        for model, kept in models.items()
        for horizon in (1, 3)
        for level, quantile, gaps in ((0.9, 1.2, 0.0), (0.99, 2.0, 0.1))
    ]
    return returns, pl.concat(lines).with_columns(
        es=None, flag=None, live=False, inputs=0, date=None, loss=None, for_date=None
    )


def store_up_to(store, worlds, days, *, restated=False, without=""):
    rows = pl.concat(
        with_outcomes(lines.filter(pl.col("origin") <= DAYS[days - 1]).cast(Forecasts.dtypes()), returns.head(days))
        for returns, lines in worlds
    ).filter(pl.col("model") != without)
    with store.writing() as writer:
        writer.replace(Forecasts, rows)
        stamp_forecasts(writer, set(rows["series"]), set(rows["series"]) if restated else ())
    return rows


def evening(store):
    """Do what the stage does, and return the series whose records were extended."""
    with store.reading() as reader:
        stamps = freshness.due_for_coverage(reader, forecast_stamps(reader))
        plan = plan_growth(reader, stamps)
    for batch, settled in plan.items():
        with store.writing() as writer:
            write_coverage(writer, batch, cover(batch, read_growth(writer, batch, settled)), stamps, list(settled))
    return [name for settled in plan.values() for name in settled]


def stored(store, **filters):
    with store.reading() as reader:
        return reader.rows("backtests", **filters).drop(STAMPS).sort(ORDER)


def check(store, rows):
    assert_frame_equal(stored(store, test=COVERAGE_TESTS), backtest(rows, coverage_only=True).sort(ORDER))
    with store.reading() as reader:
        for day in (None, DAYS[350]):
            latest = rows.filter(pl.col("origin") <= (day or date.max))
            latest = latest.filter(pl.col("origin") == pl.col("origin").max().over(LINE))
            read = reader.latest_forecasts(day).select(rows.columns)
            assert_frame_equal(read, latest, check_row_order=False)


def test_day_by_day_equals_the_backtest_of_the_whole_history(tmp_path):
    store, worlds = Store(tmp_path / "s.duckdb"), [awkward("a", 0), awkward("it's", 1)]
    for days in (1, 2, 5, 251, 420, 599, 600, 899, 900):
        rows = store_up_to(store, worlds, days)
        assert evening(store) == ([] if days == 1 else ["a", "it's"])
        check(store, rows)


def test_a_new_model_and_a_restatement_make_the_record_afresh(tmp_path):
    store, world = Store(tmp_path / "s.duckdb"), awkward("a", 2)
    store_up_to(store, [world], 500, without="stopped")
    evening(store)
    rows = store_up_to(store, [world], 501)
    assert evening(store) == []
    check(store, rows)
    rows = store_up_to(store, [awkward("a", 3)], 502, restated=True, without="paused")
    assert evening(store) == []
    check(store, rows)


def test_costly_tests_keep_their_last_day_until_their_forecasts_are_restated(tmp_path):
    store, (returns, lines) = Store(tmp_path / "s.duckdb"), awkward("a", 4)
    worlds = [(returns, lines.filter(model="plain", horizon=1, level=0.9))]
    store_up_to(store, worlds, 300)
    refresh_backtests(store)
    store_up_to(store, worlds, 301)
    evening(store)
    assert [stored(store, test=test)["last_day"].max() for test in ("dq", "kupiec")] == [DAYS[299], DAYS[300]]
    rows = store_up_to(store, worlds, 301, restated=True)
    evening(store)
    assert set(stored(store)["test"]) == set(COVERAGE_TESTS)
    assert refresh_backtests(store) == {}
    assert_frame_equal(stored(store), backtest(rows).sort(ORDER))


def test_a_damaged_record_costs_only_its_series_and_only_once(tmp_path):
    store, worlds = Store(tmp_path / "s.duckdb"), [awkward("a", 0), awkward("b", 1)]
    store_up_to(store, worlds, 300)
    evening(store)
    rows = store_up_to(store, worlds, 301)
    with store.writing() as writer:
        damaged = writer.rows("violation_records", series="a").with_columns(record=pl.lit("{"))
        writer.upsert(ViolationRecords, damaged)
        stamps = forecast_stamps(writer)
        ((batch, settled),) = plan_growth(writer, stamps).items()
        with pytest.raises(BatchError) as raised:
            cover(batch, read_growth(writer, batch, settled))
        write_coverage(writer, batch, raised.value.result, stamps, list(settled))
    assert list(raised.value.failures) == [("a", None)]
    assert stored(store, series="b")["last_day"].max() == DAYS[300]
    evening(store)
    check(store, rows)


def test_a_new_quarter_brings_every_test_to_a_few_series_at_a_time(tmp_path):
    store, names = Store(tmp_path / "s.duckdb"), [f"s{number:03}" for number in range(100)]
    with store.writing() as writer:
        stamp_forecasts(writer, names)
        stamps = forecast_stamps(writer)
        writer.finish(freshness.QUARTER, dict.fromkeys(names, "2024Q1") | {"s050": "2023Q4"})
        assert freshness.due_for_every_test(writer, stamps, names, dict.fromkeys(names, "2024Q1")) == ["s050"]
        assert freshness.due_for_every_test(writer, stamps, names, dict.fromkeys(names, "2024Q2")) == ["s050", "s000"]
        assert freshness.due_for_every_test(writer, stamps, names, {}) == []
        assert freshness.due_for_every_test(writer, {"s001": stamps["s001"]}, names, {}) == ["s001"]


def test_the_commands_give_every_test_even_if_the_store_cannot_be_written(tmp_path, monkeypatch):
    store = fill_store(tmp_path, days=300)
    evening(store)
    arguments = ("export", "backtests", "--json", "--model", "ewma", "--level", 0.99, "--workspace", tmp_path)

    def exported():
        return [{name: row[name] for name in row if name not in STAMPS} for row in tailcast(*arguments).json()]

    def refuse(self):
        raise StoreError("The store is held.")

    with monkeypatch.context() as patch:
        patch.setattr(Store, "writing", refuse)
        unstored = exported()
    assert set(stored(store)["test"]) == set(COVERAGE_TESTS)
    assert exported() == unstored
    assert len(unstored) == 44 == stored(store, model="ewma", level=0.99).height


def test_a_record_of_daily_lines_does_not_grow_with_their_history(tmp_path):
    store, (returns, lines) = Store(tmp_path / "s.duckdb"), awkward("a", 5)
    worlds = [(returns, lines.filter(horizon=1))]
    for days in (*range(310, 900, 45), 900):
        rows = store_up_to(store, worlds, days)
        evening(store)
        check(store, rows)
    with store.reading() as reader:
        record = ViolationRecord.from_text(reader.rows("violation_records")["record"].item())
    # The stopped lines keep their own last 250 days.
    assert record.periods.size < 2 * 250 + 64
    assert sum(count.every_day.days for count in record.earlier.values()) > 2000
