"""Checking a file against itself: values against prices, and rows against totals and weights."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from statistics import median_high, median_low

from ...schemas.currencies import QUOTED_IN_MINOR_UNITS, major_unit
from ...schemas.errors import InputError
from ...schemas.wording import counted
from .entries import ACCOUNT, HoldingRow
from .kinds import is_bond_code, round_size

_ROWS_SHOWN = 5
_TOTAL_SLACK = 0.001
# Rows are converted at rates of different moments, and weights may leave out a little cash.
_RATE_SLACK, _WEIGHT_SLACK = 0.03, 0.025
# A bond's value may include accrued interest, and an option is valued at a mark that is not its last price.
_ACCRUED, _MARK = 0.15, 0.5
_GROUPS_TRIED = 20


@dataclass
class Reconciliation:
    """What reading found. `notes` are warnings, and `account` has the lines that tell how each file was read."""

    accept: bool = False
    notes: list[str] = field(default_factory=list)
    account: list[str] = field(default_factory=list)

    def passed(self, check: str) -> None:
        self.account.append(f"  {check}")

    def failed(self, faults: Sequence[str], remedy: str, accepted: str = "read it as it is") -> None:
        """Refuse a file for its faults, each a sentence that names its row; with `accept`, warn of them."""
        more = [f"And {len(faults) - _ROWS_SHOWN} more."] * (len(faults) > _ROWS_SHOWN)
        said = "\n".join([*faults[:_ROWS_SHOWN], *more])
        if not self.accept:
            gap = "\n" if len(faults) > 1 else " "
            raise InputError(f"{said}{gap}{remedy}, or {accepted} with accept (--accept).")
        self.notes.append(f"{said} That was accepted.")


def check_values(entries: Sequence[HoldingRow], tolerance: float, found: Reconciliation) -> None:
    """Quantity times price times multiplier must give each value, or else all of one currency at one rate.

    A value that is so found to be converted is taken off its entry.
    """
    groups, faults = defaultdict[object, list[HoldingRow]](list), list[HoldingRow]()
    for entry in entries:
        stated = entry.stated
        is_checked = entry.kind in ("security", "option", "bond") and not stated.unchecked
        # Whether a currency's code is cash, with a rate for its price, the book settles.
        if is_checked and stated.quantity and stated.price and (stated.value or stated.value == 0):
            currencies = (major_unit(code or "")[0] for code in (stated.price_currency, stated.value_currency))
            groups[entry.day, *currencies].append(entry)
    for group in groups.values():
        faults += _wrong_values(group, tolerance, len(groups) > 1)
    converted = {each.currency for each in entries if each.stated.value_currency == ACCOUNT and each.kind != "cash"}
    for entry in entries:
        # Cash with nothing but a value is converted like the other rows in its currency.
        if entry.kind == "cash" and entry.currency in converted - {None} and entry.stated.quantity is None:
            entry.quantity = entry.quantity if entry.stated.value_currency else None
    if faults:
        remedy = "Correct the file, or give the right `columns` (--column) or decimal mark"
        found.failed([_value_fault(entry) for entry in faults], remedy)
    elif groups:
        found.passed(f"Quantity times price gives the value of {counted(sum(map(len, groups.values())), 'row')}.")


def _wrong_values(group: Sequence[HoldingRow], tolerance: float, has_others: bool) -> list[HoldingRow]:
    """Check the rows of one day that have the same currencies of price and value."""
    wrong = [entry for entry in group if not _gives_value(entry, 1.0, tolerance)]
    first = group[0].stated
    priced_in, counted_in = (major_unit(code or "")[0] for code in (first.price_currency, first.value_currency))
    is_foreign = counted_in not in ("", priced_in)
    if is_foreign and not wrong and counted_in != ACCOUNT:
        # The prices are in the values' currency, which is the holding's too unless the file names another.
        for entry in group:
            if entry.currency:
                entry.price = None
            else:
                entry.currency, entry.value = counted_in, entry.stated.value
    # One row alone shows a conversion only beside rows in other currencies.
    if not wrong or not (is_foreign or (not counted_in and (len(wrong) > 1 or (priced_in and has_others)))):
        return wrong
    rates = [abs(_size(entry)) for entry in group if entry.kind == "security" and entry.stated.value]
    rate = median_low(rates) if rates else None
    odd = [entry for entry in group if rate and not _gives_value(entry, rate, tolerance + _RATE_SLACK)]
    # A round ratio is a misread decimal mark or a contract's size, and no exchange rate.
    is_round = not rate or (abs(math.remainder(math.log10(rate), 1)) < 1e-3 if has_others else round_size(rate))
    if not is_foreign and (len(wrong) < len(group) or odd or is_round):
        return wrong
    for entry in group:
        entry.value, entry.stated = None, entry.stated._replace(value_currency=counted_in or ACCOUNT)
    return odd


def _size(entry: HoldingRow) -> float:
    """What quantity times price must be multiplied by to give the value."""
    quantity, price, value, multiplier, priced_in, *_ = entry.stated
    product = (quantity or 0) * (price or 0) * (multiplier or 1.0) * major_unit(priced_in or "")[1]
    return (value or 0.0) / product if product else math.inf


def _gives_value(entry: HoldingRow, rate: float, tolerance: float) -> bool:
    stated, size = entry.stated, _size(entry) / (rate or 1.0)
    quantity, price, value = abs(stated.quantity or 1), abs(stated.price or 1), abs(stated.value or 0)
    if not value:
        return entry.kind != "security" or quantity * price * rate < 1
    if not math.isfinite(size):
        return False
    size *= 1 - (stated.accrued or 0) / (stated.value or 1)
    rounding = _half_digit(price, 2) / price + _half_digit(value, 0) / value
    slack = tolerance + rounding + (_half_digit(quantity, 1) / quantity if quantity % 1 else 0)
    major, unit = major_unit(stated.price_currency or "")
    sizes = [1.0, 1 / unit]
    if entry.kind == "option":
        sizes, slack = [1.0, 100.0, 10.0, round_size(size) or 1.0], slack + _MARK
    elif entry.kind == "bond":
        sizes, slack = [0.01, 0.1, 1.0, 10.0], slack + _ACCRUED
    elif entry.kind_assumed:
        sizes.append(round_size(size) or 1.0)
    elif major in QUOTED_IN_MINOR_UNITS or not major:
        sizes.append(QUOTED_IN_MINOR_UNITS.get(major, 0.01))
    if entry.kind == "security" and _is_bond(entry, size):
        entry.kind, entry.kind_assumed = "bond", True
        return True
    return any(abs(size / each - 1) <= slack for each in sizes)


def _is_bond(entry: HoldingRow, size: float) -> bool:
    """A price near par that is for 100 shows a bond, unless it may be a share's in pence."""
    code = entry.details.get("isin") or entry.symbol
    may_be_pence = major_unit(entry.currency or "")[0] in QUOTED_IN_MINOR_UNITS or code.startswith(("GB", "JE", "GG"))
    is_near_par = 0.0099 < size < 0.01 * (1 + _ACCRUED) and 20 < (entry.stated.price or 0) < 200
    return is_near_par and is_bond_code(entry.symbol) and not may_be_pence and not entry.stated.multiplier


def _half_digit(number: float, least_decimals: int) -> float:
    return 0.5 * 10.0 ** -max(len(f"{number:.8f}".rstrip("0").partition(".")[2]), least_decimals)


def _value_fault(entry: HoldingRow) -> str:
    quantity, price, value, multiplier, *_ = entry.stated
    factors = " x ".join(f"{number:,.10g}" for number in (quantity, price, multiplier) if number)
    product = math.prod(number for number in (quantity, price, multiplier) if number)
    return f"{entry.where}: {entry.symbol} has the value {value:,.2f}, and {factors} is {product:,.2f}."


def adds_up(values: Iterable[float], stated: float) -> bool:
    values = list(values)
    return abs(sum(values) - stated) <= 1 + _TOTAL_SLACK * sum(map(abs, values))


def value_currency(entry: HoldingRow) -> str | None:
    return major_unit(entry.stated.value_currency or entry.currency or "")[0] or None


def check_totals(entries: Sequence[HoldingRow], starts: Sequence[int], found: Reconciliation) -> None:
    """A total must be that of the rows above it, back to a total or to one of the tables' `starts`; or of those below.

    It may leave out the cash, or other currencies than its own.
    """
    totals = [row for row, entry in enumerate(entries) if entry.kind == "total"]
    bounds = sorted({0, len(entries), *starts, *totals})
    is_held = [entry.kind != "total" for entry in entries]
    choices: dict[object, list[bool]] = {"all": is_held, "no cash": [e.kind not in ("total", "cash") for e in entries]}
    for code in list({entries[row].currency for row in totals} - {None})[:_GROUPS_TRIED]:
        choices[code] = [held and entry.currency == code for held, entry in zip(is_held, entries, strict=True)]
    values = [entry.stated.value or 0.0 for entry in entries]
    sums = {key: _running(values, chosen) for key, chosen in choices.items()}
    gross, counts = _running(map(abs, values), is_held), _running([1.0] * len(entries), is_held)
    faults, confirmed = list[str](), 0
    for row in totals:
        if (stated := entries[row].stated.value) is None:
            if len(faults) <= _ROWS_SHOWN:
                faults += _quantity_faults(entries, row, bounds[max(bisect_left(bounds, row) - 1, 0)])
            continue
        at, table = bisect_left(bounds, row), max(start for start in (0, *starts) if start <= row)
        spans = [(start, row) for start in (*bounds[max(at - _GROUPS_TRIED, 0) : at][::-1], table, 0)]
        spans += [(row, end) for end in (*bounds[at + 1 : at + _GROUPS_TRIED], len(entries))]
        spans = [(start, end) for start, end in spans if counts[end] > counts[start]]
        tried = [sums[key] for key in ("all", "no cash", entries[row].currency) if key in sums]
        if any(
            abs(each[end] - each[start] - stated) <= 1 + _TOTAL_SLACK * (gross[end] - gross[start])
            for start, end in spans
            for each in tried
        ):
            confirmed += 1
        elif spans and _can_be_added(entries[slice(*spans[0])], entries[row]):
            faults.append(_total_fault(entries[row].where, stated, sums["all"][spans[0][1]] - sums["all"][spans[0][0]]))
        else:
            found.passed(f"{entries[row].where}: the total cannot be checked, for want of values in one currency.")
    if faults:
        found.failed(faults, "The file may be cut short, or list a holding twice. Export it again")
    elif confirmed:
        found.passed(f"The rows add up to {counted(confirmed, 'total')}.")


def _quantity_faults(entries: Sequence[HoldingRow], row: int, start: int) -> list[str]:
    """A total that stands under the quantities alone is their sum, that of the values, or the number of rows."""
    if not (stated := entries[row].stated.quantity):
        return []
    totals = []
    for rows in (entries[start:row], entries[:row], entries[row + 1 :]):
        held = [entry.stated for entry in rows if entry.kind != "total"]
        totals += [sum(each.quantity or 0.0 for each in held), len(held), sum(each.value or 0.0 for each in held)]
        totals.append(sum(entry.stated.quantity or 0.0 for entry in rows if entry.kind not in ("total", "cash")))
        totals.append(sum((each.quantity or 0.0) * (each.price or 1.0) for each in held))
        if any(math.isclose(total, stated, rel_tol=1e-6, abs_tol=0.01) for total in totals):
            return []
    return [_total_fault(entries[row].where, stated, totals[0])]


def check_total(entries: Sequence[HoldingRow], stated: float, place: str, found: Reconciliation) -> None:
    """Check a total that stands outside the tables."""
    values = [entry.stated.value or 0.0 for entry in entries]
    if adds_up(values, stated):
        found.passed(f"The rows add up to the stated {stated:,.2f}.")
    elif _can_be_added(entries):
        remedy = "The file may be cut short, or list a holding twice. Export it again"
        found.failed([_total_fault(place, stated, sum(values))], remedy)


def _total_fault(where: str, stated: float, total: float) -> str:
    return f"{where} states a total of {stated:,.2f}, and the rows add up to {total:,.2f}."


def _running(values: Iterable[float], chosen: Sequence[bool]) -> list[float]:
    return list(accumulate((value * take for value, take in zip(values, chosen, strict=True)), initial=0.0))


def _can_be_added(entries: Sequence[HoldingRow], total: HoldingRow | None = None) -> bool:
    held = [entry for entry in entries if entry.kind != "total"]
    currencies = {value_currency(entry) for entry in (*held, *filter(None, [total])) if entry.stated.value}
    return len(currencies - {None, ACCOUNT}) <= 1 and all(e.stated.value is not None for e in held if e.quantity)


def check_copies(tables: Sequence[Sequence[tuple[str, Hashable]]], found: Reconciliation) -> None:
    """No table may repeat rows of earlier ones and nothing else, and no file may list everything twice.

    Each row is given as its place, and what makes it the same as another.
    """
    rows = [row for table in tables for row in table]
    keys, half, seen, copies = [key for _, key in rows], len(rows) // 2, set[Hashable](), []
    for table in tables:
        own = {key for _, key in table}
        copies += [table[0][0]] if len(own) > 1 and own <= seen else []
        seen |= own
    if half and keys[:half] == keys[half:] and (len(seen) > 1 or len(tables) > 1):
        copies.append(rows[half][0])
    if copies:
        found.failed([f"{copies[0]}: from here on, the rows repeat earlier ones."], "Remove the copy", "add them up")


def holding_keys(entries: Sequence[HoldingRow]) -> list[tuple[str, Hashable]]:
    held = (each for each in entries if each.kind != "total" and each.quantity)
    return [(each.where, (each.day, each.account, each.symbol, each.quantity)) for each in held]


def check_weights(tables: Sequence[Sequence[HoldingRow]], place: str, found: Reconciliation) -> None:
    """The weights must come to the whole: in the file, or else in each table or account."""
    entries = [entry for table in tables for entry in table]
    if not any(entry.stated.weight for entry in entries):
        return
    days, accounts = (list(_grouped(entries, by)) for by in (False, True))
    for groups in (days, accounts, tables):
        if all(map(_is_whole, weighted := [group for group in groups if any(each.stated.weight for each in group)])):
            if faults := [fault for group in weighted for fault in _weight_faults(group)]:
                found.failed(faults, 'Correct the file, set the weights aside with columns = { weight = "" }')
            else:
                found.passed("The weights come to the whole, and agree with any values.")
            return
    total = sum(entry.stated.weight or 0.0 for entry in next(group for group in days if not _is_whole(group)))
    found.failed(
        [f"{place}: the weights add up to {total:,.2f}, and not to 100."],
        "The file may list a part of the book, or a holding twice. Export it whole",
    )


def _weight_faults(entries: Sequence[HoldingRow]) -> Iterator[str]:
    """Shares' weights must go with their values. Where they do so across currencies, the values are converted."""
    shares = [each for each in entries if each.kind == "security" and each.stated.weight and each.stated.value]
    groups = defaultdict[str | None, list[tuple[float, float, HoldingRow]]](list)
    for entry in shares:
        groups[value_currency(entry)].append((abs(entry.stated.weight or 0), abs(entry.stated.value or 0), entry))
    scales = []
    for rows in groups.values():
        largest = sorted(rows, key=lambda row: -row[0])[:_ROWS_SHOWN]
        scales.append(scale := median_low(weight / value for weight, value, _ in largest))
        rounding = min(_half_digit(weight, 0) for weight, *_ in rows) * (1 + 1 / largest[-1][0] * largest[0][0])
        for weight, value, entry in rows:
            if abs(weight - scale * value) > rounding + 2 * _WEIGHT_SLACK * weight:
                due = scale * value
                yield f"{entry.where}: {entry.symbol} has the weight {weight:g}, and its value gives {due:.3g}."
    if len(scales) > 1 and median_high(abs(scale / scales[0] - 1) for scale in scales) < _WEIGHT_SLACK:
        for entry in entries:
            if entry.kind != "cash" and not entry.stated.value_currency and entry.value is not None:
                entry.price, entry.value = None, None


def _grouped(entries: Sequence[HoldingRow], by_account: bool) -> Iterator[list[HoldingRow]]:
    groups = defaultdict[object, list[HoldingRow]](list)
    for entry in entries:
        groups[entry.day, by_account and entry.account].append(entry)
    yield from groups.values()


def _is_whole(entries: Sequence[HoldingRow]) -> bool:
    """Weights are in percent or fractions, and of the net, the gross or the long side."""
    weighted = [(entry.stated.weight, entry.stated.value) for entry in entries if entry.stated.weight]
    weights = [weight for weight, _ in weighted]
    sums = [sum(weights), sum(map(abs, weights)), sum(weight for weight in weights if weight > 0)]
    # The largest row's weight is the least rounded, and shows what the rows without one come to.
    weight, value = max(weighted, key=lambda pair: abs(pair[0]), default=(0.0, None))
    if value:
        sums.append(sum(entry.stated.value or 0.0 for entry in entries) * weight / value)
    rounding = math.sqrt(len(weights)) * min((_half_digit(abs(each), 0) for each in weights), default=0.0)
    return any(
        abs(each - whole) <= _WEIGHT_SLACK * whole + rounding * (whole > 1) for each in sums for whole in (100, 1)
    )
