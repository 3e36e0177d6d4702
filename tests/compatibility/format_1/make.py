"""Writes this folder's store. Run it with the release whose format it is to have, in a copy of the folder."""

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
    for seed, name in enumerate(("alpha", "beta")):
        prices(seed).head(days).write_csv(folder / f"{name}.csv")


def pack():
    """Compress a copy of the store, without the name of the folder that it was made in."""
    with duckdb.connect("tailcast.duckdb") as store:
        for table, column in (("ingested", "file"), ("ingested", "source"), ("data_issues", "source")):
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
