"""What a holding is, and in which currency."""

import re

from ...ingest.tables.words import Words, words_of

CURRENCIES = frozenset(
    """USD EUR GBP JPY CHF CAD AUD NZD SEK NOK DKK PLN CZK HUF CNY CNH HKD SGD KRW TWD INR BRL MXN ZAR TRY ILS RUB
    THB IDR MYR AED""".split()  # noqa: SIM905
)
PENCE = ("GBX", "GBp", "GBx")
_SIGNS = {"US$": "USD", "C$": "CAD", "CA$": "CAD", "A$": "AUD", "AU$": "AUD", "HK$": "HKD", "R$": "BRL", "S$": "SGD",
          "NZ$": "NZD", "$": "USD", "€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW"}  # fmt: skip
_CASH = Words("""cash money bargeld barbestand liquiditat konto verrechnungskonto geldmarkt especes liquidites
    efectivo liquidez liquidita contanti caixa kontanter sweep fcash 现金 現金""")
_CLASSES = {
    "option": Words("option options opt fop warrant warrants war optionen optionsschein opcion opzioni call put"),
    "future": Words("future futures fut terminkontrakt futuros"),
    "bond": Words("bond bonds fixed bill bills treasury treasuries anleihe anleihen renten obligation "
                  "obligations bono bonos obbligazioni obligatie cd cds gilt gilts"),
    "other": Words("swap swaps forward forwards fwd cfd cfds fx forex"),
    "security": Words("stock stocks stk equity equities share shares etf etfs fund funds adr reit aktie "
                      "aktien action actions acciones azioni aandelen security crypto"),
}  # fmt: skip
_OPTION = re.compile(
    r"\d{6} ?[CP] ?\d|\d\d[A-Z]{3}\d\d [\d.]+ [CP]\b|\d+/\d+/\d+ [\d.]+ [CP]\b|\b[CP][\d.]+ \d\d[A-Z]{3}\d\d"
    r"|\d.*\b(CALL|PUT)$|^(CALL|PUT)\b.*\d",
    re.IGNORECASE,
)
_FUTURE = re.compile(r"^/[A-Z]|^[A-Z]{2,3}[FGHJKMNQUVXZ]\d\d?$|=F$")
_BOND = re.compile(r"\b(TREAS\w*|T-?)\s?(BILLS?|NOTES?|BONDS?|NTS?)\b|\d ?%.*\b(20)?\d\d\b|\bDUE \d", re.IGNORECASE)
_FUND = Words("etf fund fd ishares ucits trust spdr index etn")
_TOTAL = Words(
    "total totals subtotal sum summe gesamt gesamtwert zwischensumme totale totaal totalt suma итого 合计 合計 합계"
)


def currency_in(text: str) -> str | None:
    """Return the currency that a cell or a header names, by its code or its sign."""
    codes = (word for word in re.findall(r"[A-Za-z]{3,}", text) if word in CURRENCIES or word in PENCE)
    return next(codes, None) or next((code for sign, code in _SIGNS.items() if sign in text), None)


def is_total(label: str) -> bool:
    """Whether a row's label is that of a sum. TotalEnergies and a total-return fund are not."""
    words = label.lower().replace(":", " ").split()
    words = [word for each in words for word in words_of(each)]
    return 0 < len(words) <= 5 and _TOTAL.among([words[0], words[-1]]) and not _FUND.among(words)


def class_of(text: str) -> str | None:
    """Return the kind that an asset class or a section's heading names."""
    words = words_of(text)
    if _CASH.among(words):
        return "cash"
    if {"etf", "etfs", "fund", "funds"}.intersection(words):
        return "security"
    return next((kind for kind, known in _CLASSES.items() if known.among(words)), None)


def kind_of(
    symbol: str, name: str, stated: str | None, currency: str | None, price: float | None, counted: bool
) -> str:
    """Tell a holding's kind. `stated` is that of its asset class, and `counted` is whether it has a quantity."""
    if stated:
        return stated
    words = words_of(f"{symbol} {name}")
    if _OPTION.search(symbol) or (_OPTION.search(name) and not _FUND.among(words)):
        return "option"
    # CASH, NOK and USD are tickers too, and then have a share's price.
    at_par = price is None or price == 1
    is_code = symbol.upper() in CURRENCIES or symbol == currency
    is_foreign_cash = is_code and symbol.upper() not in (currency, "NOK", "USD")
    if is_foreign_cash or (at_par and (is_code or _CASH.among(words) or is_us_money_fund(symbol))):
        return "cash"
    if not counted:
        return "other"
    if _BOND.search(f"{symbol} {name}") and not _FUND.among(words):
        return "bond"
    return "future" if _FUTURE.search(symbol) else "security"


def is_us_money_fund(symbol: str) -> bool:
    return bool(re.fullmatch(r"[A-Z]{3}XX\**", symbol))
