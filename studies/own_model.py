"""Rolling a user's own function through history."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import polars as pl

from ..models import flags
from ..models.arrays import Floats
from ..models.interface import Estimate, Model, Risk, Target
from ..models.window import Window
from ..schemas.arguments import WindowLength
from ..schemas.errors import InputError
from ..tasks.fit.jobs import Job

# Takes the window's returns and the ascending levels, and returns VaR and ES at each level. ES may be None.
ModelFunction = Callable[[Floats, Floats], Any]
_LEAST_HISTORY = 250


@dataclass(frozen=True)
class OwnModel(Model[None]):
    """A function that forecasts one day. It gets copies, so it can neither see past its window nor change it."""

    function: ModelFunction = field(compare=False)
    label: str
    least: int

    @property
    def name(self) -> str:
        return self.label

    @property
    def min_history(self) -> int:
        return self.least

    def estimate(self, window: Window, target: Target, previous: Estimate[None] | None) -> Estimate[None]:
        return Estimate(target, (), np.empty(0), None)

    def forecast(self, estimate: Estimate[None], window: Window, levels: Floats) -> Risk:
        answer = self.function(np.negative(estimate.target.losses(window.returns)), levels.copy())
        place = f"{self.name}, from {window.days[-1]},"
        try:
            var, es = (None if each is None else np.array(each, np.float64, ndmin=1) for each in answer)
        except (TypeError, ValueError):
            raise InputError(
                f"{place} returned {answer!r:.60}. Return (var, es), with a number for each level."
            ) from None
        if var is None or any(each.shape != levels.shape for each in (var, es) if each is not None):
            raise InputError(f"{place} returned {answer!r:.60}. Return (var, es), each of the length {levels.size}.")
        if not all(np.isfinite(each).all() for each in (var, es) if each is not None):
            raise InputError(f"{place} returned {answer!r:.60}. Return finite numbers, or None for the ES.")
        if es is not None and (es < var - 1e-9 * np.abs(var)).any():
            raise InputError(f"{place} has an ES below its VaR. Return (var, es) in that order, with a loss positive.")
        if var[-1] < min(var[0], 0):
            raise InputError(f"{place} has a VaR that falls as the level rises. Return it with a loss positive.")
        return Risk(var, np.full(levels.size, np.nan) if es is None else es)


def own_models(functions: Sequence[ModelFunction], window: WindowLength, taken: Sequence[str]) -> list[OwnModel]:
    """Name each function as Python does, with a number if that name is `taken` or comes twice."""
    least, counts, models = _LEAST_HISTORY if window == "expanding" else min(window, _LEAST_HISTORY), Counter(taken), []
    for function in functions:
        inner = getattr(function, "func", function)
        name = getattr(inner, "__name__", type(inner).__name__).strip("<>")
        counts[name] += 1
        models.append(OwnModel(function, name if counts[name] == 1 else f"{name}-{counts[name]}", least))
    return models


def own_forecasts(job: Job, returns: Floats) -> pl.DataFrame:
    """Return the rows of an `OwnModel`'s job without outcomes. Several days are scaled by √h.

    Users' functions may keep state, so they are called in one thread, and in the order of the origins.
    """
    series, rows = Window(returns, job.history.days), []
    for batch in job.batches:
        recipe, levels = batch.recipe, np.array(batch.levels)
        estimate = recipe.model.estimate(series, Target(batch.side), None)
        ends = recipe.for_dates(series.days, batch.origins, batch.horizons).tolist()
        for origin, for_dates in zip(batch.origins.tolist(), ends, strict=True):
            day = series.days.item(origin)
            try:
                risk = recipe.model.forecast(estimate, series[recipe.window_start(origin) : origin + 1], levels)
            except Exception as error:
                error.add_note(f"This was in the forecast of {job.history.series} from {day}.")
                raise
            for (horizon, end), column in product(zip(batch.horizons, for_dates, strict=True), range(levels.size)):
                var, es = (horizon**0.5 * each.item(column) for each in (risk.var, risk.es))
                flag = flags.SQRT_TIME if horizon > 1 else None
                rows.append((day, batch.side, levels.item(column), horizon, horizon, var, es, end, flag))
    columns = ["origin", "side", "level", "horizon", "loss_days", "var", "es", "for_date", "flag"]
    frame = pl.DataFrame(rows, columns, schema_overrides={"flag": pl.String}, orient="row")
    return frame.with_columns(pl.col("es").fill_nan(None), series=pl.lit(job.history.series), model=pl.lit(job.model))
