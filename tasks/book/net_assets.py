"""A book's net assets: all that it holds, covered or not. Limits in percent are shares of them."""

import math
from collections.abc import Iterator
from datetime import date
from functools import cache, partial
from typing import NamedTuple

import polars as pl

from ...schemas.currencies import major_unit
from ...schemas.errors import InputError
from ...schemas.wording import listing, money
from .holding import BookHolding
from .valuation import Valuation

# Net assets may be struck once a month.
_OLDEST_DAYS = 35
# A file's exchange rates and prices differ a little from the stored ones.
_TOLERANCE = 0.03


class NetAssets(NamedTuple):
    """An `amount` in the book's currency, or None; and a sentence on why it is unknown or old."""

    amount: float | None
    remark: str = ""


def given_net_assets(given: float | pl.DataFrame, day: date) -> NetAssets:
    """Take a number, or the last up to a day of a sorted frame of date and value."""
    if not isinstance(given, pl.DataFrame):
        return NetAssets(given)
    if not (count := given["date"].search_sorted(day, side="right")):
        return NetAssets(None, f"The net assets are not known, as their file begins on {given['date'][0]}.")
    struck, amount = given.row(count - 1)
    if (day - struck).days > _OLDEST_DAYS:
        return NetAssets(None, f"The net assets are not known, as their file's last are of {struck}. Add newer ones.")
    return NetAssets(amount, f"The net assets are those of {struck}." * (struck != day))


def own_net_assets(valued: Valuation, held: date) -> NetAssets:
    """Return the file's total, else the sum of its values, moved by the covered holdings since the file's date."""
    book = valued.book
    if book.lacks_cash(held):
        advice = "Add its deposits, or give net_assets in the book's settings."
        return NetAssets(None, f"The net assets are not known, as the ledger does not tell the cash. {advice}")
    written = min(held, valued.as_of) if book.dated else valued.as_of
    holdings = (*valued.holdings, *valued.left_out)
    now = [*valued.values.tolist(), *(valued.left_out_value(holding) for holding in valued.left_out)]
    worths = list(_worths(valued, holdings, now, written))
    moved = math.fsum(change for _, change in worths)
    known = [worth for worth, _ in worths if worth is not None]
    unknown = [holding.symbol for holding, (worth, _) in zip(holdings, worths, strict=True) if worth is None]
    total = _total(valued, held, written, None if unknown else known)
    if total is not None:
        return NetAssets(total + moved)
    if not unknown:
        return NetAssets(math.fsum(known) + moved)
    advice = "Give that in the holdings, or net_assets in the book's settings."
    return NetAssets(None, f"The net assets are not known, for want of the value of {listing(unknown)}. {advice}")


def _worths(
    valued: Valuation, holdings: tuple[BookHolding, ...], now: list[float | None], written: date
) -> Iterator[tuple[float | None, float]]:
    """Yield what each holding was worth when the file was written, and what it has gained since."""
    levels = valued.level if written == valued.as_of else cache(partial(valued.book.market.level, day=written))
    is_dated = valued.book.dated
    for holding, value in zip(holdings, now, strict=True):
        counted_on = min(holding.counted_on or written, written) if holding.split != 1 else written
        its_levels = levels if counted_on == written else partial(valued.book.market.level, day=counted_on)
        stated = holding.stated_value(levels)
        stands_in = holding.kind in ("option", "other") and not holding.terms
        if holding.kind == "security" and holding.split == 1 and written == valued.as_of and value is not None:
            then = value
        else:
            then = holding.quantity / holding.split * holding.unit_value(written, its_levels)
        if holding.kind == "future":
            yield None if holding.notional is None else 0.0 if holding.notional or not holding.stated else stated, 0.0
        elif not holding.instrument or stands_in or value is None or not math.isfinite(then):
            yield stated, 0.0
        else:
            # An undated file's value of a share may be of any day.
            yield then if stated is None or (not is_dated and holding.kind == "security") else stated, value - then


def _total(valued: Valuation, held: date, written: date, worths: list[float] | None) -> float | None:
    """Return the file's total in the book's currency, after checking it against the holdings' `worths`."""
    book, holdings = valued.book, (*valued.holdings, *valued.left_out)
    total, currency = book.total(held)
    if total is None:
        return None
    currencies, levels = {holding.currency for holding in holdings}, partial(book.market.level, day=written)
    codes = [major_unit(currency)[0]] if currency else list(book.rates if len(currencies) > 1 else currencies)
    totals = [total * levels(book.rates[code]) for code in codes if code in book.rates]
    totals = [each for each in totals if math.isfinite(each)]
    notional = math.fsum(holding.stated_value(levels) or 0.0 for holding in holdings if holding.notional)
    values = [holding.stated_value(levels) if holding.kind != "cash" else 0.0 for holding in holdings]
    # The reader has checked a table whose values are all in one currency, or was told to accept it.
    if worths is None or (len(currencies) == 1 and None not in values) or (not book.dated and None in values):
        return totals[0] if len(totals) == 1 and not notional else None
    if not book.dated:
        worths = [worth if value is None or not value else value for worth, value in zip(worths, values, strict=True)]
        worths = [0.0 if holding.notional else worth for holding, worth in zip(holdings, worths, strict=True)]
    whole, slack = math.fsum(worths), _TOLERANCE * math.fsum(map(abs, worths))
    # A total may count the futures' notionals, which are no assets.
    fitting = [each - part for each in totals for part in (0.0, notional) if abs(each - part - whole) <= slack]
    if totals and not fitting and (currency or len(currencies) == 1 or currencies <= book.rates.keys()):
        raise InputError(
            f"The holdings state a total of {money(total, currency)}, and are worth {money(whole, book.currency)}. "
            "The file may be cut short, or a size or a unit wrong. Mend it, or read it with accept (--accept)."
        )
    return min(fitting, key=lambda each: abs(each - whole), default=None)
