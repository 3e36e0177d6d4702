"""Score the default model beside garch-t and the blend: `python benchmarks/default_model.py OHLC PANEL`.

OHLC is a folder of price files with ranges, and PANEL one with closes alone. Each series is forecast on every day after
its first 2,000, with a refit every 21 days; forecasts over 10 days are made every tenth day. A score is 100 × (mean FZ0
loss − that of garch-t) at 97.5 %, averaged over the series; lower is better. Half 1 is the series on which the pooled
constants were chosen, and half 2 is the others. A series whose ranges leak is scored apart. The papers' models
are ranked on half 2 of OHLC, each with a Diebold-Mariano test of the default against it.
"""

import argparse
import sys
import warnings
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.stats import norm

import tailcast as tc
from tailcast.inputs import given_histories
from tailcast.models.backtests.coverage import kupiec
from tailcast.models.catalogue import parse_model
from tailcast.models.engine.schedule import Recipe
from tailcast.models.har.ranges import leaks
from tailcast.models.interface import Target
from tailcast.models.numerics import threads
from tailcast.models.window import Window
from tailcast.render.text import text_table
from tailcast.studies.rolling import forecast_jobs
from tailcast.tasks.fit.history import History
from tailcast.tasks.fit.jobs import Batch, Job

WINDOW, REFIT_EVERY, LEVELS = 2000, 21, np.array([0.95, 0.975, 0.99, 0.999])
PAPERS = ("gjr-t-evt", "fiaparch-skewt", "caviar-as-evt", "dkll-evt", "acdpot-log-gengamma-linear", "ewma", "hs")


class Case(NamedTuple):
    side: str = "long"
    horizon: int = 1
    window: int = WINDOW
    ranges: bool = True


def read_folder(folder):
    paths = sorted(folder.glob("*.csv"))
    return {path.stem: given_histories(tc.log_returns(tc.read_prices(path, ranges=True)))[0] for path in paths}


def first_half(ohlc, panel):
    """Return every other name, so that a series is in the same half with its ranges as without."""
    return {*sorted(ohlc)[::2], *sorted(panel.keys() - ohlc.keys())[::2]}


def is_leaky(history):
    return leaks(history.returns.copy(), history.window.input("ranges").copy())


def source_files_of(history, case):
    return np.arange(WINDOW - 1, history.days.size - case.horizon, case.horizon)


def forecasts(history, model, case):
    """Return VaR and ES, each with a row for each origin and a column for each level."""
    if not case.ranges:
        history = History(history.series, Window(history.returns, history.days))
    recipe, levels = Recipe(model, case.window, REFIT_EVERY), tuple(LEVELS.tolist())
    batch = Batch(recipe, case.side, levels, (case.horizon,), source_files_of(history, case))
    rows = forecast_jobs([Job(history, model.name, (batch,))]).sort("origin", "level")
    return rows.select("var", "es").to_numpy().T.reshape(2, -1, LEVELS.size)


def losses_of(history, case):
    totals = np.cumsum(Target(case.side).losses(history.returns))
    return (totals[source_files_of(history, case) + case.horizon] - totals[source_files_of(history, case)])[:, None]


def fz0(loss, var, es):
    return np.maximum(loss - var, 0) / ((1 - LEVELS) * es) + var / es + np.log(es) - 1


class Scorer:
    """Scores models on one folder. With `kept`, the forecasts of models that use no ranges are saved there."""

    def __init__(self, folder, kept):
        self.name, self.histories, self.kept = folder.name, read_folder(folder), kept
        self.forecasts = cache(self._forecasts)

    def _forecasts(self, series, name, case):
        model, label = parse_model(name), f"{self.name} {series} {name} {case.side} {case.horizon} {case.window}"
        path = self.kept / f"{label}.npy" if self.kept and "ranges" not in model.inputs else None
        if path and path.exists():
            return np.load(path)
        print(label, file=sys.stderr)
        found = forecasts(self.histories[series], model, case)
        if path:
            np.save(path, found)
        return found

    def daily_scores(self, series, name, case, against="garch-t"):
        loss = losses_of(self.histories[series], case)
        ours, theirs = self.forecasts(series, name, case), self.forecasts(series, against, case._replace(window=WINDOW))
        return 100 * (fz0(loss, *ours) - fz0(loss, *theirs))

    def row(self, names, half, name, case):
        scores = np.array([np.nanmean(self.daily_scores(series, name, case), axis=0) for series in names])
        blend = np.array([np.nanmean(self.daily_scores(series, name, case, "blend")[:, 1]) for series in names])
        hits = [losses_of(self.histories[series], case) > self.forecasts(series, name, case)[0] for series in names]
        passed = [kupiec(int(each[:, i].sum()), len(each), LEVELS[i]).passed for each in hits for i in range(3)]
        first = np.isin(names, list(half))
        return {
            "data": self.name,
            "model": name,
            **case._asdict(),
            **dict(zip(("95 %", "97.5 %", "99 %", "99.9 %"), scores.mean(axis=0), strict=True)),
            "half 1": scores[first, 1].mean(),
            "half 2": scores[~first, 1].mean(),
            "beats blend": f"{(blend < 0).sum()} of {len(names)}",
            "Kupiec %": 100 * np.mean(passed),
            "over 99.9 %": 100 * np.concatenate(hits)[:, 3].mean(),
        }

    def diebold_mariano(self, names, name, against):
        """Test the daily mean over the series, which move together, with Newey and West's variance."""
        frames = [
            pl.DataFrame(
                {
                    "date": self.histories[series].days[WINDOW:],
                    "gap": self.daily_scores(series, name, Case(), against)[:, 1],
                }
            )
            for series in names
        ]
        gaps = pl.concat(frames).drop_nans().group_by("date").agg(pl.sum("gap")).sort("date")["gap"].to_numpy()
        centred, lags = gaps - gaps.mean(), round(gaps.size ** (1 / 3))
        covariances = [2 * (1 - lag / (lags + 1)) * centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)]
        statistic = gaps.sum() / np.sqrt(centred @ centred + sum(covariances))
        return {"DM": statistic, "p": f"{2 * norm.sf(abs(statistic)):.1g}"}


def show(rows):
    print(text_table(pl.DataFrame(rows).with_columns(pl.selectors.float().round(2))), end="\n\n", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ohlc", type=Path)
    parser.add_argument("panel", type=Path)
    parser.add_argument("--model", action="append", help="in place of default; may be repeated")
    parser.add_argument("--part", action="append", choices=["long", "window", "short", "days", "leak", "papers"])
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="where to keep the other models' forecasts")
    arguments = parser.parse_args()
    ohlc, panel = Scorer(arguments.ohlc, arguments.keep), Scorer(arguments.panel, arguments.keep)
    half, models = first_half(ohlc.histories, panel.histories), arguments.model or ["default"]
    leaky = [name for name, history in ohlc.histories.items() if is_leaky(history)]
    sets = [(ohlc, [name for name in ohlc.histories if name not in leaky]), (panel, list(panel.histories))]
    cases = {"long": Case(), "short": Case("short"), "days": Case(horizon=10)}
    for part in arguments.part or ["long", "window", "short", "days", "leak", "papers"]:
        if part in cases:
            names = dict.fromkeys([*models, "blend"])
            show([each.row(series, half, name, cases[part]) for each, series in sets for name in names])
        elif part == "window":
            show([panel.row(sets[1][1], half, name, Case(window=days)) for name in models for days in (60, 30)])
        elif part == "leak":
            for series, ranges in ((series, ranges) for series in leaky for ranges in (True, False)):
                score = np.nanmean(ohlc.daily_scores(series, models[0], Case(ranges=ranges))[:, 1])
                print(f"{series} {'with' if ranges else 'without'} its ranges: {score:.2f}\n")
        else:
            series, others = [name for name in sets[0][1] if name not in half], ("blend", "garch-t", *PAPERS)
            tests = {name: ohlc.diebold_mariano(series, models[0], name) for name in others}
            show([ohlc.row(series, half, name, Case()) | tests.get(name, {}) for name in (*others, models[0])])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    threads.THREADS = 1
    main()
