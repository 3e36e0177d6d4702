"""The default on series that stand still on many days, against known laws and by its violations."""

import numpy as np
import polars as pl
import pytest
from samples import dated, shared, sp500
from scipy import stats

import tailcast as tc
from tailcast.models.engine.cleaning import clean
from tailcast.models.stillness import still_size

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")


def sometimes_normal(chance, days=4000, seed=0):
    random = np.random.default_rng(seed)
    return random.normal(size=days) * (random.random(days) < chance)


def seldom_traded(chance):
    """The S&P 500, whose price is carried on the days without a trade."""
    levels = sp500().cumsum()
    traded = np.random.default_rng(1).random(levels.size) < chance
    return np.diff(levels[np.maximum.accumulate(np.arange(levels.size) * traded)])


def assert_covered(returns, least=0.5):
    rows = tc.roll(returns, "default", start=returns["date"][500], levels=[0.975, 0.99], refit_every=21)
    assert (rows["var"].fill_null(0) > 0).all()
    assert (rows["es"] >= rows["var"]).all()
    assert rows["flag"].str.contains("implausible|extreme|scale|zero|fit").mean() < 0.01
    for level, rate in rows.group_by("level").agg((pl.col("loss") > pl.col("var")).mean()).rows():
        assert least <= rate / (1 - level) < 1.4
    return rows


@pytest.mark.parametrize("chance", [0.5, 0.2, 0.05])
def test_a_seldom_traded_index_is_covered(chance):
    assert_covered(dated(seldom_traded(chance)))


@pytest.mark.parametrize("price", [0.6, 0.15])
def test_a_penny_share_is_covered(price):
    cents = np.round(price * np.exp(np.random.default_rng(2).normal(0, 0.006, 3000).cumsum()), 2)
    # A fall of a cent is common and one of two is rare, so the true VaR is a cent, and is hardly ever passed.
    rows = assert_covered(dated(100 * np.diff(np.log(cents))), least=0).filter(level=0.99)
    assert np.median(rows["var"].to_numpy() * cents[500:]) == pytest.approx(1.15, abs=0.15)


def test_a_thin_holding_beside_a_small_liquid_one_is_covered():
    thin = seldom_traded(0.25)
    assert_covered(dated(thin + np.random.default_rng(3).normal(0, 0.01, thin.size)))


def test_the_three_month_yield_is_covered():
    yields = pl.read_csv(shared("data/markets/us_treasury_yields.csv"), try_parse_dates=True, infer_schema_length=None)
    changes = yields.select("date", ret=pl.col("3m").diff()).drop_nulls()
    assert_covered(changes.filter(pl.col("date").dt.year().is_between(2006, 2017)))


@pytest.mark.parametrize(("chance", "horizon"), [(0.4, 1), (0.4, 10), (0.15, 1), (0.15, 10)])
def test_var_is_that_of_a_known_mixture(chance, horizon):
    fits = (tc.fit(dated(sometimes_normal(chance, seed=seed)), "default") for seed in range(8))
    var = np.mean([fit.forecast(0.99, horizon)["var"].item() for fit in fits])
    moves = np.arange(1, horizon + 1)
    beyond = stats.binom.pmf(moves, horizon, chance) @ stats.norm.sf(var / np.sqrt(moves))
    assert beyond == pytest.approx(0.01, rel=0.35)


def test_es_is_the_mean_of_the_vars_beyond():
    fit, levels = tc.fit(dated(sometimes_normal(0.3)), "default"), 0.975 + 0.025 * (np.arange(200) + 0.5) / 200
    assert fit.forecast(0.975)["es"].item() == pytest.approx(fit.forecast(levels.tolist())["var"].mean(), rel=0.01)


def test_evenings_equal_a_backfill_while_trading_thins_out_and_picks_up():
    returns = dated(np.concatenate([sometimes_normal(each, 150, seed) for seed, each in enumerate([1, 0.3, 1, 1])]))
    settings = {"window": 300, "levels": [0.99]}
    rows = tc.roll(returns, "default", **settings)
    assert 0.2 < rows["flag"].str.contains("thin_trading").fill_null(False).mean() < 0.6
    for origin, var in rows.select("origin", "var").gather_every(17).rows():
        evening = tc.roll(returns.filter(pl.col("date") <= origin), "default", start=origin, **settings)
        assert evening["var"][-1] == pytest.approx(var, abs=1e-9)


def test_a_few_equal_moves_give_a_forecast_on_both_sides():
    returns = np.zeros(60)
    returns[::6] = 0.25
    long, short = (tc.fit(returns, "default", side=side).forecast(0.99)["var"].item() for side in ("long", "short"))
    assert 0.25 <= long <= short < 1


def test_liquid_windows_are_not_thin_even_beside_a_wild_day_or_a_change_of_scale():
    returns = sp500()
    returns[1000], returns[3000:] = -460, 0.01 * returns[3000:]
    for days in (30, 250, 2000):
        assert all(still_size(returns[start : start + days]) < 0 for start in range(0, returns.size - days, 7))


def test_rounding_errors_hide_no_halt():
    returns = sp500()[:500]
    returns[300:330] = np.random.default_rng(0).normal(0, 1e-14, 30)
    assert [defect[:3] for defect in clean(returns).defects] == [("halt", 300, 329)]


def test_a_penny_share_that_rests_for_weeks_is_not_halted_and_its_book_risks_a_cent():
    cents = np.round(0.15 * np.exp(np.random.default_rng(1).normal(0, 0.005, 1500).cumsum()), 2)
    assert all(halt.last < 250 for halt in clean(100 * np.diff(np.log(cents))).defects)
    prices = dated(cents).select("date", series=pl.lit("x"), close="ret")
    one, ten = (tc.book_risk({"x": 100_000}, prices, horizon=days).var for days in (1, 10))
    assert 950 < one <= ten < 2500
