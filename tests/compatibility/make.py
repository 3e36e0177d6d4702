"""Writes a released store. Run it with the release whose format it is to have, in a copy of that format's folder."""

import gzip
import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

DAYS = 560


def prices(seed):
    """Return the closes of a GARCH series with t(6) shocks."""
    variance, returns = 1.0, []
    for shock in np.random.RandomState(seed).standard_t(6, DAYS) / 1.5**0.5:
        returns.append(variance**0.5 * shock)
        variance = 0.05 + 0.08 * returns[-1] ** 2 + 0.87 * variance
    days = np.busday_offset("2019-01-02", np.arange(DAYS))
    return pl.DataFrame({"date": days, "close": (100 * np.exp(np.cumsum(returns) / 100)).round(4)})


def write_prices(folder, days):
    """Write closes, bars with ranges, and a yield that passes zero. Each format's settings choose among them."""
    for seed, name in enumerate(("alpha", "beta")):
        prices(seed).head(days).write_csv(folder / f"{name}.csv")
    gap, rise, fall = np.random.RandomState(9).uniform([[0.997], [1], [0.99]], [[1.003], [1.01], [1]], (3, DAYS))
    bars = prices(2).with_columns(open=pl.col("close").shift().backward_fill() * gap)
    bars = bars.with_columns(
        high=pl.max_horizontal("open", "close") * rise, low=pl.min_horizontal("open", "close") * fall
    )
    bars.head(days).write_csv(folder / "bars.csv", float_precision=4)
    prices(3).with_columns(pl.col("close") / 20 - 5).head(days).write_csv(folder / "yield.csv", float_precision=4)


def pack():
    """Compress a copy of the store, without the name of the folder that it was made in."""
    with duckdb.connect("tailcast.duckdb") as store:
        paths = "SELECT table_name, column_name FROM duckdb_columns() WHERE column_name IN ('file', 'source')"
        for table, column in store.sql(f"{paths} AND NOT internal").fetchall():
            store.execute(f"UPDATE {table} SET {column} = replace({column}, ?, '')", [f"{Path.cwd()}/"])
        store.execute("ATTACH 'copy.duckdb' (STORAGE_VERSION 'v1.4.0'); COPY FROM DATABASE tailcast TO copy")
    Path("tailcast.duckdb.gz").write_bytes(gzip.compress(Path("copy.duckdb").read_bytes(), mtime=0))


if __name__ == "__main__":
    run = [sys.executable, "-m", "tailcast.cli", "run"]
    write_prices(Path(), DAYS - 12)
    # A price that the second run corrects fills the tables of revisions.
    wrong = pl.col("close") * pl.when(pl.int_range(pl.len()) == DAYS - 15).then(1.002).otherwise(1)
    prices(0).head(DAYS - 12).with_columns(wrong).write_csv("alpha.csv")
    subprocess.run(run, check=True)
    write_prices(Path(), DAYS - 10)
    subprocess.run(run, check=True)
    pack()
