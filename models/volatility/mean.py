"""The conditional mean."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Number
from .distributions import Bounds
from .kernels.arma import arma_tomorrow, from_partials

_HIGHEST_PARTIAL = 0.99


@dataclass(frozen=True)
class Arma:
    """ARMA(p, q) about μ; by default a constant. Its part of x is μ and the partial autocorrelations."""

    p: int = 0
    q: int = 0

    @property
    def name(self) -> str:
        return f"arma{self.p}{self.q}" if self.q else f"ar{self.p}" if self.p else ""

    @property
    def bounds(self) -> Bounds:
        return [(-10.0, 10.0)] + [(-_HIGHEST_PARTIAL, _HIGHEST_PARTIAL)] * (self.p + self.q)

    def nested(self) -> list["Arma"]:
        return [Arma(p, q) for p, q in ((self.p - 1, self.q), (self.p, self.q - 1)) if min(p, q) >= 0]

    def embed(self, inner: "Arma", x: list[float]) -> list[float]:
        """Return the coordinates at which this mean equals a nested one."""
        return x[: 1 + inner.p] + [0.0] * (self.p - inner.p) + x[1 + inner.p :] + [0.0] * (self.q - inner.q)

    def report(self, x: list[Number], unit: float) -> dict[str, Number]:
        params = {"mu": x[0] * unit}
        if len(x) > 1:
            for label, values in zip(("ar", "ma"), self._coefficients(x), strict=True):
                params |= {f"{label}{lag}": value for lag, value in enumerate(values, 1)}
        return params

    def tomorrow(self, x: Floats, returns: Floats, shocks: Floats) -> float:
        """Return the mean of the day after the returns, given the whole of x."""
        return arma_tomorrow(x[: 1 + self.p + self.q], self.p, returns, shocks)

    def paths(self, x: list[float], returns: Floats, shocks: Floats, future: Iterable[Floats]) -> Iterator[Floats]:
        """Yield each coming day's returns, given that day's shocks."""
        mu, (ar, ma) = x[0], self._coefficients(x) if len(x) > 1 else ([], [])
        past_deviations, past_shocks = list(returns[::-1][: self.p] - mu), list(shocks[::-1][: self.q])
        for shock in future:
            deviation = sum((c * past for c, past in zip(ar + ma, past_deviations + past_shocks, strict=True)), shock)
            past_deviations, past_shocks = [deviation, *past_deviations][: self.p], [shock, *past_shocks][: self.q]
            yield mu + deviation

    def _coefficients(self, x: list[Number]) -> tuple[list[Number], list[Number]]:
        parts = np.split(np.array(x), [1, 1 + self.p])[1:]
        ar, minus_ma = (np.apply_along_axis(lambda fit: from_partials(fit.copy()), 0, part) for part in parts)
        return list(ar), list(-minus_ma)
