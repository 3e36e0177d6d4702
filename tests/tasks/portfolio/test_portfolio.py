"""Valuing portfolios."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from samples import arch_returns, dated, weekdays

import tailcast as tc
from tailcast.extremes import portfolio_returns
from tailcast.models.engine.cleaning import clean
from tailcast.schemas.settings.portfolios import Portfolio
from tailcast.tasks.decluster.panel import align
from tailcast.tasks.joint.table import joint_tails
from tailcast.tasks.portfolio.valuing import holding_returns, revalue

HALVES = {"a": 0.5, "b": 0.5}


def two(missing=(), days=100):
    random = np.random.default_rng(0)
    b = dated(random.normal(size=days), "b").filter(~pl.int_range(days).is_in(list(missing)))
    return pl.concat([dated(random.normal(size=days), "a"), b])


@pytest.mark.parametrize("inverted", [False, True])
def test_returns_equal_a_book_kept_in_units_and_money(inverted):
    random, prices = np.random.default_rng(1), {}
    every_day = [date(2020, 1, 6) + timedelta(i) for i in range(201)]
    for name in ("home", "abroad", "rate"):
        closed = [
            name != "rate" and (d.weekday() > 4 or (random.random() < 0.1 and 1 < i < 195))
            for i, d in enumerate(every_day)
        ]
        days = [day for day, shut in zip(every_day, closed, strict=True) if not shut]
        prices[name] = dict(zip(days, 50 * np.exp(random.normal(0, 0.03, len(days)).cumsum()), strict=True))
    weights, wealth, units, last = {"home": 1.4, "abroad": -0.4}, [], None, {}
    for day in every_day:
        last |= {name: closes[day] for name, closes in prices.items() if day in closes}
        if day in prices["home"] or day in prices["abroad"]:
            value = {"home": last["home"], "abroad": last["abroad"] * last["rate"] ** (-1 if inverted else 1)}
            wealth.append(sum(units[name] * value[name] for name in value) if units else 1000.0)
            units = {name: wealth[-1] * weights[name] / value[name] for name in value}
    frame = pl.concat(
        pl.DataFrame({"series": n, "date": list(p), "close": list(p.values())}) for n, p in prices.items()
    )
    ours = portfolio_returns(tc.log_returns(frame), weights, fx={"abroad": "rate"}, invert_fx=["abroad"] * inverted)
    assert ours["ret"].to_numpy() == pytest.approx(100 * np.diff(np.log(wealth)), abs=1e-10)


def test_later_prices_leave_earlier_returns_as_they_were():
    returns = two(missing=[20, 50])
    early = portfolio_returns(returns.filter(pl.col("date") <= weekdays(70)[-1].item()), HALVES)
    assert early.rows() == portfolio_returns(returns, HALVES).head(70).rows()


@pytest.mark.parametrize(
    ("missing", "days", "words"),
    [
        (range(98, 100), 100, "b is held at its price of 2010-05-19 up to 2010-05-21"),
        (range(90, 100), 90, "ends on 2010-05-07, as b has no price after 2010-05-07"),
        (range(40, 55), 100, "b has no price between 2010-02-26 and 2010-03-22"),
    ],
)
def test_no_price_is_carried_in_silence(missing, days, words):
    with pytest.warns(tc.DataWarning, match=words):
        assert portfolio_returns(two(missing), HALVES).height == days


def test_an_exchange_rate_that_stops_ends_the_portfolio():
    with pytest.warns(tc.DataWarning, match="b has no price after"):
        assert portfolio_returns(two(range(80, 100)), {"a": 1}, fx={"a": "b"}).height == 80


@pytest.mark.filterwarnings("error")
def test_a_weekend_is_no_warning_for_a_holding_that_never_trades_on_one():
    coin = pl.DataFrame({"series": "b", "date": np.datetime64("2010-01-04") + np.arange(140), "ret": -0.1})
    assert portfolio_returns(pl.concat([two().filter(series="a"), coin]), HALVES).height == 100


@pytest.mark.parametrize("late", [0, 5, 7])
def test_the_weekend_belongs_to_monday_unless_every_holding_trades_on_it(late):
    coin = pl.DataFrame({"series": "b", "date": np.datetime64("2010-01-04") + np.arange(140), "ret": -1.0})
    share = dated(np.zeros(100), "a")[late:]
    mixed = portfolio_returns(pl.concat([share, coin]), HALVES)
    assert mixed["date"].to_list() == share["date"].to_list()
    spans = np.append(1, np.diff(weekdays(100)).astype(int))[late:]
    assert mixed["ret"].to_numpy() == pytest.approx(100 * np.log(0.5 + 0.5 * np.exp(-spans / 100)))
    coins = portfolio_returns(pl.concat([coin.with_columns(series=pl.lit("a"))[late:], coin]), HALVES)
    assert coins["ret"].to_list() == pytest.approx([-1.0] * (140 - late))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("weights", [(0.4, 0.2), (1, -1), (-0.5, -0.5), (2, 1)])
def test_what_the_weights_leave_is_cash(weights):
    growth = np.exp(two()["ret"].to_numpy().reshape(2, -1) / 100)
    wealth = 1 - sum(weights) + np.array(weights) @ growth
    ours = portfolio_returns(two(), dict(zip("ab", weights, strict=True)))
    assert ours["ret"].to_numpy() == pytest.approx(100 * np.log(wealth))


def test_a_holding_that_cuts_the_history_is_named():
    with pytest.warns(tc.DataWarning, match=f"150 returns, as b begins on {weekdays(900)[750]}; .* give 900"):
        portfolio_returns(two(range(750), 900), {"a": 0.98, "b": 0.02})
    halves = Portfolio(name="p", holdings=[{"series": name, "weight": 0.5} for name in "ab"])
    assert revalue(halves, two(range(750), 3000), 3).warnings == revalue(halves, two(range(5)), 3).warnings == ()


@pytest.mark.parametrize(
    ("weights", "options", "words"),
    [
        ({"a": 60, "b": 40}, {}, "add to 100.*not percentages"),
        ({}, {}, "add to 0"),
        ({"a": 0.5, "c": 0.5}, {}, "no series 'c'"),
        (HALVES, {"fx": {"a": "usd"}}, "no series 'usd'"),
        (HALVES, {"fx": {"c": "b"}}, "no series 'c'"),
        (HALVES, {"invert_fx": "a"}, "invert_fx and no fx"),
        ({"a": 201, "b": -200}, {}, r"loses \d+ % of its value on 2010.*wiped out.*401 times"),
    ],
)
def test_a_bad_portfolio_is_named(weights, options, words):
    with pytest.raises(tc.InputError, match=words):
        portfolio_returns(two(), weights, **options)


def test_holdings_must_meet_and_be_held_once():
    apart = pl.concat([two().filter(series="a").head(30), two().filter(series="b").tail(30)])
    with pytest.raises(tc.InputError, match="no common period"):
        portfolio_returns(apart, HALVES)
    with pytest.raises(tc.InputError, match="holds a twice"):
        revalue(Portfolio(name="p", holdings=[{"series": "a", "weight": 0.5}] * 2), two(), 3)


def test_the_table_has_the_record_and_explains_a_loss_short_of_the_tail():
    holdings = [{"series": "sp500", "weight": 0.5}, {"series": "nasdaq", "weight": 0.5}]
    portfolio = Portfolio(name="p", holdings=holdings, joint_tails={"losses": [1, 12]})
    returns = holding_returns(portfolio, pl.concat(map(arch_returns, portfolio.inputs)))
    small, record, large = joint_tails(portfolio, align(returns)).filter(event="weighted").to_dicts()
    assert small["probability"] is None
    assert "too small" in small["note"]
    autumn = returns.filter(pl.col("date").is_between(date(2008, 10, 1), date(2008, 12, 31)))
    worst = -autumn.group_by("series").agg(pl.col("ret").min())["ret"].mean()
    assert (record["record"], record["loss"], record["method"]) == (True, pytest.approx(worst), "quarter")
    assert large["probability"] < record["probability"] < record["upper"]
    with pytest.warns(tc.DataWarning, match="autocorrelated"):
        study = tc.joint_tail(returns, loss=12, bootstrap=0)
    assert (large["adjusted_probability"], large["adjusted_upper"]) == (
        study.adjusted_probability,
        study.adjusted_interval[1],
    )


@pytest.mark.parametrize("factor", [0.01, 0.7, 1.4, 100])
def test_a_small_holdings_bad_tick_is_taken_out(factor):
    sound, weights, move = two(days=300), {"a": 0.95, "b": 0.05}, np.zeros(600)
    move[[590, 591]] = 100 * np.log(factor) * np.array([1, -1])
    with pytest.warns(tc.DataWarning, match="bad tick"):
        got = portfolio_returns(sound.with_columns(pl.col("ret") + move), weights)["ret"].to_numpy()
    right = portfolio_returns(sound, weights)["ret"].to_numpy()
    assert np.abs(clean(got).returns).max() < 1.5 * np.abs(right).max()
    assert got.sum() == pytest.approx(right.sum(), abs=0.01)
    ticked = sound.with_columns(pl.col("ret") + move).filter(pl.col("date") <= sound["date"][290])
    assert portfolio_returns(ticked, weights)["ret"].to_numpy() == pytest.approx(got[:291], abs=1e-12)
