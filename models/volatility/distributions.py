"""The distributions of the standardised shocks, each with mean 0 and variance 1. Their part of x is 1/ν and ln ξ."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy

from ...schemas.arguments import Side
from ..arrays import Floats, Number
from ..interface import Risk
from .kernels.densities import skew_moments
from .kernels.likelihood import NORMAL, SKEWED, STUDENT

Bounds = list[tuple[float, float]]
_INVERSE_NU = (1 / 1000, 1 / 2.1)
# A distribution holds the coordinates that it has no use for at these values, from which the others start.
START = (1 / 8, 0.0)


@dataclass(frozen=True)
class Distribution(ABC):
    name: ClassVar[str]
    code: ClassVar[int]
    bounds: ClassVar[Bounds]

    @abstractmethod
    def report(self, x: list[Number]) -> dict[str, Number]: ...

    @abstractmethod
    def log_density(self, x: Floats, z: Floats) -> Floats: ...

    @abstractmethod
    def risk(self, x: Floats, side: Side, levels: Floats) -> Risk:
        """Return VaR and ES of the loss −z or z, in closed form. An x with rows gives a row for each."""

    @abstractmethod
    def draw(self, x: Floats, size: int, random: np.random.Generator) -> Floats: ...


class Normal(Distribution):
    name, code = "normal", NORMAL
    bounds: ClassVar[Bounds] = [(value, value) for value in START]

    def report(self, x: list[Number]) -> dict[str, Number]:
        return {}

    def log_density(self, x: Floats, z: Floats) -> Floats:
        return -(z * z + math.log(2 * math.pi)) / 2

    def risk(self, x: Floats, side: Side, levels: Floats) -> Risk:
        z = scipy.special.ndtri(levels)
        return Risk(z, np.exp(self.log_density(x, z)) / (1 - levels))

    def draw(self, x: Floats, size: int, random: np.random.Generator) -> Floats:
        return random.standard_normal(size)


class Student(Distribution):
    name, code = "t", STUDENT
    bounds: ClassVar[Bounds] = [_INVERSE_NU, (0.0, 0.0)]

    def report(self, x: list[Number]) -> dict[str, Number]:
        return {"nu": 1 / x[0]}

    def log_density(self, x: Floats, z: Floats) -> Floats:
        nu = np.asarray(1 / x[0])
        return np.asarray(_log_peak(nu) - (nu + 1) / 2 * np.log1p(z * z / (nu - 2)))

    def risk(self, x: Floats, side: Side, levels: Floats) -> Risk:
        nu = 1 / x[..., :1]
        return Risk(*_student_risk(nu, scipy.special.stdtrit(nu, levels), levels))

    def draw(self, x: Floats, size: int, random: np.random.Generator) -> Floats:
        nu = 1 / float(x[0])
        return random.standard_t(nu, size) * math.sqrt((nu - 2) / nu)


class SkewedStudent(Distribution):
    """Fernández and Steel's distribution: y = s·z + m is a t stretched by ξ above zero, and by 1/ξ below."""

    name, code = "skewt", SKEWED
    bounds: ClassVar[Bounds] = [_INVERSE_NU, (-2.0, 2.0)]

    def report(self, x: list[Number]) -> dict[str, Number]:
        return {"nu": 1 / x[0], "xi": math.e ** x[1]}

    def log_density(self, x: Floats, z: Floats) -> Floats:
        nu, xi = 1 / float(x[0]), math.exp(x[1])
        _, m, s = skew_moments(nu, xi)
        y = s * z + m
        return math.log(2 * s / (xi + 1 / xi)) + Student().log_density(x, y * np.where(y < 0, xi, 1 / xi))

    def risk(self, x: Floats, side: Side, levels: Floats) -> Risk:
        # −z has the same distribution with 1/ξ.
        nu, xi = 1 / x[..., :1], np.exp(-x[..., 1:] if side == "long" else x[..., 1:])
        _, m, s = np.vectorize(skew_moments, otypes="ddd")(nu, xi)
        below = 1 / (1 + xi * xi)
        high = levels >= below
        mass, stretch = np.where(high, 1 - below, below), np.where(high, xi, -1 / xi)
        beyond = np.where(high, 1 - levels, levels) / (2 * mass)
        t, shortfall = _student_risk(nu, -scipy.special.stdtrit(nu, beyond), 1 - beyond)
        outer_mean = 2 * mass * stretch * shortfall * beyond
        upper_mean = np.where(high, outer_mean, m - outer_mean)
        return Risk((stretch * t - m) / s, (upper_mean / (1 - levels) - m) / s)

    def draw(self, x: Floats, size: int, random: np.random.Generator) -> Floats:
        nu, xi = 1 / float(x[0]), math.exp(x[1])
        _, m, s = skew_moments(nu, xi)
        stretch = np.where(random.random(size) < 1 / (1 + xi * xi), -1 / xi, xi)
        return np.asarray((stretch * np.abs(Student().draw(x, size, random)) - m) / s)


def _log_peak(nu: Floats) -> Floats:
    return np.asarray(
        scipy.special.gammaln((nu + 1) / 2) - scipy.special.gammaln(nu / 2) - np.log(math.pi * (nu - 2)) / 2
    )


def _student_risk(nu: Floats, quantiles: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """Return VaR and ES of the t with unit variance, from the quantiles of the ordinary t."""
    beyond = np.exp(_log_peak(nu)) * (nu - 2) / (nu - 1) * (1 + quantiles**2 / nu) ** ((1 - nu) / 2)
    return quantiles * np.sqrt((nu - 2) / nu), beyond / (1 - levels)


DISTRIBUTIONS = {distribution.name: distribution for distribution in (Normal(), Student(), SkewedStudent())}
