"""Check, score and time bonds: `python benchmarks/bonds.py prices`, `score CURVE` and `speed`.

`prices` compares random bonds and forwards with QuantLib, through `book_risk`.

`score` buys par bonds of 2, 10 and 30 years on each day of a curve after its first 1,000, and forecasts the next day's
loss at 97.5 %. The losses and 250-day historical simulation come from a plain sum of each bond's flows.

`speed` takes the CPU time of the whole answer for 1,000 bonds, beside QuantLib's for revaluing them in 2,000 scenarios.
"""

import argparse
import time
import warnings
from datetime import date, timedelta

import numpy as np
import polars as pl
import QuantLib as ql
from threadpoolctl import threadpool_limits

import tailcast as tc
from tailcast.render.text import text_table
from tailcast.tasks.book.book import Book
from tailcast.tasks.book.market.market import NO_PRICES, Market, with_curves
from tailcast.tasks.book.risk import risk_on

TODAY, LEVEL, TENORS, SCENARIOS = date(2025, 3, 14), 0.975, (2, 10, 30), 2000
DAYS = np.busday_offset(TODAY, np.arange(-SCENARIOS, 1))
DAY_COUNTS = {"ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA), "30E/360": ql.Thirty360(ql.Thirty360.European)}
DAY_COUNTS["30/360"] = ql.Thirty360(ql.Thirty360.USA)


def walk(last, size, seed):
    steps = np.random.default_rng(seed).standard_t(5, DAYS.size) * size
    return last + steps.cumsum() - steps.sum()


def flat_curve(last, seed=0):
    return pl.concat(
        pl.DataFrame({"date": DAYS, "tenor": tenor, "rate": walk(last, 0.03, seed)}) for tenor in (0.1, 30.0)
    )


def random_bonds(count, day_counts=("ACT/ACT",)):
    """Yield each bond's terms, with QuantLib's bond, its yield and the arguments that say how that compounds."""
    random, ql.Settings.instance().evaluationDate = np.random.default_rng(0), ql.Date.from_date(TODAY)
    for _ in range(count):
        maturity, frequency = TODAY + timedelta(int(random.integers(20, 30 * 365))), int(random.choice([1, 2, 4]))
        coupon, rate, day_count = random.integers(0, 64) / 8, random.uniform(0.0, 0.08), str(random.choice(day_counts))
        if day_count != "ACT/ACT" and maturity.day > 27 and maturity.month % 3 == 2:
            # By 30/360 QuantLib pays uneven coupons around February's end, where real bonds pay even ones.
            maturity -= timedelta(5)
        end = ql.Date.from_date(maturity)
        rules = (ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, ql.Date.isEndOfMonth(end))
        schedule = ql.Schedule(ql.Date(1, 1, 2022), end, ql.Period(12 // frequency, ql.Months), *rules)
        bond = ql.FixedRateBond(0, 100.0, schedule, [coupon / 100], DAY_COUNTS[day_count], ql.Unadjusted)
        terms = {"coupon": coupon, "maturity": maturity, "frequency": frequency, "day_count": day_count}
        yield terms, bond, rate, (DAY_COUNTS[day_count], ql.Compounded, frequency)


def bond_risk(bonds):
    rows = [
        (f"B{n}", 100.0, "bond", "USD", bond.cleanPrice(rate, *how)) for n, (_, bond, rate, how) in enumerate(bonds)
    ]
    holdings = pl.DataFrame(rows, ["symbol", "quantity", "kind", "currency", "price"], orient="row")
    symbols, curves = {f"B{n}": terms for n, (terms, *_) in enumerate(bonds)}, {"USD": flat_curve(4.0)}
    return lambda: tc.book_risk(holdings, symbols=symbols, curves=curves)


def prices():
    errors = {}
    for day_count in DAY_COUNTS:
        bonds = list(random_bonds(300, [day_count]))
        risk = bond_risk(bonds)()
        values = risk.holdings["value"].to_numpy()
        shocked = values - risk.stress(shocks={"USD rates": 1.0}).holdings["loss"].to_numpy()
        for name, own, rise in (("price", values, 0.0), ("price at +1 point", shocked, 0.01)):
            theirs = [bond.dirtyPrice(rate + rise, *how) for _, bond, rate, how in bonds]
            errors[f"{day_count} {name}, for 100"] = np.abs(own - theirs).max()
        theirs = [ql.BondFunctions.duration(bond, rate, *how, ql.Duration.Modified) for _, bond, rate, how in bonds]
        errors[f"{day_count} duration"] = np.abs(risk.holdings["duration"].to_numpy() - theirs).max()
    days, strikes = np.arange(5, 730, 25), np.linspace(0.9, 1.3, 29)
    terms = {"underlying": "EURUSD", "strike": strikes, "expiry": np.datetime64(TODAY) + days}
    held = pl.DataFrame({"symbol": [f"F{day}" for day in days], "quantity": 1e6, "kind": "forward", **terms})
    spot = pl.DataFrame({"series": "EURUSD", "date": DAYS, "close": 1.1 * np.exp(walk(0.0, 0.004, 1))})
    risk = tc.book_risk(held, spot, currency="USD", curves={"USD": flat_curve(4.3), "EUR": flat_curve(-0.5, 2)})
    euro, dollar = (ql.FlatForward(ql.Date.from_date(TODAY), rate, ql.Actual365Fixed()) for rate in (-0.005, 0.043))
    theirs = [
        1e6 * (1.1 * euro.discount(d / 365) - k * dollar.discount(d / 365)) for d, k in zip(days, strikes, strict=True)
    ]
    errors["forward, for 1,000,000"] = np.abs(risk.holdings["value"].to_numpy() - theirs).max()
    return pl.DataFrame({"figure": list(errors), "largest error": [f"{error:.1e}" for error in errors.values()]})


def par_losses(years, coupon, yields, days):
    """Return the loss, for 100, of a bond that was bought at par some calendar days before."""
    times = np.arange(1, 2 * years + 1) - days / 182.625
    flows = coupon / 2 + 100 * (np.arange(times.size) == times.size - 1)
    return 100 - (1 + np.atleast_1d(yields)[:, None] / 200) ** -times @ flows


def fz0(loss, var, es):
    return (np.maximum(loss - var, 0) / (1 - LEVEL) + var) / es + np.log(es) - 1


def score(path, step):
    curve, rows = tc.read_curve(path), []
    for years in TENORS:
        days, yields = (column.to_list() for column in curve.filter(tenor=years).select("date", "rate"))
        origins, changes, figures = range(1000, len(days) - 1, step), np.diff(yields), []
        held = pl.DataFrame({"date": [days[n] for n in origins], "coupon": [max(yields[n], 0.0) for n in origins]})
        terms = {"symbol": "par", "quantity": 100.0, "kind": "bond", "currency": "USD", "price": 100.0, "frequency": 2}
        held = held.with_columns(
            maturity=pl.col("date").dt.offset_by(f"{years}y"), **{k: pl.lit(v) for k, v in terms.items()}
        )
        book = Book(held, Market(with_curves(NO_PRICES, {"USD": curve})))
        for n in origins:
            risk, passed = risk_on(book, days[n], LEVEL, 1), (days[n + 1] - days[n]).days
            past = np.sort(par_losses(years, yields[n], yields[n] + changes[n - 250 : n], passed))
            var = np.quantile(past, LEVEL)
            loss = par_losses(years, yields[n], yields[n + 1], passed)[0]
            figures.append((loss, risk.var, risk.es, var, past[past >= var].mean()))
        loss, *forecasts = np.array(figures).T
        ours, theirs = (100 * fz0(loss, *pair).mean() for pair in (forecasts[:2], forecasts[2:]))
        rows.append((f"{years} years", loss.size, 100 * np.mean(loss > forecasts[0]), theirs - ours))
    rows.append(("mean", rows[0][1], *np.mean([row[2:] for row in rows], axis=0)))
    return pl.DataFrame(rows, ["bond", "days", "violated, %", "100 × FZ0 below historical simulation's"], orient="row")


def speed():
    bonds = list(random_bonds(1000))
    answer = bond_risk(bonds)
    bond_risk(bonds[:2])()
    start = time.process_time()
    assert answer().holdings.height == len(bonds)
    ours, start = time.process_time() - start, time.process_time()
    for _, bond, rate, how in bonds[::20]:
        for rise in np.linspace(-0.002, 0.002, SCENARIOS).tolist():
            bond.dirtyPrice(rate + rise, *how)
    theirs = 20 * (time.process_time() - start)
    return pl.DataFrame({"tailcast, s": [ours], "QuantLib, s, from every 20th bond": theirs, "ratio": theirs / ours})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["prices", "score", "speed"])
    parser.add_argument("curve", nargs="?")
    parser.add_argument("--step", type=int, default=1, help="score every so many days")
    asked = parser.parse_args()
    warnings.simplefilter("ignore", tc.DataWarning)
    with threadpool_limits(1):
        table = (
            score(asked.curve, asked.step)
            if asked.what == "score"
            else {"prices": prices, "speed": speed}[asked.what]()
        )
    print(text_table(table))
