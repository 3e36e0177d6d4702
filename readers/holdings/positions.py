"""A statement's positions and cash: what is held, less the rows that only repeat it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate

import polars as pl

from ...schemas.currencies import is_currency
from ...schemas.errors import InputError
from ...schemas.wording import counted, listing
from ..tables.numbers import parse_numbers
from ..tables.spellings import is_spelled_date
from .declared import Statement
from .entries import ACCOUNT, HoldingRow, Stated, entries_of
from .general.rows import classify_rows
from .kinds import is_isin, names_net_assets
from .reconciling import (
    Reconciliation,
    adds_up,
    check_copies,
    check_total,
    check_totals,
    check_values,
    check_weights,
    holding_keys,
)
from .tables import HoldingsTable, evident_mark


def positions_of(statement: Statement, tables: Sequence[HoldingsTable], found: Reconciliation) -> list[HoldingRow]:
    """Return what a statement holds, from its tables of positions and of cash and from its text, reconciled."""
    place, first = statement.sheet.grid.place, tables[0]
    parts = [_cash_of(table) if table.declared.holds == "cash" else _rows_of(table, found) for table in tables]
    if first.declared.records:
        # OFX's balance may be that of a money fund among the positions.
        funds = {(each.currency, each.quantity) for each in parts[0] if each.kind == "cash"}
        parts[1:] = [[each for each in part if (each.currency, each.quantity) not in funds] for part in parts[1:]]
    entries = [entry for part in parts for entry in part]
    if not first.is_general:
        check_copies(list(map(holding_keys, parts)), found)
    check_values(entries, first.layout.tolerance, found)
    check_totals(entries, list(accumulate(map(len, parts))), found)
    rows = [entry for entry in entries if entry.kind != "total"]
    cash = [
        _cash(place, _number(fact["cash"], first), _currency(fact, first)) for fact in statement.facts if "cash" in fact
    ]
    for name, whole in (("subtotal", rows), ("total", rows + cash)):
        # Each account may have a total of its own.
        if totals := [_number(fact[name], first) for fact in statement.facts if name in fact]:
            is_summed = adds_up((entry.stated.value or 0.0 for entry in whole), sum(totals))
            check_total(whole, sum(totals) if is_summed else totals[0], place, found)
    if (count := statement.fact("count")) and _number(count, first) > len(rows):
        found.notes.append(f"{place} lists {len(rows)} of the {count} holdings that it states. The book is that part.")
    if net_assets := statement.fact("net_assets"):
        total = _number(net_assets, first), first.layout.value_currency or first.layout.currency
    else:
        check_weights([[entry for entry in part if entry.kind != "total"] for part in parts], place, found)
    for entry in rows + cash:
        _check_complete(entry)
    whole_total = total if net_assets else _unconfirmed_total(entries + cash, found.accept)
    for entry in rows + cash:
        entry.total = whole_total
    return rows + cash


def _rows_of(table: HoldingsTable, found: Reconciliation) -> list[HoldingRow]:
    entries = entries_of(table)
    if table.is_general:
        classify_rows(entries, table, found)
    _check_last_rows(entries, table, found)
    if quoted := max(filter(None, table.dates("quote_date")), default=None):
        for entry in entries:
            entry.day = entry.day or quoted
    if ignored := [str(row.line) for row, entry in zip(table.rows, entries, strict=True) if entry.kind == "ignored"]:
        found.passed(f"Ignored, as no holdings: {counted(len(ignored), 'row')}, at {listing(ignored, 10)}.")
    entries = [entry for entry in entries if entry.kind != "ignored"]
    kept = _without_lots(entries, found)
    if len(kept) < len(entries):
        found.passed(f"Left out as repeats of their summaries: {counted(len(entries) - len(kept), 'lot')}.")
    return kept


def _check_last_rows(entries: Sequence[HoldingRow], table: HoldingsTable, found: Reconciliation) -> None:
    """Under a table of many columns, a phrase with one number is as likely a footer as a holding."""
    filled, faults = [sum(map(bool, row.cells)) for row in table.rows], list[str]()
    for entry, count in zip(entries[::-1], filled[::-1], strict=True):
        if count > 2 or filled[0] < 4:
            break
        if entry.kind == "security" and " " in entry.symbol + (entry.name or ""):
            faults.insert(0, f"{entry.where}: {entry.name or entry.symbol} may be a footer or a holding.")
            entry.kind = "ignored"
    if faults:
        found.failed(faults, "Correct the file", "leave that row out")


def _check_complete(entry: HoldingRow) -> None:
    if entry.kind == "cash" and entry.quantity is None:
        if entry.stated.value:
            raise InputError(f"{entry.where}: {entry.symbol} has no amount in its own currency. Fill it in.")
        entry.quantity = 0.0
    if not entry.symbol and entry.kind != "cash":
        raise InputError(f"{entry.where} has a quantity or a value, and no symbol or name. Fill it in.")
    is_counted = entry.stated.price or entry.kind == "security" or is_isin(entry.symbol)
    if entry.quantity is None and (entry.stated.value is None or is_counted):
        raise InputError(f"{entry.where}: {entry.symbol} has no quantity. Fill it in, or remove the row.")
    counted_in = entry.stated.value_currency
    if entry.quantity is None and entry.value is None and counted_in != ACCOUNT:
        entry.currency, entry.value = counted_in, entry.stated.value


def _number(text: str, table: HoldingsTable) -> float:
    mark = table.source.decimal or evident_mark([text]) or table.layout.decimal
    return float(parse_numbers(pl.Series([text]), lambda _: table.grid.place, mark)[0] or 0.0)


def _currency(fact: dict[str, str], table: HoldingsTable) -> str | None:
    converted = table.layout.value_currency
    named = table.currency_in(f"{fact.get('currency', '')} {fact['cash']}")
    return named or (converted if converted and is_currency(converted) else table.layout.currency)


def _cash(where: str, amount: float, currency: str | None) -> HoldingRow:
    stated = Stated(value=amount, value_currency=currency)
    return HoldingRow(where, None, currency or "", amount, currency, "cash", value=amount, stated=stated)


def _cash_of(table: HoldingsTable) -> list[HoldingRow]:
    """Read a table of balances, which has the roles `currency` and `value`."""
    entries = [entry for entry in entries_of(table) if entry.kind not in ("ignored", "total")]
    balances = [_cash(each.where, each.stated.value or 0.0, each.currency) for each in entries]
    for balance, entry in zip(balances, entries, strict=True):
        balance.day, balance.account = entry.day, entry.account
    return balances


def _unconfirmed_total(entries: Sequence[HoldingRow], accept: bool) -> tuple[float, str | None] | None:
    """Return the total of a whole table and its currency, unless it only repeats the sum of the rows' values."""
    totals = [entry for entry in entries if entry.kind == "total" and entry.stated.value]
    held = [entry for entry in entries if entry.kind != "total"]
    whole = [each for each in totals if names_net_assets(each.symbol)]
    whole = whole or [each for each in totals if len(totals) == 1 and each in (entries[0], entries[-1])]
    if len(whole) != 1 or len({entry.day for entry in held}) != 1:
        return None
    stated, currencies = whole[0].stated.value or 0.0, {entry.currency for entry in held} - {None}
    values = [entry.stated.value or 0.0 for entry in held]
    is_summed = all(entry.stated.value is not None for entry in held) and adds_up(values, stated)
    if len(currencies) > 1 or any(entry.value is None for entry in held):
        # Values in several currencies, if they are simply added up, are no total. Otherwise the book checks it.
        is_void = len(currencies) > 1 and is_summed and all(entry.value is not None for entry in held)
        if is_void or (accept and all(entry.kind in ("security", "cash") or entry.value for entry in held)):
            return None
    elif is_summed:
        return None
    # Where values are converted, the rows that need no conversion show into what.
    own = {entry.currency for entry in held if entry.value is not None and entry.kind != "cash"} - {None}
    named = None if whole[0].stated.value_currency == ACCOUNT else whole[0].stated.value_currency
    is_converted = any(entry.stated.value_currency == ACCOUNT for entry in held)
    if is_converted and not named:
        return (stated, own.pop()) if len(own) == 1 else None
    return stated, named or whole[0].currency or (currencies.pop() if len(currencies) == 1 else None)


def _without_lots(entries: Sequence[HoldingRow], found: Reconciliation) -> list[HoldingRow]:
    """Drop the lots that a summary holds, once they are seen to add up to it. Lots with no summary stay."""
    summaries, lots = defaultdict[object, list[HoldingRow]](list), defaultdict[object, list[HoldingRow]](list)
    above: object = None
    for entry in entries:
        is_unnamed = not entry.symbol or (entry.is_lot and is_spelled_date(entry.symbol))
        key: object = above if entry.is_lot and is_unnamed and above else (entry.day, entry.account, entry.symbol)
        (lots if entry.is_lot else summaries)[key].append(entry)
        above = above if entry.is_lot else key
    faults, repeats = [], set[int]()
    for key in lots.keys() & summaries.keys():
        repeats.update(map(id, lots[key]))
        held, in_lots = (sum(entry.quantity or 0.0 for entry in each[key]) for each in (summaries, lots))
        if not math.isclose(held, in_lots, rel_tol=1e-4, abs_tol=0.002):
            first = summaries[key][0]
            faults.append(f"{first.where}: {first.symbol} has the quantity {held:,.10g}, and its lots {in_lots:,.10g}.")
    if faults:
        found.failed(sorted(faults), "Export the file again", "count the summaries")
    return [entry for entry in entries if id(entry) not in repeats]
