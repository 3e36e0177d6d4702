"""Processes whose quantiles are known, for simulation studies."""

import numpy as np
from scipy.special import ndtri

from ..arrays import Floats


def normal_arch(days: int, random: np.random.Generator) -> Floats:
    """Draw Y' = −0.4·Y + √(0.4·(1 + Y²))·ε from Y = 0, with ε standard normal."""
    path = [0.0]
    for shock in random.standard_normal(days).tolist():
        path.append(-0.4 * path[-1] + (0.4 * (1 + path[-1] ** 2)) ** 0.5 * shock)
    return np.array(path[1:])


def normal_arch_quantile(yesterday: Floats, probability: float | Floats) -> Floats:
    return np.asarray(-0.4 * yesterday + np.sqrt(0.4 * (1 + yesterday**2)) * ndtri(probability))


def student_arch(days: int, random: np.random.Generator) -> Floats:
    """Draw Y' = 0.1·Y + e', with e' = √(10⁻⁷ + 0.3·e²)·t(4)."""
    path, error = [0.0], 0.0
    for shock in random.standard_t(4, days).tolist():
        error = (1e-7 + 0.3 * error**2) ** 0.5 * shock
        path.append(0.1 * path[-1] + error)
    return np.array(path[1:])
