"""What is known of a contract that is held, and what covers it."""

import json
from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from ....models.book.factors import Price
from ....models.book.instruments import Instrument
from ....readers.holdings.usual import AssetClass
from ....schemas.books import ContractTerms
from ..market.market import Market
from ..own_prices import PriceCheck
from ..symbols import SymbolEntry, entry_line


class Underlying(NamedTuple):
    """The `price` that moves a contract, whose level times `unit` is money in the contract's currency.

    If it `is_future`, the contract is on a future, for which `price` may only stand in.
    """

    price: Price
    unit: float = 1.0
    asset_class: AssetClass = "share"
    is_future: bool = False


class HeldContract(NamedTuple):
    """A holding with its `terms`, those of `symbols` in place of the file's. Its `size` is its multiplier, if known.

    `price` and `value` are the file's, of the day `priced_on`. They and the strike are in whole units of `currency`,
    which `rate` converts into the book's. `rates` do so for each currency. Options and futures have an `underlying`.
    """

    symbol: str
    kind: str
    quantity: float
    terms: ContractTerms
    size: float | None
    price: float | None
    value: float | None
    priced_on: date
    currency: str
    rate: Price
    underlying: Underlying | None
    entry: SymbolEntry
    market: Market
    rates: Mapping[str, Price]

    def advice(self, **keys: str) -> str:
        """Return the sentence that asks for these keys in `symbols`. Their values are TOML already."""
        return f"Write {entry_line(self.symbol, self.entry, **keys)} in symbols."

    def lacking(self, *names: str) -> str:
        """Say which of these terms are not known, with the line to add; empty if all are."""
        if not (unknown := [name for name in names if getattr(self.terms, name) is None]):
            return ""
        keys = {name: json.dumps(name.upper()) if name in ("underlying", "right") else name.upper() for name in unknown}
        return f"its terms lack {', '.join(unknown)}. {self.advice(**keys)}"


class Cover(NamedTuple):
    """One of a holding is `multiplier` units of an `instrument`. `check` may carry a flag and a warning."""

    instrument: Instrument
    multiplier: float
    check: PriceCheck = PriceCheck()
