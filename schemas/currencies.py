"""Currencies' codes and signs, and the minor units in which some exchanges quote prices."""

import re

from iso4217 import Currency

from .errors import InputError

_DECIMALS = {each.code: each.exponent for each in Currency if each.code not in ("XTS", "XXX")}
# ISO 4217 lacks the offshore yuan, and drops a currency once it is withdrawn, while old statements still have it.
CURRENCIES = frozenset(_DECIMALS) | {"CNH", "ANG", "BGN", "HRK"}
_MINOR_CODES = {
    "GBX": "GBP", "ZAC": "ZAR", "ZAX": "ZAR", "ILA": "ILS", "ILX": "ILS", "KWF": "KWD", "USX": "USD", "EUX": "EUR",
}  # fmt: skip
# The currencies whose shares are usually quoted in the minor unit, and its worth.
QUOTED_IN_MINOR_UNITS = {"GBP": 0.01, "ZAR": 0.01, "ILS": 0.01, "KWD": 0.001}
# Many codes are tickers too. These are seldom anything but cash, and the next seldom anything but shares or words.
WIDELY_HELD = frozenset(
    """USD EUR GBP JPY CHF CAD AUD NZD SEK NOK DKK PLN CZK HUF CNY CNH HKD SGD KRW TWD INR BRL MXN ZAR TRY ILS RUB
    THB IDR MYR AED""".split()  # noqa: SIM905
)
# For decades, one of the first has bought several of the second.
DEAR = frozenset("USD EUR GBP CHF CAD AUD NZD SGD".split())  # noqa: SIM905
CHEAP = frozenset("JPY SEK NOK DKK CZK HUF CNY CNH HKD KRW TWD INR MXN ZAR RUB THB IDR".split())  # noqa: SIM905
ALSO_TICKERS = frozenset("ALL AMD AOA AZN BAM BBD BND CHE CRC CVE GEL KGS MGA MUR NIO SOS STN TOP TTD WST".split())  # noqa: SIM905
_SIGNS = {"US$": "USD", "C$": "CAD", "CA$": "CAD", "A$": "AUD", "AU$": "AUD", "HK$": "HKD", "R$": "BRL", "S$": "SGD",
          "NZ$": "NZD", "€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW"}  # fmt: skip
# What may stand beside an amount, whether or not it shows which currency is meant.
CURRENCY_PATTERN = (
    r"(?:[A-Z]{0,3}[$€£¥₹₩₽₺₪₫฿₴₦₱¢￥￡₿]|[A-Z]{3}|USDT|GBp|[Kk]r\.?|Rs\.?|Rp|RM|Fr\.?|TL|zł|Kč|Ft|lei|руб\.?|円|元|원)"
)


def major_unit(currency: str) -> tuple[str, float]:
    """Return a currency's code, and what one of the given unit is worth in it.

    A minor unit has a code of its own, or the currency's with only the last letter in lower case.

    >>> major_unit("GBp"), major_unit("KWF"), major_unit("usd")
    (('GBP', 0.01), ('KWD', 0.001), ('USD', 1.0))
    """
    code = currency.strip()
    major = _MINOR_CODES.get(code.upper(), code.upper())
    is_minor = major != code.upper() or (code[:2].isupper() and code[2:].islower())
    return major, 1 / 10 ** (_DECIMALS.get(major) or 0) if is_minor else 1.0


def is_currency(code: str) -> bool:
    """Whether a text is the code of a currency or of a minor unit, in the case in which codes are written."""
    return code[:2].isupper() and major_unit(code)[0] in CURRENCIES


def currency_in(text: str, dollar: str | None = "USD") -> str | None:
    """Return the currency that a cell or a header names, by its code or its sign. A bare $ is the `dollar`."""
    words = [word for word in re.findall(r"[A-Za-z]{3,}", text) if is_currency(word)]
    # In a phrase, words such as ALL and TOP are no currencies.
    codes = (word for word in words if word.upper() not in ALSO_TICKERS or word == text.strip())
    return next(codes, None) or next((code for sign, code in (*_SIGNS.items(), ("$", dollar)) if sign in text), None)


def check_currency(code: str) -> str:
    """Return a currency's code in capitals, or refuse it."""
    if (found := code.strip().upper()) not in CURRENCIES:
        raise InputError(f"{code!r} is no currency. Give its code, such as USD.")
    return found
