"""The returns of a portfolio that is brought back to fixed weights at each close."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from numbers import Real
from typing import NamedTuple

import numpy as np
import polars as pl

from ...models.arrays import Days, Floats
from ...models.book.factors import log_return
from ...models.book.history.calendar import common_days
from ...models.book.history.pace import slow_spans
from ...models.calendar import ONE_DAY, holes, missed_days
from ...models.engine.cleaning import Defect, clean
from ...models.engine.splits import days_in_question
from ...models.window import Window
from ...schemas.arguments import DEFAULT_WINDOW
from ...schemas.errors import InputError
from ...schemas.settings.portfolios import Holding, Portfolio
from ...schemas.splits import answers_in
from ..decluster.panel import check_known
from ..forecast.defects import describe_defect, undeclared

# Thirds may be written as 0.333.
_WEIGHT_TOLERANCE = 0.001 + 1e-9
# A late start is reported if the others' history is longer by this factor, and by a month.
_LONGER, _MONTH = 1.1, 21
# A seldom priced holding is let pass while its own deviation is under this share of the portfolio's.
_NEGLIGIBLE = 0.1
# Raise this when the same holdings get other returns or warnings, so that stored portfolios are valued again.
VALUATION_RULES = 4
STAGE = "portfolio"
# Warnings about today's forecast, which are repeated while they last.
REPEATED_WARNINGS = ("carried", "stopped", "short_history", "possible_split")


class PortfolioWarning(NamedTuple):
    """A price carried forward ("gap" inside the history, "carried" or "stopped" at its end), a "short_history",
    a "split" or a "tick" that is taken out, or a "possible_split" that is not.
    """

    kind: str
    date: date | None
    message: str


@dataclass(frozen=True)
class Valued:
    returns: pl.DataFrame
    warnings: tuple[PortfolioWarning, ...]


class _Series(NamedTuple):
    days: Days
    returns: Floats
    # The rows of each bad tick's two moves.
    ticks: tuple[tuple[int, int], ...]

    def without_tick(self, first: int, last: int) -> "_Series":
        returns = self.returns.copy()
        returns[[first, last]] = 0.0, returns[first] + returns[last]
        return self._replace(returns=returns)

    def between(self, edges: Days) -> Floats:
        """Sum the log returns after each edge, up to the next."""
        period = np.searchsorted(edges, self.days)
        return np.bincount(period, self.returns, minlength=edges.size + 1)[1:-1].astype(np.float64)


def portfolio_weights(weights: Mapping[str, object]) -> Floats:
    """Return weights of any sum, the rest being cash. Those that add to about 1 are rid of their rounding."""
    values = []
    for name, weight in weights.items():
        if not isinstance(weight, Real) or not math.isfinite(weight):
            raise InputError(f"The weight of {name} is {weight!r}. Give a number, such as 0.25.")
        values.append(float(weight))
    total = math.fsum(values)
    if not any(values):
        raise InputError("The weights add to 0, and nothing is held. Give a series a weight, such as 0.25.")
    if abs(total - 100) < 1:
        raise InputError(f"The weights add to {total:.6g}. Give fractions, not percentages.")
    divisor = total if abs(total - 1) <= _WEIGHT_TOLERANCE else 1
    return np.array([value / divisor for value in values])


def check_weights(weights: Mapping[str, object]) -> Floats:
    """Return weights that add to 1, rid of their rounding."""
    values = portfolio_weights(weights)
    if abs(values.sum() - 1) > _WEIGHT_TOLERANCE:
        raise InputError(f"The weights add to {values.sum():.6g}, and must add to 1. Correct them.")
    return values


def describe_cash(portfolio: Portfolio) -> str | None:
    """Say what the weights leave in cash, since a mistyped weight looks the same."""
    total = math.fsum(portfolio.weights.values())
    if abs(total - 1) <= _WEIGHT_TOLERANCE:
        return None
    rest = f"{100 * abs(1 - total):.4g} % of its value is {'cash' if total < 1 else 'borrowed'}"
    return f"The weights of {portfolio.name} add to {round(total, 9):g}, so {rest}, at no interest."


def revalue(
    portfolio: Portfolio, returns: pl.DataFrame, stale_after: int, calendars: Mapping[str, str] | None = None
) -> Valued:
    """Value a portfolio from sorted returns, on each weekday on which any holding trades.

    A closed market keeps its last price, while its currency moves on. If an input has missed `stale_after` of its days
    by the end, the portfolio ends with it.
    """
    weights = _checked_weights(portfolio)
    inputs, warnings = _inputs(portfolio, returns)
    calendar = common_days([inputs[held.series].days for held in portfolio.holdings])
    youngest = max(inputs, key=lambda name: inputs[name].days[0])
    oldest = min(inputs, key=lambda name: inputs[name].days[-1])
    first, last = inputs[youngest].days[0], calendar[-1]
    ends, calendars = {name: series.days[-1] for name, series in inputs.items()}, calendars or {}
    missed = {name: missed_days(series.days, last.item(), calendars.get(name)) for name, series in inputs.items()}
    stopped = [name for name in inputs if missed[name] >= stale_after]
    if stopped:
        last = min(ends[name] for name in stopped)
    days = calendar[(calendar >= first) & (calendar <= last)]
    if not days.size or ends[oldest] < first:
        raise InputError(
            f"There is no common period: {oldest} ends on {ends[oldest]}, and {youngest} begins on {first}. "
            "Leave one out, or give it more history."
        )
    edges = np.append(calendar[calendar < first][-1] if calendar[0] < first else days[0] - ONE_DAY, days)
    gains = _gains(portfolio, weights, inputs, edges)
    for row in np.flatnonzero(gains <= -1)[:1]:
        raise InputError(
            f"The portfolio loses {-100 * gains[row]:.0f} % of its value on {days[row]}, which has no log return. "
            f"It is wiped out, with positions of {np.abs(weights).sum():.4g} times its value. Check that day's prices, "
            "or give smaller weights: they are fractions of the portfolio's value, cash included."
        )
    _refuse_seldom_priced(portfolio, inputs, days, float(gains[-DEFAULT_WINDOW:].std()))
    log_gains = np.log1p(gains) + _tick_corrections(portfolio, weights, inputs, edges)
    frame = pl.DataFrame({"series": portfolio.name, "date": days, "ret": 100 * log_gains})
    return Valued(
        frame,
        (
            *_warnings(portfolio.name, inputs, days, stopped, calendars),
            *_late_start(portfolio, inputs, calendar, days),
            *warnings,
        ),
    )


def _gains(portfolio: Portfolio, weights: Floats, inputs: Mapping[str, _Series], edges: Days) -> Floats:
    """Return the portfolio's simple return from each edge to the next."""
    moves = np.column_stack([_converted(held, inputs, edges) for held in portfolio.holdings])
    return np.asarray(np.expm1(moves / 100) @ weights)


def _tick_corrections(portfolio: Portfolio, weights: Floats, inputs: Mapping[str, _Series], edges: Days) -> Floats:
    """Return what undoes rebalancing at bad ticks, as a log return on the day on which each price comes back.

    The portfolio's two moves then cancel, as a series' own do, and the engine finds them. No earlier day changes.
    """
    corrections, repaired = np.zeros(edges.size - 1), dict(inputs)
    ticks = sorted((own.days[last], name, first, last) for name, own in inputs.items() for first, last in own.ticks)
    for day, name, first, last in ticks:
        if edges[0] < day <= edges[-1]:
            before = np.log1p(_gains(portfolio, weights, repaired, edges))
            repaired[name] = repaired[name].without_tick(first, last)
            after = np.log1p(_gains(portfolio, weights, repaired, edges))
            corrections[edges.searchsorted(day) - 1] += (after - before).sum()
    return corrections


def holding_returns(portfolio: Portfolio, returns: pl.DataFrame) -> pl.DataFrame:
    """Return each holding's returns in the portfolio's currency, on its own days."""
    _checked_weights(portfolio)
    inputs, frames = _inputs(portfolio, returns)[0], []
    for name in inputs:
        for tick in inputs[name].ticks:
            inputs[name] = inputs[name].without_tick(*tick)
    for held in portfolio.holdings:
        days, quoted = inputs[held.series].days, inputs[held.fx or held.series].days
        converted = _converted(held, inputs, np.append(days[0] - ONE_DAY, days))
        frame = pl.DataFrame({"series": held.series, "date": days, "ret": converted})
        frames.append(frame.filter((days >= quoted[0]) & (days <= quoted[-1])))
        if frames[-1].is_empty():
            raise InputError(f"{held.series} and {held.fx} have no common period. Give one of them more history.")
    return pl.concat(frames)


def _checked_weights(portfolio: Portfolio) -> Floats:
    names = [held.series for held in portfolio.holdings]
    for held in portfolio.holdings:
        if names.count(held.series) > 1:
            raise InputError(f"The portfolio holds {held.series} twice. Add the weights up into one holding.")
        if held.invert_fx and not held.fx:
            raise InputError(f"{held.series} has invert_fx and no fx. Name its exchange rate.")
    return portfolio_weights(portfolio.weights)


def _late_start(
    portfolio: Portfolio, inputs: Mapping[str, _Series], calendar: Days, days: Days
) -> Iterator[PortfolioWarning]:
    """Name the inputs that keep the portfolio from filling a window which the others would fill further."""
    rows = calendar[calendar <= days[-1]]
    lengths = {name: int((rows >= series.days[0]).sum()) for name, series in inputs.items()}
    longest = max(lengths.values())
    enough = min(DEFAULT_WINDOW, longest / _LONGER, longest - _MONTH)
    if late := sorted((name for name in inputs if lengths[name] < enough), key=lambda name: lengths[name]):
        starts = " and ".join(f"{name} begins on {inputs[name].days[0]}" for name in late)
        yield PortfolioWarning(
            "short_history",
            # Undated, since it holds for today's forecast however long ago the history begins.
            None,
            f"{portfolio.name} has a short history of {days.size:,} returns, as {starts}; its oldest series would give "
            f"{longest:,}. The models see no earlier losses, so the risk may be understated. Add earlier prices, "
            "hold a similar series with a longer history, or give the quantities as a book (`tailcast book`, or "
            "`book_risk` in Python), which estimates the missing days from the other holdings.",
        )


def _refuse_seldom_priced(portfolio: Portfolio, inputs: Mapping[str, _Series], days: Days, deviation: float) -> None:
    """Such a holding seems to stand still while the others fall, and a portfolio's returns are never estimated."""
    days = days[-DEFAULT_WINDOW:]
    for held in portfolio.holdings:
        own = inputs[held.series]
        spans = own.days[slow_spans(own.days, own.returns.cumsum())]
        first, last = days.searchsorted(spans.T)
        size = abs(held.weight) * math.sqrt((own.returns[own.days >= days[0]] ** 2).sum() / days.size) / 100
        if 2 * (last - first)[last - first > 1].sum() > days.size and size > _NEGLIGIBLE * deviation:
            raise InputError(
                f"{held.series} is priced less often than daily, which would understate the portfolio's risk. Hold a "
                "series with daily prices in its place, or give the quantities as a book (`tailcast book`, or "
                "`book_risk` in Python), which estimates the days in between."
            )


def _inputs(portfolio: Portfolio, returns: pl.DataFrame) -> tuple[dict[str, _Series], list[PortfolioWarning]]:
    """Return each input's returns without its splits, and the warnings about its splits and bad ticks."""
    frames = {name: rows for (name,), rows in returns.partition_by("series", as_dict=True).items()}
    check_known(portfolio.inputs, frames, "the holdings")
    inputs, warnings = {}, []
    for name in portfolio.inputs:
        given = Window(frames[name]["ret"].to_numpy(), frames[name]["date"].to_numpy())
        given = given.with_inputs(splits=answers_in(frames[name]))
        cleaned, own, ticks, told = clean(given.returns, given), given.returns.copy(), [], list[Defect]()
        for defect in cleaned.defects:
            kind, first, last, known = defect
            # What only later days bear out would let them reach the forecasts in between.
            if kind == "tick" and known == last:
                # On its own evening the first move may have passed for a split. That day keeps what it had then.
                evening = clean(given.returns[: first + 1], given[: first + 1]).repaired(first)
                own[[first, last]] = evening, given.returns[[first, last]].sum() - evening
                ticks.append((first, last))
                told.append(defect)
            elif kind == "split" and known == first:
                own[first] = cleaned.repaired(first)
                told += undeclared([defect], given)
            elif kind.endswith("split") and given.size - 1 - first < min(days_in_question(own[first]), DEFAULT_WINDOW):
                told.append(defect._replace(kind="possible split"))
        inputs[name] = _Series(given.days, own, tuple(ticks))
        for defect in told:
            day = None if defect.kind == "possible split" else given.days[defect.first].item()
            message = f"{portfolio.name}: {describe_defect(name, given.days, given.returns, defect)}"
            warnings.append(PortfolioWarning(defect.kind.replace(" ", "_"), day, message))
    return inputs, warnings


def _converted(held: Holding, inputs: Mapping[str, _Series], edges: Days) -> Floats:
    rate = ((held.fx, -1 if held.invert_fx else 1),) if held.fx else ()
    return np.asarray(log_return(((held.series, 1), *rate), lambda name: inputs[name].between(edges)))


def _warnings(
    portfolio: str, inputs: Mapping[str, _Series], days: Days, stopped: list[str], calendars: Mapping[str, str]
) -> Iterator[PortfolioWarning]:
    first, last = days[0].item(), days[-1].item()
    for name, series in inputs.items():
        for before, after in holes(series.days):
            if after > first and before < last:
                gap = f"{name} has no price between {before} and {after}"
                yield PortfolioWarning(
                    "gap", before, f"{portfolio}: {gap}, and is held at its last one over those days."
                )
        end = series.days[-1].item()
        if name in stopped:
            remedy = "Bring its prices up to date, or take it out of the portfolio."
            yield PortfolioWarning(
                "stopped", end, f"{portfolio} ends on {last}, as {name} has no price after {end}. {remedy}"
            )
        elif end < last and missed_days(series.days, last, calendars.get(name)):
            carried = f"{name} is held at its price of {end} up to {last}"
            yield PortfolioWarning(
                "carried", end, f"{portfolio}: {carried}. That is right only if its market was closed."
            )
