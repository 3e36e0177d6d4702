"""The simulation error of ten-day forecasts, and the blend's CPU time a day over that of a warm refit of arch."""

import time

import numpy as np
from scale import arch_refit
from threadpoolctl import threadpool_limits

import tailcast as tc
from tailcast.models.catalogue import parse_model
from tailcast.models.interface import Target
from tailcast.models.tails.empirical import empirical_risk
from tailcast.models.window import Window
from tailcast.studies.demo import arch_prices

LEVELS = np.array([0.95, 0.99, 0.999])
WINDOW = 2000


def errors(name, window, side):
    """Return relative standard deviations over seeds, of VaR and then ES, for weighted paths and for plain ones.

    The third is the relative difference between their means.
    """
    model = parse_model(name)
    given = model.estimate(window, Target(side), None), window, 10
    weighted = [model.simulate_weighted(*given, np.random.default_rng(seed)).risk(LEVELS) for seed in range(200)]
    plain = [empirical_risk(np.sort(model.simulate(*given, np.random.default_rng(seed))), LEVELS) for seed in range(40)]
    weighted, plain = (np.array([np.concatenate(risk[:2]) for risk in risks]) for risks in (weighted, plain))
    spreads = (risks.std(axis=0, ddof=1) / risks.mean(axis=0) for risks in (weighted, plain))
    return *spreads, weighted.mean(axis=0) / plain.mean(axis=0) - 1


def blend_seconds(returns):
    """Return the CPU time for each day of half a year, with its cold fits, at the default levels."""
    tc.roll(returns, "blend", "2018-10-01", "2018-10-05", horizons=[1, 10])
    began = time.process_time()
    days = tc.roll(returns, "blend", "2018-07-03", "2018-12-31", horizons=[1, 10])["origin"].n_unique()
    return (time.process_time() - began) / days


if __name__ == "__main__":
    table = tc.log_returns(arch_prices("sp500"))
    returns = table["ret"].to_numpy().copy()
    with threadpool_limits(1, "blas"):
        ours, peer = blend_seconds(table), arch_refit()
    print(
        f"The blend over 1 and 10 days: {1e3 * ours:.1f} ms a day; arch: {1e3 * peer:.1f} ms; ratio {ours / peer:.2f}"
    )
    print(f"Percent of VaR, and then of ES, at {LEVELS.tolist()}")
    for name in ("gjr-t-evt", "fiaparch-t-evt", "betat2-t-evt"):
        for side in ("long", "short"):
            found = errors(name, Window(returns[-WINDOW:]), side)
            for label, row in zip(("error", "error of plain paths", "difference of means"), found, strict=True):
                print(f"{name:16}{side:7}{label:22}" + "".join(f"{100 * value:6.1f}" for value in row))
