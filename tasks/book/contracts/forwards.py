"""From a currency forward's terms to its instrument."""

import math
from functools import partial

from ....models import flags
from ....models.book.forwards import Forward, Leg
from ..sizes import is_near
from ..symbols import currency_pair
from .bonds import curve_line
from .held import Cover, HeldContract

NO_CURVE = flags.warning("forward_without_curve", "a forward lacks a currency's yield curve, so that rate is assumed")
VALUE_DIFFERS = flags.warning("forward_value_differs", "a forward's terms do not give the value that its file states")
# An agreed rate further from the day's than this ratio is upside down, or in another unit.
_FURTHEST_RATE = 2.0
# The file's value may differ from the curves' by this share of the notional, and this much more for each year: the
# basis, or a rate that no curve gives.
_TIMING, _BASIS, _UNKNOWN_RATE = 0.01, 0.01, 0.1


def forward_cover(held: HeldContract) -> Cover | str:
    """What the curves leave of the file's value scales the first leg. As a spread it would seem a sure gain."""
    terms, market, day = held.terms, held.market, held.priced_on
    if not terms.underlying or not terms.strike or not terms.expiry:
        return held.lacking("underlying", "strike", "expiry")
    if not (pair := currency_pair(terms.underlying)):
        advice = held.advice(underlying='"EURUSD"')
        return f"{terms.underlying} is no pair of currencies. {advice}"
    if lacking := [code for code in pair if code not in held.rates]:
        return f"there is no exchange rate for {lacking[0]}. Add its prices, or name their series in rates."
    levels, (base, quote) = partial(market.level, day=day), (held.rates[code] for code in pair)
    spot, years = levels(base) / levels(quote), (terms.expiry - day).days / 365
    if spot > 0 and not is_near(terms.strike, spot, _FURTHEST_RATE):
        facts = f"its agreed rate is {terms.strike:g}, and {''.join(pair)} stands at {spot:.5g}"
        return f"{facts}. {held.advice(strike='RATE')}"
    first, second = (market.curve(code) for code in pair)
    bought, sold = Leg(1.0, base, first or second), Leg(-terms.strike, quote, second or first)
    unknown, remarks, is_fitted = [code for code in pair if not market.curve(code)], [], False
    if held.value is not None and held.quantity and years > 0 and spot > 0:
        one, other = (leg.on(years, levels).discounted(years) for leg in (bought, sold))
        stated = held.value * levels(held.rate) / held.quantity
        gap = math.log(one / (stated - other)) if stated > other else math.inf
        if is_fitted := abs(gap) <= _TIMING + years * (_UNKNOWN_RATE if unknown else _BASIS):
            bought = bought._replace(amount=math.exp(-gap))
        elif math.isfinite(one):
            worth = held.quantity * (one + other) / levels(held.rate)
            facts = f"is worth {worth:,.0f} {held.currency} by its terms, and {held.value:,.0f} in the file"
            remarks.append((VALUE_DIFFERS, f"{facts}. The figures rest on its terms: check them."))
    if unknown:
        how = "what its value implies" if is_fitted else "the other currency's" if first or second else "zero"
        sentence = f"has no curve for {' or '.join(unknown)}, so that interest rate is taken to be {how}."
        remarks.append((NO_CURVE, f"{sentence} {curve_line(unknown[0])}"))
    return Cover(Forward((), base or quote, (bought, sold), terms.expiry, (*remarks,)), held.entry.multiplier or 1.0)
