"""One row of a table, as a holding."""

from dataclasses import dataclass
from datetime import date

from ...schemas.currencies import CURRENCIES, QUOTED_IN_MINOR_UNITS, currency_in, is_currency, major_unit
from ..tables.vocabulary import words_of
from .columns import candidates
from .kinds import class_of, is_total, is_us_money_fund, kind_of, may_be_future, round_size
from .tables import HoldingsTable


@dataclass
class HoldingRow:
    """`price` and `value` are in the holding's currency. `stated_value` is the file's figure, in whatever currency.

    `total` is the file's own for the whole book, with its currency if that is known.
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
    stated_value: float | None = None
    account: str = ""
    detail: str = ""
    multiplier: float | None = None
    kind_assumed: bool = False
    total: tuple[float, str | None] | None = None


def entries_of(section: HoldingsTable) -> list[HoldingRow]:
    """Return an entry for each row. One that is a sum has the kind "total"."""
    texts = zip(*map(section.texts, ("symbol", "name", "tag", "account", "detail")), strict=True)
    numbers = zip(*map(section.numbers, ("quantity", "price", "value", "multiplier")), strict=True)
    spare = [section.cells(column) for column in candidates("symbol", section.header)[1:]]
    classes, currencies, counted_in = _classes(section), _currencies(section), _value_currencies(section)
    entries, notionals = [], section.numbers("notional")
    for row, ((symbol, name, tag, account, detail), (quantity, price, value, multiplier), day) in enumerate(
        zip(texts, numbers, section.dates(), strict=True)
    ):
        symbol = symbol or next((cells[row] for cells in spare if cells[row].isalnum() and cells[row] != "null"), "")
        currency, stated = currencies[row], value
        if currency:
            currency, price, value = _in_one_unit(currency, quantity, price, value)
        if (counted := counted_in[row]) and major_unit(counted)[0] != major_unit(currency or "")[0]:
            price, value = (None if len(candidates("currency", section.header)) > 1 else price), None
        labels = [symbol or name] if symbol or name else section.rows[row].cells[:3]
        kind, is_assumed = classes[row], False
        if any(map(is_total, labels)) and not (
            quantity and price and (len(words_of(symbol or name)) > 1 or (symbol and name))
        ):
            kind = "total"
        elif not kind:
            each = price or (abs(value / quantity) if value and quantity else None)
            kind, is_assumed = kind_of(symbol, name, currency, each, quantity is not None)
        entry = HoldingRow(
            section.where(row), day, symbol or name, quantity, currency, kind, price, value, name or None
        )
        entry.tag, entry.stated_value, entry.account, entry.detail = tag or None, stated, account, detail.lower()
        entry.multiplier, entry.kind_assumed = multiplier or None, is_assumed
        if kind == "security" and is_assumed and symbol.upper() not in CURRENCIES:
            _tell_future_from_share(entry)
        if entry.kind == "future" and not multiplier and quantity and price and (notional := notionals[row]):
            entry.multiplier = round_size(abs(notional / (quantity * price)))
        if entry.kind == "total":
            entry.currency = counted_in[row] or currency
        elif entry.kind != "future" and multiplier == 1:
            entry.multiplier = None
        entries.append(_as_cash(entry) if kind == "cash" else entry)
    return entries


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


def _as_cash(entry: HoldingRow) -> HoldingRow:
    currency: str | None
    if entry.symbol.upper() in CURRENCIES or entry.symbol == entry.currency:
        currency = entry.symbol if entry.symbol == entry.currency else entry.symbol.upper()
        amount = entry.value if entry.quantity is None else entry.quantity
    else:
        named = currency_in(f"{entry.symbol} {entry.name or ''}") or ("USD" if is_us_money_fund(entry.symbol) else None)
        currency, amount = entry.currency or named, entry.quantity if entry.value is None else entry.value
    if currency and amount and (unit := major_unit(currency)[1]) != 1:
        amount *= unit
    entry.currency = currency and major_unit(currency)[0]
    entry.quantity, entry.value, entry.price, entry.name, entry.multiplier = amount, amount, None, None, None
    return entry


def _classes(section: HoldingsTable) -> list[str | None]:
    """Return each row's stated kind: by the column that tells the rows apart best, or by the heading above."""
    for column in candidates("class", section.header):
        cells = section.cells(column)
        # "Cash" and "Margin" are types of account.
        if {"margin", "short", "long"}.isdisjoint(word for cell in cells for word in words_of(cell)):
            kinds = [class_of(cell) for cell in cells]
            if set(kinds) - {None, "cash"} or (any(kinds) and not all(kinds)):
                return kinds
    # Shares may follow a heading of any kind, but a heading of bonds or options is not written over shares.
    kinds = [class_of(heading) if len(heading.split()) <= 3 else None for heading in section.headings]
    return [None if kind in ("security", "cash") else kind for kind in kinds]


def _currencies(section: HoldingsTable) -> list[str | None]:
    stated = [cell if is_currency(cell) else cell.upper().rstrip(".") for cell in section.texts("currency")]
    signed = zip(section.texts("price"), section.texts("value"), strict=True)
    # A header such as "Value in EUR" may be a conversion, so only that of the price counts.
    shared = currency_in(section.label("price"))
    return [
        (own if len(own) == 3 else currency_in(own)) or currency_in(" ".join(cells)) or shared
        for own, cells in zip(stated, signed, strict=True)
    ]


def _value_currencies(section: HoldingsTable) -> list[str | None]:
    """Return the currency that each row's value is counted in, where the file names one apart from the holding's."""
    if named := currency_in(section.label("value")):
        return [named] * len(section.rows)
    others = candidates("currency", section.header)[1:] if section.has("value") else []
    return [cell or None for cell in section.cells(others[0] if others else None)]
