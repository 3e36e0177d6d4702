"""FIGARCH, FIAPARCH and HYGARCH: recursions in σ^δ whose weights fade as a power of the lag."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, Number
from ..distributions import Bounds
from ..kernels.convolution import LAGS
from ..kernels.likelihood import LONG_MEMORY, POWER
from ..kernels.long_memory import centred_news, lag_weights
from .base import Expectation, Filtered, Recursion, delta_bounds
from .garch import Garch, news, to_alpha_gamma

# At γ = ±1 the slope of (1 ∓ γ)^δ is infinite when δ < 1.
_HIGHEST_GAMMA = 0.9999


@dataclass(frozen=True)
class Fractional(Recursion):
    """`form` is figarch, fiaparch or hygarch, each of order (1, d, 1). `delta` fixes FIAPARCH's δ."""

    form: str = "figarch"
    delta: float | None = None

    @property
    def name(self) -> str:
        return self.form

    @property
    def shape(self) -> tuple[int, int, bool, bool]:
        return LONG_MEMORY, 1, False, self.form == "fiaparch"

    @property
    def bounds(self) -> Bounds:
        powered, hyperbolic = self.form == "fiaparch", self.form == "hygarch"
        gamma = (-_HIGHEST_GAMMA, _HIGHEST_GAMMA) if powered else (0.0, 0.0)
        d, alpha = ((0.0, 2.0), (0.0, 5.0)) if hyperbolic else ((0.0, 1.0), (1.0, 1.0))
        return [delta_bounds(powered, self.delta), (1e-8, 10.0), gamma, (0.0, 2.0), d, (0.0, 0.999), alpha]

    def starts(self) -> list[list[float]]:
        delta, gamma = (1.4, 0.3) if self.form == "fiaparch" else (2.0, 0.0)
        return [
            [delta, 0.05, gamma, 0.08, 0.4, 0.55, 1.0],
            [delta, 0.05, gamma, 0.15, 0.25, 0.05, 1.0],
            [delta, 0.05, gamma, 0.1, 0.85, 0.88, 1.0],
        ]

    def nested(self) -> list[Recursion]:
        if self.form == "figarch":
            return [Garch()]
        if self.form == "hygarch":
            return [Fractional(), Garch()]
        return [Garch("aparch", delta=self.delta), *([Fractional()] if self.delta in (None, 2.0) else [])]

    def embed(self, inner: Recursion, x: list[float]) -> list[float]:
        if not isinstance(inner, Garch):
            return x
        delta, omega, (rise,), (fall,), (beta,) = inner.unpack(x)
        alpha, gamma = to_alpha_gamma(rise, fall, delta)
        return [delta, omega / (1 - beta), gamma, alpha, 0.0, beta, 1.0]

    def report(self, x: list[Number], unit: float) -> dict[str, Number]:
        delta, intercept, gamma, first, d, beta, alpha = x
        params = {"omega": intercept * (1 - beta) * unit**delta, "phi": first + beta - alpha * d, "d": d, "beta": beta}
        if self.form == "fiaparch":
            params["gamma"], params["delta"] = gamma, delta
        elif self.form == "hygarch":
            params["alpha"] = alpha
        return params

    def persistence(self, x: list[float], expect: Expectation) -> float:
        return float(_weights(x).sum()) * expect(lambda z: _news(x, z))

    def news_impact(self, filtered: Filtered, sigma: float, shocks: Floats) -> Floats:
        x, (delta, intercept) = filtered.part, filtered.part[:2]
        weights, usual = _weights(x), _news(x, sigma * filtered.shocks / np.sqrt(filtered.variance[:-1])).mean()
        return np.asarray((intercept + weights[1:].sum() * usual + weights[0] * _news(x, shocks)) ** (1 / delta))

    def paths(self, filtered: Filtered, z: Floats, days: Sequence[slice | Ints]) -> Iterator[Floats]:
        x, (delta, intercept) = filtered.part, filtered.part[:2]
        early, past = centred_news(np.array(x), filtered.shocks, filtered.trace[POWER], filtered.presample)
        newest_first, growth = early + np.append(past[::-1], np.zeros(LAGS))[:LAGS], _news(x, z)
        weights = np.append(_weights(x), np.zeros(len(days)))
        simulated = np.empty((len(days), z[days[0]].size))
        for ahead, day in enumerate(days):
            level = np.einsum("k,kp->p", weights[:ahead][::-1], simulated[:ahead])
            level += intercept + np.sum(weights[ahead : ahead + LAGS] * newest_first)
            yield level ** (1 / delta)
            np.multiply(level, growth[day], out=simulated[ahead])


def _weights(x: list[float]) -> Floats:
    return np.maximum(lag_weights(np.array(x))[0], 0.0)


def _news(x: list[float], shocks: Floats) -> Floats:
    delta, _, gamma = x[:3]
    return news(shocks, (1 - gamma) ** delta, (1 + gamma) ** delta, delta)
