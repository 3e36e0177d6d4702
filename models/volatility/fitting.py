"""Finding the highest peak of a likelihood that may have several, and staying on it from day to day.

A cold fit starts from fixed points and from the optima of the models that it nests, so it is never below them. It
keeps the lesser peaks too. As the window moves one of them may become the highest, so a warm fit returns to each in
turn, and the closer it was to the lead, the sooner.
"""

from typing import NamedTuple

from ..arrays import Floats
from ..numerics.optimiser import COLD_TOLERANCE, Optimum
from .mean import Arma
from .multistart import climb, multistart
from .specification import Specification

_HIGHEST_AUTOMATIC_ORDER = 3
_NESTED_STARTS = 3
_MOST_PEAKS = 4
# In units of log-likelihood: a peak further behind than this is forgotten, and a nearer one rests so many fits a unit.
_FARTHEST_BEHIND = 12.0
_REST_PER_UNIT = 4.0


class LesserOptimum(NamedTuple):
    """A lesser peak, and the number of fits to pass before it is climbed again."""

    optimum: Optimum
    rest: int


class LocalOptima(NamedTuple):
    """The highest peak, the lesser ones, and the number of fits since the cold starts were tried."""

    best: Optimum
    lesser: tuple[LesserOptimum, ...]
    age: int = 0

    def quiet_fits(self, explore_every: int | None) -> int | None:
        """Count the coming fits that have only the highest peak to climb; None if all of them do."""
        rests = [other.rest for other in self.lesser] + ([explore_every - 1 - self.age] if explore_every else [])
        return min(rests, default=None)

    def after(self, quiet_fits: int, best: Optimum) -> "LocalOptima":
        lesser = tuple(LesserOptimum(optimum, rest - quiet_fits) for optimum, rest in self.lesser)
        return LocalOptima(best, lesser, self.age + quiet_fits)


def fit_cold(spec: Specification, returns: Floats) -> LocalOptima:
    return _polished(spec, returns, _explore(spec, returns, {}))


def fit_by_aic(spec: Specification, returns: Floats) -> tuple[Specification, LocalOptima]:
    """Choose the orders of the mean."""
    orders, explored = range(_HIGHEST_AUTOMATIC_ORDER + 1), dict[Specification, list[Optimum]]()

    def rank(candidate: Specification) -> tuple[bool, float]:
        best = _explore(candidate, returns, explored)[0]
        return not best.converged, best.value + candidate.free_parameters

    chosen = min(
        (Specification(Arma(p, q), spec.recursion, spec.distribution) for p in orders for q in orders), key=rank
    )
    return chosen, _polished(chosen, returns, explored[chosen])


def fit_warm(spec: Specification, returns: Floats, previous: LocalOptima) -> LocalOptima:
    """Climb the highest peak and the lesser ones that are due; or, if it is time, all and the cold starts too."""
    sample = spec.sample(returns)
    best = climb(spec, sample, previous.best.x, previous.best.curvature)
    if not best.converged:
        return fit_cold(spec, returns)
    if previous.quiet_fits(spec.recursion.explore_every) != 0:
        return previous.after(1, best)
    age = previous.age + 1
    explores = age == spec.recursion.explore_every
    resting = tuple(LesserOptimum(optimum, rest - 1) for optimum, rest in previous.lesser if rest and not explores)
    due = (optimum for optimum, rest in previous.lesser if explores or not rest)
    peaks = [best, *(climb(spec, sample, optimum.x, optimum.curvature) for optimum in due)]
    if explores:
        peaks = multistart(spec, sample, spec.starts(), peaks)
    best, lesser, _ = _ranked(_distinct(peaks))
    return LocalOptima(best, (*lesser, *resting), 0 if explores else age)


def _explore(spec: Specification, returns: Floats, explored: dict[Specification, list[Optimum]]) -> list[Optimum]:
    """Return the peaks that the cold starts lead to, highest first."""
    if spec not in explored:
        inherited = [(peak, inner) for inner in spec.nested() for peak in _explore(inner, returns, explored)]
        inherited.sort(key=lambda pair: round(pair[0].value, 5))
        starts = [spec.embed(inner, peak.x) for peak, inner in inherited[:_NESTED_STARTS]]
        explored[spec] = _distinct(multistart(spec, spec.sample(returns), [*starts, *spec.starts()], []))
    return explored[spec]


def _polished(spec: Specification, returns: Floats, peaks: list[Optimum]) -> LocalOptima:
    best = climb(spec, spec.sample(returns), peaks[0].x, tolerance=COLD_TOLERANCE)
    # A peak that has converged stays so, even if it is too rough for a tolerance this fine.
    return _ranked([best._replace(converged=best.converged or peaks[0].converged), *peaks[1:]])


def _distinct(optima: list[Optimum]) -> list[Optimum]:
    """Rank optima, and drop those that failed, that lie far behind, or that are on the same peak as a better one."""
    # Rounding keeps noise from choosing between searches that reached the same peak.
    best, *others = sorted(optima, key=lambda optimum: (not optimum.converged, round(optimum.value, 5)))
    peaks = [best]
    for optimum in others:
        near = optimum.converged and optimum.value - best.value < _FARTHEST_BEHIND
        if near and not any(_same_peak(optimum, peak) for peak in peaks):
            peaks.append(optimum)
    return peaks[:_MOST_PEAKS]


def _same_peak(one: Optimum, other: Optimum) -> bool:
    return abs(one.value - other.value) < 0.01 and float((step := one.x - other.x) @ other.curvature @ step) < 0.1


def _ranked(peaks: list[Optimum]) -> LocalOptima:
    best, *others = peaks
    return LocalOptima(
        best, tuple(LesserOptimum(peak, int(_REST_PER_UNIT * abs(peak.value - best.value))) for peak in others)
    )
