"""A future, which moves one for one with its own prices or with its underlying's."""

from ....models.book.instruments import Linear
from ..sizes import SAME_PRICE, is_near
from .held import Cover, HeldContract


def future_cover(held: HeldContract) -> Cover | str:
    if not held.size or not held.underlying:
        return f"its contract size is not known. {held.advice(multiplier='SIZE')}"
    price, unit = held.underlying.price, held.underlying.unit
    close = unit * held.market.level(price, held.priced_on)
    if held.price and close > 0 and held.entry.multiplier is None:
        # A fund's file may give the price in the fund's currency.
        closes = (close, close * held.market.level(held.rate, held.priced_on))
        if not any(is_near(held.price, each, SAME_PRICE) for each in closes):
            facts = f"it costs {held.price:,.6g} in the holdings, and {price[0][0]} closed at {close:,.6g}"
            advice = held.advice(multiplier=f"{held.size * held.price / close:.4g}")
            return f"{facts}, so that series is at most a stand-in. {advice}"
    return Cover(Linear(price, held.rate, paid=False), held.size * unit)
