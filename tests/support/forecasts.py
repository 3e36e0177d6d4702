"""Forecasts whose truth is known, and stores filled with them without running a model."""

import json

import numpy as np
import polars as pl
from samples import sp500, weekdays
from scipy import stats

from tailcast.schemas.tables.forecasts import Forecasts
from tailcast.schemas.tables.runs import Watches
from tailcast.store.database import Store
from tailcast.store.history import write_forecasts, write_returns
from tailcast.store.outcomes import with_outcomes
from tailcast.tasks.monitor.alerts import find_alerts


def normal_var_es(sigma, level):
    quantile = stats.norm.ppf(level)
    return sigma * quantile, sigma * stats.norm.pdf(quantile) / (1 - level)


def riskmetrics(case):
    """Return the losses, VaR, ES and level of one of the peers' cases."""
    returns = sp500()
    variance = [returns[:250].var(ddof=1)]
    for ret in returns[:-1]:
        variance.append(0.94 * variance[-1] + 0.06 * ret**2)
    level, days = 1 - case["alpha"], slice(case["first_index"], None)
    return -returns[days], *normal_var_es(np.sqrt(variance)[days], level), level


def normal_forecasts(days=600, level=0.99, seed=0, scale=1.0, **labels):
    """Return date, level, loss, var and es: the true ones of a normal distribution whose σ drifts, times `scale`."""
    sigma = np.exp(0.5 * np.sin(np.arange(days) / 40))
    var, es = normal_var_es(scale * sigma, level)
    loss = sigma * np.random.default_rng(seed).normal(size=days)
    return pl.DataFrame({"date": weekdays(days), "level": level, "loss": loss, "var": var, "es": es, **labels})


def cash_fund(gain=0.012, **options):
    """Return the forecasts of a fund whose steady gain dwarfs its swings, so that VaR and ES are below zero."""
    return normal_forecasts(**options).with_columns(pl.col("loss", "var", "es") / 1000 - gain)


def fill_store(folder, series="spx", days=600, models=None, levels=(0.975, 0.99), sides=("long",), **columns):
    """Store normal returns, and for each model the true VaR and ES times its scale. Return the store."""
    truth = normal_forecasts(days)
    returns = truth.select(series=pl.lit(series), date="date", ret=-pl.col("loss"))
    labels = {"series": series, "horizon": 1, "loss_days": 1, "inputs": 0, "flag": None, "live": False, "settings": "a"}
    models = models or {"blend": 1.0, "ewma": 0.6}
    parts = [
        normal_forecasts(days + 1, level, scale=scale, model=model, side=side).tail(days)
        for model, scale in models.items()
        for level in levels
        for side in sides
    ]
    given = {name: value if isinstance(value, pl.Expr) else pl.lit(value) for name, value in (labels | columns).items()}
    forecasts = pl.concat(part.with_columns(origin=truth["date"], for_date="date") for part in parts).with_columns(
        **given
    )
    forecasts = with_outcomes(forecasts.cast(Forecasts.dtypes()), returns)
    fits = forecasts.select("series", "model", "side", "origin", "settings").unique(maintain_order=True)
    params = [json.dumps({"omega": 0.02, "beta": 0.9 + row % days / 1e4}) for row in range(fits.height)]
    nothing = pl.lit(None, pl.Float64)
    fits = fits.with_columns(params=pl.Series(params), level=nothing, loglik=nothing, converged=True)
    recipes = forecasts.select("settings").unique().with_columns(recipe=pl.lit('{"window": 2000}'))
    store = Store(folder / "tailcast.duckdb")
    with store.writing() as writer:
        write_returns(writer, returns)
        write_forecasts(writer, forecasts, fits, recipes)
    return store


def raise_once(store, results, books=()):
    """Return the alerts of a live run, and remember them as it would."""
    with store.writing() as writer:
        alerts, seen = find_alerts(writer, results, books, live=True)
        writer.upsert(Watches, seen)
    return alerts
