"""Tables of positions and of cash: what is held, less the rows that only repeat it."""

import math
from collections.abc import Sequence
from itertools import pairwise

from ...schemas.currencies import CURRENCIES
from ...schemas.errors import InputError
from ..tables.vocabulary import Words, words_of
from .columns import candidates
from .entries import HoldingRow, entries_of
from .kinds import names_net_assets
from .tables import HoldingsTable

_SHORT = Words("short leer corto court")
_CLOSING = Words("ending closing end final")
_CASH = Words("cash balance balances")


def positions_of(section: HoldingsTable, notes: list[str], accept: bool) -> list[HoldingRow]:
    entries = entries_of(section)
    for column in candidates("action", section.header):
        for entry, cell in zip(entries, section.cells(column), strict=True):
            if entry.quantity and entry.quantity > 0 and _SHORT.has(cell.lower()):
                entry.quantity, entry.value = -entry.quantity, entry.value and -abs(entry.value)
                entry.stated_value = None
    entries = _without_lots(entries, notes)
    if not accept:
        _check_totals(entries)
    held = [entry for entry in entries if entry.kind != "total"]
    total = _unconfirmed_total(entries, accept)
    for entry in held:
        entry.total = total
        if entry.kind == "cash" and entry.quantity is None:
            if entry.stated_value:
                raise InputError(f"{entry.where}: {entry.symbol} has no amount in its own currency. Fill it in.")
            entry.quantity = 0.0
        if not entry.symbol and entry.kind != "cash":
            raise InputError(f"{entry.where} has a quantity or a value, and no symbol or name. Fill it in.")
        if entry.quantity is None and (entry.stated_value is None or entry.price):
            raise InputError(f"{entry.where}: {entry.symbol} has no quantity. Fill it in, or remove the row.")
    return held


def _unconfirmed_total(entries: Sequence[HoldingRow], accept: bool) -> tuple[float, str | None] | None:
    """Return the total of a whole table and its currency, unless it only repeats the sum of the rows' values."""
    totals = [entry for entry in entries if entry.kind == "total" and entry.stated_value]
    held = [entry for entry in entries if entry.kind != "total"]
    whole = [each for each in totals if names_net_assets(each.symbol)]
    whole = whole or [each for each in totals if len(totals) == 1 and each in (entries[0], entries[-1])]
    if len(whole) != 1 or len({entry.day for entry in held}) != 1:
        return None
    stated, currencies = whole[0].stated_value or 0.0, {entry.currency for entry in held} - {None}
    values = [entry.stated_value or 0.0 for entry in held]
    is_summed = all(entry.stated_value is not None for entry in held) and _adds_up(values, stated)
    if len(currencies) > 1 or any(entry.value is None for entry in held):
        # Values in several currencies, if they are simply added up, are no total. Otherwise the book checks it.
        is_void = len(currencies) > 1 and is_summed and all(entry.value is not None for entry in held)
        if is_void or (accept and all(entry.kind in ("security", "cash") or entry.value for entry in held)):
            return None
    elif is_summed:
        return None
    return stated, whole[0].currency or (currencies.pop() if len(currencies) == 1 else None)


def _adds_up(values: Sequence[float], stated: float) -> bool:
    return abs(sum(values) - stated) <= 1 + 1e-3 * sum(map(abs, values))


def cash_of(section: HoldingsTable) -> list[HoldingRow]:
    """Read a table of balances by currency. It has none if it is of something else, such as dividends."""
    role = "balance" if section.has("balance") else "amount" if section.has("amount") else "value"
    about = " ".join([section.title, section.label(role)])
    if not section.has("currency") or not section.has(role) or not (role == "balance" or _CASH.among(words_of(about))):
        return []
    if {"transaction", "transactions", "flow", "flows"}.intersection(words_of(section.title)):
        return []
    rows = zip(section.texts("currency"), section.numbers(role), section.dates(), section.texts("account"), strict=True)
    found: dict[tuple[str, str, object], tuple[int, HoldingRow]] = {}
    for row, (currency, amount, day, account) in enumerate(rows):
        words = words_of(" ".join(section.rows[row].cells))
        # A sum in the base currency repeats the others, and of a statement's lines the closing balance counts.
        if amount is not None and len(currency) == 3 and currency.isupper() and "base" not in words:
            rank = 2 * _CLOSING.among(words) - ("settled" in words) - 2 * ("starting" in words)
            if rank >= found.get((currency, account, day), (rank,))[0]:
                found[currency, account, day] = (
                    rank,
                    HoldingRow(section.where(row), day, currency, amount, currency, "cash", value=amount),
                )
    return [entry for _, entry in found.values() if entry.currency in CURRENCIES or entry.quantity]


def _without_lots(entries: Sequence[HoldingRow], notes: list[str]) -> list[HoldingRow]:
    """Drop the lots that a summary row already holds. Lots with no summary stay, and are added up."""
    summarised = {(e.day, e.account, e.symbol) for e in entries if "lot" not in e.detail}
    entries = [e for e in entries if "lot" not in e.detail or (e.day, e.account, e.symbol) not in summarised]
    kept, row = [], 0
    while row < len(entries):
        first, end = entries[row], row + 1
        while end < len(entries) and _continues(first, entries[end]):
            end += 1
        lots = entries[row + 1 : end]
        # One row that equals the row above is as likely a second purchase, unless it has no symbol of its own.
        if lots and (len(lots) > 1 or not lots[0].symbol) and _same(sum(e.quantity or 0 for e in lots), first.quantity):
            if lots[0].symbol:
                notes.append(
                    f"{first.where}: the next {len(lots)} rows add up to this one, and were taken for its lots."
                )
            kept.append(first)
        else:
            kept += [first, *lots]
        row = end
    return kept


def _continues(first: HoldingRow, other: HoldingRow) -> bool:
    same = (
        other.symbol in ("", first.symbol) and other.account in ("", first.account) and other.day in (None, first.day)
    )
    return same and other.quantity is not None and {first.kind, other.kind}.isdisjoint(("total", "cash"))


def _same(total: float, stated: float | None) -> bool:
    return stated is not None and math.isclose(total, stated, rel_tol=1e-9, abs_tol=1e-6)


def _check_totals(entries: Sequence[HoldingRow]) -> None:
    """A stated total must be that of the rows above it: back to the start, or to any earlier total."""
    totals = [row for row, entry in enumerate(entries) if entry.kind == "total"]
    for before, row in pairwise([-1, *totals]):
        stated, options = entries[row].stated_value, []
        starts = [start + 1 for start in (-1, *totals) if start < row]
        groups = [entries[start:row] for start in starts] + [entries[row + 1 :]] * (row == 0)
        for group in groups:
            if values := [entry.stated_value for entry in group if entry.kind != "total"]:
                options.append([value or 0.0 for value in values])
        rows = [entry for entry in entries[: row or None] if entry.kind != "total"]
        # Values in several currencies have no sum.
        mixed = len({entry.currency for entry in entries[before + 1 : row or None] if entry.value is not None}) > 1
        if (
            stated is None
            or not options
            or mixed
            or any(entry.stated_value is None for entry in rows if entry.quantity)
        ):
            continue
        if not any(_adds_up(each, stated) for each in options):
            raise InputError(
                f"{entries[row].where} states a total of {stated:,.2f}, and the rows add up to {sum(options[0]):,.2f}. "
                "The file may be cut short. Export it again, or read it as it is with accept (--accept)."
            )
