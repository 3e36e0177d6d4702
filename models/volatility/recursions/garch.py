"""GARCH, GJR, APARCH and EWMA: recursions in σ^δ with a few lags."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints, Number
from ..distributions import Bounds
from ..kernels.likelihood import POWER, SHORT_MEMORY
from .base import Expectation, Filtered, Recursion, delta_bounds


@dataclass(frozen=True)
class Garch(Recursion):
    """`form` is garch, gjr or aparch, with p lags of the shock and q of σ. `delta` fixes APARCH's δ."""

    form: str = "garch"
    p: int = 1
    q: int = 1
    delta: float | None = None

    @property
    def name(self) -> str:
        return self.form if self.p == self.q == 1 else f"{self.form}{self.p}{self.q}"

    @property
    def shape(self) -> tuple[int, int, bool, bool]:
        return SHORT_MEMORY, self.p, self.form == "garch", self.form == "aparch"

    @property
    def bounds(self) -> Bounds:
        falls = [(0.0, 0.0 if self.form == "garch" else 3.0)] * self.p
        delta = delta_bounds(self.form == "aparch", self.delta)
        return [delta, (1e-8, 10.0), *[(0.0, 3.0)] * self.p, *falls, *[(0.0, 0.9999)] * self.q]

    @property
    def fitted_lags(self) -> int:
        return self.p + self.q

    def starts(self) -> list[list[float]]:
        delta = 1.2 if self.form == "aparch" else 2.0
        if self.p > 1 or self.q > 1:
            return [[delta, 0.03, *[0.04 / self.p] * self.p, *[0.1 / self.p] * self.p, *([0.0] * self.q + [0.9])[1:]]]
        if not self.q:
            return [[delta, 0.7, 0.3, 0.3]]
        slow, quick = [delta, 0.01, 0.04, 0.06, 0.95], [delta, 0.2, 0.15, 0.25, 0.6]
        # GJR inherits the peaks that GARCH finds from both.
        return [slow] if self.form == "gjr" else [slow, quick]

    def nested(self) -> list[Recursion]:
        inner: list[Recursion] = []
        if self.form != "garch" and self.delta in (None, 2.0):
            inner.append(Garch("gjr" if self.form == "aparch" else "garch", self.p, self.q))
        if self.p > 1:
            inner.append(replace(self, p=self.p - 1))
        if self.q > 1:
            inner.append(replace(self, q=self.q - 1))
        return inner

    def embed(self, inner: Recursion, x: list[float]) -> list[float]:
        assert isinstance(inner, Garch)
        delta, omega, rises, falls, betas = inner.unpack(x)
        more_shocks, more_levels = [0.0] * (self.p - inner.p), [0.0] * (self.q - inner.q)
        return [delta, omega, *rises, *more_shocks, *falls, *more_shocks, *betas, *more_levels]

    def unpack(self, x: list[Number]) -> tuple[Number, Number, list[Number], list[Number], list[Number]]:
        """Return δ, ω, the coefficients of rises and of falls, and the βs."""
        rises = x[2 : 2 + self.p]
        return x[0], x[1], rises, rises if self.form == "garch" else x[2 + self.p : 2 + 2 * self.p], x[2 + 2 * self.p :]

    def _label(self, name: str, lag: int) -> str:
        return name if self.p == self.q == 1 else f"{name}{lag}"

    def report(self, x: list[Number], unit: float) -> dict[str, Number]:
        delta, omega, rises, falls, betas = self.unpack(x)
        params = {"omega": omega * unit**delta}
        for lag, (rise, fall) in enumerate(zip(rises, falls, strict=True), 1):
            alpha, gamma = self._label("alpha", lag), self._label("gamma", lag)
            if self.form == "aparch":
                params[alpha], params[gamma] = to_alpha_gamma(rise, fall, delta)
            elif self.form == "gjr":
                params[alpha], params[gamma] = rise, fall - rise
            else:
                params[alpha] = rise
        params |= {self._label("beta", lag): beta for lag, beta in enumerate(betas, 1)}
        if self.form == "aparch":
            params["delta"] = delta
        return params

    def persistence(self, x: list[float], expect: Expectation) -> float:
        delta, _, rises, falls, betas = self.unpack(x)
        return expect(lambda z: news(z, sum(rises), sum(falls), delta)) + sum(betas)

    def news_impact(self, filtered: Filtered, sigma: float, shocks: Floats) -> Floats:
        delta, omega, rises, falls, betas = self.unpack(filtered.part)
        z = filtered.shocks / np.sqrt(filtered.variance[:-1])
        older = float(news(z, sum(rises[1:]), sum(falls[1:]), delta).mean()) + sum(betas)
        return np.asarray((omega + older * sigma**delta + news(shocks, rises[0], falls[0], delta)) ** (1 / delta))

    def paths(self, filtered: Filtered, z: Floats, days: Sequence[slice | Ints]) -> Iterator[Floats]:
        delta, omega, rises, falls, betas = self.unpack(filtered.part)
        shocks, powers = filtered.shocks, filtered.trace[POWER, :-1]
        # What is already known of each coming day's σ^δ; a path adds to it as it goes.
        levels = [np.full(1, omega) for _ in range(len(days) + self.p + self.q)]
        for lag, (rise, fall) in enumerate(zip(rises, falls, strict=True), 1):
            for ago in range(1, lag + 1):
                levels[lag - ago] += (fall if shocks[-ago] < 0 else rise) * powers[-ago]
        for lag, beta in enumerate(betas, 1):
            for ago in range(1, lag + 1):
                levels[lag - ago] += beta * filtered.variance[-1 - ago] ** (delta / 2)
        growth = [news(z, rise, fall, delta) for rise, fall in zip(rises, falls, strict=True)]
        for day in days:
            level = levels.pop(0)
            yield level ** (1 / delta)
            for lag, factor in enumerate(growth):
                levels[lag] = levels[lag] + level * factor[day]
            for lag, beta in enumerate(betas):
                levels[lag] = levels[lag] + beta * level


@dataclass(frozen=True)
class Ewma(Garch):
    """σ²' = λ·σ² + (1 − λ)·ε², with λ given."""

    decay: float = 0.94

    @property
    def name(self) -> str:
        return "ewma"

    @property
    def bounds(self) -> Bounds:
        return [(value, value) for value in self.starts()[0]]

    @property
    def fitted_lags(self) -> int:
        return 0

    def starts(self) -> list[list[float]]:
        return [[2.0, 0.0, 1 - self.decay, 0.0, self.decay]]

    def report(self, x: list[Number], unit: float) -> dict[str, Number]:
        return {"decay": x[-1]}


def news(shocks: Floats, rise: float, fall: float, delta: float) -> Floats:
    return np.asarray(np.where(shocks < 0, fall, rise) * np.abs(shocks) ** delta)


def to_alpha_gamma(rise: Number, fall: Number, delta: Number) -> tuple[Number, Number]:
    """Solve rise = α·(1 − γ)^δ and fall = α·(1 + γ)^δ. Where both are zero, so is γ."""
    up, down = rise ** (1 / delta), fall ** (1 / delta)
    return ((up + down) / 2) ** delta, (down - up) / (down + up + sys.float_info.min)
