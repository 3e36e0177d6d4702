"""Finding the column that names the series, in a table in long form."""

import polars as pl

from ...tables.layout import at_position
from ...tables.table import TextTable
from ...tables.vocabulary import words_of
from ...tables.words import DATE, TICKER, TIME, Role
from .headers import no_such_column, role_of

REPEATED_SHARE = 0.3


def key_column(table: TextTable) -> int | None:
    """Return the column that tells several series apart, if there is one."""
    if wanted := table.source.series_column:
        is_header = any(table.label(column).casefold() == wanted.casefold() for column in table.columns)
        first, *others = (_named(table, part.strip()) for part in ([wanted] if is_header else wanted.split("+")))
        table.append_text(first, others)
        return first
    days = table.dates.days
    distinct_days = days.n_unique()
    if distinct_days == days.len() and len(table.numeric) == len(table.columns) > 40:
        return None
    free = [column for column in table.columns if table.filled[column]]
    numeric = set(table.numeric)
    named = [column for column in free if TICKER.among(words_of(table.label(column)))]
    named = [c for c in named if c not in numeric or (_is_code(table, c) and role_of(table, c) == Role.UNKNOWN)]
    if distinct_days == days.len():
        # A numeric code stays the same for many rows, where a price of whole yen does not.
        named = [c for c in named[:1] if c not in numeric or 4 * table.text(c).rle().len() <= days.len()]
        return next((column for column in named if table.text(column).drop_nulls().n_unique() > 1), None)
    clock = clock_column(table)
    unnamed = [column for column in free if column not in numeric and column not in named and column != clock]
    unnamed = [c for c in unnamed if ":" not in table.filled[c][0] or table.filled[c][0][0].isalpha()]
    # Dates name series last of all, as the expiries of futures do.
    unnamed.sort(key=lambda column: table.filled[column][0][0].isdigit())
    codes = [c for c in table.numeric[:40] if c not in named and c != clock and _may_be_code(table, c)]
    is_repeated = distinct_days < (1 - REPEATED_SHARE) * days.len()
    best, most = None, distinct_days
    for column in named + (unnamed[:8] + codes[:3] if is_repeated else []):
        text = table.text(column)
        if column in numeric and column not in named and 3 * text.n_unique() > days.len():
            continue
        distinct = int(pl.DataFrame({"key": text, "date": days}).group_by("key").n_unique()["date"].sum())
        if column in numeric and distinct_days > 3 and 2 * text.n_unique() > days.len():
            continue
        if distinct > most and (best is None or distinct > 1.3 * most):
            best, most = column, distinct
        if most == days.len() or (best in named and most > 0.9 * days.len()):
            break
    return best


def _is_code(table: TextTable, column: int) -> bool:
    return all(cell.isalnum() for cell in table.filled[column])


def _may_be_code(table: TextTable, column: int) -> bool:
    words = words_of(table.label(column))
    is_free = table.has_label(column) and role_of(table, column) == Role.UNKNOWN
    is_timed = TIME.among(words) or DATE.among(words) or {"hour", "minute", "hhmm", "year", "month"} & set(words)
    is_long = all(len(cell) >= 3 for cell in table.filled[column])
    return is_free and not is_timed and is_long and _is_code(table, column) and len(table.numeric) > 1


def _named(table: TextTable, wanted: str) -> int:
    found = [column for column in table.columns if table.label(column).casefold() == wanted.casefold()]
    for column in found or at_position(table.columns, wanted):
        return column
    raise no_such_column(table, wanted, " to name its series")


def clock_column(table: TextTable) -> int | None:
    for column in table.columns:
        cells = table.filled[column]
        is_clock = all(len(cell) <= 15 and ":" in cell[1:3] and cell[0].isdigit() for cell in cells)
        is_packed = TIME.among(words_of(table.label(column))) and all(c.isdigit() and len(c) <= 6 for c in cells)
        if cells and (is_clock or is_packed):
            return column
    return None
