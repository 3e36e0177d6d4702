"""The terms of options, futures, bonds and forwards that their symbols and names spell out."""

import re
from contextlib import suppress
from datetime import date
from functools import lru_cache

from ...schemas.books import ContractTerms
from ...schemas.currencies import CURRENCIES
from .usual import usual_future

_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_MONTH, _YEAR, _NUMBER = rf"(?P<month>{'|'.join(_MONTHS)})[A-Z]*", r"(?P<year>\d{4}|\d\d)", r"\d[\d,]*(?:\.\d+)?"
_DATES = [
    re.compile(rf"(?<![\w.,/]){form}(?![\w/]|[.,]\d)")
    for form in (
        r"(?P<year>\d{4})(?P<mark>[-/]?)(?P<month>[01]\d)(?P=mark)(?P<day>[0-3]\d)",
        rf"(?P<month>\d\d?)(?P<slash>/)(?P<day>\d\d?)/{_YEAR}",
        rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_YEAR}",
        rf"{_MONTH} ?(?P<day>\d\d?)(?:,? (?=(?:19|20)\d\d\b)| ?'){_YEAR}",
        rf"(?P<day>\d\d?)[- ]?{_MONTH}[- ]?{_YEAR}",
        r"(?P<year>\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)",
    )
]
_PACKED = re.compile(r"(?:^|\[|O:)([-+.]?)([A-Z][A-Z\d./]{0,5}?) *(\d\d)(\d\d)(\d\d)([CP])(\d+(?:\.\d+)?)(?:$| \d+\])")
_RIGHT = re.compile(r"\b(CALL|PUT)S?\b|(?:(?<=\d)|(?<=\d ))([CP])\b|\b([CP])(?= ?\$?\d)")
_ROOT = re.compile(r"[$^/.]{0,2}(?!(?:CALL|PUT)\b)\d?[A-Z][A-Z\d./]*(?= )")
# These are not the plain options and bonds that their other terms would make them.
_EXOTIC = re.compile(
    r"\b(BARRIER|KNOCK\w*|K\.O|(UP|DOWN)\W+(AND|&)\W+(IN|OUT)|TURBO|DIGITAL|BINARY|ASIAN|SPREAD|SWAPTION|WARRANTS?|LOOKBACK)\b"
)
_CONVERTIBLE = re.compile(r"\b(CONV|CONVERTIBLE|CV|CVT|EXCHANGEABLE|WANDEL\w*|SWAPS?|IRS|CDS|CDX)\b")
_NOT_FIXED = re.compile(
    r"\b(FRN|FLTG?|FLOAT\w*|VAR|VARIABLE|SOFR|LIBOR|EURIBOR|STEP(UP)?|PERP|PERPETUAL|TIPS|TII|TF|UKTI|INFL\w*"
    r"|INDEXED|IDX|I/L|LINKE[DR]|DBRI|OAT.?I|ABS|MBS|CMO|CLO|POOL)\b"
)
_BILL = re.compile(r"\b(T-?)?BILLS?\b|^B (0 )?\||\b(ZERO|STRIPS?|BUBILL)\b")
_COUPON = re.compile(r"(?<![\w.,/-])(\d\d?(?:[.,]\d+)?)(?: (\d)/(\d\d?))? ?(%|(?= *$))")
_PAIR = re.compile(r"\b([A-Z]{3})[/. -]?([A-Z]{3})\b")
_FORWARD = re.compile(r"\b(FWD|FORWARDS?|OUTRIGHT)\b")


@lru_cache(maxsize=50_000)
def terms_of(
    symbol: str, name: str | None = None, kind: str | None = None, day: date | None = None, currency: str | None = None
) -> tuple[str | None, ContractTerms]:
    """Return a holding's kind, and the terms that its symbol and name leave in no doubt.

    Without a `kind`, only full terms give one. The `day` of the holdings settles the century of a year.

    >>> terms_of("-XOM240621P95")[1].known
    {'underlying': 'XOM', 'right': 'put', 'strike': 95.0, 'expiry': datetime.date(2024, 6, 21)}
    >>> kind, terms = terms_of("T 4 1/4 05/15/34")
    >>> kind, terms.coupon, terms.maturity
    ('bond', 4.25, datetime.date(2034, 5, 15))
    """
    texts = [" ".join(text.upper().split()) for text in (symbol, name) if text]
    whole, dated = " ".join(texts), [_without_date(text, day, currency) for text in texts]
    if kind in (None, "option") and not unusual_word(symbol, name, "option"):
        terms = ContractTerms()
        for text, (rest, expiry) in zip(texts, dated, strict=True):
            terms = terms.over(_packed_option(text, day) or _spelt_option(rest, expiry))
        if kind or (terms.right and terms.strike and terms.expiry):
            return "option", terms
    if kind in (None, "bond") and not unusual_word(symbol, name, "bond") and not _FORWARD.search(whole):
        for rest, maturity in dated:
            if maturity and (coupon := _coupon(rest)) is not None:
                return "bond", ContractTerms(coupon=coupon, maturity=maturity)
    if kind == "forward" or (kind in (None, "other") and _FORWARD.search(whole)):
        terms = ContractTerms()
        for rest, expiry in dated:
            terms = terms.over(_forward(rest, expiry))
        if terms.underlying:
            return "forward", terms
    if kind == "future":
        usual = next(filter(None, map(usual_future, texts)), None)
        underlying = (
            usual.asset.name if usual and (usual.asset.series or usual.asset.asset_class == "currency") else None
        )
        return kind, ContractTerms(underlying, expiry=next((expiry for _, expiry in dated if expiry), None))
    return kind, ContractTerms()


def unusual_word(symbol: str, name: str | None, kind: str, by_duration: bool = False) -> str | None:
    """Return the word that shows an option or a bond to be no plain one. A duration describes all but convertibles.

    >>> unusual_word("X1", "ACME CONV", "bond"), unusual_word("WDC240621P00060000", "WESTERN DIGITAL", "option")
    ('CONV', None)
    """
    code, whole = symbol.upper(), f"{symbol} {name or ''}".upper()
    if kind == "option":
        # A listed option's name is its firm's, which may hold any word.
        rest, expiry = _without_date(code, None, None)
        is_listed = _PACKED.search(code) or (expiry and _spelt_option(rest, expiry).underlying)
        found = _EXOTIC.search(code if is_listed else whole)
    else:
        found = _CONVERTIBLE.search(whole) or (None if by_duration else _NOT_FIXED.search(whole))
    return found[0] if found else None


def _without_date(text: str, today: date | None, currency: str | None) -> tuple[str, date | None]:
    """Return the text with a bar in place of its date, and that date. Several dates, as of issue and end, give none."""
    for form in _DATES:
        if found := [*form.finditer(text)]:
            parts = found[0].groupdict()
            month = int(parts["month"]) if parts["month"].isdigit() else _MONTHS.index(parts["month"]) + 1
            day, is_sure = int(parts["day"]), len(found) == 1
            if parts.get("slash") and month > 12:
                month, day = day, month
            elif parts.get("slash") and month != day <= 12:
                # Outside America the day may come first.
                is_sure &= currency in (None, "", "USD")
            return form.sub("|", text), _date(parts["year"], month, day, today) if is_sure else None
    return text, None


def _date(year: str, month: int, day: int, today: date | None) -> date | None:
    earliest = today.year - 20 if today else 2000
    with suppress(ValueError):
        return date(int(year) if len(year) == 4 else earliest + (int(year) - earliest) % 100, month, day)
    return None


def _packed_option(text: str, today: date | None) -> ContractTerms | None:
    """The OCC writes a strike in thousandths, in eight digits. Brokers shorten that in both of the possible ways."""
    if not (match := _PACKED.search(text)):
        return None
    sign, root, year, month, day, right, digits = match.groups()
    is_plain = sign or "." in digits or len(digits) < 4
    strike = int(digits) / 1000 if len(digits) == 8 and digits.isdigit() else float(digits) if is_plain else None
    return ContractTerms(
        root, "call" if right == "C" else "put", strike or None, _date(year, int(month), int(day), today)
    )


def _spelt_option(rest: str, expiry: date | None) -> ContractTerms:
    root = _ROOT.match(rest)
    body = re.sub(r"\(.*?\)|'\d\d\b", "", rest[root.end() if root else 0 :])
    if not (right := _RIGHT.search(body)):
        return ContractTerms()
    before, after = body[: right.start()], body[right.end() :]
    found = re.search(rf"\$({_NUMBER})", body) or re.search(rf"(?<![\w.])({_NUMBER}) ?$", before)
    # An exchange's code for an option on a future, such as LOJ4 P7000, scales the strike in a way of its own.
    found = found or (re.match(rf" ?@? ?({_NUMBER})\b", after) if expiry else None)
    is_number = found and re.fullmatch(r"\d+(\.\d+)?|\d{1,3}(,\d{3})+(\.\d+)?", found[1])
    strike = float(found[1].replace(",", "")) if found and is_number else None
    # A ticker stands alone before the terms. The first word of a firm's name is none.
    is_ticker = root and re.match(r" FOP\b|( US| [A-Z]{2}(?= \|))? *(\||\$?\d|(CALL|PUT|[CP])\b)", body)
    word = "call" if right[0].startswith("C") else "put"
    return ContractTerms(root[0].lstrip(".") if root and is_ticker else None, word, strike or None, expiry)


def _coupon(rest: str) -> float | None:
    """A coupon has a percent sign, or stands just before the maturity."""
    found = [match for match in _COUPON.finditer(rest) if match[4]] or [*_COUPON.finditer(rest.partition("|")[0])]
    if _BILL.search(rest):
        return 0.0
    if len(found) != 1:
        return None
    whole, above, below, _ = found[0].groups()
    return float(whole.replace(",", ".")) + (int(above) / int(below) if above and int(below) else 0.0)


def _forward(rest: str, expiry: date | None) -> ContractTerms:
    rest = _FORWARD.sub("", rest)
    pair = next((one + other for one, other in _PAIR.findall(rest) if {one, other} <= set(CURRENCIES)), None)
    rates = re.findall(r"(?<![\w.,])\d+\.\d+(?![\w.,])", rest)
    return ContractTerms(pair, strike=float(rates[0]) or None if pair and len(rates) == 1 else None, expiry=expiry)
