"""Sequences of exceedances, drawn from an ACD-POT model with known parameters."""

import math

import numpy as np
from scipy.special import exprel

from tailcast.models.acdpot.kernels.densities import GENGAMMA, log_mean
from tailcast.models.acdpot.kernels.events import gather
from tailcast.models.acdpot.kernels.likelihood import OMEGA, SHAPE, SIGMA, XI, W
from tailcast.models.acdpot.kernels.recursions import LOG_PSI, expected_path, extend_path
from tailcast.models.acdpot.kernels.scales import next_scale
from tailcast.models.tails.gpd import excess_quantile


def draw_ratios(distribution, sigma, shape, count, random):
    """Draw durations with mean one."""
    if distribution != GENGAMMA:
        rarity = random.exponential(size=count)
        w = np.log(rarity * exprel(shape / sigma * rarity))
    elif shape < 1e-6:
        w = random.normal(size=count)
    else:
        w = np.log(shape**2 * random.gamma(shape**-2, size=count)) / shape
    return np.exp(sigma * w - log_mean(distribution, sigma, shape)[0])


def draw_events(x, form, discrete, count, random):
    """Return `count` durations, rounded up to whole days if `discrete`, and one more excess."""
    ratios = draw_ratios(form.distribution, x[SIGMA], x[SHAPE], count, random)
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
