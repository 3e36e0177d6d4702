"""The causes of a change in a series' VaR, tied to the two figures that were issued."""

import math
from collections.abc import Mapping

_ORDER = ("day before", "restated", "last move", "calendar", "event", "implied volatility")
# Fits that reach one optimum by two ways differ by less.
_SAME = 1e-4


def between(causes: Mapping[str, float], before: float, today: float) -> dict[str, float] | None:
    """Return the VaR `before` and each cause, which add up to `today`; None if a figure is missing.

    `causes` has the day before's VaR as today's data and settings give it. If that is another, the gap is "restated".
    The "refit" is what the other causes leave.
    """
    if not all(map(math.isfinite, (causes.get("day before", math.nan), causes.get("last move", math.nan), before))):
        return None
    parts = {**causes, "day before": before}
    if not math.isclose(causes["day before"], before, rel_tol=_SAME):
        parts["restated"] = causes["day before"] - before
    parts = {name: parts[name] + 0.0 for name in _ORDER if name in parts}
    return parts | {"refit": today - sum(parts.values())}
