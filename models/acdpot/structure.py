"""A choice of parts: its name, its bounds and starts, the models that it nests, and the parameters that users see."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ..arrays import Floats
from ..tails.gpd import HIGHEST_SHAPE, LOWEST_SHAPE
from .kernels.events import Events, Form, to_be_fitted
from .kernels.likelihood import BETA2, BETA3, OMEGA, SHAPE, SIGMA, XI, W
from .parts import DISTRIBUTIONS, MEANS, SCALES, Parameter, Value

Item = TypeVar("Item")
# Rounding the kink of `exacd` this little moves a log-likelihood by less than 0.001, and lets a search come to rest.
_ROUNDING = 1e-3


@dataclass(frozen=True)
class Structure:
    mean: str = "log"
    distribution: str = "gengamma"
    scale: str = "linear"
    discrete: bool = False
    p: int = 1
    q: int = 1

    @property
    def name(self) -> str:
        order = "" if self.p == self.q == 1 else f"{self.p}{self.q}"
        return f"acdpot-{self.mean}{order}-{self.distribution}-{self.scale}{'-discrete' * self.discrete}"

    @property
    def needs_unit(self) -> bool:
        """Whether the window's deviation is a part of the model. If not, any unit serves."""
        return self.scale == "power"

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        w, a, b, d = MEANS[self.mean].bounds
        later_d = d if self.mean == "exacd" else (0.0, 0.0)
        ranges = [*DISTRIBUTIONS[self.distribution].bounds, (LOWEST_SHAPE, HIGHEST_SHAPE), *SCALES[self.scale].bounds]
        ranges += self._lags((w, a, b, d), a, b, later_d)
        return np.array([low for low, _ in ranges]), np.array([high for _, high in ranges])

    def form(self, mean_duration: float, mean_excess: float, reference: float) -> Form:
        codes = (MEANS[self.mean].code, DISTRIBUTIONS[self.distribution].code, SCALES[self.scale].code)
        log_reference = 0.0 if self.scale == "power" else math.log(reference)
        return Form(*codes, self.p, self.q, mean_duration, mean_excess, log_reference, _ROUNDING)

    def events(self, durations: Floats, excesses: Floats, reference: float) -> Events:
        return to_be_fitted(self.form(math.nan, math.nan, reference), durations, excesses, self.discrete)

    def starts(self, mean_duration: float) -> list[Floats]:
        """Return a start for each of the recursion's, with the first of the scale's."""
        common = (*DISTRIBUTIONS[self.distribution].start, 0.1, *SCALES[self.scale].starts[0])
        return [np.array([*common, *self._lags(own, 0.0, 0.0, 0.0)]) for own in MEANS[self.mean].starts(mean_duration)]

    @cached_property
    def nested(self) -> list["Structure"]:
        """The models that are this one with a single restriction."""
        inner = [replace(self, scale=scale) for scale in SCALES[self.scale].nests]
        inner += [replace(self, distribution=distribution) for distribution in DISTRIBUTIONS[self.distribution].nests]
        if self.p <= self.q:
            inner += [replace(self, mean=mean) for mean in MEANS[self.mean].nests]
        if self.p > 1:
            inner.append(replace(self, p=self.p - 1))
        if self.q > 1:
            inner.append(replace(self, q=self.q - 1))
        return inner

    @cached_property
    def with_constant_scale(self) -> "Structure":
        return replace(self, scale="constant")

    def embed(self, inner: "Structure", x: Floats, reference: float) -> Floats:
        """Return the x at which this model is the nested one with the given x."""
        w, a, b, d = np.split(x[W:], [1, 1 + inner.p, 1 + inner.p + inner.q])
        a, b, d = (np.append(old, np.zeros(size - old.size)) for old, size in ((a, self.p), (b, self.q), (d, self.p)))
        if self.mean == "log" and inner.q < min(self.p, self.q):
            b[inner.q] = a[inner.q]
        x = np.concatenate([x[:W], w, a, b, d])
        if self.distribution == "gengamma" != inner.distribution:
            x[SHAPE] = 1.0
        if self.scale != "power" == inner.scale:
            x[BETA2] = reference ** -x[BETA3]
        if self.scale == "power" != inner.scale:
            # s·ψ^(−β2) has no weight to set to zero, but it vanishes as the exponent grows.
            x[BETA3] = math.inf
        return np.clip(x, *self.bounds)

    def shown(self, x: Floats, unit: Value, reference: float) -> list[Parameter]:
        """Return the parameters of the printed equations, in the data's units. x may have rows of fits."""
        values = x.tolist() if x.ndim == 1 else list(x.T)
        omega, beta1, beta2, beta3 = values[OMEGA:W]
        return [
            *self._shown_recursion(values),
            *DISTRIBUTIONS[self.distribution].shown(values[SIGMA], values[SHAPE]),
            Parameter("xi", values[XI], (XI,)),
            *SCALES[self.scale].shown(omega, beta1, beta2, beta3, unit, reference),
        ]

    def _shown_recursion(self, x: list[Value]) -> list[Parameter]:
        p, q = self.p, self.q
        w, a, b, d = x[W], x[W + 1 : W + 1 + p], x[W + 1 + p : W + 1 + p + q], x[W + 1 + p + q :]
        if self.mean == "log":
            b = [memory - (a[lag] if lag < p else 0.0) for lag, memory in enumerate(b)]
        if self.mean == "exacd":
            slopes = list(zip(a, d, strict=True))
            a, d = [(above + below) / 2 for below, above in slopes], [(above - below) / 2 for below, above in slopes]
            w = w - sum(a)
        deltas = _numbered("delta", d[: {"boxcox": 1, "exacd": p}.get(self.mean, 0)], W + 1 + p + q)
        weights = _numbered("a", a, W + 1)
        if self.mean == "exacd":
            # δ is on a bound if either slope is, for it then equals a or −a.
            weights = [shown._replace(slots=()) for shown in weights]
            deltas = [shown._replace(slots=(*shown.slots, W + 1 + lag)) for lag, shown in enumerate(deltas)]
        return [Parameter("w", w, (W,)), *weights, *_numbered("b", b, W + 1 + p), *deltas]

    def _lags(self, first: Sequence[Item], later_a: Item, later_b: Item, later_d: Item) -> list[Item]:
        w, a, b, d = first
        return [w, a, *[later_a] * (self.p - 1), b, *[later_b] * (self.q - 1), d, *[later_d] * (self.p - 1)]


def _numbered(name: str, values: list[Value], slot: int) -> list[Parameter]:
    if len(values) == 1:
        return [Parameter(name, values[0], (slot,))]
    return [Parameter(f"{name}{lag + 1}", value, (slot + lag,)) for lag, value in enumerate(values)]
