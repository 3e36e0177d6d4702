"""Saying how a table was read. Each column of numbers is either read, or named with the reason why not."""

from collections.abc import Iterator

from ...schemas.wording import listing
from ..tables.table import TextTable
from ..tables.vocabulary import fold
from ..tables.words import Role, is_field_label, is_key_label
from .columns.bars import MOST_FIELDS, BarColumns
from .columns.headers import ChosenColumn, role_of
from .columns.instruments import Evidence
from .columns.shapes import move_together
from .issues import Issue


def account_of(
    table: TextTable, choices: list[ChosenColumn], bars: list[BarColumns | None], kept: int, dropped: int
) -> list[str]:
    def labels(columns: list[int]) -> list[str]:
        return list(dict.fromkeys(repr(table.label(column)) for column in columns))

    ranges = [column for bar in bars if bar for column in (bar.open, bar.high, bar.low) if column is not None]
    scales = [bar.close for bar, choice in zip(bars, choices, strict=True) if bar and bar.close != choice.column]
    lines = [
        f"{table.place} ({table.layout.grid.form}):",
        f"  dates: {table.label(table.layout.date)!r}, {table.dates.spelling}",
        f"  {table.source.holds}: {listing(labels([c.column for c in choices]), 10)}"
        + (f", by {table.label(table.key)!r}" if table.key is not None else "")
        + (f", since {choices[0].warning}" if choices[0].warning else ""),
    ]
    if ranges:
        rescaled = f", rescaled by the price over {listing(labels(scales), 4)}" if scales else ""
        lines.append(f"  ranges: {listing(labels(ranges), 12)}{rescaled}")
    lines.append(f"  rows: {kept:,} kept; {dropped:,} dropped as missing, negative, undated or repeated")
    used = {table.key, *ranges, *scales, *(choice.column for choice in choices)}
    unused: dict[str, list[int]] = {}
    left = [column for column in table.numeric if column not in used]
    totals = Evidence(table, table.numeric).totals if left and not table.source.column else set()
    for column in left:
        why = "a total, or a number of units" if column in totals else _why_unused(table, column, choices)
        unused.setdefault(why, []).append(column)
    for why, columns in unused.items():
        names = list(dict.fromkeys(map(table.label, columns)))
        lines.append(f"  not used: {listing(names, 10 if table.source.column else len(names))} ({why})")
    return lines


def _why_unused(table: TextTable, column: int, choices: list[ChosenColumn]) -> str:
    if table.source.column:
        return "another column was asked for"
    if table.layout.header and not table.has_label(column):
        return "no header"
    if is_key_label(table.label(column)):
        return "a code or a time"
    if not Evidence(table, [column]).is_priced(column):
        return (
            "the numbers do not look like returns" if table.source.returns else "the numbers do not move like a price"
        )
    if not table.source.returns and any(
        move_together(table.judged(column), table.judged(c.column)) for c in choices[:3]
    ):
        return "another field, which moves with the price"
    if role_of(table, column) != Role.UNKNOWN:
        return "another field, by its header"
    return "a header names another column as the one to read"


def table_warnings(table: TextTable, choices: list[ChosenColumn], series: str) -> Iterator[Issue]:
    if table.undated:
        yield Issue(series, "undated_row", f"left out for want of a date: line {listing(table.undated)}.")
    if choices[0].warning and table.has_label(choices[0].column):
        message = f"{table.label(choices[0].column)!r} was taken for the price, since {choices[0].warning}."
        yield Issue(series, "guessed_column", f"{message} Confirm it with --column.")
    if unread := _unread_series(table, choices):
        message = f"not read, though they move like series of their own: {listing(unread)}. Name one with --column."
        yield Issue(series, "unread_column", message)
    if alike := _alike_names(table):
        message = f"these names differ only in case or punctuation, and were read as separate series: {listing(alike)}."
        yield Issue(series, "similar_names", f"{message} If they are one, write it one way.")
    if rival := table.layout.rival_date:
        message = f"{table.label(table.layout.date)!r} was taken for the date, being earlier than {rival!r}."
        yield Issue(series, "guessed_column", f"{message} Confirm it with --date-column.")
    if table.dates.may_be_early:
        message = (
            "the times are midnight in a zone further east, and the dates do not show whether the next day is meant. "
            "They were read as written. Give the market's zone, such as --timezone Asia/Tokyo, or --timezone UTC."
        )
        yield Issue(series, "shifted_days", message)


def _alike_names(table: TextTable) -> list[str]:
    groups: dict[str, list[str]] = {}
    for name in [] if table.key is None else table.text(table.key).drop_nulls().unique().sort():
        groups.setdefault("".join(fold(name).split()).strip(".,*_"), []).append(name)
    return [" and ".join(map(repr, names)) for names in groups.values() if len(names) > 1]


def _unread_series(table: TextTable, choices: list[ChosenColumn]) -> list[str]:
    columns = [column for column in table.numeric if table.has_label(column)]
    if table.source.column or table.source.returns or table.key is not None:
        return []
    if not len(choices) < len(columns) <= MOST_FIELDS or (evidence := Evidence(table, columns)).is_short:
        return []
    strangers = [column for column in evidence.strangers(choices) if role_of(table, column) != Role.NO_PRICE]
    return [repr(table.label(c)) for c in strangers if not is_field_label(table.label(c)) and c not in evidence.totals]
