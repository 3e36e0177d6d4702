"""Simulated daily paths that continue a history."""

import math

import numpy as np

from ..arrays import Floats
from ..numerics.compiled import kernel
from ..tails.peaks import spliced_draw
from .conditional_tail import ConditionalTail
from .kernels.events import Events, gather
from .kernels.likelihood import OMEGA, XI, W
from .kernels.recursions import LOG_PSI, expected_path, extend_path
from .kernels.scales import next_scale, scale_path

PATHS = 50_000
# After a path's first exceedance, its chances are interpolated in ln ψ on this grid.
_LOWEST_LOG_PSI, _STEP, _POINTS = -3.0, 0.05, 301


def summed_losses(tail: ConditionalTail, losses: Floats, horizon: int, random: np.random.Generator) -> Floats:
    """Return the loss over the days after `losses`, for each path. Every day follows the one-day forecast's rule."""
    times, known = tail.events(losses)
    steps, waited = np.arange(1.0, horizon + 1), losses.size - 1 - int(times[-1])
    running, _ = tail.predict(known, np.full(horizon, times.size - 1), waited + steps)
    grid = _LOWEST_LOG_PSI + _STEP * np.arange(_POINTS)
    later = tail.waiting.chance(steps.repeat(_POINTS), np.tile(grid, horizon)).reshape(horizon, _POINTS)
    # Each path writes its own exceedances into the same spare places at the end.
    spare = np.ones(horizon)
    events = gather(known.form, np.append(known.durations, spare), np.append(known.excesses, spare), False)
    unit, totals = tail.fitted.unit, np.empty(PATHS)
    body, threshold = tail.body / unit, tail.threshold / unit
    _fill_paths(tail.fitted.optimum.x, events, waited, running, later, body, threshold, random, totals)
    return totals * unit


@kernel
def _fill_paths(
    x: Floats,
    events: Events,
    waited: int,
    running: Floats,
    later: Floats,
    body: Floats,
    threshold: float,
    random: np.random.Generator,
    totals: Floats,
) -> None:
    xi, of_scale, of_mean, y = x[XI], x[OMEGA:W], x[W:], events.excesses
    now, path = events.durations.size - running.size, expected_path(of_mean, events)
    scales = scale_path(of_scale, events, path[LOG_PSI])
    for trial in range(totals.size):
        last, wait, total, column, share = now, waited, 0.0, 0, 0.0
        memory = (scales[0, now], scales[1, now], scales[2, now])
        for day in range(running.size):
            wait += 1
            chance = running[day]
            if last > now:
                chance = (1.0 - share) * later[wait - 1, column] + share * later[wait - 1, column + 1]
            uniform = random.random()
            if 1.0 - uniform > chance:
                total += spliced_draw(body, threshold, chance, xi, memory[0], uniform)
                continue
            log_wait = math.log(wait)
            memory = next_scale(of_scale, events.form, memory, y[last], path[LOG_PSI, last], float(wait), log_wait)
            loss = spliced_draw(body, threshold, chance, xi, memory[0], uniform)
            events.durations[last], events.log_durations[last], y[last + 1] = wait, log_wait, loss - threshold
            extend_path(of_mean, events, path, last, last + 1)
            last, wait, total = last + 1, 0, total + loss
            place = (path[LOG_PSI, last] - _LOWEST_LOG_PSI) / _STEP
            place = min(place, _POINTS - 1.001) if place > 0.0 else 0.0
            column, share = int(place), place % 1.0
        totals[trial] = total
