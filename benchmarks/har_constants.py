"""Derive the pooled values of `har`: `python benchmarks/har_constants.py OHLC PANEL` prints them for pooled.py.

Only the first half of the series is used, so that default_model.py can confirm the result on the second. Each series is
cut into windows of 2,000 days. The centres and spreads are those of the normal distribution from which the windows'
parameters seem to be drawn: empirical Bayes, by EM with Laplace's approximation. Each tail is fitted to the residuals
of all windows together. The widening hardly moves the FZ0 loss, so it is the one
with which Kupiec's test passes most often, on windows of 30 and 60 days.
"""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from default_model import LEVELS, WINDOW, Case, first_half, forecasts, is_leaky, losses_of, read_folder
from scipy.stats import genpareto

from tailcast.models.backtests.coverage import kupiec
from tailcast.models.catalogue import parse_model
from tailcast.models.har.design import TERMS
from tailcast.models.har.likelihood import Penalised, objective
from tailcast.models.har.pooled import POOLED, Pooled
from tailcast.models.har.seasons import SEASONS
from tailcast.models.har.tail import SHARE
from tailcast.models.interface import Target
from tailcast.models.numerics import threads

ROUNDS = 20
# The constant, the terms, the calendar, 1/ν and ln ξ. The start owes nothing to the values in use.
FIRST_CENTRE = (0.2, 0.3, 0.3, 0.3, *[0.0] * (TERMS - 3 + SEASONS), 0.15, 0.0)
FIRST_SPREAD = (*[0.2] * (1 + TERMS + SEASONS), 0.1, 0.1)
# A few dozen windows cannot show that series are more alike than this.
LEAST_SPREAD = 0.03
# All these series cluster much alike. Others may not, so the constant and the sizes' weights get this much room.
LEAST_WEIGHT_SPREAD = 0.1
WEEKDAYS = slice(-7, -2)


def windows_of(histories):
    traded = [history.cleaned.window(history.window) for history in histories]
    return [each[end - WINDOW : end] for each in traded for end in range(each.size, WINDOW - 2, 1 - WINDOW)]


def fit(name, centre, spread, window):
    pooled = POOLED._replace(closes_centre=centre, closes_spread=spread, ranges_centre=centre, ranges_spread=spread)
    return replace(parse_model(name), pooled=pooled).estimate(window, Target(), None).state


def penalty_of(windows):
    centre, spread = FIRST_CENTRE, FIRST_SPREAD
    for _ in range(ROUNDS):
        found, variances = [], []
        for window in windows:
            # The weights and ν are those of the default's t. Only the skew comes from the skewed t.
            plain, skewed = (posterior(name, centre, spread, window) for name in ("har-t", "har-skewt"))
            found.append([*plain[0][:-1], skewed[0][-1]])
            variances.append([*plain[1][:-1], skewed[1][-1]])
        variance = np.var(found, axis=0) + np.mean(variances, axis=0)
        means = np.mean(found, axis=0)
        # What the five weekdays share belongs to the weights, where a series without dates finds it too.
        shared = means[WEEKDAYS].mean()
        means[WEEKDAYS] -= shared
        means[: 1 + TERMS] *= np.exp(shared)
        centre, spread = tuple(means), tuple(np.sqrt(variance).clip(LEAST_SPREAD))
    return rounded(centre), rounded(spread)


def posterior(name, centre, spread, window):
    """Return the mode of a window's parameters, and their variances."""
    state = fit(name, centre, spread, window)
    x, design = state.optimum.x, state.design(window)
    data = Penalised(
        design.shocks, design.terms, design.calendar, parse_model(name).distribution.code, *np.array([centre, spread])
    )

    def gradient(at):
        slopes = np.empty(x.size)
        objective(at, data, slopes)
        return slopes

    hessian = np.array([(gradient(x + step) - gradient(x)) / 1e-6 for step in 1e-6 * np.eye(x.size)])
    return x, np.diag(np.linalg.inv((hessian + hessian.T) / 2))


def tail_of(losses):
    """Fit the excesses over each window's own threshold, as the model does."""
    thresholds = [np.quantile(each, 1 - SHARE) for each in losses]
    excesses = np.concatenate([each[each > at] - at for each, at in zip(losses, thresholds, strict=True)])
    shape, _, scale = genpareto.fit(excesses, floc=0)
    return rounded([shape, scale, np.mean(thresholds)])


def widening_of(pooled, histories):
    model, widenings = replace(parse_model("default"), pooled=pooled._replace(widening=0.0)), np.arange(0, 8, 0.5)
    passes = np.zeros(widenings.size)
    for history in histories:
        for case in (Case(window=30), Case(window=60)):
            risk, loss = forecasts(history, model, case), losses_of(history, case)
            for place, widening in enumerate(widenings):
                counts = (loss > risk[0] * (1 + widening / case.window)).sum(axis=0).tolist()
                passes[place] += sum(kupiec(counts[i], len(loss), LEVELS[i]).passed for i in range(3))
    return widenings[passes.argmax()].item()


def widened(spread):
    return (*(max(each, LEAST_WEIGHT_SPREAD) for each in spread[:4]), *spread[4:])


def rounded(values):
    return tuple((np.round(values, 3) + 0.0).tolist())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ohlc", type=Path)
    parser.add_argument("panel", type=Path)
    arguments = parser.parse_args()
    ohlc, panel = read_folder(arguments.ohlc), read_folder(arguments.panel)
    half = first_half(ohlc, panel)
    closes = [history for name, history in panel.items() if name in half]
    ranged = [history for name, history in ohlc.items() if name in half and not is_leaky(history)]
    penalties, residuals = [], []
    for windows in (windows_of(closes), windows_of(ranged)):
        penalties += penalty_of(windows)
        states = [fit("har-t", *penalties[-2:], window) for window in windows]
        residuals += [state.residuals(state.design(window)) for state, window in zip(states, windows, strict=True)]
    tails = [tail_of([Target(side).losses(each) for each in residuals]) for side in ("long", "short")]
    pooled = Pooled(*penalties, *tails, 0.0)
    spreads = {name: widened(getattr(pooled, name)) for name in ("closes_spread", "ranges_spread")}
    print(f"# From {', '.join(sorted(half))}.\nPOOLED = Pooled(")
    for name, values in pooled._replace(widening=widening_of(pooled, closes), **spreads)._asdict().items():
        print(f"    {name}={values},")
    print(")")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    threads.THREADS = 1
    main()
