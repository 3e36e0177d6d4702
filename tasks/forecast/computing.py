"""From a job to rows of `forecasts` and `fits`."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ...models.engine.chain import Refits
from ...models.engine.rolling import roll
from .jobs import Batch, History, Job, settings_digest

PUBLIC_COLUMNS = ("series", "model", "origin", "side", "level", "horizon", "var", "es", "flag", "date", "loss")


@dataclass(frozen=True)
class Computed:
    forecasts: pl.DataFrame
    fits: pl.DataFrame


def compute(job: Job) -> Computed:
    """Fit and forecast. The forecasts have no outcomes yet: see `with_outcomes`."""
    parts = [_compute_batch(job.history, batch) for batch in job.batches]
    fits = pl.concat(part.fits for part in parts).unique(["side", "level", "origin"], keep="last", maintain_order=True)
    return Computed(pl.concat(part.forecasts for part in parts), fits)


def _compute_batch(history: History, batch: Batch) -> Computed:
    levels = np.array(batch.levels)
    rolled = roll(batch.recipe, history.window, batch.origins, batch.side, levels, batch.horizons)
    forecasts = blank_rows(history, batch).with_columns(
        var=pl.Series(rolled.var.ravel(), nan_to_null=True),
        es=pl.Series(rolled.es.ravel(), nan_to_null=True),
        flag=pl.Series(rolled.flags, dtype=pl.String),
    )
    return Computed(forecasts, _fit_rows(history, rolled.refits).with_columns(**_labels(history, batch)))


def blank_rows(history: History, batch: Batch) -> pl.DataFrame:
    """Return a batch's rows without their numbers, ordered by origin, horizon and level."""
    axes = np.meshgrid(batch.origins, batch.horizons, np.array(batch.levels), indexing="ij")
    rows, horizons, levels = (axis.ravel() for axis in axes)
    columns = {
        "origin": history.days[rows],
        "level": levels,
        "horizon": horizons,
        "loss_days": horizons if batch.recipe.model.sums_horizon else np.ones_like(horizons),
        "inputs": history.input_digests(batch.recipe)[rows],
    }
    return pl.DataFrame(columns).with_columns(**_labels(history, batch))


def _labels(history: History, batch: Batch) -> dict[str, pl.Expr]:
    texts = {"series": history.series, "model": batch.recipe.model.name, "side": batch.side}
    return {name: pl.lit(text) for name, text in {**texts, "settings": settings_digest(batch.recipe)}.items()}


def _fit_rows(history: History, refits: list[Refits]) -> pl.DataFrame:
    # Between two refits there are none, and the table still needs its columns.
    parts = [_alike_rows(history, alike) for alike in refits or [Refits(None, (), False, [], [], [])]]
    return pl.concat(parts).sort("level", "origin")


def _alike_rows(history: History, refits: Refits) -> pl.DataFrame:
    params = pl.Series(["{}"] * len(refits.origins), dtype=pl.String)
    if refits.names:
        columns = dict(zip(refits.names, np.concatenate(refits.params).T, strict=True))
        params = pl.DataFrame(columns).to_struct().struct.json_encode()
    loglik = pl.Series(np.array(refits.logliks), nan_to_null=True)
    rows = pl.DataFrame({"origin": history.days[refits.origins], "params": params, "loglik": loglik})
    return rows.with_columns(level=pl.lit(refits.level, pl.Float64), converged=refits.converged)
