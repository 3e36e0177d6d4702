"""Time the ingestion of 5 million rows and of an evening's, and a run's check of 100 unchanged files.

Usage: python benchmarks/ingest.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

from tailcast.schemas.settings.sources import Source
from tailcast.store.database import Store
from tailcast.tasks.ingest.merge.files import StoredFiles, deliveries
from tailcast.tasks.ingest.merge.storing import ingest


def bars(tickers: int, days: int) -> pl.DataFrame:
    random = np.random.default_rng(1)
    close = (100 * np.exp(random.normal(0, 0.01, (tickers, days)).cumsum(axis=1))).round(4).ravel()
    dates = np.tile(np.busday_offset("2000-01-03", np.arange(days)), tickers)
    frame = pl.DataFrame({"ticker": np.arange(tickers).repeat(days), "date": dates})
    prices = dict.fromkeys(("open", "high", "low", "close"), pl.Series(close))
    return frame.with_columns(pl.format("T{}", "ticker").alias("ticker"), **prices, volume=1_000_000)


def large_file(folder: Path) -> None:
    path = folder / "large.csv"
    bars(1000, 5000).write_csv(path)
    command = [sys.executable, "-m", "tailcast.cli", "ingest", str(path), "--workspace", str(folder)]
    began = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    print(
        f"5,000,000 rows, {path.stat().st_size / 1e6:.0f} MB: exit {status}, {time.perf_counter() - began:.1f} s, "
        f"{usage.ru_utime + usage.ru_stime:.1f} CPU s, {usage.ru_maxrss * 1024 / 1e9:.2f} GB at the peak"
    )


def unchanged_files(folder: Path) -> None:
    store, sources = Store(folder / "small.duckdb"), []
    for (ticker,), rows in bars(100, 2520).group_by("ticker"):
        rows.write_csv(folder / f"{ticker}.csv")
        sources.append(Source(path=f"{ticker}.csv"))
    began = time.process_time()
    assert not ingest(store, sources, folder).errors
    print(f"100 new files: {time.process_time() - began:.1f} CPU s")
    began = time.process_time()
    with store.reading() as reader:
        known = StoredFiles.of(reader)
    assert not list(deliveries(sources, folder, known))
    print(f"100 unchanged files: {time.process_time() - began:.2f} CPU s")


def one_evening(folder: Path, days: int) -> None:
    store, rows = Store(folder / f"{days}.duckdb"), bars(1000, days + 1)
    is_tonight = pl.col("date") == pl.col("date").max()
    for part in (rows.filter(~is_tonight), rows.filter(is_tonight)):
        part.write_csv(folder / "evening.csv")
        began = time.process_time()
        assert not ingest(store, Source(path="evening.csv"), folder).errors
    print(f"One more row for 1,000 series of {days:,} days: {time.process_time() - began:.1f} CPU s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        large_file(Path(scratch))
        unchanged_files(Path(scratch))
        for days in (252, 2520):
            one_evening(Path(scratch), days)
