"""Choosing the threshold of a window, and refusing one that leaves nothing to fit."""

import numpy as np

from ...schemas.errors import FitError
from ..arrays import Floats
from ..tails.empirical import quantile

LEAST_EXCEEDANCES = 30
_MANY_TIES = 10


def split_at_threshold(losses: Floats, probability: float, given: float | None) -> tuple[float, Floats]:
    """Return the threshold, which is the quantile unless it is given, and the losses up to it, ascending."""
    ascending = np.sort(losses)
    threshold = quantile(ascending, probability) if given is None else given
    # Equal moves of a price differ in their last digits once they are returns.
    slack = 1e-9 * abs(threshold)
    below = int(ascending.searchsorted(threshold - slack))
    body, beyond = ascending.searchsorted((threshold, threshold + slack), side="right").tolist()
    ties, count = beyond - below, losses.size - body
    where = f"the threshold, {threshold + 0.0:.4g}"
    if ties >= _MANY_TIES and 2 * ties > losses.size - beyond:
        raise FitError(
            f"{ties:,} of the {losses.size:,} losses are tied at {where}, and {losses.size - beyond:,} exceed it. "
            "Set the option `quantile` or `threshold` clear of the ties, and check that the prices move and are not "
            "coarsely rounded."
        )
    if count < LEAST_EXCEEDANCES:
        found = f"Only {count} of the {losses.size:,} losses exceed {where}"
        if not count:
            found = f"None of the {losses.size:,} losses exceeds {where} (the largest is {ascending[-1] + 0.0:.4g})"
        raise FitError(f"{found}, and ACD-POT needs at least {LEAST_EXCEEDANCES}. {_remedy(ascending, given)}")
    if body < count:
        raise FitError(
            f"{count:,} of the {losses.size:,} losses exceed {where}, which is more than half, so they are not a "
            "tail. Raise the option `threshold`."
        )
    return threshold, ascending[:body]


def _remedy(ascending: Floats, given: float | None) -> str:
    if ascending.size <= 2 * LEAST_EXCEEDANCES:
        return "Give a longer history."
    if given is None:
        highest = np.floor(1000 * (1 - LEAST_EXCEEDANCES / ascending.size)) / 1000
        return f"Lower the option `quantile` to {highest:g} or less, or give a longer history."
    return f"Lower the option `threshold` to under {ascending[-LEAST_EXCEEDANCES]:.4g}, or give a longer history."
