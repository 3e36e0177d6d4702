"""Sequences of exceedances, drawn from an ACD-POT model with known parameters."""

import math

import numpy as np

from tailcast.models.acdpot.kernels.events import gather
from tailcast.models.acdpot.kernels.likelihood import OMEGA, SHAPE, SIGMA, XI, W
from tailcast.models.acdpot.kernels.recursions import LOG_PSI, expected_path, extend_path
from tailcast.models.acdpot.kernels.scales import next_scale
from tailcast.models.acdpot.waiting import Waiting
from tailcast.models.tails.gpd import excess_quantile


def draw_events(x, form, discrete, count, random):
    """Return `count` durations, rounded up to whole days if `discrete`, and one more excess."""
    ratios = Waiting(form.distribution, x[SIGMA], x[SHAPE], discrete).draw(count, random)
    events = gather(form, np.ones(count), np.full(count + 1, form.first_scale), False)
    survivals = 1 - random.random(count)
    path, memory = expected_path(x[W:], events), (events.form.first_scale, 0.0, 0.0)
    for i in range(ratios.size):
        wait = ratios[i] * math.exp(path[LOG_PSI, i])
        wait = np.ceil(wait) if discrete else wait
        events.durations[i], events.log_durations[i] = wait, math.log(wait)
        memory = next_scale(x[OMEGA:W], events.form, memory, events.excesses[i], path[LOG_PSI, i], wait, math.log(wait))
        events.excesses[i + 1] = excess_quantile(survivals[i], x[XI], memory[0])
        extend_path(x[W:], events, path, i, i + 1)
    return events.durations, events.excesses
