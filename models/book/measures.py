"""The measures of a book: VaR and ES, their contributions, the stressed VaR, and the causes of a change."""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import permutations, product
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from ...schemas.arguments import Side
from ...schemas.errors import FitError
from ...schemas.splits import NEVER_SPLITS
from .. import flags
from ..arrays import Days, Floats
from ..catalogue import parse_model
from ..causes import without_terms
from ..engine.cleaning import clean
from ..engine.horizon import several_days
from ..har.model import Har
from ..interface import Estimate, Risk, Target
from ..tails.empirical import empirical_risk
from ..tails.peaks import fit_peaks
from ..window import Window
from .instruments import Instrument
from .results import BookWindow, Exposures, ResultMatrix

# By its full name, so that a later default changes no book's figures.
TOP_DOWN_MODEL = "har-t-evt"
BOTTOM_UP_ONLY = flags.warning(
    "bottom_up_only", "the book's own series could not be fitted, so the figures rest on the holdings' scenarios alone"
)
HALVES_DIFFER = flags.warning(
    "halves_differ", "of the top-down and the bottom-up VaR, one is more than twice the other, so their mean is unsure"
)
# A fitted shape is moved halfway to this one, as 200 excesses say little about it.
_USUAL_SHAPE = 0.1
# Up to the first number of days the tail is Student's t, and from the second it is the sample's own.
_FEW_DAYS, _ENOUGH_DAYS, _USUAL_FREEDOM = 100, 500, 5.0
_KERNEL_WIDTH = 0.25
STRESSED_DAYS = 250
# Net exposure as a share of the gross.
_PARTLY_SHORT, _WHOLLY_SHORT = -0.25, -0.75
# Exposures that cancel to this share of their size are a perfect hedge.
_ROUNDING = 1e-12


class BookForecast(NamedTuple):
    """The headline at each level, and its halves. `top_down` is None if it could not be fitted."""

    var: Floats
    es: Floats
    top_down: Risk | None
    bottom_up: Risk

    def marks(self, column: int) -> list[str]:
        """Return the flags of one level."""
        if self.top_down is None:
            return [BOTTOM_UP_ONLY]
        low, high = sorted((self.top_down.var[column], self.bottom_up.var[column]))
        return [HALVES_DIFFER] * bool(0 < 2 * low < high) + [
            flag
            for half in (self.top_down, self.bottom_up)
            for flag, where in half.flags.items()
            if flag in flags.MEANINGS and np.broadcast_to(where, self.var.shape)[column]
        ]


def forecast_book(
    window: BookWindow, exposures: Exposures, levels: Floats, horizons: tuple[int, ...]
) -> list[BookForecast]:
    """Forecast each horizon at the ascending levels. It depends on the arguments alone: every fit starts cold."""
    ordinary = window.ordinary if window.signals else window
    gross, gains = math.fsum(map(abs, exposures.values())), 0.0 - ordinary.historical.losses(exposures)
    if not gains.size or np.abs(gains).max() <= _ROUNDING * gross:
        nothing = Risk(np.zeros(levels.size), np.zeros(levels.size))
        return [BookForecast(nothing.var, nothing.es, nothing, nothing)] * len(horizons)
    forecasts = []
    options = {each: exposure for each, exposure in exposures.items() if each.convex and exposure}
    deltas = {each: exposure * (each.sensitivities().delta or 0.0) for each, exposure in options.items()}
    # Interest that accrues is known, and differs with the calendar days, so it is no part of the series.
    gains -= window.carry(exposures, 1)
    tops = _top_down(window, gains, gross, math.fsum({**exposures, **deltas}.values()) / gross, levels, horizons)
    for horizon, top in zip(horizons, tops, strict=True):
        results = window.filtered(horizon)
        losses = results.losses(exposures)
        bottom = _tail(losses, window.days.size, levels)
        if top and (carry := window.carry(exposures, horizon)):
            top = top._replace(var=top.var - carry, es=top.es - carry)
        if top and window.signals:
            # The book's own series cannot tell whose event comes, so it takes their effect from the scenarios.
            without = _tail(ordinary.filtered(horizon).losses(exposures), window.days.size, levels)
            top = top._replace(var=_moved(top.var, without.var, bottom.var), es=_moved(top.es, without.es, bottom.es))
            top = top._replace(es=np.maximum(top.es, top.var))
        if options and top and horizon > 1:
            # Over several days an option's results are no sum of like days: its delta changes, and it may expire.
            own = losses - results.losses({each: size for each, size in exposures.items() if not each.convex})
            share = min(own.std() / losses.std(), 1.0) if losses.std() else 1.0
            var, es = (1 - share) * np.array(top[:2]) + share * np.array(bottom[:2])
            top = top._replace(var=var, es=es)
        if options and max(half.es.max() for half in (bottom, top or bottom)) > losses.max():
            # A fitted tail must not pass a premium or a spread's width. A loss with no bound has this far out.
            most = max(losses.max(), results.magnified.losses(exposures).max())
            bottom, top = _at_most(bottom, most), top and _at_most(top, most)
        if top and flags.THIN_TRADING in top.flags:
            # The holdings' filter takes a still spell for a calm one, and would halve the figure.
            bottom = bottom._replace(var=np.maximum(bottom.var, top.var), es=np.maximum(bottom.es, top.es))
        other = top or bottom
        var, es = (bottom.var + other.var) / 2, (bottom.es + other.es) / 2
        # The mean of equal losses, as where an option expires worthless, can round to less than each.
        forecasts.append(BookForecast(var, np.maximum(es, var), top, bottom))
    return forecasts


def marginal_risks(
    results: ResultMatrix, exposures: Exposures, level: float, var: float, es: float
) -> dict[Instrument, Floats]:
    """Return the VaR and the ES of one unit of each exposure (Euler), scaled to add up to those given."""
    weights = -tail_weights(results.losses(exposures), level, var, es)
    return {instrument: weights.dot(results[instrument]) for instrument in exposures}


def tail_weights(losses: Floats, level: float, var: float, es: float) -> Floats:
    """Return weights, in the shape (2, scenarios), by which the losses come to the VaR and to the ES.

    For ES it is the mean loss in the tail's scenarios. For VaR the scenarios are weighted by a Gaussian kernel in the
    normal score of their rank, since the one scenario at the VaR is mostly noise.
    """
    size, weights = losses.size, np.empty((2, losses.size))
    order, ranks = np.argsort(losses, kind="stable"), np.arange(size)
    scores = scipy.special.ndtri((ranks + 0.5) / size)
    weights[0, order] = np.exp(-0.5 * ((scores - min(scipy.special.ndtri(level), scores[-1])) / _KERNEL_WIDTH) ** 2)
    weights[1, order] = np.clip(ranks + 1 - level * size, 0, 1)
    # Only the part beyond the mean is scaled: beside a steady gain, the whole may be near zero.
    weights = weights / weights.sum(axis=1, keepdims=True) - 1 / size
    for weight, figure in zip(weights, (var, es), strict=True):
        weight *= (figure - losses.mean()) / total if (total := weight @ losses) else 0.0
    return np.asarray(weights + 1 / size)


def worst_period(losses: Floats, level: float) -> tuple[slice, float, float]:
    """Return the STRESSED_DAYS in a row with the highest VaR by historical simulation, with that VaR and their ES.

    Of several with the same VaR it is the first with the highest ES.
    """
    length, levels = min(STRESSED_DAYS, losses.size), np.array([level])
    risks = [empirical_risk(np.sort(period), levels) for period in sliding_window_view(losses, length)]
    figures = [(float(risk.var[0]), float(risk.es[0])) for risk in risks]
    first = figures.index(max(figures))
    return slice(first, first + length), *figures[first]


def shapley(figures: Callable[..., Floats], causes: int) -> Floats:
    """Split figures(1, 1, …) − figures(0, 0, …) among the causes, averaging over every order of applying them."""
    known = {state: figures(*state) for state in product((0, 1), repeat=causes)}
    orders = list(permutations(range(causes)))
    parts = np.zeros((causes, known[(0,) * causes].size))
    for order in orders:
        state = [0] * causes
        for cause in order:
            before, state[cause] = known[tuple(state)], 1
            parts[cause] += known[tuple(state)] - before
    return parts / len(orders)


def _at_most(risk: Risk, most: float) -> Risk:
    return risk._replace(var=np.minimum(risk.var, most), es=np.minimum(risk.es, most))


def _moved(figures: Floats, before: Floats, after: Floats) -> Floats:
    """Move figures as others have moved: in proportion, unless those are so unlike that their ratio says nothing."""
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.where(before > 0, np.clip(figures / before, 0.0, 2.0), 1.0)
    return np.asarray(figures + share * (after - before))


def _top_down(
    window: BookWindow, gains: Floats, gross: float, net: float, levels: Floats, horizons: tuple[int, ...]
) -> list[Risk | None]:
    """Forecast the one series that today's exposures would have given.

    It compounds as far as the book is net long or short. So it is the log return of a single holding, and the plain
    result of a neutral book. A short book's volatility rises as it gains, so it is the short side of the opposite book.
    The two are mixed in between, or a small trade could make the figures jump.
    """
    net = math.copysign(max(abs(net), 1e-6), net)
    returns = 100 * np.log1p(np.maximum(net * gains / gross, -0.999)) / net
    short = min(max((_PARTLY_SHORT - net) / (_PARTLY_SHORT - _WHOLLY_SHORT), 0.0), 1.0)
    shares: dict[Side, float] = {"long": 1 - short, "short": short}
    sides = [side for side, share in shares.items() if share]
    try:
        forecasts = [_one_side(returns, window, side, levels, horizons) for side in sides]
    except FitError:
        return [None] * len(horizons)
    risks: list[Risk | None] = []
    for parts in zip(*forecasts, strict=True):
        losses = sum(shares[side] * np.array(part[:2]) for side, part in zip(sides, parts, strict=True))
        var, es = -gross * np.expm1(-net * np.asarray(losses) / 100) / net
        risks.append(Risk(var, es, parts[0].flags) if np.isfinite([var, es]).all() else None)
    return risks


def _one_side(returns: Floats, book: BookWindow, side: Side, levels: Floats, horizons: tuple[int, ...]) -> list[Risk]:
    held, name = returns if side == "long" else -returns, "steady" if book.steady else TOP_DOWN_MODEL
    model = parse_model(name)
    window, estimate = _fitted(held.tobytes(), book.days.tobytes(), book.sessions[:1].tobytes(), side, name)
    if max(horizons) > 1:
        window = _with_sessions(window, book.days, book.sessions[: max(horizons)])
    if not book.has_calendar and isinstance(model, Har):
        model = without_terms(model, ("calendar",))
    tomorrow = model.forecast(estimate, window, levels)
    return [several_days(model, estimate, window, levels, tomorrow, h) if h > 1 else tomorrow for h in horizons]


@lru_cache(maxsize=16)
def _fitted(returns: bytes, days: bytes, next_day: bytes, side: Side, name: str) -> tuple[Window, Estimate[Any]]:
    """A book's levels and horizons are asked for one after the other, and share this fit."""
    series = Window(np.frombuffer(returns).copy(), np.frombuffer(days, "datetime64[D]").copy())
    series = _with_sessions(series, series.days, np.frombuffer(next_day, "datetime64[D]"))
    # The holdings' splits are out already, so what looks like one here is real.
    cleaned = clean(series.returns, series.with_inputs(splits=np.full(series.size, NEVER_SPLITS)))
    model, window = parse_model(name), cleaned.window(series)
    if window.size < model.min_history:
        raise FitError("The book has moved on too few days.")
    if not (estimate := model.estimate(window, Target(side), None)).converged:
        raise FitError("The fit did not converge.")
    return window, estimate


def _with_sessions(window: Window, days: Days, ahead: Days) -> Window:
    """Give each row the days that follow it among the book's `days` and those `ahead`."""
    following = np.append(days, ahead)
    rows = days.searchsorted(window.days)[:, None] + np.arange(1, ahead.size + 1)
    return window.with_inputs(sessions=following[rows])


def _tail(losses: Floats, days: int, levels: Floats) -> Risk:
    """Return the VaR and ES of scenarios that come from a window of so many days."""
    own = min(max((days - _FEW_DAYS) / (_ENOUGH_DAYS - _FEW_DAYS), 0.0), 1.0)
    try:
        peaks = fit_peaks(losses)
        shape = (peaks.gpd.shape + _USUAL_SHAPE) / 2 if losses.size == days else peaks.gpd.shape
        gpd = peaks.gpd._replace(shape=shape, scale=peaks.gpd.scale * (1 + peaks.gpd.shape) / (1 + shape))
        risk = peaks._replace(gpd=gpd).risk(levels)
    except FitError:
        risk = empirical_risk(np.sort(losses), levels)
    if own == 1:
        return risk
    nu = _USUAL_FREEDOM
    quantile, scale = scipy.special.stdtrit(nu, levels), losses.std() * math.sqrt((nu - 2) / nu)
    peak = math.gamma((nu + 1) / 2) / math.gamma(nu / 2) / math.sqrt(nu * math.pi)
    beyond = peak * nu / (nu - 1) * (1 + quantile**2 / nu) ** ((1 - nu) / 2) / (1 - levels)
    var, es = (losses.mean() + scale * each for each in (quantile, beyond))
    return Risk(own * risk.var + (1 - own) * var, own * risk.es + (1 - own) * es)
