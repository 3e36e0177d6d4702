"""What kind of thing a holding is."""

import math
import re
from datetime import date
from functools import lru_cache

from ...schemas.currencies import ALSO_TICKERS, CURRENCIES, WIDELY_HELD
from ..tables.vocabulary import Words, words_of

CASH_WORDS = Words("""cash money bargeld barbestand liquiditat konto verrechnungskonto geldmarkt especes liquidites
    efectivo liquidez liquidita contanti caixa kontanter sweep fcash 现金 現金""")
_CLASSES = {
    "option": Words("option options opt fop warrant warrants war optionen optionsschein opcion opzioni call put"),
    "future": Words("future futures fut terminkontrakt futuros"),
    "bond": Words("bond bonds fixed bill bills treasury treasuries anleihe anleihen renten obligation "
                  "obligations bono bonos obbligazioni obligatie cd cds gilt gilts"),
    "forward": Words("forward forwards fwd"),
    "other": Words("swap swaps cfd cfds fx forex"),
    "security": Words("stock stocks stk equity equities share shares etf etfs fund funds adr reit aktie "
                      "aktien action actions acciones azioni aandelen security crypto"),
}  # fmt: skip
_OPTION = re.compile(
    r"\d{6} ?[CP] ?\d|\d\d[A-Z]{3}\d\d [\d.]+ [CP]\b|\d+/\d+/\d+ [\d.]+ [CP]\b|\b[CP][\d.]+ \d\d[A-Z]{3}\d\d"
    r"|\d.*\b(CALL|PUT)$|^(CALL|PUT)\b.*\d|^\w{2,5}\d [CP]\d",
    re.IGNORECASE,
)
_PUT = re.compile(r"\d{6} ?P ?\d|[\d.] P\b|\bP[\d.]+\b|\bPUT\b", re.IGNORECASE)
_FUTURE = re.compile(
    r"^/\w|=F$|\d!$|\d(\.(CME|CBT|NYM|CMX|NYB)| COMDTY)$|\bFUT(URE)?\b.*\d|\d.*\bFUT(URE)?$"
    r"|^\w{1,5} (\d\d)?(JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC) ?'?\d\d$",
    re.IGNORECASE,
)
# A root, a month and a year. Shares such as MUV2 and ABEV3 have this form too.
_MONTHS = "FGHJKMNQUVXZ"
_CONTRACT = re.compile(rf"([A-Z]{{1,4}}|M?6[A-Z]|M2K|SR[13]) ?([{_MONTHS}])(\d\d?|20\d\d)(?: INDEX| CURNCY)?")
_ROOTS = re.compile(r"M?(ES|NQ|YM|CL|GC|6[A-Z])|RTY|NG|HG|Z[BCFNSTW]|VX|SR[13]|F(DAX|DXM|ESX|GB[LMSX]|SMI)")
_MONTHS_PAST, _MONTHS_AHEAD = 3, 36
_BOND = re.compile(r"\b(TREAS\w*|T-?)\s?(BILLS?|NOTES?|BONDS?|NTS?)\b|\d ?%.*\b(20)?\d\d\b|\bDUE \d", re.IGNORECASE)
FUND_WORDS = Words("etf fund fd ishares ucits trust spdr index etn")
_NET_ASSETS = re.compile(
    r"(total )?(net assets?( value)?|nav|net liquidation( value)?|fondsverm.gen|actif net)\W*", re.IGNORECASE
)
_TOTAL = Words(
    "total totals subtotal sum summe gesamt gesamtwert zwischensumme totale totaal totalt suma итого 合计 合計 합계"
)


def names_net_assets(label: str) -> bool:
    return bool(_NET_ASSETS.fullmatch(label))


@lru_cache(maxsize=4096)
def is_total(label: str) -> bool:
    """Whether a row's label is that of a sum. TotalEnergies and a total-return fund are not."""
    if names_net_assets(label):
        return True
    words = label.lower().replace(":", " ").split()
    words = [word for each in words for word in words_of(each)]
    return 0 < len(words) <= 5 and _TOTAL.among([words[0], words[-1]]) and not FUND_WORDS.among(words)


def class_of(text: str) -> str | None:
    """Return the kind that an asset class or a section's heading names."""
    words = words_of(text)
    if CASH_WORDS.among(words):
        return "cash"
    if {"etf", "etfs", "fund", "funds"}.intersection(words):
        return "security"
    return next((kind for kind, known in _CLASSES.items() if known.among(words)), None)


def kind_of(symbol: str, name: str, currency: str | None, price: float | None, counted: bool) -> tuple[str, bool]:
    """Return the likeliest kind of a holding that has no asset class, and whether the book has yet to confirm it.

    `price` is what one of it is worth, if the file tells, and `counted` is whether it has a quantity.
    """
    words, code = words_of(f"{symbol} {name}"), symbol.upper()
    is_fund = FUND_WORDS.among(words)
    if _OPTION.search(symbol) or (_OPTION.search(name) and not is_fund):
        return "option", False
    # CASH, NOK and USD are tickers too, and then have a share's price.
    at_par = price is None or price == 1
    # A name may have words of cash, as a fund of cash cows does, so the price or the symbol must bear them out.
    is_named = symbol not in ("", name) and name and not CASH_WORDS.among(words_of(symbol))
    is_doubted = price is None and counted and (is_fund or is_named) and "money market" not in " ".join(words)
    is_called_cash = (CASH_WORDS.among(words) and not is_doubted) or (price == 1 and "deposit" in words)
    if at_par and (symbol == currency or is_called_cash or is_us_money_fund(symbol)):
        return "cash", False
    if code in CURRENCIES and code != currency:
        # Foreign cash may have its exchange rate for a price.
        if not counted or code in ("EUR", "GBP", "CHF", "JPY") or (code == "USD" and at_par):
            return "cash", False
        is_cash = (price or 1) < 2 if code in WIDELY_HELD else at_par and not currency and code not in ALSO_TICKERS
        return "cash" if is_cash else "security", True
    if not counted:
        return "other", False
    if _BOND.search(f"{symbol} {name}") and not is_fund:
        return "bond", True
    if _FUTURE.search(symbol) or (_FUTURE.search(name) and not is_fund):
        return "future", False
    return "security", has_contract_form(symbol)


def has_contract_form(symbol: str) -> bool:
    return bool(_CONTRACT.fullmatch(symbol.upper()))


def may_be_future(symbol: str, day: date | None) -> bool:
    """Whether a symbol names a well-known future, or a month for which one could be held on a day.

    >>> [may_be_future(symbol, date(2024, 2, 15)) for symbol in ("6EH4", "RXM24", "MUV2", "HEN3")]
    [True, True, False, False]
    """
    if not (match := _CONTRACT.fullmatch(symbol.upper())):
        return False
    root, month, year = match.groups()
    if _ROOTS.fullmatch(root) or not day:
        return bool(_ROOTS.fullmatch(root))
    ahead = 12 * (int(year) - day.year) + _MONTHS.index(month) + 1 - day.month
    return bool((ahead + _MONTHS_PAST) % (12 * 10 ** len(year)) <= _MONTHS_PAST + _MONTHS_AHEAD)


def is_bond_code(symbol: str) -> bool:
    """A plain ticker among bonds may be a fund's, whose price is for one share."""
    return any(map(str.isdigit, symbol))


def is_put(symbol: str) -> bool:
    return bool(_PUT.search(symbol))


def is_us_money_fund(symbol: str) -> bool:
    return bool(re.fullmatch(r"[A-Z]{3}XX\**", symbol))


def round_size(size: float | None) -> float | None:
    """Return a ratio that is as round as a contract's size. One of a gain, or an exchange rate, hardly ever is.

    >>> round_size(49.99999), round_size(62_500), round_size(0.923)
    (50.0, 62500.0, None)
    """
    if not size or not math.isfinite(size):
        return None
    rounded = f"{size:.2e}"
    is_round = rounded[3] == "0" or rounded[2:4] in ("25", "75")
    return float(rounded) if is_round and math.isclose(size, float(rounded), rel_tol=2e-5) else None


def is_isin(code: str) -> bool:
    """Whether a text has the form of an ISIN. The check digit is not tested, for made-up codes serve as well."""
    return bool(re.fullmatch(r"[A-Z]{2}[A-Z\d]{9}\d", code))
