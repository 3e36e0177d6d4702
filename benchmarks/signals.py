"""Score events, implied volatility and `steady`: `python benchmarks/signals.py DATA [--confirm] [--part PART]`.

DATA holds shares/ and ohlc/, on which the constants were chosen; shares2/ and ohlc2/, which `--confirm` scores; and
markets/volatility_indices.csv. Each series is forecast from its 1,250th day, on a window of 2,000 with a refit every 21
days. Earnings are scored on the days that a share's calendar covers, and an index on those that it has. A gain is
100 × the fall in the mean FZ0 loss at 97.5 %, against the default without the input, averaged over the series.
"""

import argparse
import time
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
from arch import arch_model

import tailcast as tc
from tailcast.inputs import given_histories
from tailcast.models.catalogue import parse_model
from tailcast.models.engine.rolling import roll
from tailcast.models.engine.schedule import Recipe
from tailcast.models.numerics import threads
from tailcast.models.window import Window
from tailcast.schemas.dated import DatedValues

FIRST, WINDOW, REFIT_EVERY, LEVELS = 1250, 2000, 21, np.array([0.975, 0.99, 0.999])
ABROAD = {"": ("hangseng", "shanghai", "dax", "bovespa"), "2": ("nikkei225", "sensex")}
OWN_INDEX = {"": {"sp500": "vix", "dax": "vstoxx", "gold": "gvz"}, "2": {"russell2000": "vix", "wti": "ovx"}}


@cache
def window_of(path):
    return given_histories(tc.log_returns(tc.read_prices(path, ranges=True)))[0].window


@cache
def index_of(data, name):
    path = data / "markets" / "volatility_indices.csv"
    rows = pl.read_csv(path, try_parse_dates=True, infer_schema_length=None).select("date", name).drop_nulls()
    return DatedValues(rows["date"].to_numpy(), rows[name].to_numpy())


@cache
def earnings_of(path, how="earnings"):
    """Return a share's dates as they are, "untimed", or 40 days late as "false earnings" or a "false other" kind."""
    rows = pl.read_csv(path.with_name("announcements.csv"), try_parse_dates=True).filter(series=path.stem)
    days, times = rows["date"].to_numpy() + 40 * how.startswith("false"), rows["time"].fill_null("").to_numpy()
    timed = (times != "") & (how != "untimed")
    columns = [(days + (times == "after"))[timed], days[~timed], days[~timed] + 1]
    columns = [days[:0]] * 3 + [days] if how == "false other" else columns
    dates = np.unique(np.concatenate(columns))
    return DatedValues(dates, np.where([np.isin(dates, column) for column in columns], 1.0, np.nan).T)


def with_inputs(path, events=None, index=None):
    window = window_of(path)
    if index == "unrelated":
        # VIX of other years: it moves like an index, and says nothing of these days.
        window = window.with_inputs(implied=index_of(path.parents[1], "vix").values[-window.size :][::-1])
    elif index:
        window = window.with_inputs(implied=index_of(path.parents[1], index).on_same_day(window.days))
    return Window(window.returns, window.days, window.inputs, {"events": earnings_of(path, events)} if events else {})


@cache
def rolled(path, model="default", events=None, index=None, horizon=1):
    """Return the first day, the loss, the VaR and the ES of each forecast. Those over several days do not overlap."""
    window = with_inputs(path, events, index)
    origins = np.arange(FIRST - 1, window.size - horizon, horizon)
    recipe = Recipe(parse_model(model), WINDOW, REFIT_EVERY).for_series(window)
    found, totals = roll(recipe, window, origins, "long", LEVELS, (horizon,)), np.cumsum(window.returns)
    return window.days[origins + 1], totals[origins] - totals[origins + horizon], found.var[:, 0], found.es[:, 0]


def fz0(forecasts):
    _, loss, var, es = forecasts
    return 100 * (np.maximum(loss - var[:, 0], 0) / (0.025 * es[:, 0]) + var[:, 0] / es[:, 0] + np.log(es[:, 0]) - 1)


def compare(label, paths, events=None, index=None, horizon=1):
    gains, hits, on_reports = [], [], []
    for path in paths:
        plain, given = rolled(path, horizon=horizon), rolled(path, "default", events, index, horizon)
        days, scored = plain[0], np.ones(plain[0].size, dtype=bool)
        if events or index != "unrelated":
            known = earnings_of(path, events).days if events else index_of(path.parents[1], index).days
            scored = (days >= known[0]) & (days <= known[-1])
        gains.append(np.nanmean((fz0(plain) - fz0(given))[scored]))
        hits.append(np.array([each[1][:, None] > each[2] for each in (plain, given)])[:, scored])
        if events in ("earnings", "untimed") and horizon == 1:
            on_reports.append(hits[-1][:, np.isin(days[scored], earnings_of(path).days), 1])
    before, after = 100 * np.concatenate(hits, axis=1).mean(axis=1)
    line = f"{label:38} gain {np.mean(gains):6.2f}, {sum(gain > 0 for gain in gains):2} of {len(gains):2} series"
    line += f"; over 99 %: {before[1]:.2f} to {after[1]:.2f}; over 99.9 %: {before[2]:.3f} to {after[2]:.3f}"
    if on_reports:
        line += "; reports over 99 %: {:.1f} to {:.1f}".format(*100 * np.concatenate(on_reports, axis=1).mean(axis=1))
    print(line, flush=True)


def steadiness(paths):
    for model in ("default", "steady", "gjr-t-evt"):
        gain = np.mean([np.nanmean(fz0(rolled(path, "garch-t")) - fz0(rolled(path, model))) for path in paths])
        changes = np.concatenate([np.abs(var[1:] / var[:-1] - 1) for var in (rolled(p, model)[2][:, 1] for p in paths)])
        moves = f"{np.nanmedian(changes):.1%} a day, and by over 10 % on {np.mean(changes > 0.1):.0%} of days"
        print(f"{model:10} gains {gain:.2f} on garch-t over {len(paths)} series; its 99 % VaR changes by {moves}")


def speed(path):
    """Compare the CPU time of a day in a year of daily refits with that of one fit by arch."""

    def seconds(job):
        times = []
        for _ in range(5):
            start = time.process_time()
            job()
            times.append(time.process_time() - start)
        return min(times)

    model = arch_model(window_of(path).returns[-WINDOW:], p=1, o=1, q=1, dist="t")
    peer = seconds(lambda: model.fit(disp="off"))
    for inputs in ((None, None), ("earnings", "vix")):
        window = with_inputs(path, *inputs)
        recipe, origins = Recipe(parse_model("default"), WINDOW).for_series(window), window.size - 250 + np.arange(250)
        own = seconds(lambda: roll(recipe, window, origins, "long", LEVELS, (1,))) / origins.size  # noqa: B023
        print(f"A refit with {recipe.optional_inputs} takes {1e6 * own:.0f} µs: {peer / own:.0f} times as fast as arch")


def main():
    parts = ["events", "implied", "useless", "days", "steady", "speed"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--confirm", action="store_const", const="2", default="")
    parser.add_argument("--part", action="append", choices=parts)
    arguments = parser.parse_args()
    chosen, which = arguments.part or parts, arguments.confirm
    ohlc, shares = arguments.data / f"ohlc{which}", sorted((arguments.data / f"shares{which}").glob("*.csv"))
    shares = [path for path in shares if path.stem != "announcements"]
    if "events" in chosen:
        compare("Earnings", shares, "earnings")
        compare("Earnings without their times", shares, "untimed")
        compare("Earnings and VIX", shares, "earnings", "vix")
    if "implied" in chosen:
        compare("VIX for the shares", shares, index="vix")
        compare("VIX abroad", [ohlc / f"{name}.csv" for name in ABROAD[which]], index="vix")
        for name, index in OWN_INDEX[which].items():
            compare(f"{index} for {name}", [ohlc / f"{name}.csv"], index=index)
    if "useless" in chosen:
        compare("False earnings dates", shares, "false earnings")
        compare("False dates of another kind", shares, "false other")
        compare("An unrelated index", shares, index="unrelated")
    if "days" in chosen:
        compare("Earnings, over 10 days", shares, "earnings", horizon=10)
        compare("VIX for the shares, over 10 days", shares, index="vix", horizon=10)
    if "steady" in chosen:
        steadiness([*shares, *sorted(ohlc.glob("*.csv"))])
    if "speed" in chosen:
        speed(shares[0])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    threads.THREADS = 1
    main()
