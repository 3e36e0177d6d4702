"""One row of a table, as a holding."""

from dataclasses import dataclass
from datetime import date

from ...ingest.tables.words import words_of
from .columns import candidates
from .kinds import CURRENCIES, PENCE, class_of, currency_in, is_total, is_us_money_fund, kind_of
from .tables import HoldingsTable


@dataclass
class HoldingRow:
    """`price` and `value` are in the holding's currency. `stated_value` is the file's figure, in whatever currency."""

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


def entries_of(section: HoldingsTable) -> list[HoldingRow]:
    """Return an entry for each row. One that is a sum has the kind "total"."""
    texts = zip(*map(section.texts, ("symbol", "name", "tag", "account", "detail")), strict=True)
    numbers = zip(*map(section.numbers, ("quantity", "price", "value")), strict=True)
    spare = [section.cells(column) for column in candidates("symbol", section.header)[1:]]
    classes, currencies, counted_in = _classes(section), _currencies(section), _value_currencies(section)
    entries = []
    for row, ((symbol, name, tag, account, detail), (quantity, price, value), day) in enumerate(
        zip(texts, numbers, section.dates(), strict=True)
    ):
        symbol = symbol or next((cells[row] for cells in spare if cells[row].isalnum() and cells[row] != "null"), "")
        currency, stated = currencies[row], value
        if currency in PENCE:
            # Beside a price in pence, a value may be in either unit.
            in_pence = value and price and quantity and abs(value / (price * quantity) - 1) < 0.5
            currency, price, value = "GBP", price and price / 100, value / 100 if value and in_pence else value
        if counted_in[row] not in (None, currency, *PENCE):
            price, value = (None if len(candidates("currency", section.header)) > 1 else price), None
        labels = [symbol or name] if symbol or name else section.rows[row].cells[:3]
        if any(map(is_total, labels)) and not (
            quantity and price and (len(words_of(symbol or name)) > 1 or (symbol and name))
        ):
            kind = "total"
        else:
            kind = kind_of(symbol, name, classes[row], currency, price, quantity is not None)
        entry = HoldingRow(
            section.where(row), day, symbol or name, quantity, currency, kind, price, value, name or None
        )
        entry.tag, entry.stated_value, entry.account, entry.detail = tag or None, stated, account, detail.lower()
        entries.append(_as_cash(entry) if kind == "cash" else entry)
    return entries


def _as_cash(entry: HoldingRow) -> HoldingRow:
    currency: str | None
    if entry.symbol.upper() in CURRENCIES or entry.symbol == entry.currency:
        currency, amount = entry.symbol.upper(), entry.value if entry.quantity is None else entry.quantity
    else:
        named = currency_in(f"{entry.symbol} {entry.name or ''}") or ("USD" if is_us_money_fund(entry.symbol) else None)
        currency, amount = entry.currency or named, entry.quantity if entry.value is None else entry.value
    entry.currency, entry.quantity, entry.value, entry.price, entry.name = currency, amount, amount, None, None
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
    stated = [cell if cell in PENCE else cell.upper().rstrip(".") for cell in section.texts("currency")]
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
