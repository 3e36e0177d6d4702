"""Comparing a file's own price with the stored one: quantities are as traded, while prices may be adjusted."""

import json
from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from ...models import flags
from .market import Factor, Market
from .symbols import MINOR_UNITS

PENCE = flags.warning("price_in_hundredths", "a holding's stored prices are in another unit than its file's")
SPLIT = flags.warning("split_adjusted", "a holding's stored prices are adjusted for a split, so its quantity was too")
OTHER_LISTING = flags.warning("other_listing", "a holding's stored prices are those of a listing in another currency")
PRICE_DIFFERS = flags.warning("price_differs", "a holding's price in its file is far from the stored one")

# A file may be written during the day, or a day or two before its date. With no date, it may be a year old.
_RECENT_DAYS, _UNDATED_DAYS = 3, 250
_SAME, _SAME_CONVERTED = 1.04, 1.025
# Dividends since the file's date lower an adjusted price by up to this factor.
_DIVIDENDS = 1.12
_SPLITS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 28, 30, 40, 50, 100)


class PriceCheck(NamedTuple):
    """What to multiply the stored price by, its currency if that is another, and what to tell the user."""

    scale: float = 1.0
    currency: str | None = None
    flag: str | None = None
    message: str = ""


def check_price(
    market: Market,
    rates: Mapping[str, Factor],
    symbol: str,
    series: str,
    price: float,
    currency: str,
    unit: float,
    day: date,
    dated: bool,
) -> PriceCheck:
    """Explain a file's price, in whole units of its currency, by the closes up to `day`, which are taken times `unit`.

    Without a date only hundredths are corrected, since any other ratio may be the market's doing.
    """
    quotes = market.quotes[series]
    closes = unit * quotes.closes[: quotes.count(day)][-(_RECENT_DAYS if dated else _UNDATED_DAYS) :]
    if not closes.size:
        return PriceCheck()
    low, high = closes.min(), closes.max()

    def fits(scale: float, below: float = _SAME, above: float = _SAME) -> bool:
        return bool(low * scale / below <= price <= high * scale * above)

    if fits(1):
        return PriceCheck()
    facts = (
        f"{symbol} costs {price / unit:,.6g} in the holdings, and {series} closed at {closes[-1] / unit:,.6g} on {day}."
    )
    # A price in pounds for a series in pence, the reverse, or a price in pence under the code of the pound.
    if currency in MINOR_UNITS.values() and (currency != "USD" or unit != 1):
        slack = 2.0 if dated else 10.0
        if fits(0.01, slack, slack):
            return PriceCheck(0.01, None, PENCE, f"{facts} The series is taken to be in hundredths of {currency}.")
        if fits(100, slack, slack) and unit != 1:
            return PriceCheck(100, None, PENCE, f"{facts} The series is taken to be in whole {currency}.")
        if fits(100, slack, slack):
            return PriceCheck(
                1, None, PENCE, f"{facts} The holdings' price is taken to be in hundredths of {currency}."
            )
    if dated:
        for other in sorted(rates.keys() - {currency}) if currency in rates else ():
            rate = market.level(rates[other], day) / market.level(rates[currency], day) / unit
            if fits(rate, _SAME_CONVERTED, _SAME_CONVERTED):
                return PriceCheck(1 / unit, other, OTHER_LISTING, f"{facts} The series is taken to be in {other}.")
        ratios = [ratio for split in _SPLITS for ratio in (split, 1 / split) if fits(ratio, _SAME, _DIVIDENDS)]
        if ratios and not fits(1, _SAME, _DIVIDENDS):
            ratio = min(ratios, key=lambda ratio: abs(price / closes[-1] / ratio - 1))
            split = f"{ratio:g}-for-1" if ratio > 1 else f"1-for-{1 / ratio:g}"
            taken = f"The series is taken to be adjusted for a {split} split, so each share counts as {ratio:.4g}."
            return PriceCheck(ratio, None, SPLIT, f"{facts} {taken}")
    entry = f"{{ series = {json.dumps(series)}, multiplier = {unit * price / closes[-1]:.4g} }}"
    remedy = (
        "The stored price was used. If the series is in another currency, give that `currency` in symbols. If it is "
        f"adjusted or stands in for the holding, add {json.dumps(symbol)} = {entry}."
    )
    return PriceCheck(1, None, PRICE_DIFFERS, f"{facts} {remedy}")
