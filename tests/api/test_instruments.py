"""An instrument that is not linear, added as the contributing page says, reaches every measure of a book."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from markets import LAST, day, market, priced
from scipy.special import ndtr

import tailcast as tc
from tailcast.models.book import results
from tailcast.models.book.factors import Converted, Factor
from tailcast.models.book.instruments import Instrument
from tailcast.tasks.book.resolving import HoldingResolver

CLOSES = market()
PRICES, SYMBOLS = priced(CLOSES), {"call": "a", "put": "a"}
STRIKE, EXPIRY = 105, np.datetime64(LAST) + np.timedelta64(90, "D")


def black(spot, sigma, days, sign=1):
    spread = sigma * math.sqrt(days / 365)
    d = np.log(spot / STRIKE) / spread + spread / 2
    return sign * (spot * ndtr(sign * d) - STRIKE * ndtr(sign * (d - spread)))


@dataclass(frozen=True)
class Volatility(Factor):
    underlying: Factor

    def moves(self, scenarios):
        return np.expm1(-scenarios[self.underlying])


@dataclass(frozen=True)
class Option(Instrument):
    sign: int
    spot: float = math.nan
    days: int = 0

    @property
    def factors(self):
        return (share := Converted(self.price, self.rate)), Volatility(share)

    def on(self, day, levels):
        return replace(self, spot=levels(self.price), days=(EXPIRY.item() - day).days)

    def value(self, scenarios):
        share, volatility = (scenarios[factor] for factor in self.factors)
        return black(self.spot * (1 + share), 0.2 * (1 + volatility), self.days - scenarios.days, self.sign) / self.spot


@pytest.fixture(autouse=True)
def options(monkeypatch):
    linear = HoldingResolver._holding

    def holding(*arguments):
        found = linear(*arguments)
        sign = {"call": 1, "put": -1}.get(found.symbol)
        return found._replace(instrument=Option(found.instrument.price, (), sign)) if sign else found

    monkeypatch.setattr(HoldingResolver, "_holding", holding)


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_call_less_a_put_is_hedged_by_the_share(horizon):
    risk = tc.book_risk({"call": 10, "put": -10}, PRICES, horizon=horizon, symbols=SYMBOLS)
    assert risk.value == pytest.approx(10 * (100 - STRIKE))
    assert risk.bottom_up == pytest.approx(tc.book_risk({"a": 10}, PRICES, horizon=horizon).bottom_up)
    assert risk.holdings["es"].sum() == pytest.approx(risk.es)
    hedged = risk.what_if({"a": -10})
    assert (hedged.value, hedged.var, hedged.stressed().var) == pytest.approx((risk.value, 0, 0), abs=1e-9)


def test_time_passes_in_a_hypothetical_loss_and_not_in_a_stress():
    risk = tc.book_risk({"call": 1}, PRICES, symbols=SYMBOLS)
    shocked = black(80, 0.2 * math.exp(0.2), 90)
    assert risk.stress(shocks={"a": -20}).loss == pytest.approx(black(100, 0.2, 90) - shocked)
    before, days = CLOSES["a"][-6], 90 + (LAST - day(-6)).days
    rolled = tc.roll_book({"call": 1}, PRICES, day(-5), day(-5), levels=0.99, horizons=5, symbols=SYMBOLS)
    after = black(100, 0.2 * math.exp(1 - 100 / before), 90)
    assert rolled["loss"].item() == pytest.approx(black(before, 0.2, days) - after)
    earlier = tc.book_risk({"call": 1}, PRICES, day(-6), symbols=SYMBOLS)
    assert risk.change_from(earlier)["var"].sum() == pytest.approx(risk.var - earlier.var)


def test_rows_that_are_not_kept_give_the_same_figures(monkeypatch):
    book = {"call": 10, "b": -5, "c": 30}
    kept = tc.book_risk(book, PRICES, horizon=10, symbols=SYMBOLS).holdings
    monkeypatch.setattr(results, "_MOST_CELLS_KEPT", 1)
    assert tc.book_risk(book, PRICES, horizon=10, symbols=SYMBOLS).holdings.equals(kept)
