"""A ledger's trades, added up to the book at each day's close."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import copy
from datetime import date
from itertools import groupby

import numpy as np
import polars as pl

from ...schemas.currencies import major_unit
from .entries import HoldingRow
from .joining import holdings_frame
from .ledger import SPLIT, Trade
from .reconciling import Reconciliation

# Brokers round fractions of shares, and each row's cash.
_DUST, _CENTS = 1e-6, 0.02
# Within a day, a split comes before the trades, and closing after opening.
_ORDER = {"ratio": 0, "close": 2}


def books_of(trades: Sequence[Trade], found: Reconciliation) -> pl.DataFrame:
    """Return the whole book on each day that has a row. A holding has its price on the days that it was traded."""
    trades = sorted(trades, key=lambda trade: (_day(trade), _ORDER.get(trade.action.shares, 1)))
    faults = list[str]()
    openings = _opening_balances(trades, faults)
    is_funded = any(each.balance is not None or (each.action.deposit and each.cash > 0) for each in trades)
    unpriced = next((trade.entry.where for trade in trades if math.isnan(trade.cash)), None)
    changes = list(_holding_changes(trades, faults))
    cash = list(_cash_changes(trades, openings)) if is_funded and not unpriced else []
    if not all(trade.may_borrow for trade in trades):
        closing = {row.currency: row.quantity or 0.0 for row in cash}
        faults += [
            f"{trades[-1].entry.where}: the cash ends at {amount:,.2f} {code}, and this broker does not lend."
            for code, amount in closing.items()
            if amount < -1 - _CENTS * len(trades)
        ]
    if faults:
        found.failed(faults, "The ledger seems to start late or to lack rows. Export the account's whole history")
    found.passed(f"{len(trades):,} entries were added up.")
    if cash:
        return _on_each_day(changes + cash, trades)
    found.notes.append(
        f"{unpriced} has no price or amount, so the ledger's cash is not known and is left out."
        if is_funded
        else "The ledger has no deposit that can be counted, so its cash is not known and is left out."
    )
    return _on_each_day(changes, trades).with_columns(cash_unknown=True)


def _day(trade: Trade) -> date:
    return trade.entry.day or date.min


def _opening_balances(trades: Sequence[Trade], faults: list[str]) -> list[Trade]:
    """Check the rows against a running balance, and return the cash that it shows before them.

    The order of a day's rows is not known, so any of its balances may be the closing one.
    """
    accounts, openings = defaultdict[object, list[Trade]](list), []
    for trade in trades:
        accounts[trade.entry.account, trade.currency].append(trade)
    for own in accounts.values():
        running, is_first = 0.0, True
        for rows in (list(rows) for _, rows in groupby(own, _day)):
            running += sum(trade.cash for trade in rows)
            stated = [trade for trade in rows if trade.balance is not None]
            gaps = [(trade.balance or 0.0) - running for trade in stated]
            if gaps and min(map(abs, gaps)) > _CENTS * len(rows):
                before = {round((trade.balance or 0.0) - trade.cash, 2) for trade in stated}
                last = next((each for each in stated if round(each.balance or 0.0, 2) not in before), stated[0])
                gap = (last.balance or 0.0) - running
                when = "before the first row" if is_first else "that no row explains"
                faults.append(f"{last.entry.where}: the running balance shows {gap:,.2f} {last.currency} {when}.")
                openings.append(last._replace(cash=gap))
                running += gap
            elif gaps:
                running += min(gaps, key=abs)
            is_first = False
    return openings


def _holding_changes(trades: Sequence[Trade], faults: list[str]) -> Iterator[HoldingRow]:
    """Yield a holding at the close of each day on which it changed."""
    held, may_be_short = dict[str, HoldingRow](), {trade.entry.symbol for trade in trades if trade.action.short}
    ever_held = {trade.entry.symbol for trade in trades if trade.entry.quantity}
    for _, rows in groupby(trades, _day):
        changed = set[str]()
        for entry, action, *_ in rows:
            if action.income and entry.kind != "cash" and entry.symbol and entry.symbol not in ever_held:
                faults.append(f"{entry.where}: {entry.symbol} pays income, and no row buys it.")
                ever_held.add(entry.symbol)
            if not (moved := entry.quantity):
                continue
            earlier = held.get(entry.symbol)
            before = (earlier.quantity or 0.0) if earlier else 0.0
            if action.shares == "ratio" and not before:
                faults.append(f"{entry.where}: {entry.symbol} is split, and none is held.")
            elif action.shares == "close" and moved > abs(before) + _DUST:
                faults.append(f"{entry.where}: {moved:,.10g} {entry.symbol} are closed, and {before:,.10g} held.")
            elif action is SPLIT and before > 0 and before + moved > 0 and not _is_split(before, before + moved):
                faults.append(f"{entry.where}: no usual split adds {moved:,.10g} shares to {before:,.10g}.")
            if action.shares == "close":
                moved = -math.copysign(min(moved, abs(before)), before)
            after = before * moved if action.shares == "ratio" else before + moved
            # A row with no price, such as a split's, tells less of a holding than its trades did.
            held[entry.symbol] = now = copy(earlier if earlier and before and not entry.price else entry)
            now.day, now.price, now.where = entry.day, entry.price or None, entry.where
            now.quantity = round(after, 9) if abs(after) > _DUST else 0.0
            changed.add(entry.symbol)
        for now in (held[symbol] for symbol in sorted(changed)):
            if (now.quantity or 0.0) < 0 and now.symbol not in may_be_short:
                faults.append(f"{now.where}: {-(now.quantity or 0.0):,.10g} more {now.symbol} leave than were held.")
                may_be_short.add(now.symbol)
            yield now


def _is_split(before: float, after: float) -> bool:
    """Whether two quantities are in a ratio of a whole number or a half, but for a fraction that was paid out."""
    ratio = round(2 * max(after / before, before / after)) / 2
    return ratio > 1 and -_DUST <= (before * ratio if after > before else before / ratio) - after < 1


def _cash_changes(trades: Sequence[Trade], openings: Sequence[Trade]) -> Iterator[HoldingRow]:
    """Yield the cash in a currency at the close of each day on which it changed."""
    moves = [(_day(trade), trade.currency, trade.cash) for trade in (*trades, *openings)]
    futures = dict[str, tuple[float, float]]()
    for entry, action, *_ in trades:
        if entry.kind == "future" and entry.quantity and entry.price:
            count, price = futures.get(entry.symbol, (0.0, entry.price))
            moves.append(
                (entry.day or date.min, entry.currency, count * (entry.multiplier or 0) * (entry.price - price))
            )
            moved = -math.copysign(entry.quantity, count) if action.shares == "close" else entry.quantity
            futures[entry.symbol] = count + moved, entry.price
    # Where the rows name one currency, that is the currency of those which name none.
    units = {code: major_unit(code or "") for code in {code for _, code, _ in moves}}
    if len(named := {major for major, _ in units.values() if major}) == 1:
        units[None] = named.pop(), 1
    cash = defaultdict[str, float](float)
    for day, of_day in groupby(sorted(moves, key=lambda move: move[0]), lambda move: move[0]):
        changed = set[str]()
        for _, currency, amount in of_day:
            code, unit = units[currency]
            cash[code] += amount * unit
            changed.add(code)
        yield from (HoldingRow("", day, "", round(cash[code], 6), code or None, "cash") for code in sorted(changed))


def _on_each_day(changes: Sequence[HoldingRow], trades: Sequence[Trade]) -> pl.DataFrame:
    """Repeat each change on the ledger's days up to the holding's next one."""
    days = pl.Series("date", sorted({_day(trade) for trade in trades}), pl.Date)
    # A day on which nothing is left must still be listed, or the day before would stand.
    blank = HoldingRow("", None, "", 0.0, major_unit(trades[0].currency or "")[0] or None, "cash")
    table = holdings_frame([blank, *changes])
    table = table.with_columns(start=days.search_sorted(table["date"].fill_null(days[0])).cast(pl.Int32))
    blank_row, table = table.filter(pl.col("date").is_null()), table.drop_nulls("date")
    holding = ["symbol", pl.col("kind") == "cash"]
    table = table.with_columns(end=pl.col("start").shift(-1).over(holding).fill_null(len(days)))
    table = table.sort(pl.col("kind") == "cash", pl.col("start").min().over(holding), "symbol").filter(
        pl.col("quantity") != 0
    )
    starts, ends, count = table["start"].to_numpy(), table["end"].to_numpy(), len(table)
    table = table.drop("start", "end")
    carried = table.with_columns(pl.col("^price$") * None)
    table = pl.concat([table, carried, blank_row.drop("start")]).drop("date").rechunk()
    # A long ledger has millions of rows, so they are gathered once: as traded on their first day, and then as carried.
    on_day = []
    for day in range(len(days)):
        rows = np.flatnonzero((starts <= day) & (day < ends))
        on_day.append((rows + count * (starts[rows] < day) if rows.size else np.array([2 * count])).astype(np.uint32))
    dates = pl.Series("date", np.repeat(days.to_physical().to_numpy(), [rows.size for rows in on_day])).cast(pl.Date)
    chosen = pl.Series(np.concatenate(on_day))
    del on_day
    # A column that has one value throughout, as the currency may, takes no memory as a literal.
    return dates.to_frame().with_columns(
        pl.lit(each[0], each.dtype).alias(each.name) if each.n_unique() == 1 else each.gather(chosen) for each in table
    )
