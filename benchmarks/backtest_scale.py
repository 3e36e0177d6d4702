"""The time of backtests and the report on a store of synthetic forecasts: 10 years, 9 models and 4 levels.

Usage: python benchmarks/backtest_scale.py FOLDER [SERIES]

The folder is filled on the first use. Every series has its own length, so they share no whole-history simulation.
"""

import json
import shutil
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import polars as pl
from scipy import stats

from tailcast.schemas.settings.root import Settings
from tailcast.schemas.tables.forecasts import Fits, Forecasts
from tailcast.schemas.tables.maxima import Maxima
from tailcast.schemas.tables.prices import Returns
from tailcast.schemas.workspace import Workspace
from tailcast.store.changes import forecast_stamps, stamp_forecasts
from tailcast.store.database import Store
from tailcast.store.history import write_returns
from tailcast.tasks.backtest.coverage import coverage_verdicts
from tailcast.tasks.backtest.freshness import due_for_coverage
from tailcast.tasks.backtest.refresh import refresh_backtests
from tailcast.tasks.backtest.storing import prepare_coverage, write_coverage
from tailcast.tasks.batches import in_batches
from tailcast.tasks.decluster.maxima import stored_maxima
from tailcast.tasks.decluster.panel import Panel
from tailcast.tasks.report.pages import build_report

DAYS, LEVELS = 2520, (0.95, 0.975, 0.99, 0.999)
MODELS = ("blend", "ewma", *(f"model-{number}" for number in range(7)))
LAST_DAY = np.datetime64("2025-12-31")


def fill(store, number):
    random, size, name = np.random.default_rng(number), DAYS + number, f"s{number:03}"
    days = np.busday_offset(LAST_DAY, np.arange(1 - size, 1))
    sigma = np.exp(np.convolve(random.normal(0, 0.1, size + 100), 0.97 ** np.arange(100), "valid"))
    returns = pl.DataFrame({"series": name, "date": days, "ret": sigma[:-1] * random.normal(size=size)})
    known = returns.select("series", origin="date", date=pl.col("date").shift(-1), loss=-pl.col("ret").shift(-1))
    labels = {"side": "long", "horizon": 1, "flag": None, "loss_days": 1, "live": False, "settings": "a", "inputs": 0}
    tracks = []
    for model in MODELS:
        believed = sigma[1:] * np.exp(random.normal(0, 0.1, size))
        for level, quantile in zip(LEVELS, stats.norm.ppf(LEVELS), strict=True):
            es = believed * stats.norm.pdf(quantile) / (1 - level)
            tracks.append(known.with_columns(model=pl.lit(model), level=level, var=believed * quantile, es=es))
    forecasts = pl.concat(tracks).with_columns(for_date="date", **{key: pl.lit(value) for key, value in labels.items()})
    params = [json.dumps(dict(zip("abcdefgh", row, strict=True))) for row in random.random((size, 8)).tolist()]
    fits = forecasts.filter(level=0.99).with_columns(
        params=pl.Series(params * len(MODELS)), level=None, loglik=None, converged=True
    )
    panel = Panel.of_one(name, days, returns["ret"].to_numpy())
    with store.writing() as writer:
        write_returns(writer, returns)
        for table, rows in (
            (Forecasts, forecasts),
            (Fits, fits),
            (
                Maxima,
                stored_maxima([name], {name: panel}, Settings().declustering, {}),
            ),
        ):
            writer.replace(table, rows.select(*table.dtypes()).cast(table.dtypes()), series=name)
        stamp_forecasts(writer, [name])


def cover_all(store, most=250):
    """Do what the flow's stage does each evening, on one thread."""
    with store.reading() as reader:
        stamps = forecast_stamps(reader)
        due = due_for_coverage(reader, stamps)
    for batch in in_batches(due, most):
        with store.writing() as writer:
            tracks, days = prepare_coverage(writer, batch, stamps)
        verdicts = coverage_verdicts(batch, tracks, days)
        with store.writing() as writer:
            write_coverage(writer, batch, verdicts, stamps)


def add_a_day(store):
    """Give the last forecasts an outcome, and repeat them from the next origin."""
    with store.writing() as writer:
        latest = writer.latest_forecasts().select(*Forecasts.dtypes())
        day, names = np.busday_offset(latest["origin"].max(), 1).item(), set(latest["series"])
        settled = latest.with_columns(date=day, loss=pl.Series(np.random.default_rng(0).normal(size=latest.height)))
        writer.replace(Forecasts, pl.concat([settled, latest.with_columns(origin=day)]), origin=latest["origin"].max())
        writer.append(Returns, Returns.frame([{"series": name, "date": day, "ret": 0.0} for name in names]))
        stamp_forecasts(writer, names)


@contextmanager
def timed(what):
    wall, processor = time.perf_counter(), time.process_time()
    yield
    print(f"{what}: {time.perf_counter() - wall:.1f} s, {time.process_time() - processor:.1f} s of CPU", flush=True)


def main(folder, series=100):
    workspace = Workspace(Path(folder).resolve())
    store, settings = Store(workspace.store_file), Settings()
    if not workspace.store_file.exists():
        for number in range(int(series)):
            fill(store, number)
    shutil.rmtree(workspace.reports / "series", ignore_errors=True)
    with timed("coverage, from the whole history"):
        cover_all(store, most=15)
    add_a_day(store)
    with timed("coverage, one more day"):
        cover_all(store)
    with timed("every test"):
        refresh_backtests(store)
    for what in ("report", "report, nothing new"):
        with timed(what):
            overview = build_report(store, workspace, settings, LAST_DAY.item())
    add_a_day(store)
    cover_all(store)
    with timed("report of an evening"):
        build_report(store, workspace, settings, LAST_DAY.item(), complete=False)
    print(f"overview: {overview.stat().st_size / 1e6:.2f} MB")
    for what, part in (("page", "series"), ("history", "history")):
        largest = max(path.stat().st_size for path in (workspace.reports / part).iterdir())
        print(f"largest {what}: {largest / 1e6:.2f} MB")


if __name__ == "__main__":
    main(*sys.argv[1:])
