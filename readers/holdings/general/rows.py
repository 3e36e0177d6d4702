"""Which of a plain table's rows are subtotals, footers or lots."""

import math
import re
from collections.abc import Sequence
from itertools import accumulate, pairwise

from ....schemas.errors import InputError
from ...tables.numbers import is_number
from ...tables.spellings import is_spelled_date
from ...tables.vocabulary import Words, words_of
from ..entries import HoldingRow, as_cash
from ..kinds import CASH_WORDS, class_of, is_total
from ..reconciling import Reconciliation, adds_up
from ..tables import HoldingsTable
from .roles import unknown_sides

_NO_HOLDING = Words("""gain loss pl pnl unrealized unrealised realized realised change cost basis yield return
    performance power page generated printed exported""")
_SPENDABLE = Words("available withdraw withdrawable settled power")
_COUNT = Words("number count positions holdings rows records items lines securities anzahl")
_WHOLE = Words("value worth balance wert depotwert valeur valor account portfolio")
_FOOTER = Words(
    " ".join(_NO_HOLDING.all | _COUNT.all | _WHOLE.all) + " of total net market buying in the day today s p l to no"
)
_NOT_OPEN = Words("closed sold sell sale exit cancelled canceled pending watch watching watchlist")
_ALL = Words("all combined consolidated alle")
_NOT_HELD = ("total", "ignored")
_CLOSE_DAYS = 7
_LONGEST_GROUP = 2000


def classify_rows(entries: Sequence[HoldingRow], table: HoldingsTable, found: Reconciliation) -> None:
    """Mark the rows that are no holdings of their own, and refuse those of which that cannot be told."""
    _refuse_unclear_rows(table, found)
    _mark_footers(entries, found)
    _mark_subtotals(entries)
    _mark_lots(entries, table, found)
    _mark_sums_of_accounts(entries)
    held = [entry for entry in entries if entry.kind not in _NOT_HELD and not entry.is_lot]
    _refuse_repeated_block(held, found)


def _refuse_unclear_rows(table: HoldingsTable, found: Reconciliation) -> None:
    for row in unknown_sides(table):
        side = table.texts("side")[row]
        raise InputError(f"{table.where(row)}: {side!r} is not known as a side. Write long or short.")
    for row in (row for row, cell in enumerate(table.texts("quantity")) if cell.endswith("%")):
        raise InputError(f"{table.where(row)}: the quantity is a percentage. Give the number of shares.")
    closed, labels = set[int](), [set(words_of(label)) for label in table.header]
    for at in (at for at, words in enumerate(labels) if _is_of_shorts(words, table.label("quantity"))):
        for row in (row for row, cell in enumerate(table.cells(at)) if is_number(cell) and re.search("[1-9]", cell)):
            raise InputError(
                f"{table.where(row)} has a quantity under {table.header[at]!r} too, which would be lost. Give one "
                "column of quantities, with shorts below zero."
            )
    # Without a date of opening, a close's date may be that of the price.
    has_opening = any({"open", "date"} <= words for words in labels)
    for at, words in enumerate(labels):
        cells = enumerate(table.cells(at))
        if "status" in words:
            closed.update(row for row, cell in cells if _NOT_OPEN.among(words_of(cell)))
        elif "date" in words and (_NOT_OPEN.among(words) or (has_opening and "close" in words)):
            closed.update(row for row, cell in cells if is_spelled_date(cell))
    if closed:
        faults = [f"{table.where(row)} may be a holding that is not open." for row in sorted(closed)]
        found.failed(faults, "Remove what is not held", "count it as held")


def _is_of_shorts(words: set[str], quantity: str) -> bool:
    """Whether a header is that of the quantities, with "short" in place of its "long"."""
    return "short" in words and words ^ set(words_of(quantity)) == {"long", "short"}


def _mark_footers(entries: Sequence[HoldingRow], found: Reconciliation) -> None:
    """A footer has a label and one figure, which may stand under the quantities or the values."""
    is_valued = any(entry.stated.value is not None and entry.quantity for entry in entries)
    cash_rows, unclear = sum(entry.kind == "cash" for entry in entries), []
    for row, entry in enumerate(entries):
        words, (quantity, price, value, *_) = words_of(entry.symbol), entry.stated
        if price is not None or (quantity is not None and value is not None):
            continue
        is_phrase = len(words) > 1 or entry.symbol.endswith(":") or (quantity is None and not entry.symbol.isupper())
        # A firm's name may have such words as Holdings or Value, but has some that a footer has not.
        is_footer = is_phrase and (quantity is None or all(map(_FOOTER.has, words)))
        if entry.kind == "cash":
            if cash_rows > 1 and _SPENDABLE.among(words):
                entry.kind, cash_rows = "ignored", cash_rows - 1
        elif is_footer and _NO_HOLDING.among(words):
            if quantity and not is_valued:
                unclear.append(f"{entry.where}: {entry.symbol} may be a footer or a holding.")
            entry.kind = "ignored"
        elif entry.kind == "total":
            if CASH_WORDS.among(words) and not cash_rows and len(words) == 2:
                entry.kind = "cash"
                as_cash(entry, is_general=True)
        elif is_footer and quantity and _COUNT.among(words):
            held = [
                each for each in entries[:row] if each.kind == "cash" or (each.kind not in _NOT_HELD and each.quantity)
            ]
            if quantity not in (len(held), sum(each.kind != "cash" for each in held)):
                unclear.append(f"{entry.where} counts {quantity:g} holdings, and {len(held)} are listed.")
            entry.kind = "ignored"
        elif is_footer and _WHOLE.among(words) and all(map(_FOOTER.has, words)):
            entry.kind, entry.quantity = "total", None
            entry.stated = entry.stated._replace(quantity=None, value=value or quantity)
        elif is_phrase and is_valued and quantity and row and entries[row - 1].kind in ("total", "ignored"):
            unclear.append(f"{entry.where}: {entry.symbol} follows a total, and may be a footer or a holding.")
            entry.kind = "ignored"
    if unclear:
        found.failed(unclear, "Correct the file", "leave that row out")


def _mark_subtotals(entries: Sequence[HoldingRow]) -> None:
    """A row with no price is a subtotal, whatever its label, if its figures are those of the rows beside it."""
    figures = [
        (0.0, 0.0) if each.kind in _NOT_HELD else (each.quantity or 0.0, each.stated.value or 0.0) for each in entries
    ]
    running = [(0.0, 0.0), *accumulate(figures, lambda a, b: (a[0] + b[0], a[1] + b[1]))]
    places = {(round(quantity, 4), round(value)): at for at, (quantity, value) in enumerate(running)}
    start, above = 0, 0.0
    for row, entry in enumerate(entries):
        quantity, price, value, *_ = entry.stated
        if entry.kind in (*_NOT_HELD, "cash") or price is not None or not value:
            pass
        elif quantity is None or not entry.symbol:
            if _is_sum(entries, start, row) or math.isclose(above, value, abs_tol=0.5 + row / 100):
                entry.kind = "total"
        elif all(each.symbol not in ("", entry.symbol) for each in entries[row + 1 : row + 2]):
            least = 1 if class_of(entry.symbol) and len(entry.symbol.split()) <= 2 else 2
            for at, sign in ((row + 1, 1), (row, -1)):
                end = places.get((round(running[at][0] + sign * quantity, 4), round(running[at][1] + sign * value)), at)
                if sign * (end - at) >= least and entries[at - (sign < 0)].symbol != entry.symbol:
                    entry.kind = "total"
        above += 0.0 if entry.kind in _NOT_HELD else value or 0.0
        start = row + 1 if entry.kind == "total" else start


def _mark_sums_of_accounts(entries: Sequence[HoldingRow]) -> None:
    """The rows of an account such as "All accounts" summarise the others', which are then checked as their lots."""
    accounts = {entry.account for entry in entries if entry.kind not in _NOT_HELD}
    sums = {each for each in accounts if is_total(each) or _ALL.among(words_of(each)[:1])}
    if sums and len(accounts - sums) > 1:
        for entry in entries:
            entry.is_lot, entry.account = entry.kind not in _NOT_HELD and entry.account not in sums, ""


def _is_sum(entries: Sequence[HoldingRow], start: int, row: int) -> bool:
    """Whether a row's value is that of the holdings just above or below it."""
    stated = entries[row].stated.value or 0.0
    near = (entries[max(start, row - _LONGEST_GROUP) : row][::-1], entries[row + 1 : row + _LONGEST_GROUP])
    for rows in near:
        ends = (
            at
            for at, each in enumerate(rows)
            if each.kind == "total" or (each.quantity is None and each.kind != "cash")
        )
        group = rows[: next(ends, None)]
        if group and math.isclose(
            sum(each.stated.value or 0.0 for each in group), stated, abs_tol=0.5 + len(group) / 100
        ):
            return True
    return False


def _mark_lots(entries: Sequence[HoldingRow], table: HoldingsTable, found: Reconciliation) -> None:
    """Rows that add up to the one above are its lots if they look different from it. Else they may be purchases."""
    if "lot" in table.columns:
        return
    row, unclear = 0, []
    while row < len(entries):
        first, end = entries[row], row + 1
        while end < len(entries) and _continues(first, entries[end]):
            end += 1
        lots = entries[row + 1 : end]
        is_unnamed = all(lot.symbol != first.symbol for lot in lots)
        if lots and (is_unnamed or _same(sum(lot.quantity or 0 for lot in lots), first.quantity)):
            is_sure = is_unnamed or _differ_in_form(table, row, end)
            for lot in lots:
                lot.is_lot = is_sure
            if not is_sure and len(lots) > 1:
                unclear.append((first, lots))
        row = end
    totals = [entry.stated.value for entry in entries if entry.kind == "total" and entry.stated.value]
    repeats = {id(lot) for _, lots in unclear for lot in lots}
    held = [entry for entry in entries if entry.kind not in _NOT_HELD and not entry.is_lot]
    if not unclear or (totals and adds_up((entry.stated.value or 0.0 for entry in held), totals[-1])):
        return
    if totals and adds_up((entry.stated.value or 0.0 for entry in held if id(entry) not in repeats), totals[-1]):
        for entry in entries:
            entry.is_lot |= id(entry) in repeats
        return
    faults = [
        f"{first.where}: the next {len(lots)} rows add up to this one, and may be its lots." for first, lots in unclear
    ]
    found.failed(faults, "If they are, remove them", "add them all up")


def _differ_in_form(table: HoldingsTable, summary: int, end: int) -> bool:
    """Whether there is a column that all the lots fill and the summary does not, or the other way round."""
    width = len(table.header)
    first, *lots = ([bool(cell) for cell in (row.cells + [""] * width)[:width]] for row in table.rows[summary:end])
    return any(all(lot[at] != first[at] for lot in lots) for at in range(width))


def _continues(first: HoldingRow, other: HoldingRow) -> bool:
    is_named = other.symbol in ("", first.symbol) or is_spelled_date(other.symbol)
    same = is_named and other.account in ("", first.account) and other.day in (None, first.day)
    is_held = {first.kind, other.kind}.isdisjoint(("total", "cash", "ignored"))
    return same and other.quantity is not None and is_held and other.details.items() <= first.details.items()


def _same(total: float, stated: float | None) -> bool:
    return stated is not None and math.isclose(total, stated, rel_tol=1e-9, abs_tol=1e-6)


def _refuse_repeated_block(held: Sequence[HoldingRow], found: Reconciliation) -> None:
    """Two equal rows may be two purchases, but two holdings that come again in the same order are a copy."""
    keys = [(entry.day, entry.account, entry.symbol, entry.quantity, entry.tag, entry.stated.price) for entry in held]
    seen: dict[object, int] = {}
    for row, pair in enumerate(pairwise(keys)):
        if pair[0] != pair[1] and seen.setdefault(pair, row) < row - 1:
            fault = f"{held[row].where}: this row and the next repeat {held[seen[pair]].where} and its next."
            found.failed([fault], "Remove the copy", "add them all up")
            return


def settle_dates(entries: Sequence[HoldingRow], place: str, form: str | None) -> None:
    """Where no holding is listed on two dates, the dates are those of quotes or of trades, and not of whole books."""
    days = {entry.day for entry in entries if entry.day}
    held = {(entry.symbol, entry.day) for entry in entries if entry.kind != "cash"}
    if form or len(days) < 2 or len({symbol for symbol, _ in held}) < len(held):
        return
    if (max(days) - min(days)).days > _CLOSE_DAYS or not any(entry.stated.price for entry in entries):
        raise InputError(
            f"{place} lists other symbols on each date, so its rows may be trades and not whole books. "
            'Say which: form = "trades" or "positions" (--form).'
        )
    for entry in entries:
        entry.day = max(days)
