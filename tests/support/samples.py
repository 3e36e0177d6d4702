"""Data for tests: what `arch` ships, seeded simulations, and the optional folder of reference material."""

import json
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import tailcast as tc
from tailcast.inputs import given_histories
from tailcast.studies.demo import arch_prices

REPOSITORY = Path(__file__).parents[2]
_SHARED = REPOSITORY.parent / "shared"


def history_of(returns):
    return given_histories(returns)[0]


def window_of(returns):
    return history_of(returns).window


def shared(relative):
    """Return a path under ../shared, or skip the test."""
    if not (_SHARED / relative).exists():
        pytest.skip(f"needs ../shared/{relative}, which is not part of the project")
    return _SHARED / relative


def reference(name):
    return json.loads(shared(f"reference/{name}.json").read_text())


def shared_returns(relative, start=date.min, end=date.max):
    """Return the returns of a `date,close` file under ../shared/data."""
    prices = pl.read_csv(shared(f"data/{relative}"), try_parse_dates=True, schema_overrides={"close": pl.Float64})
    returns = tc.log_returns(prices.with_columns(series=pl.lit(Path(relative).stem)))
    return returns.filter(pl.col("date").is_between(start, end))


@cache
def arch_returns(name="sp500"):
    """Return series, date and ret of "sp500", "nasdaq" or "wti"."""
    return tc.log_returns(arch_prices(name).with_columns(series=pl.lit(name)))


def sp500():
    """Return the 5,030 returns that the reference values were computed on, as an array."""
    return arch_returns()["ret"].to_numpy().copy()


def weekdays(count, first="2010-01-04"):
    return np.busday_offset(first, np.arange(count))


def dated(returns, series="simulated"):
    return pl.DataFrame({"series": series, "date": weekdays(len(returns)), "ret": np.asarray(returns, dtype=float)})


def simulate_gjr(days, seed, mu=0.03, omega=0.02, alpha=0.03, gamma=0.12, beta=0.89, nu=7.0):
    """Return returns of a GJR model with Student's t, and the true σ of each day."""
    z = np.random.default_rng(seed).standard_t(nu, days) * np.sqrt((nu - 2) / nu)
    sigma, variance = np.empty(days), omega / (1 - alpha - gamma / 2 - beta)
    for day in range(days):
        sigma[day] = np.sqrt(variance)
        variance = omega + ((alpha + gamma * (z[day] < 0)) * z[day] ** 2 + beta) * variance
    return mu + sigma * z, sigma
