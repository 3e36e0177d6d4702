"""Why a VaR moved, against changes whose cause is known."""

import numpy as np
import polars as pl
import pytest
from samples import dated, simulate_gjr, window_of

import tailcast as tc
from tailcast.models.catalogue import parse_model
from tailcast.models.causes import Question
from tailcast.models.engine.schedule import Recipe
from tailcast.tasks.fit.fitting import fit_job, last_causes
from tailcast.tasks.fit.history import History
from tailcast.tasks.fit.jobs import Batch, Job

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
# The days begin on a Monday, so the last is a Wednesday.
DAYS = 1003
NOISE = np.random.default_rng(3).standard_normal(DAYS + 2)


def causes(returns, model="default", horizon=1, **inputs):
    return dict(tc.fit(returns, model, **inputs).explain(horizon=horizon).rows())


def var_of(returns, model, horizon=1, **options):
    return tc.fit(returns, model, **options).forecast([0.99], [horizon])["var"].item()


def ending_in(move):
    return dated(np.append(simulate_gjr(DAYS - 1, 1)[0], move))


@pytest.mark.parametrize("horizon", [1, 5])
@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("default", {}),
        ("steady", {"side": "short"}),
        ("hs", {}),
        ("ewma", {}),
        ("gjr-t-evt", {"side": "short"}),
        ("blend", {"members": ["hs", "ewma", "default"]}),
    ],
)
def test_the_causes_lead_from_the_day_befores_var_to_todays(model, options, horizon):
    returns = dated(simulate_gjr(DAYS, 1)[0])
    found = causes(returns, model, horizon, **options)
    terms = [] if model in ("hs", "ewma", "gjr-t-evt") else ["calendar", "event", "implied volatility"]
    assert list(found) == ["day before", "last move", *terms, "refit"]
    assert found["day before"] == pytest.approx(var_of(returns[:-1], model, horizon, **options), rel=1e-12)
    assert sum(found.values()) == pytest.approx(var_of(returns, model, horizon, **options), rel=1e-12)
    assert abs(found["refit"]) < 0.03 * found["day before"]


def test_a_crash_is_the_last_move():
    found = causes(ending_in(-8.0))
    assert found["last move"] > 0.8 * (sum(found.values()) - found["day before"]) > 0.3 * found["day before"]
    assert found["event"] == found["implied volatility"] == 0


def test_riskmetrics_moves_by_its_recursion():
    found = causes(ending_in(-8.0), "ewma")
    expected = np.sqrt(0.94 * found["day before"] ** 2 + 0.06 * (8 * 2.3263478740) ** 2)
    assert found["day before"] + found["last move"] == pytest.approx(expected)
    assert found["refit"] == pytest.approx(0, abs=1e-12)


def test_a_wild_monday_comes_and_goes_with_the_calendar():
    returns = dated(np.where(np.arange(DAYS + 3) % 5 == 0, 2, 1) * np.append(NOISE[:DAYS], [0.8, 0.8, 0.8]))
    friday, monday = causes(returns[:-1]), causes(returns)
    assert returns["date"][-1].weekday() == 0
    assert friday["calendar"] > max(0.3 * friday["day before"], 5 * abs(friday["last move"]))
    assert monday["calendar"] < -max(0.2 * monday["day before"], 5 * abs(monday["last move"]))


@pytest.mark.parametrize("horizon", [1, 5])
def test_an_event_counts_on_the_day_that_it_enters_the_horizon(horizon):
    rows = np.arange(DAYS + horizon - 1, 30, -63)
    moves = np.append(NOISE[: DAYS - 1], [0.8] * (horizon + 1))
    moves[rows] = 5 * np.sign(moves[rows])
    returns = dated(moves)
    events = returns[rows].select("series", "date", time=pl.lit("before"), kind=pl.lit("earnings"))
    found = causes(returns[:DAYS], horizon=horizon, events=events)
    assert found["event"] == pytest.approx(sum(found.values()) - found["day before"], rel=0.1)
    assert found["event"] > 0.4 * found["day before"]
    assert abs(found["last move"]) < 0.08 * found["day before"]


def test_a_jump_of_the_index_is_implied_volatility():
    returns = ending_in(0.8)
    index = returns.select(series=pl.lit("vix"), date="date", close=20 + pl.Series(NOISE[2:]) / 10)
    calm = causes(returns, implied=index)
    index[-1, "close"] = 30.0
    found = causes(returns, implied=index)
    assert found["implied volatility"] > 0.05 * found["day before"] > 3 * abs(calm["implied volatility"])
    assert found["last move"] == pytest.approx(calm["last move"], abs=0.02)


def test_a_crash_beside_a_still_index_is_not_implied_volatility():
    returns = ending_in(-8.0)
    index = returns.select(series=pl.lit("vix"), date="date", close=20 + pl.Series(NOISE[2:]) / 1000)
    found = causes(returns, implied=index)
    assert abs(found["implied volatility"]) < 0.001 * found["last move"]


def test_a_tick_that_is_repaired_today_is_no_move():
    found = causes(dated(np.append(NOISE[: DAYS - 2], [-30, 30])))
    assert found["restated"] < -0.5 * found["day before"]
    assert abs(found["last move"]) < 0.1 * found["day before"]


def test_nothing_moves_in_a_halt():
    found = causes(dated(np.append(NOISE[:DAYS], np.zeros(30))))
    assert sum(map(abs, found.values())) == pytest.approx(found["day before"])


def test_the_first_forecast_has_no_day_before():
    with pytest.raises(tc.TailcastError, match="the day before has none"):
        causes(dated(NOISE[:30]))


@pytest.mark.parametrize(
    ("model", "refit_every", "level", "horizon", "first"),
    [
        ("default", 1, 0.99, 1, 580),
        ("default", 3, 0.99, 1, 580),
        ("pot", 1, 0.8, 1, 580),
        ("acdpot-log-gengamma-linear", 1, 0.99, 2, 589),
    ],
)
def test_an_evening_explains_from_its_states_as_a_replay_does(model, refit_every, level, horizon, first):
    whole, states = History("simulated", window_of(dated(simulate_gjr(590, 2)[0]))), {}
    recipe, before = Recipe(parse_model(model), 500, refit_every), None
    assert whole.days[579].item().month != whole.days[589].item().month
    for size in range(first, 591):
        history = whole.head(size)
        job = Job(history, model, (Batch(recipe, "long", (level,), (horizon,), np.array([size - 1])),))
        fitted = fit_job(job, states, explain_to=horizon)
        found, today = {cause: var for *_, cause, var in fitted.changes}, fitted.risks[0].var.ravel()
        replayed = last_causes(history, recipe, Question("long", np.array([level]), horizon), today, {}, horizon)
        assert sum(found.values()) == pytest.approx(today.item())
        del found["refit"]
        assert found == pytest.approx({cause: var.item() for cause, var in replayed.items()}, abs=1e-9)
        assert before is None or found["day before"] == pytest.approx(before, abs=1e-9)
        states, before = fitted.states, today.item()


def two_shares(last_moves=(0.5, 0.5), days=DAYS):
    moves = np.random.default_rng(5).standard_normal((2, days))
    moves[:, -1] = last_moves
    return {"A": moves[0], "B": moves[1]}


def book_of(moves, holdings=None, **options):
    frames = [
        dated(each, name).with_columns(close=100 * (pl.col("ret") / 100).cum_sum().exp())
        for name, each in moves.items()
    ]
    holdings = pl.DataFrame({"symbol": ["A", "B"], "quantity": [100.0, 100.0]}) if holdings is None else holdings
    return tc.book_risk(holdings, pl.concat(frames).drop("ret"), **options)


def by_cause(risk):
    return {symbol or cause: var for cause, var, symbol in risk.explain().rows()}


@pytest.mark.parametrize("horizon", [1, 5])
def test_a_books_causes_add_up_and_split_the_market(horizon):
    moves, days = two_shares(), dated(NOISE[:DAYS])["date"]
    holdings = pl.DataFrame({"date": days[[0, 0, -1, -1]], "symbol": ["A", "B"] * 2, "quantity": [100, 100, 100, -50]})
    risk, earlier = (book_of(moves, holdings, horizon=horizon, as_of=day) for day in (days[-1], days[-2]))
    found, change = by_cause(risk), dict(risk.change_from(earlier)["cause", "var"].rows())
    assert found.pop("day before") == pytest.approx(earlier.var)
    assert sum(found.values()) == pytest.approx(risk.var - earlier.var)
    assert (found.pop("trades"), found.pop("prices")) == pytest.approx((change["trades"], change["prices"]))
    assert sum(found.values()) == pytest.approx(change["market"])


def test_a_crash_in_a_book_is_its_holdings():
    found = by_cause(book_of(two_shares((0.5, -9.0))))
    assert found["B"] > max(0.2 * found["day before"], 4 * abs(found["A"]))
    assert found["trades"] == found["event"] == found["implied volatility"] == 0


def test_an_index_moves_a_book_only_if_it_moves_itself():
    index = dated(NOISE[:DAYS], "vix").select("series", "date", close=20 + pl.col("ret") / 1000)
    crash = by_cause(book_of(two_shares((0.5, -9.0)), implied=index))
    assert abs(crash["implied volatility"]) < 0.01 * crash["B"]
    index[-1, "close"] = 30.0
    jump = by_cause(book_of(two_shares(), implied=index))
    assert jump["implied volatility"] > max(0.05 * jump["day before"], 2 * abs(jump["A"] + jump["B"]))


def test_a_books_monday_is_the_calendar():
    wild = np.where(np.arange(DAYS + 2) % 5 == 0, 2, 1)
    found = by_cause(book_of({name: each * wild for name, each in two_shares(days=DAYS + 2).items()}))
    assert found["calendar"] > max(0.15 * found["day before"], 3 * abs(found["A"] + found["B"]))


def test_a_holdings_report_is_an_event_of_its_book():
    moves, rows = two_shares(), np.arange(DAYS, 30, -63)
    moves["B"][rows[1:]] = 6 * np.sign(moves["B"][rows[1:]])
    events = dated(NOISE, "B")[rows].select("series", "date", time=pl.lit("before"), kind=pl.lit("earnings"))
    found = by_cause(book_of(moves, events=events))
    assert found["event"] > max(0.5 * found["day before"], 5 * abs(found["A"] + found["B"]))
