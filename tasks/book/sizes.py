"""How many units of its series one future, option or bond is. A size is known or checked, and never assumed."""

import math
from typing import NamedTuple

from ...readers.holdings.kinds import is_bond_code, is_put, round_size
from .symbols import SymbolEntry, entry_line

# A future differs from its underlying by the basis, and a bond's value may include accrued interest.
SAME_PRICE, _ACCRUED = 1.1, 1.15
_PER_HUNDRED, USUAL_CONTRACT = 0.01, 100.0
# Of the notional.
LARGEST_GAIN = 0.3


class Contract(NamedTuple):
    """A holding as its file gives it, and the last `close` of its series, all in the holding's currency."""

    symbol: str
    kind: str
    kind_assumed: bool
    quantity: float
    price: float | None
    value: float | None
    multiplier: float | None
    close: float

    @property
    def implied_size(self) -> float | None:
        """The file's value, over its quantity times its price."""
        return abs(self.value / (self.quantity * self.price)) if self.value and self.price and self.quantity else None

    @property
    def future_size(self) -> float | None:
        """The file's multiplier, or what a notional value shows: the size itself, or that the price is in cents."""
        implied = round_size(self.implied_size)
        if self.multiplier and not (implied and math.isclose(100 * implied, self.multiplier)):
            return self.multiplier
        return implied

    def value_is_notional(self, multiplier: float | None) -> bool | None:
        """Whether a future's value is its notional, and not its gain; None if the file does not show it."""
        if not self.value:
            return False
        size, price = self.future_size or multiplier, self.price or self.close
        share = abs(self.value / (self.quantity * (size or 1.0) * price)) if self.quantity and price > 0 else math.nan
        if share < LARGEST_GAIN:
            return False
        return True if size and is_near(share, 1, 2) else None

    def is_priced_by_series(self, size: float) -> bool | None:
        """Whether the file's price is the series'; None if there is nothing to compare."""
        price = self.price or (abs(self.value / (self.quantity * size)) if self.value and self.quantity else None)
        return is_near(price, self.close, SAME_PRICE) if price and self.close > 0 else None


def is_near(one: float, other: float, factor: float) -> bool:
    return other / factor <= one <= other * factor


def size_of(held: Contract, entry: SymbolEntry) -> float | str:
    """Return the units of the series in one of a holding that is no share, or else why that is not known."""
    if held.kind == "option":
        return _option_size(held, entry)
    if held.kind == "future":
        return _future_size(held, entry) if entry.multiplier is None else entry.multiplier
    return _size_from_value(held, entry)


def _future_size(held: Contract, entry: SymbolEntry) -> float | str:
    if not (size := held.future_size):
        return f"its contract size is not known. {_add(held, entry, 'SIZE')}"
    if held._replace(value=None).is_priced_by_series(size) is False:
        return _differs(held, entry, size)
    return size


def _option_size(held: Contract, entry: SymbolEntry) -> float | str:
    contract = held.multiplier or round_size(held.implied_size)
    is_own = held.is_priced_by_series(contract or entry.multiplier or USUAL_CONTRACT)
    if is_own or (is_own is None and entry.series.casefold() == held.symbol.casefold()):
        return entry.multiplier or contract or f"its contract size is not known. {_add(held, entry, 'SIZE')}"
    advice = f"For a rough figure, give the contract size times its delta. {_add(held, entry, 'SIZE_TIMES_DELTA')}"
    if entry.multiplier in (None, contract or USUAL_CONTRACT):
        return f"an option does not move one for one with {entry.series}. {advice}"
    if entry.multiplier and entry.multiplier > 0 and is_put(held.symbol):
        return f"a put's delta is negative, and its multiplier is {entry.multiplier:g}. {advice}"
    return entry.multiplier or 0.0


def _size_from_value(held: Contract, entry: SymbolEntry) -> float | str:
    """A bond is quoted for 100 of its face value, unless its value shows that it is counted in pieces."""
    is_bond, size = held.kind == "bond", None
    worth = abs(held.value / (held.quantity * held.close)) if held.value and held.quantity and held.close > 0 else None
    if entry.multiplier is not None:
        # A stand-in may be scaled by its duration, but not as far as a size that is wrong by a hundred.
        if is_bond and worth and not is_near(abs(entry.multiplier), worth, 30):
            times = f"{abs(entry.multiplier) / worth:.3g} times its value in the file"
            return f"its multiplier makes it worth {times}. {_add(held, entry, f'{worth:.4g}')}"
        return entry.multiplier
    if implied := held.implied_size or worth:
        sizes = (_PER_HUNDRED, 0.1, 1.0, 10.0) if is_bond else (held.multiplier or 1.0,)
        size = next((each for each in sizes if is_near(implied, each, _ACCRUED)), None)
    elif held.multiplier and is_bond:
        # Files give a bond the multiplier 1 whether its price is for 1 or for 100.
        size = None if held.multiplier == 1 and is_bond_code(held.symbol) else held.multiplier
    elif is_bond and not held.kind_assumed and is_bond_code(held.symbol):
        size = _PER_HUNDRED
    if size is None:
        return f"its size in units of {entry.series} is not known. {_add(held, entry, 'SIZE')}" + (
            " That is 0.01 for a face value with prices for 100, and 1 for a fund's shares." * is_bond
        )
    return _differs(held, entry, size) if held.price and held.is_priced_by_series(size) is False else size


def _differs(held: Contract, entry: SymbolEntry, size: float) -> str:
    scaled = f"{size * (held.price or 0.0) / held.close:.4g}"
    facts = f"it costs {held.price:,.6g} in the holdings, and {entry.series} closed at {held.close:,.6g}"
    return f"{facts}, so that series is at most a stand-in. {_add(held, entry, scaled)}"


def _add(held: Contract, entry: SymbolEntry, multiplier: str) -> str:
    return f"Write {entry_line(held.symbol, entry, multiplier=multiplier)} in symbols."
