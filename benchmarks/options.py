"""Score, try and time books of options: `python benchmarks/options.py score FILES`, `simulate` and `speed`.

`score BOOKS LOSSES PRICES` forecasts real books one day ahead. BOOKS has `book` and the columns of holdings, LOSSES has
book, date and the next day's loss, and PRICES the one underlying. VaR and ES are at least 0.01 % of the underlying.

`simulate` compares the VaR with the true one in a simulated market, whose options' volatility has a level, a skew and a
slope that move with the price and on their own.

`speed` takes the CPU time of the whole answer, beside that which QuantLib needs only to revalue the same holdings.
"""

import argparse
import itertools
import tracemalloc
import warnings
from datetime import timedelta
from pathlib import Path

import numpy as np
import polars as pl
from books import arch_refit, seconds
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

import tailcast as tc
from tailcast.models.book.measures import forecast_book
from tailcast.render.text import text_table
from tailcast.tasks.book.book import Book
from tailcast.tasks.book.market.market import Market
from tailcast.tasks.book.valuation import Valuation

WINDOW, LEVELS = 2000, np.array([0.975, 0.99])
DAYS = np.busday_offset("2017-07-10", np.arange(WINDOW + 1))
LAST = DAYS[-1].item()


def show(rows, columns):
    print(text_table(pl.DataFrame(rows, columns, orient="row").with_columns(pl.selectors.float().round(3))))


def score(books, losses, prices):
    prices, found = tc.read_prices(prices), []
    held = pl.read_csv(books, try_parse_dates=True, infer_schema_length=None)
    closes = dict(prices["date", "close"].rows())
    for (name,), days in pl.read_csv(losses, try_parse_dates=True).partition_by("book", as_dict=True).items():
        book = Book(held.filter(book=name), Market(prices))
        for _, day, loss in days.rows():
            valued = Valuation.of(book, book.holdings_of(day, day), day)
            forecast = forecast_book(valued.history.window, valued.netted, LEVELS, (1,))[0]
            for half, risk in (
                ("headline", forecast),
                ("top-down", forecast.top_down),
                ("bottom-up", forecast.bottom_up),
            ):
                for level, var, es in zip(LEVELS, (risk or forecast).var, (risk or forecast).es, strict=True):
                    var = max(var, 1e-4 * closes[day])
                    es = max(es, var)
                    fz0 = max(loss - var, 0) / ((1 - level) * es) + var / es + np.log(es) - 1
                    found.append((half, level, 100 * fz0, 100.0 * (loss > var), len(valued.left_out)))
    columns = ["method", "level", "100 FZ0", "violated, %", "left out"]
    means = pl.DataFrame(found, columns, orient="row").group_by("method", "level", maintain_order=True).mean()
    show(means.rows(), columns)


# The daily volatility, how much of its log's change follows the price, and the daily noises of level, skew and slope.
MARKETS = {"index": (0.01, -0.75, 0.06, 0.025, 0.02), "share": (0.02, -0.35, 0.045, 0.025, 0.02)}
# Each leg has a quantity, 1 for a call or −1 for a put, a strike in monthly deviations from the spot, and days.
BOOKS = {
    "short put": [(-1, -1, -1, 45)],
    "long straddle": [(1, 1, 0, 45), (1, -1, 0, 45)],
    "short straddle": [(-1, 1, 0, 45), (-1, -1, 0, 45)],
    "put spread": [(-1, -1, -0.5, 45), (1, -1, -1.5, 45)],
    "butterfly": [(1, 1, -1, 45), (-2, 1, 0, 45), (1, 1, 1, 45)],
    "calendar spread": [(-1, 1, 0, 30), (1, 1, 0, 90)],
    "short straddle, 7 days": [(-1, 1, 0, 7), (-1, -1, 0, 7)],
}


def step(state, market, random):
    """Move the log price, the log volatility, and the skew and slope of the implied one, by one day."""
    (price, level, skew, slope), (usual, link, *sizes) = state, market
    shocks = random.standard_t(7, (4, np.size(price))) * np.sqrt(5 / 7)
    moves = link * shocks[0] + np.sqrt(1 - link**2) * shocks[1], shocks[2], shocks[3]
    shape = [0.98 * old + size * move for old, size, move in zip((level, skew, slope), sizes, moves, strict=True)]
    return price + usual * np.exp(level) * shocks[0], *shape


def true_price(state, market, sign, strike, days):
    spot, level, skew, slope = np.exp(state[0]), *state[1:]
    if days <= 0:
        return np.maximum(sign * (spot - strike), 0)
    distance, kept = np.tanh(np.log(strike / spot) / (market[0] * np.sqrt(days * 252 / 365)) / 2), 0.02 * days * 0.7
    shape = level * -np.expm1(-kept) / kept + 2 * (skew + 0.1 * market[1]) * distance + slope * np.log(days / 30)
    deviation = 1.05 * market[0] * np.exp(shape) * np.sqrt(days * 252 / 365)
    d1 = np.log(spot / strike) / deviation + deviation / 2
    return sign * (spot * ndtr(sign * d1) - strike * ndtr(sign * (d1 - deviation)))


def simulate(seeds=30, paths=20_000):
    found, ahead = [], (np.busday_offset(DAYS[-1], np.arange(1, 11)) - DAYS[-1]).astype(int)
    for (name, market), seed in itertools.product(MARKETS.items(), range(seeds)):
        random, past = np.random.default_rng(seed), [tuple(np.zeros((4, 1)))]
        for _ in range(WINDOW):
            past.append(step(past[-1], market, random))
        prices = pl.DataFrame({"series": "x", "date": DAYS, "close": np.exp([state[0].item() for state in past])})
        future = [tuple(np.repeat(past[-1], paths, axis=1))]
        for _ in ahead:
            future.append(step(future[-1], market, random))
        for book, legs in BOOKS.items():
            rows, losses = [], {1: 0.0, 10: 0.0}
            for quantity, sign, away, days in legs:
                strike = prices["close"][-1] * np.exp(away * market[0] * np.sqrt(21))
                price = true_price(past[-1], market, sign, strike, days).item()
                rows.append(option(len(rows), quantity, "x", sign, strike, days, price, "european"))
                for horizon in losses:
                    last = min(horizon, int(ahead.searchsorted(days, side="right")))
                    left = days - ahead[horizon - 1]
                    losses[horizon] += quantity * (price - true_price(future[last], market, sign, strike, left))
            risk = tc.book_risk(pl.DataFrame(rows), prices)
            for horizon, loss in losses.items():
                var = risk.at(horizon=horizon).var
                found.append((name, book, horizon, var / np.quantile(loss, 0.99), 100 * (loss > var + 1e-9).mean()))
    columns = ["market", "book", "horizon", "VaR at 99 % over the truth", "violated, %"]
    means = pl.DataFrame(found, columns, orient="row").group_by(columns[:3], maintain_order=True).mean()
    show(means.sort("market", "horizon", maintain_order=True).rows(), columns)


def option(number, quantity, underlying, sign, strike, days, price, style):
    return {
        "symbol": f"option {number}",
        "quantity": float(quantity),
        "currency": "USD",
        "kind": "option",
        "price": price,
        "underlying": underlying,
        "right": "call" if sign > 0 else "put",
        "strike": strike,
        "expiry": LAST + timedelta(int(days)),
        "multiplier": 1.0,
        "style": style,
        "dividend_yield": 0.0,
    }


def simulated_book(kind, count, underlyings):
    """Return holdings, prices and curves, and for each holding a QuantLib instrument with its engine."""
    import QuantLib as ql

    random, today = np.random.default_rng(0), ql.Date.from_date(LAST)
    ql.Settings.instance().evaluationDate = today
    moves = 0.008 * (random.standard_t(6, (underlyings, DAYS.size)) + random.standard_t(6, DAYS.size))
    closes = 100 * np.exp(moves.cumsum(axis=1) - moves.sum(axis=1, keepdims=True))
    prices = pl.concat(pl.DataFrame({"series": f"s{i}", "date": DAYS, "close": own}) for i, own in enumerate(closes))
    moves = 0.03 * (0.3 * random.normal(size=(6, DAYS.size)) + random.normal(size=DAYS.size))
    yields = zip((0.25, 1.0, 2.0, 5.0, 10.0, 30.0), 4 + moves.cumsum(axis=1) - moves.sum(axis=1)[:, None], strict=True)
    curve = pl.concat(pl.DataFrame({"date": DAYS, "tenor": tenor, "rate": own}) for tenor, own in yields)
    quotes = spot, volatility, rate = [ql.SimpleQuote(each) for each in (100.0, 0.25, 0.04)]
    rates, paid = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, ql.QuoteHandle(each), ql.Actual365Fixed()))
        for each in (rate, ql.SimpleQuote(0.02))
    )
    surface = ql.BlackConstantVol(today, ql.NullCalendar(), ql.QuoteHandle(volatility), ql.Actual365Fixed())
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(spot), paid, rates, ql.BlackVolTermStructureHandle(surface))
    rows, peers = [], []
    for number in range(count):
        if kind == "bond":
            maturity, coupon = LAST + timedelta(int(random.integers(365, 30 * 365))), random.uniform(1, 6)
            dates = ql.MakeSchedule(today - 365, ql.Date.from_date(maturity), ql.Period("6M"), backwards=True)
            peers.append(ql.FixedRateBond(0, 100, dates, [coupon / 100], ql.ActualActual(ql.ActualActual.ISMA)))
            peers[-1].setPricingEngine(ql.DiscountingBondEngine(rates))
            terms = {"price": peers[-1].cleanPrice(), "coupon": coupon, "maturity": maturity, "frequency": 2}
            rows.append({"symbol": f"bond {number}", "quantity": 1e4, "currency": "USD", "kind": "bond", **terms})
            continue
        sign, strike, days = random.choice([1, -1]), random.uniform(90, 110), int(random.integers(30, 500))
        payoff, expiry = ql.PlainVanillaPayoff(int(sign), strike), today + days
        if kind == "american":
            peers.append(ql.VanillaOption(payoff, ql.AmericanExercise(today, expiry)))
            peers[-1].setPricingEngine(ql.BaroneAdesiWhaleyApproximationEngine(process))
        else:
            peers.append(ql.VanillaOption(payoff, ql.EuropeanExercise(expiry)))
            peers[-1].setPricingEngine(ql.AnalyticEuropeanEngine(process))
        terms = f"s{number % underlyings}", sign, strike, days, peers[-1].NPV(), kind
        rows.append(option(number, random.normal(0, 100), *terms) | {"dividend_yield": 2.0})
    return pl.DataFrame(rows), prices, {"USD": curve}, peers, quotes[2:] if kind == "bond" else quotes[:2]


def revalue(peers, quotes, scenarios):
    starts = [quote.value() for quote in quotes]
    for factor in np.exp(0.01 * np.random.default_rng(0).normal(size=scenarios)):
        for quote, start in zip(quotes, starts, strict=True):
            quote.setValue(start * factor)
        for peer in peers:
            peer.NPV()


def whole_answer(holdings, prices, curves, horizon=1):
    risk = tc.book_risk(holdings, prices, curves=curves, horizon=horizon)
    assert risk.holdings.height == holdings.height
    return risk


def speed():
    refit, rows = arch_refit(), []
    for kind in ("european", "american", "bond"):
        whole_answer(*simulated_book(kind, 10, 2)[:3], 10)
        *book, peers, quotes = simulated_book(kind, 1000, 20)
        (ours, risk), theirs = seconds(whole_answer, *book), seconds(revalue, peers, quotes, WINDOW)[0]
        what_if = np.median([seconds(risk.what_if, {symbol: 1})[0] for symbol in book[0]["symbol"][:9]])
        rows.append((kind, ours, theirs, theirs / ours, what_if / refit))
    show(rows, ["1,000 holdings", "whole answer, s", "QuantLib, s", "times as fast", "what-if, refits of arch"])
    parts = [simulated_book(kind, count, 500)[:3] for kind, count in (("american", 8000), ("bond", 2000))]
    tracemalloc.start()
    whole_answer(pl.concat([part[0] for part in parts], how="diagonal"), *parts[0][1:], 10)
    print(f"\n10,000 holdings over ten days allocate at most {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["score", "simulate", "speed"])
    parser.add_argument("files", type=Path, nargs="*")
    arguments = parser.parse_args()
    if len(arguments.files) != 3 * (arguments.what == "score"):
        parser.error("score takes three files, and the others none")
    warnings.simplefilter("ignore", tc.DataWarning)
    with threadpool_limits(1):
        {"score": score, "simulate": simulate, "speed": speed}[arguments.what](*arguments.files)


if __name__ == "__main__":
    main()
