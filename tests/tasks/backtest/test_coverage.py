"""An evening's coverage tests, made from the store's summary, against `backtest` on the whole history."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from forecasts import fill_store
from polars.testing import assert_frame_equal
from samples import weekdays
from workspaces import tailcast

from tailcast.models.backtests.exact import coverage_tests
from tailcast.schemas.arguments import TRACK
from tailcast.schemas.errors import StoreError
from tailcast.schemas.tables.backtests import Backtests
from tailcast.schemas.tables.forecasts import Fits, Forecasts, Recipes
from tailcast.schemas.tables.prices import Returns
from tailcast.store.changes import forecast_stamps, stamp_forecasts
from tailcast.store.database import Store
from tailcast.store.history import write_forecasts, write_returns
from tailcast.store.outcomes import with_outcomes
from tailcast.store.reader import STAMPS
from tailcast.tasks.backtest import freshness, verdicts
from tailcast.tasks.backtest.coverage import COVERAGE_TESTS, coverage_verdicts
from tailcast.tasks.backtest.freshness import due_for_coverage
from tailcast.tasks.backtest.refresh import refresh_backtests
from tailcast.tasks.backtest.sentences import VERDICT_TYPES
from tailcast.tasks.backtest.storing import prepare_coverage, write_coverage
from tailcast.tasks.backtest.verdicts import backtest
from tailcast.tasks.batches import BatchError

DAYS = pl.Series(weekdays(900))
ORDER = [*TRACK, "period", "test"]


def awkward(series, seed):
    """Return returns, and tracks that begin late, pause, stop, lack VaR, change settings and overlap."""
    random, day = np.random.default_rng(seed), pl.int_range(pl.len())
    returns = pl.DataFrame({"series": series, "date": DAYS, "ret": random.normal(size=len(DAYS))})
    models = {"plain": day >= 0, "late": day >= 598, "paused": ~day.is_between(400, 450), "stopped": day < 300}
    tracks = [
        returns.select("series", origin="date", model=pl.lit(model), horizon=horizon, loss_days=horizon, level=level)
        .with_columns(var=quantile * horizon**0.5, settings=(day // 330).cast(pl.String), side=pl.lit("long"))
        .with_columns(var=pl.when(pl.Series(random.random(len(DAYS)) > gaps) & (day >= 20 * gaps)).then("var"))
        .filter(kept)
        for model, kept in models.items()
        for horizon in (1, 3)
        for level, quantile, gaps in ((0.9, 1.2, 0.0), (0.99, 2.0, 0.1))
    ]
    return returns, pl.concat(tracks).with_columns(
        es=None, flag=None, live=False, inputs=0, date=None, loss=None, for_date=None
    )


def store_up_to(store, worlds, days, *, restated=False, without=""):
    rows = pl.concat(
        with_outcomes(tracks.filter(pl.col("origin") <= DAYS[days - 1]).cast(Forecasts.dtypes()), returns.head(days))
        for returns, tracks in worlds
    ).filter(pl.col("model") != without)
    with store.writing() as writer:
        writer.replace(Forecasts, rows)
        writer.replace(Returns, pl.concat(returns.head(days) for returns, _ in worlds))
        stamp_forecasts(writer, set(rows["series"]), set(rows["series"]) if restated else ())
    return rows


def evening(store):
    with store.writing() as writer:
        stamps = forecast_stamps(writer)
        if due := due_for_coverage(writer, stamps):
            write_coverage(writer, due, coverage_verdicts(due, *prepare_coverage(writer, due, stamps)), stamps)


def stored(store, **filters):
    with store.reading() as reader:
        return reader.rows("backtests", **filters).drop(STAMPS).sort(ORDER)


def check(store, rows):
    with pytest.MonkeyPatch.context() as patch:
        # The simulated tests are slow, and are not compared.
        patch.setattr(verdicts, "var_tests", lambda losses, var, level: coverage_tests(losses > var, level))
        whole = backtest(rows).filter(pl.col("test").is_in(COVERAGE_TESTS))
    assert_frame_equal(stored(store, test=COVERAGE_TESTS), whole.sort(ORDER))
    with store.reading() as reader:
        for day in (None, DAYS[350]):
            latest = rows.filter(pl.col("origin") <= (day or date.max))
            latest = latest.filter(pl.col("origin") == pl.col("origin").max().over(TRACK))
            read = reader.latest_forecasts(day).select(rows.columns)
            assert_frame_equal(read, latest, check_row_order=False)


def test_day_by_day_equals_the_backtest_of_the_whole_history(tmp_path):
    store, worlds = Store(tmp_path / "s.duckdb"), [awkward("a", 0), awkward("it's", 1)]
    for days in (1, 2, 5, 251, 420, 599, 600, 899, 900):
        rows = store_up_to(store, worlds, days)
        evening(store)
        check(store, rows)


@pytest.mark.parametrize("seed", range(3))
def test_any_order_of_writes_ends_where_the_whole_history_does(tmp_path, seed):
    """Returns run ahead of the forecasts, are revised and have a hole, and a model's past is filled in late."""
    store, random = Store(tmp_path / "s.duckdb"), np.random.default_rng(seed)
    returns, tracks = awkward("a", seed)
    returns, tracks = (
        frame.filter(~pl.col(day).is_between(DAYS[305], DAYS[345]))
        for frame, day in ((returns, "date"), (tracks, "origin"))
    )
    tracks, origin, done = tracks.cast(Forecasts.dtypes()), pl.col("origin"), date.min
    for step, last in enumerate((290, 297, 299, 300, 301, 304, 347, 350, 402, 455, 456)):
        due = (origin > done) & (pl.col("model") != "paused")
        due |= (pl.col("model") == "paused") & ((origin > done) & (step > 8) | (step == 8))
        if step == 10:
            returns = returns.with_columns(ret=pl.when(date=DAYS[100]).then(-9.0).otherwise("ret"))
        known = returns.filter(pl.col("date") <= DAYS[last + int(random.integers(2))])
        with store.writing() as writer:
            write_returns(writer, known)
            new = tracks.filter(due, origin <= DAYS[last])
            write_forecasts(writer, with_outcomes(new, writer.returns()), Fits.frame(), Recipes.frame())
            rows, done = writer.rows("forecasts", list(Forecasts.dtypes())), DAYS[last]
        evening(store)
        check(store, rows)


def test_costly_tests_keep_their_last_day_until_their_forecasts_are_restated(tmp_path):
    store, (returns, tracks) = Store(tmp_path / "s.duckdb"), awkward("a", 4)
    worlds = [(returns, tracks.filter(model="plain", horizon=1, level=0.9))]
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


def test_a_series_that_fails_costs_only_itself(tmp_path):
    store, names = Store(tmp_path / "s.duckdb"), ["a", "b"]
    store_up_to(store, [awkward("a", 0), awkward("b", 1)], 300)
    with store.writing() as writer:
        tracks, days = prepare_coverage(writer, names, forecast_stamps(writer))
    with pytest.raises(BatchError) as raised:
        coverage_verdicts(names, tracks, {"b": days["b"]})
    assert list(raised.value.failures) == [("a", None)]
    assert set(raised.value.result["series"]) == {"b"}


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


def test_the_summary_does_not_grow_with_the_evenings(tmp_path):
    store, (returns, tracks) = Store(tmp_path / "s.duckdb"), awkward("a", 5)
    for days in (10, 11, 12, 500):
        store_up_to(store, [(returns, tracks.filter(model="plain", level=0.9, horizon=1))], days)
        evening(store)
    with store.reading() as reader:
        spans = reader.rows("outcome_spans", ["settings", "first", "until"]).sort("first").rows()
    assert spans == [("0", DAYS[0], DAYS[330]), ("1", DAYS[330], DAYS[499])]


def test_verdicts_are_made_with_the_types_of_their_table():
    assert Backtests.frame().schema == VERDICT_TYPES
