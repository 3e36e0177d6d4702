"""A holding's events and implied volatility, in its book's figures."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from samples import weekdays

import tailcast as tc
from tailcast.schemas.exchanges import FIRST_DAY, open_days

DAYS, JUMP = weekdays(1210), 4.0
TODAY, NAMES = DAYS[1199].item(), list("abcdefgh")
REPORTS = np.arange(1200, 0, -63)


@pytest.fixture(scope="module")
def prices():
    """Each share moves by 1 % a day, with a correlation of a half; a's reports add a move of their own."""
    random = np.random.default_rng(3)
    returns = (random.normal(size=DAYS.size) + random.normal(size=(8, DAYS.size))) / np.sqrt(2)
    returns[0, REPORTS] += np.sqrt(JUMP**2 - 1) * random.normal(size=REPORTS.size)
    closes = 100 * np.exp((returns.cumsum(axis=1) - returns.cumsum(axis=1)[:, 1199:1200]) / 100)
    return pl.DataFrame({"date": DAYS, **dict(zip(NAMES, closes, strict=True))})


def calendar(rows=REPORTS, symbol="A"):
    return pl.DataFrame({"symbol": symbol, "date": DAYS[rows], "time": "BMO"})


def rise(holdings, prices, events=None, **options):
    """Return the halves' VaR with the coming report, over that without it."""
    risks = [
        tc.book_risk(holdings, prices, TODAY, events=each, **options)
        for each in (calendar() if events is None else events, calendar(REPORTS[1:]))
    ]
    return np.array([getattr(risks[0], name) / getattr(risks[1], name) for name in ("var", "es")])


def test_a_report_raises_the_risk_as_much_as_its_own_move_does(prices):
    alone = rise({"a": 100}, prices)
    assert alone == pytest.approx([JUMP, JUMP], rel=0.25)
    extra, variance = alone[0] ** 2 - 1, 0.5 + 0.5 / 8
    assert rise(dict.fromkeys(NAMES, 100), prices) == pytest.approx(np.sqrt(1 + extra / 64 / variance), rel=0.06)
    assert rise({"b": 100}, prices) == pytest.approx(1)
    later = calendar(np.append(1204, REPORTS[1:]))
    assert rise({"a": 100}, prices, later) == pytest.approx(1)
    assert rise({"a": 100}, prices, later, horizon=10) == pytest.approx(np.sqrt(1 + extra / 10), rel=0.15)


def test_a_report_reaches_an_option(prices):
    terms = {"underlying": "a", "right": "put", "strike": 100.0, "expiry": TODAY + timedelta(30), "multiplier": 100.0}
    put = pl.DataFrame(
        [{"symbol": "put", "kind": "option", "quantity": -10.0, "price": 2.0, "style": "european"} | terms]
    )
    assert (rise(put, prices) > 2.5).all()


def test_a_symbol_finds_its_series_and_a_report_its_own_exchanges_session(prices):
    """Share a does not trade on the last day, so the report after its last close is still to come."""
    closed = prices.with_columns(a=pl.when(pl.col("date") < TODAY).then("a"))
    report = pl.DataFrame({"symbol": "ACME", "date": DAYS[1198:1199], "time": "amc"})
    options = {"symbols": {"ACME": "a"}, "as_of": TODAY}
    plain, warned = (tc.book_risk({"ACME": 100, "b": 1}, closed, events=each, **options) for each in (None, report))
    assert warned.var > 2 * plain.var


def test_an_index_counts_up_to_the_origin_and_is_flagged_when_late(prices):
    index = pl.DataFrame({"date": DAYS, "close": 20 + 0.01 * (np.arange(DAYS.size) % 2)})
    jumped = index.with_columns(close=pl.col("close") * (1 + (pl.col("date") >= TODAY)))
    calm, wild = (
        tc.roll_book({"b": 100}, prices, DAYS[1199].item(), DAYS[1200].item(), levels=0.99, implied=each)["var"]
        for each in (index, {"b": jumped})
    )
    assert wild[0] == calm[0]
    assert wild[1] > 1.3 * calm[1]
    assert tc.book_risk({"b": 100}, prices, TODAY, implied=jumped).var == pytest.approx(wild[1], abs=1e-9)
    with pytest.warns(tc.DataWarning, match="For b, the implied volatility has no sound value"):
        assert "implied_late" in tc.book_risk({"b": 100}, prices, TODAY, implied=index.head(1199)).flag
    with pytest.warns(tc.DataWarning, match="For a, b, c and 5 more, the implied") as caught:
        tc.book_risk(dict.fromkeys(NAMES, 1), prices, TODAY, implied=index.head(1199))
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("exchange", "clock", "side"),
    [
        ("XETR", "17:00", "before"),
        ("XETR", "17:35", "after"),
        ("XETR", "11:45 ET", "after"),
        ("XLON", "16:05", "before"),
        ("XNYS", "16:05", "after"),
        ("XNYS", "15:30", "before"),
        ("XTKS", "15:10", "after"),
    ],
)
def test_a_clock_time_is_judged_by_the_close_of_the_series_own_exchange(tmp_path, exchange, clock, side):
    days = np.arange("2019-01-01", "2023-06-15", dtype="datetime64[D]")
    days = days[open_days(exchange)[(days - FIRST_DAY).astype(int)]]
    returns = pl.DataFrame({"series": "x", "date": days, "ret": np.random.default_rng(0).normal(size=days.size)})

    def var(time, **options):
        events = pl.DataFrame({"symbol": "X", "date": days[-1:], "time": time})
        return tc.fit(returns, "default", events=events, **options).forecast()["var"].to_list()

    assert var(clock) == var(clock, calendar=exchange) == var(side) != var({"before": "amc", "after": "bmo"}[side])
    (tmp_path / "events.csv").write_text(f"symbol,date,time\nX,{days[-1]},{clock}\n")
    read = tc.read_events(tmp_path / "events.csv")
    assert tc.fit(returns, "default", events=read).forecast()["var"].to_list() == var(side)
    earlier = read.with_columns(date=days[0].item())
    assert tc.fit(returns, "default", events=earlier).forecast()["var"].to_list() != var(side)
