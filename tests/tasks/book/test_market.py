"""What a market keeps from one origin to the next changes no figure."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from samples import weekdays

from tailcast.schemas.settings.books import BookSettings
from tailcast.schemas.tables.books import Holdings
from tailcast.tasks.book.book import Book
from tailcast.tasks.book.market.market import Market
from tailcast.tasks.book.market.quotes import Quotes
from tailcast.tasks.book.rolling import roll_origins
from tailcast.tasks.book.runs.figures import risk_at
from tailcast.tasks.book.runs.inputs import BookInputs

DAYS = weekdays(200)
KINDS = ("plain", "tick", "split", "halt", "hole", "young", "slipped", "holidays", "stopped")


def awkward(kind, random, days=DAYS):
    closes, at = 50 * np.exp(random.normal(0, 0.01, days.size).cumsum()), days.size - random.integers(15, 45)
    rows = np.arange(days.size)
    closes[at] *= {"tick": 1.5, "slipped": 100}.get(kind, 1)
    closes[at:] /= 4 if kind == "split" else 1
    closes[at : at + 12 * (kind == "halt")] = closes[at - 1]
    gone = {
        "hole": (at <= rows) & (rows < at + 10),
        "young": rows < at,
        "holidays": rows % 17 == 0,
        "stopped": rows > at,
    }
    kept = ~gone.get(kind, rows < 0)
    return pl.DataFrame({"series": kind, "date": days[kept], "close": closes[kept]})


def rolled(prices, origins):
    holdings = pl.DataFrame({"symbol": prices["series"].unique().sort(), "quantity": 100.0})
    return roll_origins(Book(holdings, Market(prices), window=100), origins, [0.99], [1], "book")


@pytest.mark.parametrize("seed", range(2))
def test_a_regular_series_gives_what_the_whole_search_for_defects_does(seed, monkeypatch):
    random = np.random.default_rng(seed)
    prices, origins = pl.concat(awkward(kind, random) for kind in sorted(KINDS)), DAYS[-50:].tolist()
    quick = rolled(prices, origins)
    monkeypatch.setattr(Quotes, "is_regular", lambda *_: False)
    monkeypatch.setattr(Quotes, "_has_wild_move", True)
    assert quick["flag"].n_unique() > 5
    assert_frame_equal(quick, rolled(prices, origins), check_exact=True)


def test_a_calendar_up_to_a_day_is_that_of_the_prices_up_to_it():
    random, every_day = np.random.default_rng(0), np.arange(DAYS[0], DAYS[-1])
    # Weekends count until the young share begins, and a young coin keeps them from its first week on.
    coin = awkward("young", random, every_day[:-40]).with_columns(series=pl.lit("new coin"))
    prices = pl.concat([coin, awkward("plain", random, every_day), awkward("young", random)])
    market = Market(prices)
    for day in every_day[-100:].tolist():
        known = Market(prices.filter(pl.col("date") <= day))
        assert np.array_equal(market.calendar(market.series, day), known.calendar(known.series))


def test_days_between_many_dividends_equal_each_day_alone():
    random, days = np.random.default_rng(0), DAYS.tolist()
    prices = pl.concat(awkward("plain", random).with_columns(series=pl.lit(name)) for name in "abc")
    dividends = {"a": [(days[0], days[-8], 0.9), (days[0], days[-4], 0.95)], "b": [(days[0], days[-6], 0.97)]}
    rows = [{"symbol": name, "quantity": 10.0, "kind": "security", "date": days[0], "dated": True} for name in "abc"]
    inputs = BookInputs("fund", BookSettings(holdings="held.csv"), 100, Holdings.frame(rows), prices)
    paying = replace(inputs, dividends=dividends)
    for day in [*days[-10:], days[-9], days[-1], days[-5]]:
        factors = {name: np.prod([by for _, end, by in own if day <= end]) for name, own in dividends.items()}
        as_they_were = prices.with_columns(pl.col("close") / pl.col("series").replace_strict(factors, default=1.0))
        expected = risk_at(replace(inputs, prices=as_they_were), day).holdings
        assert_frame_equal(risk_at(paying, day).holdings, expected, rel_tol=1e-12)
