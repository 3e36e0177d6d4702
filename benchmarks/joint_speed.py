"""CPU seconds of the joint-tail and declustering studies, for fifty simulated series of 25 years.

python benchmarks/joint_speed.py [FOLDER of date,close files, to use those series]
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import polars as pl

import tailcast as tc
from tailcast.extremes import decluster, joint_tail, portfolio_returns


def simulated(series: int = 50, days: int = 6500) -> pl.DataFrame:
    random, dates = np.random.default_rng(0), np.busday_offset("2000-01-03", np.arange(days))
    shocks = random.standard_normal(days) + random.standard_normal((series, days))
    returns = shocks / np.sqrt(2 * random.chisquare(3, days) / 3)
    return pl.concat(pl.DataFrame({"series": f"s{i}", "date": dates, "ret": row}) for i, row in enumerate(returns))


def main(folder: str | None = None) -> None:
    files = sorted(Path(folder).glob("*.csv")) if folder else []
    returns = tc.log_returns(pl.concat(map(tc.read_prices, files))) if files else simulated()
    names = returns["series"].unique().to_list()
    decluster(returns.filter(series=names[0])).summary()  # Loads the compiled code.
    cases = {
        "joint, the probability alone": lambda: joint_tail(returns, loss=20).probability,
        "joint in full, quarters": lambda: joint_tail(returns, loss=20).summary(),
        "joint in full, months": lambda: joint_tail(returns, loss=20, block="month").summary(),
        "joint in full, clusters": lambda: joint_tail(returns, loss=20, runs=True).summary(),
        "decluster in full": lambda: decluster(returns).summary(),
        "portfolio returns": lambda: portfolio_returns(returns, dict.fromkeys(names, 1 / len(names))),
    }
    for name, case in cases.items():
        began = time.process_time()
        case()
        print(f"{len(names)} series, {name}: {time.process_time() - began:.2f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", tc.DataWarning)
    main(*sys.argv[1:])
