"""The two-component Beta-t-EGARCH, in which the effect of a shock is bounded, so that one outlier cannot throw it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, Number
from ..distributions import Bounds
from ..kernels.likelihood import BETA_T, FAST, SLOW
from .base import Expectation, Filtered, Recursion


@dataclass(frozen=True)
class BetaT(Recursion):
    name = "betat2"
    shape = BETA_T, 1, False, False
    explore_every = 16

    @property
    def bounds(self) -> Bounds:
        return [(-5.0, 5.0), (0.0, 0.9999), (0.0, 0.99), (0.0, 0.5), (0.0, 0.5), (-0.5, 0.5)]

    def starts(self) -> list[list[float]]:
        return [
            [-0.1, 0.995, 0.92, 0.02, 0.04, 0.02],
            [-0.1, 0.98, 0.5, 0.04, 0.05, 0.01],
            [-0.1, 0.998, 0.98, 0.01, 0.04, 0.01],
            [0.0, 0.999, 0.99, 0.002, 0.03, 0.01],
            [0.5, 0.998, 0.85, 0.02, 0.05, 0.01],
            [-0.7, 0.998, 0.85, 0.02, 0.05, 0.01],
        ]

    def report(self, x: list[Number], unit: float) -> dict[str, Number]:
        omega, phi1, ratio, kappa1, both, kappa3 = x
        return {
            "omega": omega + math.log(unit),
            "phi1": phi1,
            "phi2": phi1 * ratio,
            "kappa1": kappa1,
            "kappa2": both - kappa1,
            "kappa3": kappa3,
        }

    def persistence(self, x: list[float], expect: Expectation) -> float:
        return x[1]

    def news_impact(self, filtered: Filtered, sigma: float, shocks: Floats) -> Floats:
        omega, phi1 = filtered.part[:2]
        slow_news, fast_news = _news(filtered, shocks / sigma)
        return np.exp(omega + phi1 * (math.log(sigma) - omega) + slow_news + fast_news)

    def paths(self, filtered: Filtered, z: Floats, days: Sequence[slice | Ints]) -> Iterator[Floats]:
        omega, phi1, ratio = filtered.part[:3]
        slow, fast = filtered.trace[SLOW, -1:], filtered.trace[FAST, -1:]
        slow_news, fast_news = _news(filtered, z)
        for day in days:
            yield np.exp(omega + slow + fast)
            slow, fast = phi1 * slow + slow_news[day], phi1 * ratio * fast + fast_news[day]


def _news(filtered: Filtered, z: Floats) -> tuple[Floats, Floats]:
    """Return what each z adds to the slow component and to the fast one."""
    (kappa1, both, kappa3), nu = filtered.part[3:], filtered.nu
    u = (nu + 1) * z * z / (nu - 2 + z * z) - 1
    return kappa1 * u, (both - kappa1) * u - kappa3 * np.sign(z) * (u + 1)
