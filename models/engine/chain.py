"""Each quarter's refits: one chain from a cold start at its anchor, whichever origins are asked for."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...schemas.errors import FitError
from ..arrays import Floats, Ints
from ..interface import Estimate, FitBatch, Target
from ..window import Window
from .checkpoint import Checkpoint, SpanDigests
from .schedule import Recipe


class CurrentFit(NamedTuple):
    """The fit in force at an origin, which is the quarter's last good one if the latest refit `failed`."""

    origin: int
    estimate: Estimate[Any] | None
    window_start: int
    failed: bool


class BatchRows(NamedTuple):
    """Origins whose fits are in these rows of a batch, and were made `ages` days before."""

    batch: FitBatch[Any]
    rows: Ints
    ages: Ints


class Refits(NamedTuple):
    """Refits with equal names and outcome. `params` is in blocks of rows, and a missing likelihood is NaN."""

    level: float | None
    names: tuple[str, ...]
    converged: bool
    origins: list[int]
    params: list[Floats]
    logliks: list[float]


@dataclass
class Chain:
    """Refits a model for one target. With `batched`, the fits that a family makes at once are yielded together."""

    recipe: Recipe
    series: Window
    target: Target
    batched: bool

    def __post_init__(self) -> None:
        self._refits: dict[tuple[tuple[str, ...], bool], Refits] = {}
        self._digests = SpanDigests(self.series)
        self._end: tuple[range, CurrentFit, Callable[[], Estimate[Any]] | None]

    @property
    def refits(self) -> list[Refits]:
        """The attempts at the origins that were asked for."""
        return list(self._refits.values())

    def quarter(self, anchor: int, wanted: Ints, saved: Checkpoint | None = None) -> Iterator[CurrentFit | BatchRows]:
        """Yield the fits in force at the wanted origins, in their order, continuing from a valid checkpoint."""
        recipe, waiting = self.recipe, set(wanted.tolist())
        origins = range(anchor, int(wanted[-1]) + 1, recipe.refit_every)
        spans = recipe.spans(np.arange(origins.start, origins.stop, origins.step))
        first = int(spans[0, 0])
        series, spans = self.series[first : origins.stop], spans - first
        fit, done, last = CurrentFit(anchor, None, 0, False), 0, None
        if saved and self._is_valid(saved, origins, int(wanted[0])):
            done = saved.attempts
            fit = CurrentFit(origins[done - 1], saved.estimate, first + saved.offset, saved.failed)
            yield from self._until_next_refit(fit, waiting)
        while done < len(origins):
            # After a good fit, a batch takes as many days as are routine, and the first that is not is fitted alone.
            if fit.estimate and not fit.failed:
                batch = recipe.model.estimate_batch(series, spans[done:], fit.estimate)
                if batch and (count := _finite_rows(batch.params)):
                    yield from self._through(batch, fit.estimate.names, origins[done : done + count], waiting)
                    done += count
                    if done == len(origins):
                        last = partial(batch.estimate, count - 1)
                        break
                    fit = self._current(origins[done - 1], batch.estimate(count - 1))
            origin, estimate = origins[done], self._attempt(origins[done], fit.estimate)
            if not estimate and saved and saved.light and fit.estimate is saved.estimate:
                # The last good fit must forecast now, and was not kept whole.
                yield from self.quarter(anchor, wanted)
                return
            fit = self._current(origin, estimate) if estimate else fit._replace(origin=origin, failed=True)
            yield from self._until_next_refit(fit, waiting)
            done += 1
        self._end = origins, fit, last

    def fit_at(self, origin: int, saved: Checkpoint | None = None) -> CurrentFit:
        """Return the fit in force at an origin. A checkpoint that ends there saves every refit."""
        wanted = np.array([origin])
        anchor = self.recipe.anchors(self.series.days, wanted).item()
        origins = range(anchor, origin + 1, self.recipe.refit_every)
        if saved and saved.attempts == len(origins) and self._is_valid(saved, origins, origin + 1):
            return CurrentFit(origin, saved.estimate, self.recipe.window_start(anchor) + saved.offset, saved.failed)
        return next(fit for fit in self.quarter(anchor, wanted, saved) if isinstance(fit, CurrentFit))

    def checkpoint(self) -> Checkpoint:
        """Return where the last quarter that was run through ended."""
        origins, fit, last = self._end
        fit = self._current(origins[-1], last()) if last else fit
        offset, light = fit.window_start - self.recipe.window_start(origins[0]), origins.step == 1 and not fit.failed
        return Checkpoint(self._seen(origins), len(origins), fit.estimate, offset, fit.failed, light)

    def _is_valid(self, saved: Checkpoint, origins: range, first_wanted: int) -> bool:
        done = origins[: saved.attempts]
        return len(done) == saved.attempts and done[-1] < first_wanted and saved.seen == self._seen(done)

    def _seen(self, origins: range) -> bytes:
        return self._digests.of(self.recipe.window_start(origins[0]), origins[-1] + 1)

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
        if not self.batched:
            for row, origin in enumerate(origins):
                if not waiting.isdisjoint(range(origin, origin + origins.step)):
                    yield from self._until_next_refit(self._current(origin, batch.estimate(row)), waiting)
        elif asked := sorted(origin for origin in waiting if origins.start <= origin < origins[-1] + origins.step):
            if refits := [origin for origin in asked if origin in origins]:
                rows = [origins.index(origin) for origin in refits]
                logliks = [math.nan if batch.loglik is None else batch.loglik.item(row) for row in rows]
                self._record(names, True, refits, batch.params.take(rows, 0), logliks)
            places = [divmod(origin - origins.start, origins.step) for origin in asked]
            yield BatchRows(batch, *map(np.array, zip(*places, strict=True)))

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
    return [*map(math.isfinite, map(sum, params.tolist())), False].index(False)
