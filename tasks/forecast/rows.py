"""From the models' numbers to rows of `forecasts`, with the blends of them."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import polars as pl

from ...models.arrays import Bools, Days
from ..batches import SeriesNames
from ..fit.fitting import BatchRisk
from ..fit.jobs import Batch, Job, settings_digest
from .blending import blend

PUBLIC_COLUMNS = (
    "series", "model", "origin", "side", "level", "horizon", "var", "es", "flag", "date", "loss", "for_date",
)  # fmt: skip
_LABELS = ("series", "model", "side", "settings")


def forecast_batch(
    series: SeriesNames,
    fitted: Sequence[tuple[Job, list[BatchRisk]]],
    blends: Sequence[Job],
    stored: pl.DataFrame | None,
) -> pl.DataFrame:
    """Return the `forecast_rows` of some series, whose names label the task."""
    return forecast_rows(fitted, blends, stored)


def forecast_rows(
    fitted: Sequence[tuple[Job, list[BatchRisk]]], blends: Sequence[Job] = (), stored: pl.DataFrame | None = None
) -> pl.DataFrame:
    """Return the rows of the fitted jobs and of the blends, without outcomes. `stored` are members' earlier rows."""
    parts: list[tuple[Job, Batch, BatchRisk, Bools | bool]] = []
    members = defaultdict[str, list[tuple[Batch, BatchRisk]]](list)
    for job, risks in fitted:
        members[job.history.series] += zip(job.batches, risks, strict=True)
        parts += [(job, batch, risk, True) for batch, risk in zip(job.batches, risks, strict=True)]
    earlier = {} if stored is None else stored.partition_by("series", as_dict=True)
    for job in blends:
        name = job.history.series
        parts += [
            (job, batch, *blend(job.history, batch, members[name], earlier.get((name,)))) for batch in job.batches
        ]
    # One frame for all: a frame for each batch would cost more than an evening's fits.
    labels, columns = [], defaultdict[str, list[np.ndarray]](list)
    # A series' models and sides nearly always share these.
    for_dates: dict[object, Days] = {}
    for job, batch, risk, whole in parts:
        history, per_day = job.history, len(batch.horizons) * len(batch.levels)
        labels.append((history.series, job.model, batch.side, settings_digest(batch.recipe)))
        horizons = np.resize(np.repeat(batch.horizons, len(batch.levels)), batch.size)
        origins = batch.origins.repeat(per_day)
        columns["origin"].append(history.days[origins])
        if (key := (history.series, batch.recipe.calendar, batch.horizons, batch.origins.tobytes())) not in for_dates:
            for_dates[key] = batch.recipe.for_dates(history.days, batch.origins, batch.horizons)
        columns["for_date"].append(for_dates[key].repeat(len(batch.levels)))
        columns["level"].append(np.resize(batch.levels, batch.size))
        columns["horizon"].append(horizons)
        columns["loss_days"].append(horizons if batch.recipe.model.sums_horizon else np.ones_like(horizons))
        # A blend made while a member had failed gets a digest that matches no returns, so the next run mends it.
        columns["inputs"].append(history.input_digests(batch.recipe, origins, horizons) * whole)
        columns["var"].append(risk.var.ravel())
        columns["es"].append(risk.es.ravel())
    owners = np.repeat(np.arange(len(parts)), [batch.size for _, batch, *_ in parts])
    return pl.DataFrame(labels, _LABELS, orient="row")[owners].with_columns(
        *(pl.Series(name, np.concatenate(pieces), nan_to_null=True) for name, pieces in columns.items()),
        flag=pl.Series([flag for _, _, risk, _ in parts for flag in risk.flags], dtype=pl.String),
    )
