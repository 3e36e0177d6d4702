"""Choosing the threshold of a window, and refusing one that leaves nothing to fit."""

import math

import numpy as np

from ...schemas.errors import FitError
from ..arrays import Floats
from ..numerics.compiled import gil_kernel
from ..numerics.elementary import finite
from ..tails.empirical import quantile

LEAST_EXCEEDANCES = 30
_MANY_TIES = 10
_TIED, _TOO_FEW, _TOO_MANY = 1, 2, 3


def split_at_threshold(losses: Floats, probability: float, given: float | None) -> tuple[float, Floats]:
    """Return the threshold, which is the quantile unless it is given, and the losses up to it, ascending."""
    ascending = np.sort(losses)
    threshold, body, ties, beyond, fault = place_threshold(ascending, probability, float(given or math.nan))
    count = losses.size - body
    where = f"the threshold, {threshold + 0.0:.4g}"
    if fault == _TIED:
        raise FitError(
            f"{ties:,} of the {losses.size:,} losses are tied at {where}, and {beyond:,} exceed it. "
            "Set the option `quantile` or `threshold` clear of the ties, and check that the prices move and are not "
            "coarsely rounded."
        )
    if fault == _TOO_FEW:
        found = f"Only {count} of the {losses.size:,} losses exceed {where}"
        if not count:
            found = f"None of the {losses.size:,} losses exceeds {where} (the largest is {ascending[-1] + 0.0:.4g})"
        raise FitError(f"{found}, and ACD-POT needs at least {LEAST_EXCEEDANCES}. {_remedy(ascending, given)}")
    if fault == _TOO_MANY:
        raise FitError(
            f"{count:,} of the {losses.size:,} losses exceed {where}, which is more than half, so they are not a "
            "tail. Raise the option `threshold`."
        )
    return threshold, ascending[:body]


@gil_kernel
def place_threshold(ascending: Floats, probability: float, given: float) -> tuple[float, int, int, int, int]:
    """Return the threshold; how many losses are up to it, tied at it, and beyond the ties; and a fault, or 0."""
    threshold = given if finite(given) else quantile(ascending, probability)
    # Equal moves of a price differ in their last digits once they are returns.
    slack, count, ties, beyond = 1e-9 * abs(threshold), 0, 0, 0
    for i in range(ascending.size - 1, -1, -1):
        if ascending[i] < threshold - slack:
            break
        count += ascending[i] > threshold
        beyond += ascending[i] > threshold + slack
        ties += ascending[i] <= threshold + slack
    body, fault = ascending.size - count, 0
    if ties >= _MANY_TIES and 2 * ties > beyond:
        fault = _TIED
    elif count < LEAST_EXCEEDANCES:
        fault = _TOO_FEW
    elif body < count:
        fault = _TOO_MANY
    return threshold, body, ties, beyond, fault


def _remedy(ascending: Floats, given: float | None) -> str:
    if ascending.size <= 2 * LEAST_EXCEEDANCES:
        return "Give a longer history."
    if given is None:
        highest = np.floor(1000 * (1 - LEAST_EXCEEDANCES / ascending.size)) / 1000
        return f"Lower the option `quantile` to {highest:g} or less, or give a longer history."
    return f"Lower the option `threshold` to under {ascending[-LEAST_EXCEEDANCES]:.4g}, or give a longer history."
