"""Each quarter's refits: one chain from a cold start at its anchor, whichever origins are asked for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...schemas.errors import FitError
from ..arrays import Floats, Ints
from ..interface import Estimate, FitBatch, Target
from ..window import Window
from .schedule import Recipe


class CurrentFit(NamedTuple):
    """The fit in force at an origin, which is the quarter's last good one if the latest refit `failed`."""

    origin: int
    estimate: Estimate[Any] | None
    window_start: int
    failed: bool


class BatchRows(NamedTuple):
    """Origins that each have a fit of their own, in these rows of a stretch."""

    batch: FitBatch[Any]
    rows: Ints


class Refits(NamedTuple):
    """Attempts to fit that ended alike. `params` is in blocks of rows, and a missing likelihood is NaN."""

    level: float | None
    names: tuple[str, ...]
    converged: bool
    origins: list[int]
    params: list[Floats]
    logliks: list[float]


@dataclass
class Chain:
    """Refits a model for one target. With `batched`, it hands over what a family fits at once in one piece."""

    recipe: Recipe
    series: Window
    target: Target
    batched: bool

    def __post_init__(self) -> None:
        self._refits: dict[tuple[tuple[str, ...], bool], Refits] = {}

    @property
    def refits(self) -> list[Refits]:
        """The attempts at the origins that were asked for."""
        return list(self._refits.values())

    def quarter(self, anchor: int, wanted: Ints) -> Iterator[CurrentFit | BatchRows]:
        """Yield the fits in force at the wanted origins, in their order."""
        recipe, waiting = self.recipe, set(wanted.tolist())
        origins = range(anchor, int(wanted[-1]) + 1, recipe.refit_every)
        spans = recipe.spans(np.arange(origins.start, origins.stop, origins.step))
        series, spans = self.series[spans[0, 0] : spans[-1, 1]], spans - spans[0, 0]
        fit, done = CurrentFit(anchor, None, 0, False), 0
        while done < len(origins):
            origin, estimate = origins[done], self._attempt(origins[done], fit.estimate)
            fit = self._current(origin, estimate) if estimate else fit._replace(origin=origin, failed=True)
            yield from self._until_next_refit(fit, waiting)
            done += 1
            if not estimate or done == len(origins):
                continue
            batch = recipe.model.estimate_batch(series, spans[done:], estimate)
            if batch and (count := _finite_rows(batch.params)):
                yield from self._through(batch, estimate.names, origins[done : done + count], waiting)
                done += count
                if done < len(origins):
                    fit = self._current(origins[done - 1], batch.estimate(count - 1))

    def _attempt(self, origin: int, previous: Estimate[Any] | None) -> Estimate[Any] | None:
        window = self.series[self.recipe.window_start(origin) : origin + 1]
        try:
            estimate = self.recipe.model.estimate(window, self.target, previous)
        except FitError:
            return None
        return estimate if estimate.converged and math.isfinite(sum(estimate.params.tolist())) else None

    def _current(self, origin: int, estimate: Estimate[Any]) -> CurrentFit:
        return CurrentFit(origin, estimate, self.recipe.window_start(origin), False)

    def _through(
        self, batch: FitBatch[Any], names: tuple[str, ...], origins: range, waiting: set[int]
    ) -> Iterator[CurrentFit | BatchRows]:
        if not self.batched or origins.step > 1:
            for row, origin in enumerate(origins):
                if not waiting.isdisjoint(range(origin, origin + origins.step)):
                    yield from self._until_next_refit(self._current(origin, batch.estimate(row)), waiting)
        elif asked := sorted(waiting.intersection(origins)):
            rows = np.array(asked) - origins.start
            logliks = [math.nan] * rows.size if batch.loglik is None else batch.loglik[rows].tolist()
            self._record(names, True, asked, batch.params[rows], logliks)
            yield BatchRows(batch, rows)

    def _until_next_refit(self, fit: CurrentFit, waiting: set[int]) -> Iterator[CurrentFit]:
        if fit.origin in waiting:
            if fit.estimate and not fit.failed:
                loglik = math.nan if fit.estimate.loglik is None else fit.estimate.loglik
                self._record(fit.estimate.names, True, [fit.origin], fit.estimate.params[None], [loglik])
            else:
                self._record((), False, [fit.origin], np.empty((1, 0)), [math.nan])
        for origin in range(fit.origin, min(fit.origin + self.recipe.refit_every, self.series.size)):
            if origin in waiting:
                yield CurrentFit(origin, *fit[1:])

    def _record(
        self, names: tuple[str, ...], converged: bool, origins: list[int], params: Floats, logliks: list[float]
    ) -> None:
        if not (alike := self._refits.get((names, converged))):
            alike = self._refits[names, converged] = Refits(self.target.level, names, converged, [], [], [])
        alike.origins.extend(origins)
        alike.params.append(params)
        alike.logliks.extend(logliks)


def _finite_rows(params: Floats) -> int:
    """Count the rows before the first that is not finite."""
    return int(np.append(np.isfinite(params.sum(axis=1)), False).argmin())
