"""Fit the whole ACD-POT grid to each `date,close` file: CPU time, convergence, and the worst loss to a nested model."""

import argparse
import time
from datetime import date
from pathlib import Path

import polars as pl

import tailcast as tc
from tailcast.models.acdpot.family import FAMILY
from tailcast.models.catalogue import parse_model
from tailcast.models.interface import Target
from tailcast.models.window import Window


def fit_grid(returns, kind):
    models = [model for model in map(parse_model, FAMILY.grid) if model.likelihood_kind == kind]
    began = time.process_time()
    fits = {model.structure: model.estimate(Window(returns), Target(), None) for model in models}
    seconds = time.process_time() - began
    gap = max(fits[inner].loglik - fit.loglik for outer, fit in fits.items() for inner in outer.nested)
    return len(fits), [structure.name for structure, fit in fits.items() if not fit.converged], gap, seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path, help="a price file, or a folder of them")
    parser.add_argument("--end", type=date.fromisoformat, default=date.max, help="the last day to fit")
    parser.add_argument("--kind", choices=["continuous", "discrete"], action="append")
    arguments = parser.parse_args()
    total = failures = 0
    for path in sorted(arguments.path.glob("*.csv")) if arguments.path.is_dir() else [arguments.path]:
        returns = tc.log_returns(tc.read_prices(path)).filter(pl.col("date") <= arguments.end)["ret"].to_numpy().copy()
        if not total:
            tc.fit(returns, "gACD1")  # Compiles, or loads the compiled code.
        for kind in arguments.kind or ["continuous", "discrete"]:
            count, failed, gap, seconds = fit_grid(returns, kind)
            total, failures = total + count, failures + len(failed)
            print(f"{path.stem:16} {kind:10} {seconds:5.1f} s, worst nested gap {gap:+.4f}", *failed, flush=True)
    print(f"{total - failures:,} of {total:,} fits converged")


if __name__ == "__main__":
    main()
