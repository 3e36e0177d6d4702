"""Score and time the risk of books: `python benchmarks/books.py score FOLDER` and `python benchmarks/books.py speed`.

`score` draws nine books from a folder of `date,close` files with the names in UNIVERSES: long, market-neutral and
concentrated, with new weights each month. Each is forecast on every day after its first 2,000. A score is 100 × (mean
FZ0 loss − that of the headline), averaged over the books; above zero is worse than the headline.

`speed` takes the CPU time and the peak memory of simulated books of 2,000 days, beside arch in the same run.
`waits` times the command, the stress periods and `roll_book`, and `evenings` a stored book's backfill and daily runs.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import polars as pl
from scale import ENVIRONMENT, TAILCAST, serving
from threadpoolctl import threadpool_limits

import tailcast as tc
from tailcast.render.text import text_table
from tailcast.tasks.book.book import Book
from tailcast.tasks.book.market.market import Market
from tailcast.tasks.book.risk import risk_on
from tailcast.tasks.book.rolling import hypothetical_loss

WINDOW, LEVELS, MONEY = 2000, (0.975, 0.99), 1e6
SHARES = ["apple", "boeing", "exxon", "johnson_johnson", "jpmorgan", "walmart"]
MARKETS = ["bovespa", "copper", "dax", "ftse100", "gold", "hangseng", "nikkei225", "sp500"]
UNIVERSES = {"shares": SHARES, "markets": MARKETS, "both": [*SHARES[::2], *MARKETS[::2], "brent", "silver"]}
STYLES = ("long", "neutral", "concentrated")


def draw_weights(style, count, random):
    if style == "neutral":
        weights = random.normal(size=count)
        weights -= weights.mean()
        return 2 * weights / np.abs(weights).sum()
    weights = random.dirichlet(np.full(count, 2.0))
    return weights if style == "long" else 0.3 * weights + 0.7 * np.eye(count)[random.integers(count)]


def read_closes(folder, names):
    """Return the prices, and a column of carried closes for each series over the period that all cover."""
    prices = pl.concat(tc.read_prices(folder / f"{name}.csv").with_columns(series=pl.lit(name)) for name in names)
    spans = prices.group_by("series").agg(first=pl.col("date").min(), last=pl.col("date").max())
    wide = prices.pivot("series", index="date", values="close").sort("date").fill_null(strategy="forward")
    within = pl.col("date").is_between(spans["first"].max(), spans["last"].min())
    return prices.sort("series", "date"), wide.filter(within, pl.col("date").dt.weekday() < 6)


def forecast_one(prices, wide, style, random):
    days, names, closes = wide["date"].to_list(), wide.columns[1:], wide.drop("date").to_numpy()
    rows, held = range(WINDOW, len(days) - 1), []
    for row in rows:
        if row == WINDOW or days[row].month != days[row - 1].month:
            quantities = MONEY * draw_weights(style, len(names), random) / closes[row]
            held.append(pl.DataFrame({"date": days[row], "symbol": names, "quantity": quantities}))
    book, figures = Book(pl.concat(held), Market(prices), "USD"), []
    for row in rows:
        risk = risk_on(book, days[row], LEVELS[0], 1)
        loss = hypothetical_loss(risk._valued, days[row + 1]).loss
        for each in map(risk.at, LEVELS):
            methods = {"headline": (each.var, each.es), **each.challengers}
            figures += [(method, each.level, loss, *pair) for method, pair in methods.items()]
    return pl.DataFrame(figures, ["method", "level", "loss", "var", "es"], orient="row")


def mean_losses(forecasts, book):
    loss, var, es = pl.col("loss"), pl.col("var"), pl.col("es")
    fz0 = (loss - var).clip(0) / ((1 - pl.col("level")) * es) + var / es + es.log() - 1
    methods = forecasts.group_by("method", "level", maintain_order=True)
    return methods.agg(fz0=fz0.mean(), violated=100 * (loss > var).mean(), days=pl.len(), book=pl.lit(book))


def score(folder, seed):
    losses, random = [], np.random.default_rng(seed)
    for universe, names in UNIVERSES.items():
        prices, wide = read_closes(folder, names)
        for style in STYLES:
            forecasts = forecast_one(prices, wide, style, random)
            losses.append(mean_losses(forecasts, f"{style} {universe}"))
            failed = (forecasts.filter(method="headline").height - forecasts.filter(method="top-down").height) // len(
                LEVELS
            )
            print(f"{style} {universe}: {failed} top-down fits failed", file=sys.stderr)
    headline = pl.col("fz0").filter(method="headline").first().over("book", "level")
    scored = pl.concat(losses).with_columns(score=100 * (pl.col("fz0") - headline)).sort("level", maintain_order=True)
    middle = scored.filter(level=LEVELS[0])
    books = middle.pivot("method", index="book", values="score").drop("headline")
    books = books.with_columns(middle.filter(method="headline")["days", "violated"])
    means = scored.group_by("level", "method", maintain_order=True).agg(pl.col("score", "violated").mean())
    for table in (books, means):
        print(text_table(table.with_columns(pl.selectors.float().exclude("level").round(2))), end="\n\n")


def simulated_book(count, young=1, length=WINDOW):
    """Return holdings and prices with one factor and clustered volatility. Of ten histories, `young` are short."""
    random, days = np.random.default_rng(count), np.busday_offset("2015-01-05", np.arange(length + 1))
    shocks = random.standard_t(5, (count + 1, days.size)) * 0.6**0.5
    variance = np.ones(count + 1)
    for day in range(days.size):
        shocks[:, day] *= np.sqrt(variance)
        variance = 0.02 + 0.07 * shocks[:, day] ** 2 + 0.91 * variance
    closes = 100 * np.exp(np.cumsum(shocks[0] + 1.5 * shocks[1:], axis=1) / 100)
    names = [f"s{number}" for number in range(count)]
    firsts = np.where(np.arange(count) % 10 >= 10 - young, random.integers(100, 1800, count), 0)
    prices = pl.concat(
        pl.DataFrame({"series": name, "date": days[first:], "close": own[first:]})
        for name, own, first in zip(names, closes, firsts, strict=True)
    )
    return pl.DataFrame({"symbol": names, "quantity": random.normal(50, 100, count)}), prices


def seconds(work, *arguments, **options):
    began = time.process_time()
    result = work(*arguments, **options)
    return time.process_time() - began, result


def first_answer(holdings, prices, horizon):
    risk = tc.book_risk(holdings, prices, horizon=horizon)
    assert risk.holdings.height == holdings.height
    return risk


def sp500_windows():
    from tailcast.studies.demo import arch_prices

    returns = tc.log_returns(arch_prices("sp500").with_columns(series=pl.lit("sp500")))["ret"].to_numpy()
    return [returns[end - WINDOW : end] for end in range(returns.size - 21, returns.size)]


def arch_refit():
    """Return the CPU seconds of a warm GJR-t refit."""
    from arch import arch_model

    refits, start = [], None
    for returns in sp500_windows():
        spent, fit = seconds(arch_model(returns, vol="GARCH", o=1, dist="t").fit, disp="off", starting_values=start)
        start = fit.params.to_numpy()
        refits.append(spent)
    return np.median(refits)


def speed():
    refit, rows = arch_refit(), []
    ours = np.median([seconds(tc.fit, returns, "default")[0] for returns in sp500_windows()])
    first_answer(*simulated_book(10), 10)
    for count, horizon in ((125, 1), (250, 1), (500, 1), (1000, 1), (500, 10)):
        holdings, prices = simulated_book(count)
        first, risk = seconds(first_answer, holdings, prices, horizon)
        what_if = np.median([seconds(risk.what_if, {f"s{number}": 100})[0] for number in range(9)])
        tracemalloc.start()
        first_answer(holdings, prices, horizon)
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        rows.append((count, horizon, first, first / (50 * refit + count * ours), what_if / refit, megabytes))
    columns = ["holdings", "horizon", "first answer, s", "share of budget", "what-if, refits", "peak MB"]
    print(text_table(pl.DataFrame(rows, columns, orient="row").with_columns(pl.selectors.float().round(2))))
    print(f"\nA warm GJR-t refit of arch takes {1000 * refit:.1f} ms, and a cold fit of ours {1000 * ours:.1f} ms.")
    print("The budget is 50 such refits, and a cold fit for each holding.")


def command(folder, *arguments):
    """Return the CPU seconds of a command with its workers, and the seconds that it takes. Imports are included."""
    before = os.times()
    subprocess.run([*TAILCAST, *arguments], cwd=folder, env=ENVIRONMENT, check=True, capture_output=True)
    after = os.times()
    user, system, elapsed = np.subtract(after, before)[2:]
    return np.array([user + system, elapsed])


def write_book(folder, holdings, prices):
    holdings.write_csv(folder / "holdings.csv")
    prices.write_csv(folder / "prices.csv", float_precision=6)


def rolled_day(count, young, horizons, days=100, dated=False, signals=False):
    """`dated` holdings are listed again each day, with their values. `signals` are earnings and an index for all."""
    holdings, prices = simulated_book(count, young, WINDOW + days + 2)
    dates, options = prices["date"].unique().sort(), {"horizons": horizons}
    if dated:
        daily = prices.filter(pl.col("date") >= dates[-days - 3]).select("date", symbol="series", price="close")
        holdings = holdings.join(daily, on="symbol").with_columns(value=pl.col("quantity") * pl.col("price"))
    if signals:
        reports = prices.filter((pl.int_range(pl.len()) % 63) == 0)
        options["events"] = reports.select("series", "date", time=pl.lit("after"), kind=pl.lit("earnings"))
        options["implied"] = pl.DataFrame({"date": dates, "close": 20 + 5 * np.sin(np.arange(dates.len()) / 30)})
    one, more = (seconds(tc.roll_book, holdings, prices, dates[-n], **options)[0] for n in (2, 2 + days))
    return (more - one) / days


def waits(folder):
    """Yield what is timed, its CPU seconds, and the aim in refits."""
    tc.roll_book(*simulated_book(10), start="2022-08-01", horizons=[1, 20])
    write_book(folder, *simulated_book(500, young=3))
    asked = ("book", "holdings.csv", "--prices", "prices.csv")
    # The first one fills the caches on disk.
    command(folder, *asked)
    yield "tailcast book, 500 holdings", command(folder, *asked)[0], 250
    yield "roll_book, a day of 200 holdings", rolled_day(200, 0, [1]), 1
    yield "roll_book, a day of 200 holdings of which 20 are young", rolled_day(200, 1, [1]), 1
    yield "roll_book, a day of 200 holdings that are listed each day", rolled_day(200, 0, [1], dated=True), 1
    yield "roll_book, a day of 200 holdings with events and an index", rolled_day(200, 0, [1], signals=True), 1
    yield "roll_book, a day of 20 over 1 and 20 days", rolled_day(20, 0, [1, 20]), 1
    for count, aim in ((500, 30), (3000, 400)):
        risk = tc.book_risk(*simulated_book(count, young=3))
        yield f"stress periods, {count} holdings", seconds(risk.stress_periods)[0], aim


def evenings(folder, count=200, stored=500, further=1500):
    """Return what `command` does for a day of each of two backfills, a plain evening, and that after a dividend."""
    holdings, prices = simulated_book(count, 0, WINDOW + stored + further)
    dates, book = prices["date"].unique().sort(), ("--series", "fund")
    write_book(folder, holdings, prices.filter(pl.col("date") <= dates[-3]))
    with serving(folder), (folder / "tailcast.toml").open("a", buffering=1) as settings:
        settings.write('[[sources]]\npath = "prices.csv"\n[books.fund]\nholdings = "holdings.csv"\n')
        command(folder, "backfill", "--start", str(dates[-5]), *book)
        idle = command(folder, "backfill", "--start", str(dates[-5]), *book)
        day = (command(folder, "backfill", "--start", str(dates[-5 - stored]), *book) - idle) / stored
        spent = []
        for last, factor in ((dates[-2], 1.0), (dates[-1], 0.99)):
            adjusted = pl.col("close") * pl.when(pl.col("date") < last, series="s0").then(factor).otherwise(1)
            write_book(folder, holdings, prices.filter(pl.col("date") <= last).with_columns(adjusted))
            spent.append(command(folder, "run", *book))
        write_book(folder, holdings, prices)
        command(folder, "backfill", "--start", str(dates[-5 - stored]), *book)
        idle = command(folder, "backfill", "--start", str(dates[-5 - stored]), *book)
        longer = (command(folder, "backfill", "--start", str(dates[-5 - stored - further]), *book) - idle) / further
    return {stored: day, further: longer}, *spent


def time_waits(stored):
    refit = arch_refit()
    print(f"A warm GJR-t refit of arch takes {1000 * refit:.1f} ms.", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        if stored:
            days, plain, dividend = evenings(Path(folder))
            for count, day in days.items():
                cpu, wall = day / refit
                print(f"Backfilling {count} days of 200 holdings: {wall:.2f} refits a day, {cpu:.2f} in CPU time.")
            print("The aim is 1. Both include the start of the worker processes.")
            evening = f"{dividend[0] / plain[0]:.2f} plain evenings of {plain[0]:.1f} CPU s"
            print(f"After a dividend: {evening}. The aim is 1.5.")
            return
        for what, spent, aim in waits(Path(folder)):
            print(f"{what}: {spent:.3f} CPU s, or {spent / refit:.2f} refits. The aim is {aim}.", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["score", "speed", "waits", "evenings"])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--seed", type=int, default=0, help="of the books' weights")
    arguments = parser.parse_args()
    if arguments.what == "score" and not arguments.folder:
        parser.error("score needs a folder of prices")
    warnings.simplefilter("ignore", tc.DataWarning)
    with threadpool_limits(1):
        if arguments.what == "score":
            score(arguments.folder, arguments.seed)
        elif arguments.what == "speed":
            speed()
        else:
            time_waits(stored=arguments.what == "evenings")


if __name__ == "__main__":
    main()
