"""From refits to rows of `fits`."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from ...schemas.tables.forecasts import Fits
from .fitting import FittedJob
from .jobs import Job, settings_digest

# An optimiser settles no more digits than these, and the rest would be half of a store's size.
_DIGITS = 8
_LABELS = ("series", "model", "side", "level", "converged", "settings")


def fit_rows(done: Iterable[tuple[Job, FittedJob]]) -> pl.DataFrame:
    labels, days, params, logliks = [], [], list[str](), list[float]()
    for job, fitted in done:
        for batch, refits in zip(job.batches, fitted.refits, strict=True):
            for alike in refits:
                settings = settings_digest(batch.recipe)
                labels.append((job.history.series, job.model, batch.side, alike.level, alike.converged, settings))
                days.append(job.history.days[alike.origins])
                form = "{" + ",".join(f'"{name}":%.{_DIGITS}g' for name in alike.names) + "}"
                params += [form % tuple(row) for row in np.concatenate(alike.params).tolist()]
                logliks += alike.logliks
    if not labels:
        return Fits.frame()
    types = Fits.dtypes()
    rows = pl.DataFrame(labels, {name: types[name] for name in _LABELS}, orient="row")
    rows = rows[np.repeat(np.arange(len(labels)), [each.size for each in days])].with_columns(
        origin=np.concatenate(days), params=pl.Series(params), loglik=pl.Series(np.array(logliks), nan_to_null=True)
    )
    return rows.unique(Fits.__key__, keep="last", maintain_order=True)
