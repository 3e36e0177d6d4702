"""Daily-refit backfills of volatility models on a folder of price files: failures, speed, and warm against cold fits.

python benchmarks/volatility_panel.py FOLDER [--model NAME]... [--series NAME]... [--days N] [--sample N]
"""

import argparse
import time
from collections import Counter
from pathlib import Path

import numpy as np

import tailcast as tc
from tailcast.models.catalogue import parse_model
from tailcast.models.engine.rolling import roll
from tailcast.models.engine.schedule import Recipe
from tailcast.models.interface import Target
from tailcast.models.window import Window

MEMBERS = ["gjr-t-evt", "fiaparch-t-evt", "betat2-t-evt"]
LEVELS = np.array([0.95, 0.975, 0.99, 0.999])


def backfill(recipe, days, returns, last_days, sample):
    """Return the counts of one series' days, failures and flags, and how far sampled warm fits are below cold ones."""
    origins = np.arange(recipe.first_origin, returns.size)[-last_days:]
    roll(recipe, Window(returns, days), origins[:1], "long", LEVELS, (1,))
    began = time.process_time()
    rolled = roll(recipe, Window(returns, days), origins, "long", LEVELS, (1,))
    counts = Counter(days=origins.size, seconds=time.process_time() - began)
    counts["failed"] = sum(len(alike.origins) for alike in rolled.refits if not alike.converged)
    counts["missing"] = int((~np.isfinite(rolled.var + rolled.es)).any(axis=(1, 2)).sum())
    counts.update(mark for flag in rolled.flags[2 :: LEVELS.size] if flag for mark in flag.split("; "))
    gaps = []
    logliks = {at: loglik for alike in rolled.refits for at, loglik in zip(alike.origins, alike.logliks, strict=True)}
    for origin in np.random.default_rng(0).choice(origins, min(sample, origins.size), replace=False).tolist():
        if np.isfinite(logliks[origin]):
            window = returns[recipe.window_start(origin) : origin + 1]
            gaps.append(recipe.model.estimate(Window(window), Target(), None).loglik - logliks[origin])
    return counts, gaps


def describe(label, counts, gaps):
    flagged = {name: count for name, count in counts.items() if name.startswith("warning")}
    return (
        f"{label:34} {counts['days']:6} days, {1e3 * counts['seconds'] / counts['days']:.3f} ms each; "
        f"{counts['failed']} failed, {counts['missing']} missing; {sum(gap > 0.05 for gap in gaps)} of {len(gaps)} "
        f"warm fits over 0.05 below cold (worst {max(gaps, default=0):.2f}) {flagged or ''}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--model", action="append")
    parser.add_argument("--series", action="append")
    parser.add_argument("--days", type=int, default=0, help="only the last so many days of each series")
    parser.add_argument("--sample", type=int, default=25, help="days of each series to fit again from cold")
    asked = parser.parse_args()
    files = [file for file in sorted(asked.folder.glob("*.csv")) if not asked.series or file.stem in asked.series]
    for name in asked.model or MEMBERS:
        recipe, totals, all_gaps = Recipe(parse_model(name)), Counter(), []
        for file in files:
            frame = tc.log_returns(tc.read_prices(file))
            days, returns = frame["date"].to_numpy(), frame["ret"].to_numpy().copy()
            counts, gaps = backfill(recipe, days, returns, asked.days, asked.sample)
            print(describe(f"{name} {file.stem}", counts, gaps), flush=True)
            totals.update(counts)
            all_gaps += gaps
        print(describe(f"{name} ALL", totals, all_gaps), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
