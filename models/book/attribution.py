"""A book's results, split among the groups of its risk factors."""

from collections.abc import Collection

import numpy as np

from ..arrays import Floats
from .factors import GROUPS, Converted, Factor, Price, Scenarios
from .instruments import Instrument, Linear
from .results import Exposures, ResultMatrix

_TIME = GROUPS.index("time")


class _SomeGroups(Scenarios):
    """Other scenarios in which only the factors of some `groups` move. Time passes as it does in those."""

    def __init__(self, whole: Scenarios, groups: Collection[str], rates: Collection[str]) -> None:
        super().__init__(whole.count, {}, whole.days, whole.trading_days)
        self._whole, self._groups, self._rates = whole, groups, rates

    def until(self, days: int) -> Scenarios:
        return _SomeGroups(self._whole.until(days), self._groups, self._rates)

    def _moves_of(self, factor: Factor) -> Floats:
        groups = _groups_of(factor, self._rates)
        if all(group in self._groups for group in groups):
            return self._whole[factor]
        if isinstance(factor, Converted) and groups[0] in self._groups:
            rate = self._whole[Converted((), factor.rate)]
            return (self._whole[factor] - factor.paid * rate) / (1 + rate)
        return np.zeros(self.count)


def losses_by_group(results: ResultMatrix, exposures: Exposures, rates: Collection[str]) -> Floats:
    """Return the loss in the shape (GROUPS, scenarios). `rates` are the series that are exchange rates.

    Time passes first, and then the groups are let move one after the other, so the parts add up to the loss.
    """
    whole, losses = results.scenarios, np.zeros((len(GROUPS), results.scenarios.count))
    stages = [_SomeGroups(whole, GROUPS[: place + 1], rates) for place in range(_TIME)]
    decayed = _SomeGroups(Scenarios(1, {}, whole.days), (), rates)
    for instrument, exposure in exposures.items():
        places = _places(instrument, rates) if exposure else []
        if not places:
            continue
        before = np.zeros(1) if isinstance(instrument, Linear) else instrument.gains(decayed)
        losses[_TIME] -= exposure * before
        for place in places:
            gains = results[instrument] if place == places[-1] else instrument.gains(stages[place])
            losses[place] -= exposure * (gains - before)
            before = gains
    return losses


def is_currency(price: Price, rates: Collection[str]) -> bool:
    return all(name in rates for name, _ in price)


def _places(instrument: Instrument, rates: Collection[str]) -> list[int]:
    return sorted({GROUPS.index(group) for factor in instrument.factors for group in _groups_of(factor, rates)})


def _groups_of(factor: Factor, rates: Collection[str]) -> tuple[str, ...]:
    if not isinstance(factor, Converted):
        return (factor.group,)
    if is_currency(factor.price, rates):
        return ("currencies",) if factor.prices else ()
    return ("prices", "currencies") if factor.rate else ("prices",)
