"""How long `tailcast validate` takes for a year of a book of 500 shares whose holdings change every day.

    python benchmarks/validation.py FOLDER

The store is written directly, with a constant VaR that is passed on five days, so no model is fitted.
"""

import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl

from tailcast.schemas.books import CHALLENGERS
from tailcast.schemas.tables.books import BookForecasts, Holdings
from tailcast.schemas.tables.prices import Prices
from tailcast.store.database import Store

SHARES, DAYS, YEAR, EXCEPTIONS = 500, 2300, 251, 5


def prepare(folder: Path) -> None:
    random, names = np.random.default_rng(0), [f"s{number}" for number in range(SHARES)]
    days = np.busday_offset("2015-01-01", np.arange(DAYS), "forward")
    closes = 100 * np.exp((random.normal(0, 0.01, DAYS) + random.normal(0, 0.015, (SHARES, DAYS))).cumsum(axis=1))
    quantities = random.integers(90, 110, (SHARES, YEAR)).astype(float)
    losses = -(quantities[:, :-1] * np.diff(closes[:, -YEAR:])).sum(axis=0)
    var = np.sort(losses)[-EXCEPTIONS - 1]
    prices = {"series": np.repeat(names, DAYS), "date": np.tile(days, SHARES), "close": closes.ravel()}
    held = pl.DataFrame(
        {"symbol": np.repeat(names, YEAR), "date": np.tile(days[-YEAR:], SHARES), "quantity": quantities.ravel()}
    )
    same = {"series": "fund", "currency": "USD", "kind": "security", "dated": True, "source": ""}
    held = held.with_columns(**{name: pl.lit(value) for name, value in same.items()})
    same |= {"level": 0.99, "horizon": 1, "value": 1e6, "uncovered": 0, "days": 2000, "settings": "", "inputs": "."}
    for place, (of_var, of_es) in enumerate([("var", "es"), *CHALLENGERS.values()]):
        same |= {of_var: var * (1 + place / 10), of_es: var * (1.2 + place / 10)}
    outcomes = zip(days[-YEAR:-1].tolist(), days[1 - YEAR :].tolist(), losses, strict=True)
    rows = [same | {"origin": origin, "date": day, "loss": loss} for origin, day, loss in outcomes]
    pl.DataFrame({"date": days[1 - YEAR :], "pnl": -losses}).write_csv(folder / "pnl.csv")
    (folder / "tailcast.toml").write_text('[books.fund]\nholdings = "held"\npnl = "pnl.csv"\n')
    with Store(folder / "tailcast.duckdb").writing() as writer:
        writer.append(Prices, pl.DataFrame(prices))
        writer.append(Holdings, pl.concat([Holdings.frame(), held], how="diagonal"))
        writer.append(BookForecasts, BookForecasts.frame(rows))


def main() -> None:
    folder = Path(sys.argv[1])
    if not (folder / "tailcast.duckdb").exists():
        folder.mkdir(parents=True, exist_ok=True)
        prepare(folder)
    command = [sys.executable, "-m", "tailcast.cli", "validate", "fund", "--start=2015-01-01", "--html=fund.html"]
    began = time.perf_counter()
    subprocess.run(command, cwd=folder, check=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"{time.perf_counter() - began:.1f} s, and {used.ru_utime + used.ru_stime:.1f} s of CPU")


if __name__ == "__main__":
    main()
