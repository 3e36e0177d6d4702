"""The promises of the rolling engine, for every example in the catalogue."""

import json
from datetime import date
from functools import cache
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from samples import arch_returns, dated, history_of

import tailcast as tc
from tailcast.models.catalogue import examples, parse_model
from tailcast.models.engine.checkpoint import pack, unpack
from tailcast.models.engine.rolling import roll
from tailcast.models.engine.schedule import Recipe
from tailcast.models.interface import Model
from tailcast.tasks.fit.fitting import fit_job
from tailcast.tasks.fit.jobs import Batch, Job
from tailcast.tasks.fit.rows import fit_rows
from tailcast.tasks.forecast.rows import forecast_rows

pytestmark = [
    pytest.mark.parametrize("model", list(examples())),
    pytest.mark.filterwarnings("ignore::tailcast.DataWarning"),
]
# The period crosses the start of a quarter, in the autumn of 2008.
RETURNS = arch_returns().filter(pl.col("date").is_between(date(2005, 1, 1), date(2008, 10, 17)))
SETTINGS = {"start": "2008-09-22", "window": 700, "levels": [0.95, 0.99], "sides": ["long", "short"]}
NUMBERS = ["origin", "side", "level", "var", "es", "flag"]


@cache
def rolled(model, refit_every=1):
    return tc.roll(RETURNS, model, refit_every=refit_every, **SETTINGS)


def compute(job):
    fitted = fit_job(job)
    return SimpleNamespace(forecasts=forecast_rows([(job, fitted.risks)]), fits=fit_rows([(job, fitted)]))


def assert_same(left, right):
    assert left.height
    assert_frame_equal(left.select(NUMBERS), right.select(NUMBERS), check_row_order=False, rel_tol=0, abs_tol=1e-9)


@pytest.mark.parametrize("refit_every", [1, 21])
def test_the_future_does_not_reach_a_forecast(model, refit_every):
    today = date(2008, 10, 7)
    other_future = RETURNS.with_columns(
        ret=pl.when(pl.col("date") > today).then(1 - 2 * pl.col("ret")).otherwise("ret")
    )
    changed = tc.roll(other_future, model, refit_every=refit_every, **SETTINGS)
    seen = pl.col("origin") <= today
    assert_same(changed.filter(seen), rolled(model, refit_every).filter(seen))


@pytest.mark.parametrize("refit_every", [1, 3])
def test_day_by_day_equals_a_backfill_whatever_else_is_asked(model, refit_every):
    for today in (date(2008, 9, 30), date(2008, 10, 1), date(2008, 10, 8)):
        known, tomorrow = RETURNS.filter(pl.col("date") <= today), RETURNS.filter(pl.col("date") > today)["date"][0]
        evening = tc.roll(known, model, start=tomorrow, window=700, levels=[0.99], refit_every=refit_every)
        assert_same(evening, rolled(model, refit_every).filter(origin=today, level=0.99, side="long"))


@pytest.mark.parametrize(("window", "refit_every"), [(700, 1), ("expanding", 1), (700, 3)])
def test_fitting_many_days_at_once_equals_fitting_them_one_by_one(model, window, refit_every, monkeypatch):
    recipe = Recipe(parse_model(model), window, refit_every)
    history = history_of(RETURNS)
    # The flattest ACD-POT likelihoods turn a difference in the last bit into 0.1 % of VaR within a week of refits.
    days = 3 * refit_every if model.startswith("acdpot") else 20
    origins = recipe.origins(history.days, date(2008, 7, 2))[:days]
    # The lower level lies under the thresholds of the tails.
    batches = tuple(Batch(recipe, side, (0.85, 0.99), (1,), origins) for side in ("long", "short"))
    if recipe.members:
        pytest.skip("A blend has no fits of its own.")
    at_once = compute(Job(history, model, batches))
    monkeypatch.setattr(type(recipe.model), "estimate_batch", Model.estimate_batch)
    one_by_one = compute(Job(history, model, batches))
    assert_frame_equal(at_once.forecasts, one_by_one.forecasts, rel_tol=1e-5)
    assert_frame_equal(at_once.fits.drop("params"), one_by_one.fits.drop("params"), rel_tol=1e-9)
    for left, right in zip(at_once.fits["params"], one_by_one.fits["params"], strict=True):
        assert json.loads(left) == pytest.approx(json.loads(right), rel=1e-5, abs=1e-7)


def test_var_is_positive_under_es_and_rises_with_the_level(model):
    forecasts = rolled(model)
    assert forecasts["var"].null_count() == 0
    assert forecasts["var"].min() > 0
    assert forecasts.filter(pl.col("es") <= pl.col("var")).is_empty()
    falls = forecasts.filter(pl.col("var").diff().over("origin", "side") <= 0)
    if parse_model(model).fits_each_level:
        assert falls["flag"].fill_null("").str.contains("levels_cross").all()
    else:
        assert falls.is_empty()
        assert forecasts["es"].null_count() == 0


@pytest.mark.parametrize("factor", [0.01, 5.0])
def test_scaling_the_returns_scales_the_forecast(model, factor):
    settings = SETTINGS | {"start": "2008-10-02"}
    scaled = tc.roll(RETURNS.with_columns(pl.col("ret") * factor), model, **settings)
    plain = rolled(model).filter(pl.col("origin") >= date(2008, 10, 1))
    for column in ("var", "es"):
        np.testing.assert_allclose(scaled[column].to_numpy() / factor, plain[column].to_numpy(), rtol=1e-4)


def test_several_days_are_repeatable_and_leave_one_day_alone(model):
    settings = {"start": "2008-10-02", "end": "2008-10-02", "window": 700, "levels": [0.99]}
    both, alone = (
        tc.roll(RETURNS, model, horizons=[1, 5], **settings),
        tc.roll(RETURNS, model, horizons=[5], **settings),
    )
    assert_same(both.filter(horizon=5), alone)
    assert_same(both.filter(horizon=1), rolled(model).filter(origin=date(2008, 10, 1), level=0.99, side="long"))
    if parse_model(model).sums_horizon:
        assert both["var"][1] > both["var"][0]


@pytest.mark.parametrize("moving_days", [0, 40])
def test_a_series_that_hardly_moves_is_flagged_and_gets_no_nan(model, moving_days):
    random, returns = np.random.default_rng(1), np.zeros(523)
    returns[random.choice(returns.size, moving_days, replace=False)] = random.normal(size=moving_days)
    forecasts = tc.roll(dated(returns), model, start="2012-01-03", levels=[0.99])
    assert forecasts["flag"].fill_null("").str.contains("warning:|note:thin_trading").all()
    for column in ("var", "es"):
        assert (forecasts[column].is_finite() & (forecasts[column] > 0)).all()


def test_a_fit_can_be_summarised_and_its_name_parses_back(model):
    assert parse_model(parse_model(model).name) == parse_model(model)
    fit = tc.fit(RETURNS, model)
    assert fit.converged
    assert set(fit.std_errors) == set(fit.params)
    assert "kupiec" in fit.summary()


def test_a_fit_forecasts_what_a_quarters_first_refit_does(model):
    returns, asked = RETURNS.filter(pl.col("date") <= date(2008, 10, 1)).tail(700), ([0.95, 0.99], [1, 5])
    once = tc.fit(returns, model).forecast(*asked)
    rows = tc.roll(returns, model, start="2008-10-02", window=700, levels=asked[0], horizons=asked[1])
    assert_frame_equal(once, rows.with_columns(date="for_date")[once.columns], check_row_order=False, rel_tol=1e-9)


@pytest.mark.parametrize("refit_every", [1, 3])
def test_a_chain_resumed_each_evening_equals_one_run_through(model, refit_every):
    series, levels = history_of(RETURNS).window, np.array([0.85, 0.99])
    origins = np.flatnonzero(series.days >= np.datetime64("2008-09-24"))
    recipe = Recipe(parse_model(model), 700, refit_every)
    for each in recipe.members or [recipe]:
        at_once, saved = roll(each, series, origins, "long", levels, (1,)), {}
        for row, origin in enumerate(origins):
            evening = roll(each, series[: origin + 1], origins[row : row + 1], "long", levels, (1,), saved)
            saved = {level: unpack(pack(checkpoint)) for level, checkpoint in evening.checkpoints.items()}
            assert all(saved.values())
            np.testing.assert_allclose([evening.var[0], evening.es[0]], [at_once.var[row], at_once.es[row]], 0, 1e-10)
            assert evening.flags == at_once.flags[2 * row : 2 * row + 2]
