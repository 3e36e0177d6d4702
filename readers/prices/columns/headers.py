"""Choosing among the fields of an instrument by their headers."""

from dataclasses import dataclass

from ....schemas.errors import InputError, did_you_mean
from ....schemas.wording import listing
from ...tables.table import TextTable
from ...tables.vocabulary import words_of
from ...tables.words import SETTLEMENT, TICKER, Role, meaning
from .shapes import wanders_like_a_price

EVERY_COLUMN = "*"
_PRICES = (Role.PRICE, Role.LAST, Role.CLOSE, Role.ADJUSTED)


@dataclass(frozen=True)
class ChosenColumn:
    column: int
    name: str | None = None
    """The series' name, where the file has several."""
    warning: str | None = None


def ask(table: TextTable, columns: list[int], why: str, may_be_series: bool = False) -> InputError:
    labels = [repr(table.label(column)) for column in columns]
    every = f" If each column is a series of its own, give --column '{EVERY_COLUMN}'." if may_be_series else ""
    return InputError(f"{table.place}: {why} Name the column to read with --column: {listing(labels, 12)}.{every}")


def no_such_column(table: TextTable, wanted: str, purpose: str = "") -> InputError:
    labels = [table.label(column) for column in table.columns]
    hint = did_you_mean(wanted, labels)
    return InputError(f"{table.place} has no column {wanted!r}{purpose}.{hint} Its columns are {listing(labels, 20)}.")


def role_of(table: TextTable, column: int) -> Role:
    return meaning(table.label(column)).role


def rest_of(table: TextTable, column: int) -> str:
    return meaning(table.label(column)).rest


def by_headers(table: TextTable, numeric: list[int], empty: list[int], is_bar: bool) -> list[ChosenColumn]:
    """Return the columns whose headers call them the price, or the return; none if no header does."""
    wanted = (Role.RETURN,) if table.source.returns else _PRICES
    fields = [column for column in numeric if role_of(table, column) in wanted]
    plain = [column for column in fields if not rest_of(table, column)]
    if not plain:
        return by_ticker(table, fields) if fields else []
    best = max(role_of(table, column) for column in plain)
    better = [column for column in fields if role_of(table, column) > best]
    if better and len(tickers_of(table, plain)) <= 1:
        if best > Role.PRICE and len(better) > 1:
            raise ask(table, fields, "several columns could be the price.")
        plain = better
    elif best == Role.PRICE and not is_bar:
        unknown = [column for column in numeric if role_of(table, column) == Role.UNKNOWN]
        if rivals := [column for column in unknown if wanders_like_a_price(table.judged(column))]:
            raise ask(table, plain + rivals, "several columns could be the price.", table.key is None)
    labels = {table.label(column) for column in plain}
    return by_ticker(table, plain, several=any(table.label(column) in labels for column in empty))


def tickers_of(table: TextTable, columns: list[int]) -> dict[str, list[int]]:
    """Group columns by the ticker that the rest of their label, or another header row, gives them."""
    rows = [[rest_of(table, column) for column in columns]]
    for row in sorted(table.layout.above, key=lambda row: not TICKER.among(words_of(row[table.layout.date]))):
        # A merged cell has its text in the first of its columns.
        filled, text = {}, ""
        for column in table.columns:
            filled[column] = text = row[column] or text
        rows.append([filled[column] for column in columns])
    names = max((row for row in rows if all(row)), key=lambda row: len(set(row)), default=rows[0])
    groups: dict[str, list[int]] = {}
    for name, column in zip(names, columns, strict=True):
        groups.setdefault(name, []).append(column)
    return groups


def by_ticker(table: TextTable, columns: list[int], several: bool = False) -> list[ChosenColumn]:
    groups, choices = tickers_of(table, columns), []
    if len(groups) > 1 and (any(table.label(c).endswith((")", "]")) and "'" not in table.label(c) for c in columns)):
        raise ask(table, columns, "several columns could be the price.", table.key is None)
    for name, group in groups.items():
        best = max(role_of(table, column) for column in group)
        equals = [column for column in group if role_of(table, column) == best]
        equals = [column for column in equals if SETTLEMENT.among(words_of(table.label(column)))] or equals
        if any(not table.text(column).equals(table.text(equals[0])) for column in equals[1:]):
            is_wide = table.key is None and len(set(map(table.label, equals))) > 1
            positions = listing([column + 1 for column in equals])
            raise ask(
                table, equals, f"the columns {positions} could each be the price; a position names one too.", is_wide
            )
        choices.append(ChosenColumn(equals[0], name if name and (several or len(groups) > 1) else None))
    return choices
