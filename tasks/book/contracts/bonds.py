"""From a bond's terms and price to its instrument."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from ....models import flags
from ....models.book.bonds import DAY_COUNTS, Bond, CouponSchedule, DurationBond, OnCurve
from ....models.book.rates import KEY_TENORS, CreditSpread, YieldCurve
from ....schemas.errors import InputError, did_you_mean
from ..sizes import is_near
from .held import Cover, HeldContract

CREDIT_LEFT_OUT = flags.warning("credit_left_out", "the figures leave out that some bonds' credit spreads may move")
NO_CREDIT = flags.note("credit_left_out")
CREDIT_PROXY = flags.warning("credit_by_proxy", "some bonds' spreads follow a stock index, which is a rough proxy")
UNPRICED = flags.warning("bond_without_price", "a bond has no price or spread, so its value is assumed")
OFF_THE_CURVE = flags.warning("beyond_the_curve", "a bond's term is far from all the tenors of its curve")
FREQUENCY_ASSUMED = flags.note("frequency_assumed")
# Where bonds mostly pay twice a year. Elsewhere they pay once.
_HALF_YEARLY = frozenset("USD GBP JPY CAD AUD NZD HKD SGD INR KRW MXN ZAR".split())  # noqa: SIM905
# A government's own bonds lie this near to its curve.
_LEAST_CREDIT = 0.003
# Macaulay's, the modified and the effective duration of a plain bond differ by less than this share.
_SAME_DURATION = 0.1
# Beyond these spreads a bond is convertible or in default, or its price is in another unit. Within a point or so of
# 100 the yield of a last few days means nothing.
_SPREADS, _NEAR_PAR, _PRICES = (-0.05, 0.5), 1.5, (2.0, 400.0)
# Few bonds yield this much less than their government's.
_LOW_SPREAD = -0.01
# A value may include accrued interest, and a unit of the quantity may be 1, 10, 100 or 1,000 of face value.
_ACCRUED, _FACES = 1.2, (1.0, 10.0, 100.0, 1000.0)


def curve_line(currency: str) -> str:
    return f'Add curves.{currency} = "FILE" to tailcast.toml, or give --curve {currency}=FILE (in Python, `curves`).'


def bond_cover(held: HeldContract) -> Cover | str:
    """A unit of the instrument is 1 of face value."""
    terms = held.terms
    has_flows = terms.maturity is not None and terms.coupon is not None
    if not has_flows and terms.duration is None:
        return f"{held.lacking('coupon', 'maturity')} A bill's coupon is 0, and a duration alone will do."
    if not (curve := held.market.curve(held.currency)):
        return f"there is no yield curve for {held.currency or 'its currency'}. {curve_line(held.currency or 'USD')}"
    if isinstance(face := _face_value(held), str):
        return face
    bond = (_bond if has_flows else _duration_bond)(held, curve, face)
    if isinstance(bond, Bond) and not _has_stated_duration(held, bond):
        if terms.spread is None and bond.quoted and math.isfinite(bond.spread):
            held = held._replace(terms=terms._replace(spread=100 * bond.spread))
        bond = _duration_bond(held, curve, face)
    if isinstance(bond, str):
        return bond
    tenors = held.market.tenors(curve, held.priced_on)
    remarks = [*bond.remarks]
    if bond.quoted is None and (terms.spread is None or isinstance(bond, DurationBond)):
        how = "on the curve, with no spread" if isinstance(bond, Bond) else "at its face value"
        remarks.append((UNPRICED, f"has no price, so it is valued {how}."))
    if min(bond.years, KEY_TENORS[-1]) > 2 * tenors[-1] or tenors[0] > max(2 * bond.years, 1):
        nearest = tenors[-1] if bond.years > tenors[-1] else tenors[0]
        remarks.append((OFF_THE_CURVE, f"has {bond.years:.1f} years, and moves with the yield for {nearest:g}."))
    return Cover(_with_credit(held, bond, remarks), face)


def _face_value(held: HeldContract) -> float | str:
    """Return the face value of one of the quantity, which the file's value must bear out."""
    if held.entry.multiplier is not None or not (held.value and held.quantity):
        # Files give the multiplier 0.01, or 1, for a price that is for 100.
        return held.entry.multiplier or (held.size if held.size and held.size > 1 else 1.0)
    ratio = abs(100 * held.value / (held.quantity * (held.price or 100.0)))
    if not held.price:
        face = 1.0 if _PRICES[0] <= 100 * ratio <= _PRICES[1] else None
    else:
        # The value may be in the book's currency.
        ratios = (ratio, ratio / held.market.level(held.rate, held.priced_on))
        face = min((face for face in _FACES for each in ratios if is_near(each, face, _ACCRUED)), default=None)
    return face or (
        f"its value in the file makes one of it {ratio:.4g} of face value, and the quantity is taken for face value. "
        f"{held.advice(multiplier='FACE_VALUE_OF_ONE')}"
    )


def _fields(held: HeldContract, curve: YieldCurve, face: float, years: float) -> dict[str, Any]:
    nearest = min(range(len(KEY_TENORS)), key=lambda place: abs(KEY_TENORS[place] - years))
    implied = abs(100 * held.value / (held.quantity * face)) if held.value and held.quantity else None
    tenor = held.market.quotes[curve.factors[nearest].name]
    has_yields = tenor.count(held.priced_on) and not tenor.has_stopped(held.priced_on)
    return {
        "price": curve.factors[nearest].prices[0],
        "rate": held.rate,
        "curve": curve,
        "quoted": held.price or implied,
        "quoted_on": held.priced_on,
        "spread": (held.terms.spread or 0.0) / 100,
        "price_stands": bool(held.price or implied) and not has_yields,
        "years": years,
    }


def _bond(held: HeldContract, curve: YieldCurve, face: float) -> Bond | str:
    terms, day = held.terms, held.priced_on
    day_count = (terms.day_count or DAY_COUNTS[0]).upper().removesuffix(" ICMA").removesuffix(" US")
    if day_count not in DAY_COUNTS:
        raise InputError(f"The day_count of {held.symbol} is {terms.day_count!r}. Give one of {', '.join(DAY_COUNTS)}.")
    frequency = terms.frequency or (2 if held.currency in _HALF_YEARLY else 1)
    schedule = CouponSchedule(terms.coupon or 0.0, terms.maturity or day, frequency, day_count)
    if not 0 <= schedule.coupon < 100 or schedule.years(day) > 200:
        advice = held.advice(coupon="COUPON", maturity="MATURITY")
        return f"its coupon of {schedule.coupon:g} % to {schedule.maturity} is no bond's. {advice}"
    remarks = ((FREQUENCY_ASSUMED, ""),) if schedule.coupon and not terms.frequency else ()
    bond = Bond(**_fields(held, curve, face, schedule.years(day)), remarks=remarks, schedule=schedule)
    if day >= schedule.maturity:
        return bond
    levels, coupon = partial(held.market.level, day=day), schedule.coupon
    rate = curve.rate(bond.years, levels)
    spread = bond.on(day, levels).own_yield - rate if bond.quoted else -math.inf
    # A spreadsheet keeps 4.5 % as 0.045. That is then nearer to the curve as a fraction, and no price bears it out.
    is_fraction = abs(coupon - rate) < abs(coupon / 100 - rate) and spread < _LOW_SPREAD
    if is_fraction and held.entry.terms.coupon is None:
        advice = held.advice(coupon=f"{100 * coupon:g}")
        return f"its coupon of {coupon:g} looks like a fraction, and must be in percent. {advice}"
    if not bond.quoted:
        return bond
    is_odd = abs(bond.quoted - 100) > _NEAR_PAR and (spread < _SPREADS[0] or spread > _SPREADS[1])
    if is_odd or not _PRICES[0] <= bond.quoted <= _PRICES[1]:
        return (
            f"its price of {bond.quoted:g} does not fit a coupon of {schedule.coupon:g} % to {schedule.maturity}. "
            "Give the clean price for 100. A convertible, or a bond in default, needs a series of its own prices."
        )
    return replace(bond, spread=spread)


def _has_stated_duration(held: HeldContract, bond: Bond) -> bool:
    """A bond that floats, can be called or is repaid early has a shorter duration than its coupon and maturity give."""
    if held.terms.duration is None or bond.years <= 0:
        return True
    own = bond.on(held.priced_on, partial(held.market.level, day=held.priced_on)).sensitivities().duration or 0.0
    return not abs(held.terms.duration - own) > max(_SAME_DURATION * own, 0.1)


def _duration_bond(held: HeldContract, curve: YieldCurve, face: float) -> DurationBond | str:
    if not 0 <= (duration := held.terms.duration or 0.0) <= 100:
        return f"its duration is {duration:g} years. {held.advice(duration='YEARS')}"
    duration, levels = max(duration, 1e-9), partial(held.market.level, day=held.priced_on)
    bond = DurationBond(**_fields(held, curve, face, duration), duration=duration)
    if not math.isfinite(curve.rate(duration, levels)):
        return bond
    years = bond.on(held.priced_on, levels).years
    return replace(bond, **_fields(held, curve, face, years), quoted_rate=curve.rate(years, levels))


def _with_credit(held: HeldContract, bond: OnCurve, remarks: list[tuple[str, str]]) -> OnCurve:
    terms = held.terms
    is_known = terms.spread is not None or (isinstance(bond, Bond) and bool(bond.quoted) and math.isfinite(bond.spread))
    spread = bond.spread if terms.spread is None else terms.spread / 100
    if not (name := terms.spread_series or terms.credit_proxy) or not is_known:
        # In a bill's last weeks, a cent of price is a wide spread.
        is_safe = is_known and spread * min(bond.years, 1) < _LEAST_CREDIT
        size = f"a spread of {100 * spread:.2f} points" if is_known else "an unknown spread"
        line = f'"{held.currency} credit" = {{ spread_series = "SERIES" }}'
        advice = f"Write {line} in symbols." if is_known else held.advice(spread="POINTS", spread_series='"SERIES"')
        text = f"has {size}, and its credit risk is left out. {advice}"
        return replace(bond, remarks=(*remarks, (NO_CREDIT, "") if is_safe else (CREDIT_LEFT_OUT, text)))
    if terms.spread_series and terms.credit_proxy:
        raise InputError(f"{held.symbol} has both a spread_series and a credit_proxy. Keep one.")
    if not (series := held.market.find(name)):
        near = did_you_mean(name, held.market.series)
        raise InputError(
            f"The credit of {held.symbol} is to follow {name!r}, and the prices have no such series.{near}"
        )
    text = f"has a spread that follows {series}, which is only a rough proxy for its credit."
    remarks += [(CREDIT_PROXY, text)] * bool(terms.credit_proxy)
    credit = CreditSpread(series, bool(terms.credit_proxy))
    return replace(bond, credit=credit, credit_spread=max(spread, 0.0), remarks=(*remarks,))
