"""`har` against a plain version of its equations, finite differences and the Nasdaq's own ranges."""

from datetime import date
from functools import cache

import numpy as np
import polars as pl
import pytest
from arch.data import nasdaq
from gradients import assert_gradient_matches
from polars.testing import assert_frame_equal
from samples import dated, simulate_gjr, weekdays, window_of
from scipy import stats

import tailcast as tc
from tailcast.models.catalogue import parse_model
from tailcast.models.engine.checkpoint import pack, unpack
from tailcast.models.engine.rolling import roll
from tailcast.models.engine.schedule import Recipe
from tailcast.models.har import likelihood, simulation, tail
from tailcast.models.har.ranges import leaks, range_sizes
from tailcast.models.interface import Target

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
RANGE = ("open", "high", "low")
SETTINGS = {"start": "2008-09-22", "window": 700, "levels": [0.99]}


@cache
def ranged():
    prices = nasdaq.load().loc["2005":"2008-10-17", ["Open", "High", "Low", "Close"]]
    return tc.log_returns(prices.rename_axis("date").rename(columns=str.lower))


def rolled(returns, **settings):
    return tc.roll(returns, "default", **SETTINGS | settings)


def walk(days, seed, late=0):
    """Return a random walk of 50 steps a day with σ = 1, whose high and low take in `late` steps after the close."""
    path = np.cumsum(np.random.default_rng(seed).normal(size=50 * days + 51)) / 50**0.5
    steps = path[50 * np.arange(days)[:, None] + np.arange(51 + late)]
    moves = steps - steps[:, :1]
    return dated(moves[:, 50]).with_columns(open=0.0, high=moves.max(axis=1), low=moves.min(axis=1))


@pytest.mark.parametrize("name", ["har-normal", "har-t", "har-skewt"])
def test_the_gradient_is_that_of_the_penalised_likelihood(name):
    model, window = parse_model(name), window_of(ranged())
    state, prior = model.estimate(window, Target(), None).state, model.prior("long")
    design, x = state.design(window), np.append(state.optimum.x[:-2] + 0.03, [0.2, 0.1])
    penalty = prior.centres[1], prior.spreads[1]
    data = likelihood.Penalised(design.shocks, design.terms, design.calendar, prior.distribution, *penalty)
    assert_gradient_matches(likelihood.objective, x, data)


def test_the_gradient_of_the_tail():
    excesses = np.random.default_rng(0).exponential(size=80)
    assert_gradient_matches(tail.objective, [0.2, 0.9], (excesses, tail.ParetoTail(0.1, 0.6, 1.2)))


def test_var_and_the_likelihood_follow_the_manuals_equations():
    returns = ranged()["ret"].to_numpy()
    fit = tc.fit(returns, "har-t")
    p, shocks = fit.params, returns - fit.params["mu"]

    def average(values, weight, start):
        found = [start]
        for value in values:
            found.append((1 - weight) * found[-1] + weight * value)
        return np.array(found)

    fast, medium, slow = (average(abs(shocks), k, abs(shocks[:60]).mean()) for k in (0.5, 0.1, 0.02))
    falls = [average(-shocks, k, 0.0) for k in (0.3, 0.06, 0.02)]
    linear = p["omega"] + p["fast"] * fast + p["medium"] * medium + p["slow"] * slow
    linear += p["fast_fall"] * falls[0] + p["medium_fall"] * falls[1]
    linear += p["medium_trend"] * (abs(falls[1]) - (0.06 / 1.94) ** 0.5 * medium)
    linear += p["slow_trend"] * (abs(falls[2]) - (0.02 / 1.98) ** 0.5 * slow)
    floor = 0.3 * medium + 0.05 * abs(shocks).mean()
    sigma = (linear + floor + np.hypot(linear - floor, floor / 2)) / 2
    law = stats.t(p["nu"], scale=(1 - 2 / p["nu"]) ** 0.5)
    assert fit.loglik == pytest.approx(np.sum(law.logpdf(shocks / sigma[:-1]) - np.log(sigma[:-1])))
    widened = sigma[-1] * (1 + fit.spec.pooled.widening / returns.size)
    assert fit.forecast(0.99)["var"].item() == pytest.approx(widened * law.ppf(0.99) - p["mu"])


def test_a_range_measures_sigma_better_than_a_close():
    window = window_of(walk(3000, 1))
    sizes = range_sizes(window.returns.copy(), window.input("ranges").copy(), 0.8)
    assert np.sqrt(np.mean(sizes**2)) == pytest.approx(0.9, abs=0.05)
    assert stats.variation(sizes) < 0.5 * stats.variation(abs(window.returns))


def test_ranges_reach_fit_and_roll_alike_and_are_noted():
    returns = ranged().filter(pl.col("date") <= date(2008, 10, 1))
    once, last = tc.fit(returns, "default").forecast([0.99], [1, 10]), {"start": "2008-10-02", "window": "expanding"}
    assert_frame_equal(once, rolled(returns, horizons=[1, 10], **last).with_columns(date="for_date")[once.columns])
    assert once["flag"].to_list() == ["note:ranges"] * 2
    closes = rolled(returns.drop(RANGE), **last)
    assert closes["flag"].item() is None
    assert 0.01 < abs(closes["var"].item() / once["var"][0] - 1) < 0.3


@pytest.mark.parametrize("refit_every", [1, 21])
def test_later_highs_and_lows_change_no_earlier_forecast(refit_every):
    later = pl.col("date") > date(2008, 10, 7)
    changed = ranged().with_columns(high=pl.col("high") + later, low=pl.col("low") - 2 * later)
    plain, other = (rolled(each, refit_every=refit_every, horizons=[1, 3]) for each in (ranged(), changed))
    assert ((plain["var"] == other["var"]) == (plain["origin"] <= date(2008, 10, 7))).all()


@pytest.mark.parametrize("refit_every", [1, 3])
def test_evenings_from_checkpoints_equal_a_backfill_while_ranges_begin(refit_every):
    returns = ranged().with_columns(pl.when(pl.col("date") > date(2008, 9, 25)).then(pl.col(RANGE)))
    series, levels = window_of(returns), np.array([0.85, 0.99])
    origins, recipe = np.arange(series.size - 20, series.size), Recipe(parse_model("default"), 700, refit_every)
    at_once, saved = roll(recipe, series, origins, "short", levels, (1,)), {}
    for row, origin in enumerate(origins):
        evening = roll(recipe, window_of(returns.head(origin + 1)), origins[[row]], "short", levels, (1,), saved)
        saved = {level: unpack(pack(checkpoint)) for level, checkpoint in evening.checkpoints.items()}
        np.testing.assert_allclose([evening.var[0], evening.es[0]], [at_once.var[row], at_once.es[row]], 0, 1e-9)


def test_ranges_that_reach_into_the_next_day_are_set_aside():
    leaky = walk(600, 2, late=40)
    noted, closes = (tc.fit(each, "default").forecast(0.99) for each in (leaky, leaky.drop(RANGE)))
    assert (noted["var"].item(), noted["flag"].item()) == (closes["var"].item(), "note:ranges_leak")
    honest = [window_of(walk(days, seed)) for days in (40, 600) for seed in range(20)]
    assert not any(leaks(window.returns.copy(), window.input("ranges").copy()) for window in honest)


@pytest.mark.parametrize(
    "bad", [{"high": -9.0, "low": 9.0}, {"high": 230.0}, {"low": -np.inf}, {"high": np.nan}, {"low": 50.0}]
)
def test_a_bad_range_counts_as_none(bad):
    day = pl.col("date") == date(2008, 10, 15)
    spoiled = ranged().with_columns(pl.when(day).then(value).otherwise(name).alias(name) for name, value in bad.items())
    blank = ranged().with_columns(pl.when(~day).then(pl.col(RANGE)))
    assert_frame_equal(rolled(spoiled, start="2008-10-15"), rolled(blank, start="2008-10-15"))


def test_prices_beside_returns_are_not_taken_for_their_range():
    with pytest.warns(tc.DataWarning, match="do not enclose the return"):
        found = rolled(ranged().with_columns(open=1.1, high=1.2, low=1.0))
    assert_frame_equal(found, rolled(ranged().drop(RANGE)))


def test_a_short_history_is_flagged_and_covered():
    returns, sigma = simulate_gjr(3000, 5)
    rows = tc.roll(dated(returns[:260]), "default", levels=[0.99])
    assert rows["origin"][0] == weekdays(30)[-1].item()
    assert rows["flag"].to_list() == ["note:short_history"] * 220 + [None] * 11
    var = tc.roll(dated(returns), "default", window=30, refit_every=21, levels=[0.975])["var"].to_numpy()[:-1]
    chance = stats.t.sf((var + 0.03) / sigma[30:] / (5 / 7) ** 0.5, 7)
    assert 0.015 < chance.mean() < 0.03


def test_the_calendar_learns_quiet_weekends_and_quarterly_reports():
    random = np.random.default_rng(3)
    days = np.datetime64("2015-01-05") + np.arange(2000)
    weekend = ~np.is_busday(days)
    coin = pl.DataFrame({"date": days, "ret": random.normal(size=2000) * np.where(weekend, 0.4, 1)})
    var = tc.roll(coin, "default", start=days[-28].item(), levels=[0.99])["var"].to_numpy()[:-1]
    assert var[weekend[-28:]].mean() < 0.65 * var[~weekend[-28:]].mean()
    reports = np.arange(2000) % 65 == 40
    share = dated(random.normal(size=2000) * np.where(reports, 6, 1))
    var = tc.roll(share, "default", start=share["date"][-260], levels=[0.99], refit_every=63)["var"].to_numpy()[:-1]
    assert var[reports[-260:]].mean() > 1.2 * np.median(var)


def test_paths_feed_on_the_range_as_the_filter_does():
    window, model = window_of(ranged()), parse_model("har-t")
    state = model.estimate(window, Target(), None).state
    design, x = state.design(window), state.optimum.x
    sigma = state.sigmas(design)[:-1]
    # A path that draws what really came must retrace the real days.
    shocks, sizes = (np.tile(each[-10:] / sigma[-10:], 2) for each in (design.shocks, design.sizes))
    start = state._replace(scaling=state.scaling._replace(days=window.size - 10)).design(window[:-10]).averages
    factors = likelihood.calendar_factors(x, design.calendar)[-11:-1]
    totals, lasts = simulation.run_paths(x, start, factors, np.ones(10), shocks, sizes, np.arange(10)[None].copy())
    assert (totals[0, 0], lasts[0, 0]) == pytest.approx((design.shocks[-10:].sum(), design.shocks[-1]))


@pytest.mark.parametrize("side", ["long", "short"])
def test_ten_days_of_a_random_walk_have_the_normal_var(side):
    var = tc.fit(walk(2000, 4), "default", side=side).forecast(0.975, 10)["var"].item()
    assert var == pytest.approx(stats.norm.ppf(0.975) * 10**0.5, rel=0.15)
