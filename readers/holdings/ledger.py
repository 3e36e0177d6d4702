"""A ledger of trades, added up to the book at each day's close."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import groupby, pairwise
from typing import NamedTuple

from ...schemas.currencies import currency_in, major_unit
from ...schemas.errors import InputError
from ..tables.vocabulary import Words, words_of
from .columns import candidates
from .entries import HoldingRow, entries_of
from .kinds import is_bond_code, is_total, round_size
from .tables import HoldingsTable

# The sign of the quantity and of the cash. None takes the file's own. The first that fits an action decides.
_ACTIONS: list[tuple[Words, int | None, int | None]] = [
    (Words("reinvest reinvestment reinvested"), 1, -1),
    (Words("tax fee fees charge commission withholding steuer gebuhr frais"), 0, -1),
    (Words("dividend dividends div distribution coupon dividende dividendo ausschuttung"), 0, 1),
    (Words("interest zinsen interets intereses"), 0, None),
    (Words("deposit contribution einzahlung einlage versement deposito ingreso storting"), 0, 1),
    (Words("withdrawal withdraw auszahlung entnahme retrait retiro prelievo opname"), 0, -1),
    (
        Words("sell sold sale sld s sto stc short verkauf vente venta vendita venda verkoop salj продажа 卖 売 매도"),
        -1,
        1,
    ),
    (
        Words("buy bought purchase bot b bto btc cover kauf achat compra acquisto koop aankoop kop покупка 买 買 매수"),
        1,
        -1,
    ),
]
_TRADED = Words("trade trades transaction transactions execution executed fill fills order orders")
_MOVED = Words("split transfer journal spinoff spin merger expired expiration delivery ubertrag")


class Trade(NamedTuple):
    """A row's effect: on the entry's quantity, and on the cash in a currency."""

    entry: HoldingRow
    cash: float
    currency: str | None
    is_deposit: bool


def is_ledger(section: HoldingsTable, form: str | None) -> bool:
    if form or not section.has("date"):
        return form == "trades"
    if _action_column(section) is not None or section.has("fee"):
        return True
    if _TRADED.among(words_of(f"{section.title} {section.label('date')}")):
        return True
    # Each date of dated positions is the whole book, so most symbols stay from one to the next.
    books = defaultdict[date | None, set[str]](set)
    for day, symbol in zip(section.dates(), section.texts("symbol" if section.has("symbol") else "name"), strict=True):
        books[day].add(symbol)
    pairs = list(pairwise(books[day] for day in sorted(filter(None, books))))
    if len(pairs) > 1 and 2 * sum(len(a & b) for a, b in pairs) < sum(min(len(a), len(b)) for a, b in pairs):
        raise InputError(
            f"{section.grid.place} lists other symbols on each date, so its rows may be trades and not whole books. "
            'Say which: form = "trades" or "positions" (--form).'
        )
    return False


def trades_of(section: HoldingsTable) -> list[Trade]:
    amounts = section.numbers("amount" if section.has("amount") else "value")
    paid_in = _amount_currencies(section)
    rows = zip(entries_of(section), section.cells(_action_column(section)), amounts, paid_in, strict=True)
    extras = zip(section.numbers("fee"), section.numbers("multiplier"), section.numbers("quantity"), strict=True)
    is_net = bool({"net", "netto", "total"}.intersection(words_of(section.label("amount"))))
    is_signed = any(amount < 0 for amount in amounts if amount)
    trades = []
    for (entry, action, amount, currency), (fee, multiplier, count), (_, cells) in zip(
        rows, extras, section.rows, strict=True
    ):
        if entry.kind == "total" or (not entry.day and any(map(is_total, cells))):
            continue
        if not entry.day:
            raise InputError(f"{entry.where} has no date that can be read. Correct it, or give the date format.")
        words, is_security = words_of(action), entry.kind != "cash" and bool(entry.symbol)
        moved, paid = _signs(entry, words, count if is_security else None) if words or is_security else (0, None)
        # An amount that is not just quantity times price has the fee in it already.
        is_gross = not is_net and not (
            amount and count and entry.price and abs(abs(amount) - abs(count) * entry.price) > 0.02
        )
        fee = abs(fee or 0.0) if amount is None or is_gross or multiplier else 0.0
        if amount is None and not is_security:
            # Cash with a side is bought or sold like anything else.
            sign, currency = moved or paid, entry.currency
            cash = sign * abs(count or 0.0) if sign else count or 0.0
        elif amount is None:
            size = (
                0.01 if entry.kind == "bond" and multiplier in (None, 1) and is_bond_code(entry.symbol) else multiplier
            )
            gross = abs(count or 0.0) * (entry.price or 0.0) * (size or (100 if entry.kind == "option" else 1))
            cash, currency = (1 if paid is None else paid) * gross, entry.currency
        else:
            cash = amount if paid is None or (is_signed and not moved) else paid * abs(amount)
        quantity = 0.0 if not is_security or not count else count if moved is None else moved * abs(count)
        notional = abs(quantity) * (entry.price or 0.0) * (multiplier or 1.0)
        if entry.kind == "future" and notional and (amount is None or abs(amount) > notional / 2):
            # Nothing is paid for a future. Its gains are booked from one trade to the next.
            cash, entry.multiplier = 0.0, multiplier or (round_size(abs(amount) / notional) if amount else None)
        elif entry.kind == "bond" and amount and notional:
            entry.multiplier = 10.0 ** round(math.log10(abs(amount) * (multiplier or 1.0) / notional))
        is_deposit = not is_security and not (_ACTIONS[2][0].among(words) or _ACTIONS[3][0].among(words)) and cash > 0
        trades.append(
            Trade(replace(entry, quantity=quantity, value=None), cash - fee, currency or entry.currency, is_deposit)
        )
    return trades


def knows_cash(trades: Sequence[Trade]) -> bool:
    return any(trade.is_deposit for trade in trades)


def books_of(trades: Sequence[Trade], notes: list[str]) -> Iterator[HoldingRow]:
    """Yield the whole book on each day that has a row. A holding has its price on the days that it was traded."""
    has_cash = knows_cash(trades)
    if not has_cash:
        notes.append("The ledger has no deposit, so its cash is not known and is left out. Add one to have it counted.")
    held, cash = dict[str, HoldingRow](), defaultdict[str | None, float](float)
    traded_at = dict[str, float]()
    for day, of_day in groupby(
        sorted(trades, key=lambda trade: trade.entry.day or date.min), lambda trade: trade.entry.day
    ):
        held = {symbol: replace(entry, day=day, price=None) for symbol, entry in held.items()}
        for entry, amount, currency, _ in of_day:
            code, unit = major_unit(currency or "")
            cash[code or None] += amount * unit * has_cash
            if entry.quantity:
                before = (held[entry.symbol].quantity or 0.0) if entry.symbol in held else 0.0
                if entry.kind == "future" and entry.price:
                    gain = before * (entry.multiplier or 0.0) * (entry.price - traded_at.get(entry.symbol, entry.price))
                    code, unit = major_unit(entry.currency or "")
                    cash[code or None] += gain * unit * has_cash
                    traded_at[entry.symbol] = entry.price
                # A row with no price, such as a split's, leaves the unit of the earlier prices.
                quoted = held[entry.symbol].currency if before and not entry.price else entry.currency
                held[entry.symbol] = replace(entry, quantity=round(before + entry.quantity, 9), currency=quoted)
        book = [entry for entry in held.values() if entry.quantity]
        book += [
            HoldingRow("", day, "", round(amount, 6), code, "cash") for code, amount in cash.items() if round(amount, 6)
        ]
        # A day on which nothing is left must still be listed, or the day before would stand.
        yield from book or [HoldingRow("", day, "", 0.0, next(iter(cash)), "cash")]


def _signs(entry: HoldingRow, words: list[str], count: float | None) -> tuple[int | None, int | None]:
    if _MOVED.among(words) and count:
        return (-1 if {"close", "out", "expired"}.intersection(words) and count > 0 else None), 0
    for known, moved, paid in _ACTIONS:
        if known.among(words):
            # "Reinvest dividend" with no shares is the dividend, and the purchase has a row of its own.
            return (0, 1) if "reinvest" in words and not count else (moved, paid)
    if not count:
        return 0, None
    if words:
        raise InputError(f"{entry.where}: {' '.join(words)!r} is not known as a purchase or a sale. Write buy or sell.")
    return (1, -1) if count > 0 else (-1, 1)


def _action_column(section: HoldingsTable) -> int | None:
    for column in candidates("action", section.header):
        actions = [words_of(cell) for cell in section.filled(column)]
        if any(known.among(set(words) - {"short", "s"}) for words in actions for known, *_ in _ACTIONS[4:]):
            return column
    return None


def _amount_currencies(section: HoldingsTable) -> list[str | None]:
    """An amount may be in the account's currency, which its header or a column of its own then names."""
    label = section.label("amount")
    for column in candidates("currency", section.header):
        if label and set(words_of(label)) <= set(words_of(section.header[column])):
            return [cell or None for cell in section.cells(column)]
    return [currency_in(label) or currency_in(cell) for cell in section.texts("amount")]
