"""One row of a table, as a holding."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from ...schemas.currencies import CURRENCIES, QUOTED_IN_MINOR_UNITS, currency_in, is_currency, major_unit
from ..tables.numbers import is_number
from ..tables.vocabulary import Words, words_of
from .kinds import FUND_WORDS, class_of, is_total, is_us_money_fund, kind_of, may_be_future, round_size
from .layouts.schema import IDENTIFIERS
from .tables import HoldingsTable
from .terms import terms_of

ACCOUNT = "ACCOUNT"
"""Stands for the account's currency, where values are converted into it and the file does not name it."""
_NUMBER_TERMS = ("strike", "dividend_yield", "coupon", "frequency", "duration", "spread")
SHORT_SIDES = Words("short s leer corto court sell sold verkauf vente venta vendita verkoop 卖 売")
_PLACEHOLDER = re.compile(r"0+|9{9}|\W+|unassigned", re.IGNORECASE)


class Stated(NamedTuple):
    """A row's figures as its file gives them, by which it is reconciled. A currency is None if it is not named."""

    quantity: float | None = None
    price: float | None = None
    value: float | None = None
    multiplier: float | None = None
    price_currency: str | None = None
    value_currency: str | None = None
    weight: float | None = None
    accrued: float | None = None
    unchecked: bool = False


@dataclass(slots=True)
class HoldingRow:
    """`price` and `value` are in the holding's currency, and `kind` may also be total or ignored.

    `total` is the file's own for the whole book, with its currency if that is known. `details` has the identifiers
    and the terms that the row gives.
    """

    where: str
    day: date | None
    symbol: str
    quantity: float | None
    currency: str | None
    kind: str
    price: float | None = None
    value: float | None = None
    name: str | None = None
    tag: str | None = None
    account: str = ""
    multiplier: float | None = None
    kind_assumed: bool = False
    is_lot: bool = False
    total: tuple[float, str | None] | None = None
    stated: Stated = field(default_factory=Stated)
    details: dict[str, Any] = field(default_factory=dict)


def entries_of(table: HoldingsTable) -> list[HoldingRow]:
    """Return an entry for each row."""
    types = [next((rule.type for rule in rules if rule.type), None) for rules in table.rules]
    names, tags, accounts, sides, lots = map(table.texts, ("name", "tag", "account", "side", "lot"))
    symbols = [next(filter(None, own), "") for own in zip(*(_codes(table, role) for role in IDENTIFIERS), strict=True)]
    numbers = (table.numbers(role) for role in ("quantity", "price", "value", "multiplier", "weight", "accrued"))
    classes, currencies, days = _classes(table), _currencies(table), table.dates()
    notionals, rates, details, entries = table.numbers("notional"), table.numbers("rate"), _details(table), []
    for row, (quantity, price, value, multiplier, weight, accrued) in enumerate(zip(*numbers, strict=True)):
        symbol, name, (currency, priced_in, counted_in) = symbols[row], names[row], currencies[row]
        if quantity and (quantity < 0 or SHORT_SIDES.has(sides[row].lower())):
            # Some files leave the sign of a short share's value to its quantity, or both to its side.
            is_share = quantity > 0 or (types[row] or classes[row]) in (None, "security")
            quantity, value = -abs(quantity), -abs(value) if value and price and is_share else value
        unchecked = any(rule.unchecked for rule in table.rules[row])
        stated = Stated(quantity, price, value, multiplier, priced_in, counted_in, weight, accrued, unchecked)
        entry = HoldingRow(table.where(row), days[row], symbol, quantity, currency, "", name=name or None)
        entry.tag, entry.account, entry.multiplier = tags[row] or None, accounts[row], multiplier or None
        entry.stated, entry.details = stated, details[row]
        entry.is_lot = types[row] == "lot" or lots[row].upper() in ("LOT", "LOTS")
        _price_in_own_currency(entry, rates[row])
        if types[row] not in (None, "lot"):
            entry.kind = str(types[row])
        elif (table.is_general or symbol.lower() == "total") and _is_sum(entry, table.rows[row].cells):
            entry.kind = "total"
        else:
            _find_kind(entry, classes[row])
        if entry.kind == "future" and not multiplier and quantity and entry.price and (notional := notionals[row]):
            entry.multiplier = round_size(abs(notional / (quantity * entry.price)))
        if entry.kind == "other" and notionals[row] and counted_in in (None, entry.currency):
            entry.details["notional"] = notionals[row]
        if entry.kind != "future" and multiplier == 1:
            entry.multiplier = None
        entries.append(as_cash(entry, table.is_general) if entry.kind == "cash" else entry)
    return entries


def _codes(table: HoldingsTable, role: str) -> list[str]:
    return [cell if cell and not _PLACEHOLDER.fullmatch(cell) else "" for cell in table.texts(role)]


def _details(table: HoldingsTable) -> list[dict[str, Any]]:
    found: dict[str, Sequence[Any]] = {role: _codes(table, role) for role in ("ticker", "isin", "cusip", "sedol")}
    found |= {role: table.texts(role) for role in ("exchange", "underlying", "right", "style")}
    found |= {role: table.dates(role) for role in ("expiry", "maturity")}
    for role in _NUMBER_TERMS:
        # A term may be a word, such as "floating".
        found[role] = table.numbers(role, [cell if cell and is_number(cell) else "" for cell in table.texts(role)])
    found = {role: cells for role, cells in found.items() if any(cell not in ("", None) for cell in cells)}
    return [
        {role: cells[row] for role, cells in found.items() if cells[row] not in ("", None)}
        for row in range(len(table.rows))
    ]


def _is_sum(entry: HoldingRow, cells: Sequence[str]) -> bool:
    """A fund may be called Total, but then has a quantity and a price. SUM and NAV are tickers too."""
    if entry.quantity and entry.symbol in ("SUM", "NAV") and (entry.stated.price or entry.stated.value is None):
        return False
    labels = [entry.symbol] if entry.symbol else [cell for cell in cells if cell][:3]
    is_named = len(words_of(entry.symbol)) > 1 or entry.name not in (None, entry.symbol)
    return any(map(is_total, labels)) and not (entry.quantity and entry.stated.price and is_named)


def _find_kind(entry: HoldingRow, stated_class: str | None) -> None:
    terms, quantity = entry.details.keys(), entry.quantity
    by_terms = "option" if {"right", "strike"} <= terms else "bond" if {"coupon", "maturity"} <= terms else None
    if kind := stated_class or by_terms:
        entry.kind = kind
        return
    price, value = entry.price or entry.stated.price, entry.value or entry.stated.value
    each = price or (abs(value / quantity) if value and quantity else None)
    entry.kind, entry.kind_assumed = kind_of(entry.symbol, entry.name or "", entry.currency, each, quantity is not None)
    # Full terms always have a year or a strike in them.
    if (
        entry.kind in ("security", "other")
        and quantity
        and re.search(r"\d.*\d.*\d", f"{entry.symbol} {entry.name}"[:200])
    ):
        is_fund = FUND_WORDS.among(words_of(entry.name or entry.symbol))
        if not is_fund and (kind := terms_of(entry.symbol, entry.name, None, None, entry.currency)[0]):
            entry.kind, entry.kind_assumed = kind, False
    if entry.kind == "security" and entry.kind_assumed and entry.symbol.upper() not in CURRENCIES:
        _tell_future_from_share(entry)


def _price_in_own_currency(entry: HoldingRow, rate: float | None) -> None:
    """Keep a price and a value that are in the holding's currency. `rate` is that currency for one of the value's."""
    stated, own = entry.stated, major_unit(entry.currency or "")[0]
    price = stated.price if major_unit(stated.price_currency or own)[0] == own else None
    value = stated.value if major_unit(stated.value_currency or own)[0] == own else None
    if value is None and stated.value is not None and rate and not stated.price:
        value = stated.value * rate
    entry.price, entry.value = price, value
    if quoted := (stated.price_currency if price else entry.currency):
        entry.currency, entry.price, entry.value = _in_one_unit(quoted, entry.quantity, price, value)


def _in_one_unit(
    currency: str, quantity: float | None, price: float | None, value: float | None
) -> tuple[str, float | None, float | None]:
    """Turn a price in pence into pounds. With no price, only the currency's code tells the unit of the series."""
    major, unit = major_unit(currency)
    if unit == 1 or not price:
        return currency, price, value
    # Beside a price in pence, a value may be in either unit.
    if value and quantity and abs(value / (price * quantity) - 1) < 0.5:
        value /= 1 / unit
    if major in QUOTED_IN_MINOR_UNITS:
        return major, price / (1 / unit), value
    return currency, price, value and value / unit


def _tell_future_from_share(entry: HoldingRow) -> None:
    """A symbol has the form of a contract. A share is worth its quantity times its price, and a future is not."""
    if entry.multiplier:
        entry.kind, entry.kind_assumed = "security" if entry.multiplier == 1 else "future", False
    elif (
        entry.price
        and entry.quantity
        and entry.value
        and abs(abs(entry.value / entry.price / entry.quantity) - 1) < 0.02
    ):
        entry.kind_assumed = False
    elif may_be_future(entry.symbol, entry.day):
        entry.kind = "future"


def as_cash(entry: HoldingRow, is_general: bool) -> HoldingRow:
    stated, code = entry.stated, entry.symbol if entry.symbol == entry.currency else entry.symbol.upper()
    is_code = code in CURRENCIES or code == entry.currency
    named = currency_in(f"{entry.symbol} {entry.name or ''}") or ("USD" if is_us_money_fund(entry.symbol) else None)
    counted_in = None if stated.value_currency == ACCOUNT else stated.value_currency
    currency = code if is_code else entry.currency or named or counted_in
    is_own = not currency or major_unit(stated.value_currency or currency)[0] == major_unit(currency)[0]
    value = stated.value if is_own and entry.value is None else entry.value
    if is_code and code != major_unit(entry.currency or code)[0]:
        value = None
    # A value under a plain header may be converted, while a quantity of 1 is only a placeholder.
    is_counted = is_general and (is_code or stated.price == 1) and entry.quantity not in (None, 0, 1)
    amount = entry.quantity if is_counted or value is None else value
    if currency and amount and (unit := major_unit(currency)[1]) != 1:
        amount *= unit
    entry.currency = currency and major_unit(currency)[0]
    entry.quantity, entry.value, entry.price, entry.name, entry.multiplier = amount, amount, None, None, None
    entry.details = {}
    return entry


def _classes(table: HoldingsTable) -> list[str | None]:
    """Return each row's stated kind: by its asset class, or by the heading above."""
    if any(cells := table.texts("class")):
        kinds = {cell: class_of(cell) for cell in set(cells)}
        return [kinds[cell] for cell in cells]
    # Shares may follow a heading of any kind, but a heading of bonds or options is not written over shares.
    kinds = {text: class_of(text) if len(text.split()) <= 3 else None for text in set(table.headings)}
    return [None if kinds[text] in ("security", "cash") else kinds[text] for text in table.headings]


def _currencies(table: HoldingsTable) -> list[tuple[str | None, str | None, str | None]]:
    """Return for each row the currencies of the holding, of its price and of its value, where they are known."""
    layout, found = table.layout, []
    own, priced_in, counted_in = (_named(table, role) for role in ("currency", "price_currency", "value_currency"))
    price_signs, value_signs = _signs(table, "price"), _signs(table, "value")
    converted = layout.value_currency and layout.value_currency.upper()
    # A header such as "Value in EUR" may be a conversion, so it does not give the holding's currency.
    price_label, value_label = (table.currency_in(table.label(role)) for role in ("price", "value"))
    for row, currency in enumerate(own):
        price_currency = priced_in[row] or price_signs[row] or price_label
        value_currency = counted_in[row] or converted or value_label or value_signs[row]
        if currency and not priced_in[row] and "$" in table.texts("price")[row] + table.label("price"):
            price_currency = currency
        if currency and not (counted_in[row] or converted) and _has_bare_dollar(table, row):
            value_currency = None
        signed = (None if priced_in[row] else price_currency) or (None if converted else value_signs[row])
        currency = currency or signed or layout.currency
        found.append((currency, price_currency or currency, value_currency))
    return found


def _has_bare_dollar(table: HoldingsTable, row: int) -> bool:
    text = f"{table.label('value')} {table.texts('value')[row]}"
    return "$" in text and not currency_in(text, dollar=None)


def _named(table: HoldingsTable, role: str) -> list[str | None]:
    def code(cell: str) -> str | None:
        plain = cell if is_currency(cell) else cell.upper().rstrip(".")
        return plain if (len(plain) == 3 and plain.isalpha()) or plain == ACCOUNT else table.currency_in(cell)

    codes = {cell: code(cell) for cell in set(table.texts(role))}
    return [codes[cell] for cell in table.texts(role)]


def _signs(table: HoldingsTable, role: str) -> list[str | None]:
    signs = [re.sub(r"[-+()\d\s.,']+", " ", cell).strip() for cell in table.texts(role)]
    codes = {sign: "GBX" if sign == "p" else table.currency_in(sign) for sign in set(signs)}
    return [codes[sign] for sign in signs]
