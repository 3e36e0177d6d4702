"""The two simulation studies of Schaumburg (2010), with her figures beside ours."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
import polars as pl

from ..models.arrays import Floats
from ..models.backtests.holdout import Holdout, hold_out
from ..models.catalogue import parse_model
from ..models.findings import SIGNIFICANCE
from ..models.quantile.kernel.bandwidths import choose_bandwidths, level_factor, widths_at
from ..models.quantile.kernel.quantiles import conditional_quantiles
from ..models.statistics.processes import normal_arch, normal_arch_quantile, student_arch
from ..render.sheet import Sheet
from ..schemas.arguments import check_count
from ..schemas.errors import InputError, no_such

_ESTIMATORS = {"wdkll": True, "dkll": False}
_SIZES = (200, 500, 1000)
_POINTS = (-0.75, 1.25)
_PROBABILITIES = np.linspace(0.01, 0.99, 99)
_ISE_COLUMNS = {"ise_5": 0.05, "ise_25": 0.25, "ise_median": 0.5, "ise_75": 0.75, "ise_95": 0.95}
_TABLE_3_1 = {
    (1000, -0.75, "wdkll"): (0.009, 0.012, 0.015, 0.018, 0.024),
    (1000, -0.75, "dkll"): (0.014, 0.018, 0.021, 0.024, 0.032),
    (1000, 1.25, "wdkll"): (0.033, 0.048, 0.059, 0.074, 0.100),
    (1000, 1.25, "dkll"): (0.025, 0.035, 0.043, 0.053, 0.070),
}
_FITTED_DAYS, _LEVEL = 10_000, 0.999
# Violations in and out of sample, and DQ's p-value, by days forecast and model.
_TABLE_5_5 = {
    (20_000, "dkll-evt"): (0.11, 0.115, 8.8e-6),
    (20_000, "dkll"): (0.1, 0.125, 2e-6),
    (50_000, "dkll-evt"): (0.08, 0.08, 0.85),
    (50_000, "dkll"): (0.1, 0.12, 7.3e-12),
}


def kernel_study(replications: int = 500, seed: int = 0) -> Sheet:
    """Table 3.1: how far each estimator's quantile function lies from the truth, at two values of yesterday's Y."""
    rows = []
    for days in _SIZES:
        errors = np.array([_squared_errors(normal_arch(days + 1, random)) for random in _streams(replications, seed)])
        for (i, point), (j, name) in product(enumerate(_POINTS), enumerate(_ESTIMATORS)):
            rows.append((days, point, name, "tailcast", *np.quantile(errors[:, j, i], list(_ISE_COLUMNS.values()))))
            if printed := _TABLE_3_1.get((days, point, name)):
                rows.append((days, point, name, "paper", *printed))
    table = pl.DataFrame(rows, schema=["days", "x", "model", "source", *_ISE_COLUMNS], orient="row")
    notes = [
        f"{replications:,} samples of each size from a normal ARCH(1) process, seed {seed}. The columns are quantiles, "
        "over the samples, of the integrated squared error of the quantile function at x, yesterday's value.",
        "The paper names neither its bandwidths nor the variable of integration. Here the bandwidths follow tailcast's "
        "rule for the median, and the integral runs over probabilities from 0.01 to 0.99.",
    ]
    return Sheet("Schaumburg (2010), Table 3.1: DKLL against WDKLL", notes, {"Integrated squared error": table})


def _squared_errors(path: Floats) -> list[Floats]:
    """Return the integrated squared error of each estimator at each point."""
    points, errors = np.array(_POINTS), []
    truth = normal_arch_quantile(points[:, None], _PROBABILITIES)
    for weighted in _ESTIMATORS.values():
        factor = level_factor(0.5, weighted)
        widths = choose_bandwidths(float(path.std()), float(np.median(path)), path.size - 1, factor, np.nan)
        estimate, _ = conditional_quantiles(
            path[:-1], path[1:], points, widths_at(widths, points), widths.loss, 1 - _PROBABILITIES, weighted
        )
        errors.append(np.asarray(np.trapezoid((estimate - truth) ** 2, _PROBABILITIES)))
    return errors


def tail_study(replications: int = 100, seed: int = 0) -> Sheet:
    """Table 5.5: the 99.9 % VaR of DKLL, with and without its tail, on a process with heavy tails."""
    models = {"dkll-evt": parse_model("dkll-evt", {"theta": 0.01}), "dkll": parse_model("dkll")}
    outcomes: dict[tuple[int, str], list[Holdout]] = {key: [] for key in _TABLE_5_5}
    for random in _streams(replications, seed):
        path = student_arch(_FITTED_DAYS + max(days for days, _ in _TABLE_5_5), random)
        for (days, name), found in outcomes.items():
            found.append(hold_out(models[name], path[: _FITTED_DAYS + days], _FITTED_DAYS, _LEVEL))
    rows = []
    for (days, name), found in outcomes.items():
        within, after, dq, frequency = np.array(found, dtype=float).T
        rows.append(
            {
                "days": days,
                "model": name,
                "in_sample": within.mean(),
                "out_of_sample": after.mean(),
                "out_5": np.quantile(after, 0.05),
                "out_95": np.quantile(after, 0.95),
                "kupiec_rejects": 100 * np.mean(frequency < SIGNIFICANCE),
                "dq_rejects": 100 * np.mean(dq < SIGNIFICANCE),
                **dict(zip(("paper_in", "paper_out", "paper_dq_p"), _TABLE_5_5[days, name], strict=True)),
            }
        )
    notes = [
        f"{replications:,} samples from an ARCH(1) process with t(4) shocks, seed {seed}. Each is fitted once on "
        f"{_FITTED_DAYS:,} days, with theta = 0.01, and forecast for the days shown. Violations are in percent, and "
        "should be 0.1: their mean, and their 5 % and 95 % quantiles out of sample. Then comes the percentage of "
        "samples in which each test rejects at 5 %. The tests take the VaR as given, so errors of estimation count.",
        "The paper prints single samples. Its equation uses one letter for the shock and for the error, and is read "
        "here as e' = √(1e-7 + 0.3·e²)·t(4), Y' = 0.1·Y + e'.",
    ]
    return Sheet("Schaumburg (2010), Table 5.5: DKLL with and without EVT", notes, {"Coverage": pl.DataFrame(rows)})


_STUDIES: dict[str, Callable[..., Sheet]] = {"kernels": kernel_study, "tails": tail_study}


def run_study(name: str, replications: int | None, seed: int) -> Sheet:
    if name not in _STUDIES:
        raise no_such("study", name, _STUDIES)
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give a whole number from 0 up.")
    if replications is None:
        return _STUDIES[name](seed=seed)
    return _STUDIES[name](check_count(replications, "number of replications", 100_000), seed)


def _streams(replications: int, seed: int) -> Iterator[np.random.Generator]:
    return (np.random.default_rng([seed, replication]) for replication in range(replications))
