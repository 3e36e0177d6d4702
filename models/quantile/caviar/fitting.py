"""One CAViaR recursion, fitted to losses."""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats
from ..pinball import measure
from .polytope import BOUNDS, PinballProblem, Vertex, search_polytope
from .profile import GridFit, search_grid
from .recursions import HIGHEST_PERSISTENCE, SPECS, fill_path, start_up_var

# The power of the returns' unit in each β.
_DIMENSIONS = {"adaptive": (1,), "sav": (1, 0, 0), "as": (1, 0, 0, 0), "igarch": (2, 0, 0), "artgarch": (0, 2, 0, 0, 0)}


class FittedCaviar(NamedTuple):
    """A fitted recursion, in the data's units. `found` is where the search ended, for the next one to start from."""

    spec: str
    beta: Floats
    first_var: float
    scale: float
    tail: float
    static_var: float
    days: int
    found: GridFit | Vertex

    def path(self, losses: Floats) -> Floats:
        """Return the VaR of each day, and of the day after the last."""
        path = np.empty(losses.size + 1)
        fill_path(SPECS.index(self.spec), self.beta, losses, self.first_var, self.scale, self.tail, path)
        return path

    def tomorrow(self, losses: Floats) -> tuple[float, dict[str, bool]]:
        return float(self.path(losses)[-1]), {}

    def news_impact(self, var: float, losses: Floats) -> Floats:
        """Return tomorrow's VaR after each of these losses, if today's is `var`."""
        today = self._replace(first_var=var)
        return np.array([today.path(np.array([loss]))[1] for loss in losses])

    @property
    def units(self) -> Floats:
        """A typical size for each β, given the size of the returns."""
        return np.asarray(self.static_var ** np.array(_DIMENSIONS[self.spec], dtype=float))

    @property
    def on_bound(self) -> Bools:
        if isinstance(self.found, Vertex):
            lower, upper = BOUNDS[SPECS.index(self.spec)]
            return np.asarray(np.minimum(self.found.point - lower, upper - self.found.point) < 1e-5)
        return np.asarray((np.arange(self.beta.size) == 1) & (not 0 < self.beta[1] < HIGHEST_PERSISTENCE - 1e-9))


def fit_recursion(
    spec: str, losses: Floats, tail: float, scale: float | None = None, known: GridFit | Vertex | None = None
) -> FittedCaviar:
    """Minimise the pinball loss. `scale` is the s of `adaptive`: by default the standard deviation of the losses.

    A `known` grid point is the minimum of these very losses, and a `known` vertex is where to start the search.
    """
    unit, static = measure(losses, tail)
    first_var, scale = start_up_var(losses, tail), scale or unit
    found: GridFit | Vertex
    if isinstance(known, GridFit):
        found = known
    elif spec in ("sav", "as"):
        found = search_grid(losses / unit, first_var / unit, tail, spec == "as")
    else:
        problem = PinballProblem(SPECS.index(spec), losses / unit, first_var / unit, scale / unit, tail)
        found = search_polytope(problem, static / unit, known)
    beta = found.beta * [unit**power for power in _DIMENSIONS[spec]]
    return FittedCaviar(spec, beta, first_var, scale, tail, static, losses.size, found)
