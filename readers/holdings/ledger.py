"""What each row of a ledger does to a holding and to the cash."""

import math
import re
from collections import defaultdict
from dataclasses import replace
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from ...schemas.errors import InputError
from ..tables.vocabulary import Words, words_of
from .columns import candidates
from .entries import HoldingRow, entries_of
from .kinds import is_bond_code, is_total, round_size
from .layouts.actions import Action
from .reconciling import Reconciliation
from .tables import HoldingsTable

_BUY, _SELL = Action(shares="in", cash="out"), Action(shares="out", cash="in", short=True)
_MOVE, _LEAVE = Action(shares="signed", cash="none", short=True), Action(shares="out", cash="none", short=True)
_EXPIRE, _INCOME = Action(shares="close", cash="none"), Action(cash="in")
_DEPOSIT, _CASH_MOVE = Action(cash="in", deposit=True), Action(deposit=True)
SPLIT = Action(shares="signed", cash="none")
"""In a plain table, a split whose quantity is taken for the shares that it adds."""
# The actions of a plain table, by their words. The first that fits decides.
_BY_WORDS = [
    (Words("reinvest reinvestment reinvested"), _BUY),
    (Words("tax fee fees charge commission withholding steuer gebuhr frais"), Action(cash="out")),
    (Words("dividend dividends div distribution coupon dividende dividendo ausschuttung"), _INCOME),
    (Words("interest zinsen interets intereses"), Action()),
    (Words("deposit contribution einzahlung einlage versement deposito ingreso storting"), _DEPOSIT),
    (Words("withdrawal withdraw auszahlung entnahme retrait retiro prelievo opname"), Action(cash="out")),
    (Words("sell sold sale sld s sto stc short verkauf vente venta vendita venda verkoop salj "
           "продажа 卖 売 매도"), _SELL),
    (Words("buy bought purchase bot b bto btc cover kauf achat compra acquisto koop aankoop kop "
           "покупка 买 買 매수"), _BUY),
]  # fmt: skip
_TRADED = Words("trade trades transaction transactions execution executed fill fills order orders")
_MOVED = Words("split transfer journal spinoff spin merger delivery ubertrag")
_UNDONE = re.compile(r"cancel|reject|revers|storn|annul|pending|failed|unfilled|\bvoid", re.IGNORECASE)
# An amount may differ from quantity times price by costs that no column shows: this fraction, and this much money.
_COSTS, _LEAST_COSTS = 0.03, 50.0


class Trade(NamedTuple):
    """A row's effect: on the entry's quantity, and on the cash in a currency, of which it may state the balance."""

    entry: HoldingRow
    action: Action
    cash: float
    currency: str | None
    balance: float | None = None
    may_borrow: bool = True


def is_ledger(table: HoldingsTable, form: str | None) -> bool:
    if form or not table.has("date"):
        return form == "trades"
    if _action_columns(table, _BY_WORDS[4:]) or table.has("fee"):
        return True
    if _TRADED.among(words_of(f"{table.title} {table.label('date')}")):
        return True
    # Each date of dated positions is the whole book, so most symbols stay from one to the next.
    books = defaultdict[date | None, set[str]](set)
    for day, symbol in zip(table.dates(), table.texts("symbol" if table.has("symbol") else "name"), strict=True):
        books[day].add(symbol)
    pairs = list(pairwise(books[day] for day in sorted(filter(None, books))))
    if len(pairs) > 1 and 2 * sum(len(a & b) for a, b in pairs) < sum(min(len(a), len(b)) for a, b in pairs):
        raise InputError(
            f"{table.grid.place} lists other symbols on each date, so its rows may be trades and not whole books. "
            'Say which: form = "trades" or "positions" (--form).'
        )
    return False


def trades_of(table: HoldingsTable, found: Reconciliation) -> list[Trade]:
    """Return the effect of each row. A row whose action is not known is refused."""
    entries, counts = _entries(table), table.numbers("quantity")
    amounts = table.numbers("amount" if table.has("amount") else "value")
    actions = _plain_actions(table, entries, counts, amounts) if table.is_general else _declared_actions(table)
    fees, balances = table.numbers("fee"), table.numbers("balance")
    figures = zip(counts, amounts, fees, balances, _amount_currencies(table), table.texts("fee_currency"), strict=True)
    is_net = bool({"net", "netto", "total"}.intersection(words_of(table.label("amount"))))
    trades, faults = [], []
    for entry, action, row, (count, amount, fee, balance, paid_in, fee_currency) in zip(
        entries, actions, table.rows, figures, strict=True
    ):
        if entry.kind in ("total", "ignored") or (not entry.day and any(map(is_total, row.cells))):
            continue
        if not entry.day:
            raise InputError(f"{entry.where} has no date that can be read. Correct it, or give the date format.")
        if isinstance(action, str):
            remedy = "Write buy or sell, or remove the row" if table.is_general else "Add it to a layout of your own"
            raise InputError(f"{entry.where}: the action {action[:80]!r} is not known. {remedy}.")
        is_cash, currency = entry.kind == "cash" or not entry.symbol, paid_in or entry.currency
        if action.shares != "none" and (count is None or not (entry.symbol or entry.currency)):
            raise InputError(f"{entry.where} moves a holding, and lacks its symbol or its quantity. Fill it in.")
        gross = abs(count or 0.0) * (entry.price or 0.0)
        if (
            table.is_general
            and amount
            and (is_net or (gross and not entry.multiplier and abs(abs(amount) - gross) > 0.02))
        ):
            # An amount that is not just quantity times price has the fee in it already.
            fee = None
        if amount is None:
            currency = entry.currency
            # In a plain table, the price of cash may be its exchange rate.
            each = 1.0 if table.is_general else entry.stated.price or 1.0
            amount = (count or 0.0) * each if is_cash else gross * _size(entry) * (-1 if action.shares != "none" else 1)
            amount *= math.copysign(1, count or 1) if action.shares == "signed" else 1
            if not amount and count and action.cash in ("in", "out") and entry.kind != "future":
                # A purchase with no price leaves the cash unknown.
                amount = math.nan
        elif gross and action.shares != "none" and action.cash != "none" and not is_cash:
            if entry.kind == "bond" and amount:
                entry.multiplier = 10.0 ** round(math.log10(abs(amount) / gross))
            if currency == entry.currency and not _gives_amount(entry, gross, abs(amount), fee, table.is_general):
                faults.append(
                    f"{entry.where}: {entry.symbol} has the amount {abs(amount):,.2f}, and quantity times price is "
                    f"{gross:,.2f}."
                )
        if entry.kind == "future" and gross and abs(amount) > gross * (entry.multiplier or 1.0) / 2:
            # Nothing is paid for a future. Its gains are booked from one trade to the next.
            entry.multiplier = entry.multiplier or (round_size(abs(amount) / gross) if abs(amount) != gross else None)
            amount = 0.0
        entry.quantity, entry.value = 0.0 if is_cash else _directed(count or 0.0, action.shares), None
        cash = _directed(amount, action.cash) - (0.0 if fee_currency else abs(fee or 0.0))
        trades.append(Trade(entry, action, cash, currency, balance, table.declared.lends))
        if fee and fee_currency:
            trades.append(Trade(replace(entry, quantity=0.0), action, -abs(fee), fee_currency))
        if is_cash and action.shares != "none":
            # A conversion has two sides, and so has the purchase of a money fund.
            trades.append(Trade(entry, action, _directed(count or 0.0, action.shares), entry.currency))
    if faults:
        found.failed(faults, "The amounts may be in another currency. Name it in their header, or correct them")
    return trades


def _entries(table: HoldingsTable) -> list[HoldingRow]:
    """A row with no price, such as a dividend of COP or ALL, looks like cash. The symbol's trades tell what it is."""
    entries = entries_of(table)
    kinds = {entry.symbol: entry.kind for entry in entries if entry.price and entry.kind != "cash"}
    for entry in entries:
        if entry.kind == "cash" and (entry.symbol in kinds or not table.is_general):
            entry.kind, entry.currency = kinds.get(entry.symbol, "cash"), entry.stated.price_currency
    return entries


def _directed(number: float, direction: str) -> float:
    return (
        0.0 if direction == "none" else number if direction == "signed" else abs(number) * (-1) ** (direction == "out")
    )


def _size(entry: HoldingRow) -> float:
    if entry.kind == "bond" and not entry.multiplier and is_bond_code(entry.symbol):
        return 0.01
    return entry.multiplier or (100 if entry.kind == "option" else 1)


def _gives_amount(entry: HoldingRow, gross: float, amount: float, fee: float | None, is_general: bool) -> bool:
    if entry.kind == "bond":
        # In a layout, a bond's quantity is its face value.
        return is_general or entry.multiplier in (None, 0.01)
    if entry.kind != "security" or entry.kind_assumed or entry.stated.unchecked:
        return True
    # A price may be in pence, or a bond's for 100.
    costs = _COSTS * amount + _LEAST_COSTS + abs(fee or 0.0)
    return any(abs(amount - gross * size) <= costs for size in (_size(entry), 0.01))


def _declared_actions(table: HoldingsTable) -> list[Action | str]:
    """Return each row's action, or its text if none fits."""
    texts = zip(table.texts("action"), table.rows, strict=True)
    actions: list[Action | str] = [text or " ".join(filter(None, row.cells)) for text, row in texts]
    for action in table.declared.actions[::-1]:
        actions = [action if fits else other for fits, other in zip(table.fitting(action.when), actions, strict=True)]
    return actions


def _plain_actions(
    table: HoldingsTable, entries: list[HoldingRow], counts: list[float | None], amounts: list[float | None]
) -> list[Action | str]:
    """Return each row's action by its words, or those words if they are not known."""
    columns = _action_columns(table, _BY_WORDS[6:]) + _action_columns(table, _BY_WORDS)
    states = [table.cells(at) for at, label in enumerate(table.header) if {"status", "state"} & {*words_of(label)}]
    cells, is_signed = list(map(table.cells, columns)), any(amount < 0 for amount in amounts if amount)
    actions: list[Action | str] = []
    for row, (entry, count) in enumerate(zip(entries, counts, strict=True)):
        text = next((each[row] for each in states if _UNDONE.search(each[row])), "")
        text = text or next((each[row] for each in cells if each[row]), "")
        is_cash = entry.kind == "cash" or not entry.symbol
        if text:
            action = _action_named(text, 0 if is_cash or not count else 1 if count > 0 else -1, is_cash)
        elif is_cash or not count:
            action = _CASH_MOVE if is_cash else Action()
        else:
            action = "a row with no action" if columns and count > 0 else _BUY if count > 0 else _SELL
        if isinstance(action, Action) and action.shares == "none" and is_signed and amounts[row] is not None:
            action = _CASH_MOVE if action.deposit else Action()
        actions.append(action)
    return actions


@lru_cache(maxsize=1024)
def _action_named(text: str, sign: int, is_cash: bool) -> Action | str:
    """`sign` is that of the row's shares, and 0 if it has none."""
    words = words_of(text)
    is_leaving = sign > 0 and bool({"close", "out"}.intersection(words))
    if _UNDONE.search(text):
        return text
    if sign and {"expired", "expiration"}.intersection(words):
        return _EXPIRE
    if sign and _MOVED.among(words):
        return _LEAVE if is_leaving else SPLIT if "split" in words and "open" not in words else _MOVE
    action = next((action for known, action in _BY_WORDS if known.among(words)), None)
    if action is None:
        if is_cash and _MOVED.among(words):
            return Action(cash="out") if "out" in words else _CASH_MOVE
        return text
    if action.shares != "none" and not sign and _BY_WORDS[0][0].among(words):
        # "Reinvest dividend" with no shares is the dividend, and the purchase has a row of its own.
        return _INCOME
    if action.shares != "none" and is_cash:
        # Cash with a side is bought or sold like anything else.
        return Action(cash="in", deposit=True) if action is _BUY else Action(cash="out")
    # Shares may be deposited or paid as a dividend, which only the broker's layout can tell.
    is_in_kind = action is _DEPOSIT or _BY_WORDS[5][0].among(words) or {"stock", "scrip"}.intersection(words)
    return text if sign and action.shares == "none" and is_in_kind else action


def _action_columns(table: HoldingsTable, known: list[tuple[Words, Action]]) -> list[int]:
    """Return the columns that name any of some actions. The user's choice of column stands alone."""
    if "action" in table.declared.columns:
        return [table.columns["action"]] if "action" in table.columns else []
    cells = {at: map(words_of, set(table.filled(at))) for at in candidates("action", table.header)}
    return [
        at
        for at, texts in cells.items()
        if any(each.among(set(words) - {"short", "s"}) for words in texts for each, _ in known)
    ]


def _amount_currencies(table: HoldingsTable) -> list[str | None]:
    """An amount may be in the account's currency, which a column of its own, its header or its cell then names."""
    label, cells = table.label("amount"), table.texts("amount_currency")
    for column in candidates("currency", table.header) if table.is_general and not any(cells) else ():
        if label and set(words_of(label)) <= set(words_of(table.header[column])):
            cells = table.cells(column)
    signs = [
        cell or re.sub(r"[-+()\d\s.,']+", " ", amount)
        for cell, amount in zip(cells, table.texts("amount"), strict=True)
    ]
    codes = {sign: table.currency_in(sign) or table.currency_in(sign.upper()) for sign in {label, *signs}}
    return [codes[sign] or codes[label] for sign in signs]
