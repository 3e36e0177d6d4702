"""Choosing the columns that hold prices, and naming their series."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ....schemas.errors import InputError, did_you_mean
from ..checks.issues import listed
from ..tables.numbers import is_missing
from ..tables.table import TextTable
from ..tables.words import DATE, TICKER, TIME, Role, bar_part, fold, looks_like_ticker, meaning, words_of
from .bars import BarColumns, find_bar
from .shapes import close_of_bar, inside_of_bar, moves_like_a_price, track_each_other

_ROWS_JUDGED = 300
_MOST_FIELDS = 16


@dataclass(frozen=True)
class ChosenColumn:
    column: int
    name: str | None = None
    """The series' name, where the file has several."""
    warning: str | None = None


def choose_columns(table: TextTable, wanted: str | None) -> list[ChosenColumn]:
    """Return the columns to read: those that `wanted` names, by header, ticker or position, or else the best."""
    if not wanted:
        return _best(table)
    named = [column for column in table.columns if _plain(table.label(column)) == _plain(wanted)]
    named = [column for column in named if table.label(column) == wanted] or named
    if len(named) > 1:
        return _by_ticker(table, named)
    try:
        best = _best(table)
    except InputError:
        best = []
    if tickers := [choice for choice in best if choice.name and _plain(choice.name) == _plain(wanted)]:
        return tickers
    position = wanted.lower().removeprefix("column").strip()
    named = named or [column for column in table.columns if position == str(column + 1)]
    return [choice for choice in best if choice.column in named] or [ChosenColumn(column) for column in named]


def bars_of(table: TextTable, choices: list[ChosenColumn]) -> list[BarColumns | None]:
    """Return the open, high and low of each chosen column, where the table has them."""
    closes = [choice.column for choice in choices]
    if table.source.returns or len(table.numeric) < 3 * len(choices):
        return [None] * len(choices)
    named = [c for c in table.numeric if meaning(table.label(c)).role >= Role.BAR]
    groups = [group for group in _tickers(table, named).values() if any(bar_part(table.label(c)) for c in group)]
    own = {column: group for group in groups for column in group}
    whole = [group for group in groups if any(meaning(table.label(c)).role >= Role.PRICE for c in group)]
    if len(closes) == 1 and not (choices[0].name and closes[0] in own) and len(whole) < 2:
        return [find_bar(table, closes[0], table.numeric)]
    return [find_bar(table, close, own[close]) if close in own else None for close in closes]


def no_such_column(table: TextTable, wanted: str) -> InputError:
    labels = [table.label(column) for column in table.columns]
    hint = did_you_mean(wanted, labels)
    return InputError(f"{table.place} has no column {wanted!r}.{hint} Its columns are {listed(labels, 20)}.")


def _plain(label: str) -> str:
    return " ".join(fold(label).strip("<> ").split())


def _ask(table: TextTable, columns: list[int], why: str) -> InputError:
    labels = [repr(table.label(column)) for column in columns]
    return InputError(f"{table.place}: {why} Name the column to read with --column: {listed(labels, 12)}.")


def _is_value(table: TextTable, column: int) -> bool:
    words = words_of(table.label(column))
    is_key = bool(words) and all(DATE.has(word) or TIME.has(word) or TICKER.has(word) for word in words)
    is_ticker = len(table.label(column)) <= 3 and table.label(column).isupper()
    return not is_key or is_ticker or words == ["stock"] or words == ["asset"]


def _best(table: TextTable) -> list[ChosenColumn]:
    numeric = [column for column in table.numeric if _is_value(table, column)]
    empty = [column for column in table.columns if not table.filled[column] and table.has_label(column)]
    for column in set(table.columns) - set(table.numeric) - set(empty):
        found = meaning(table.label(column))
        if found.role >= Role.CLOSE and not found.rest:
            table.numbers(column)  # It raises, naming the cell that is no number.
    if not numeric:
        labels = listed([table.label(column) for column in table.columns], 12)
        raise InputError(f"{table.place} has dates and no column of numbers among: {labels}. Check the file.")
    if not any(map(table.has_label, numeric)):
        return _unlabelled(table, numeric)
    # Unlabelled numbers before the dates are a row count, and those after the table are someone's workings.
    numeric = [column for column in numeric if table.has_label(column)]
    roles = _roles(table, numeric + [column for column in empty if _is_value(table, column)])
    wanted = (Role.RETURN,) if table.source.returns else (Role.PRICE, Role.LAST, Role.CLOSE, Role.ADJUSTED)
    fields = [column for column in numeric if roles[column] in wanted]
    unknown = [column for column in numeric if roles[column] == Role.UNKNOWN]
    has_bar = sum(roles[column] == Role.BAR and not meaning(table.label(column)).rest for column in numeric) > 1
    if plain := [column for column in fields if not meaning(table.label(column)).rest]:
        is_weak = max(roles[column] for column in plain) == Role.PRICE
        better = [column for column in fields if roles[column] > max(roles[other] for other in plain)]
        if better and len(_tickers(table, plain)) <= 1:
            if not is_weak and len(better) > 1:
                raise _ask(table, fields, "several columns could be the price.")
            plain = better
        elif is_weak and not has_bar and (rivals := [c for c in unknown if _is_priced(table, c)]):
            raise _ask(table, plain + rivals, "several columns could be the price.")
        blank = [column for column in empty if table.label(column) in map(table.label, plain)]
        return _by_ticker(table, plain, several=bool(blank))
    if fields and (not unknown or any(roles[column] >= Role.CLOSE for column in fields) or has_bar):
        return _by_ticker(table, fields)
    if has_bar:
        return _from_shape(table, numeric)
    if table.source.returns and not unknown and len(numeric) == 1:
        return [ChosenColumn(numeric[0])]
    series = [c for c in numeric if c in fields + unknown or (roles[c] == Role.BAR and meaning(table.label(c)).rest)]
    if not series:
        if any(roles[column] == Role.RETURN for column in numeric):
            raise returns_for_prices(table, next(column for column in numeric if roles[column] == Role.RETURN))
        raise _ask(table, numeric, "no column is a closing price." if not table.source.returns else "which is it?")
    return _wide(table, series, any(roles.get(column) == Role.UNKNOWN for column in empty))


def returns_for_prices(table: TextTable, column: int) -> InputError:
    return InputError(
        f"{table.place}: {table.label(column)!r} looks like returns, and not prices. Give --returns percent or "
        "--returns fraction, with --simple unless they are log returns (in Python, use read_returns)."
    )


def _roles(table: TextTable, columns: list[int]) -> dict[int, Role]:
    """Among tickers, LOW and OPEN are tickers too."""
    labels = {column: table.label(column) for column in columns}
    roles = {column: meaning(label).role for column, label in labels.items()}
    tickers = sum(roles[column] == Role.UNKNOWN and looks_like_ticker(label) for column, label in labels.items())
    lookalikes = [c for c, label in labels.items() if roles[c] and looks_like_ticker(label) and len(label) <= 4]
    if tickers >= 3 * len(lookalikes) or (tickers and {labels[column] for column in lookalikes} <= {"LOW", "OPEN"}):
        is_bar = any(roles[column] >= Role.BAR and column not in lookalikes for column in columns) and tickers < 10
        roles |= {} if is_bar else dict.fromkeys(lookalikes, Role.UNKNOWN)
    return roles


def _tickers(table: TextTable, columns: list[int]) -> dict[str, list[int]]:
    """Group columns by the ticker that the rest of their label, or another header row, gives them."""
    rows = [[meaning(table.label(column)).rest for column in columns]]
    above = sorted(table.layout.above, key=lambda row: not TICKER.among(words_of(row[table.layout.date])))
    own = set(table.columns)
    for row in above:
        # A merged cell has its text in the first of its columns.
        leftwards = ((row[c] for c in range(column, -1, -1) if row[c] and c in own) for column in columns)
        rows.append([next(cells, "") for cells in leftwards])
    names = max((row for row in rows if all(row)), key=lambda row: len(set(row)), default=rows[0])
    groups: dict[str, list[int]] = {}
    for name, column in zip(names, columns, strict=True):
        groups.setdefault(name, []).append(column)
    return groups


def _by_ticker(table: TextTable, columns: list[int], several: bool = False) -> list[ChosenColumn]:
    groups, choices = _tickers(table, columns), []
    if len(groups) > 1 and (any(table.label(c).endswith((")", "]")) and "'" not in table.label(c) for c in columns)):
        raise _ask(table, columns, "several columns could be the price.")
    for name, group in groups.items():
        best = max(meaning(table.label(column)).role for column in group)
        equals = [column for column in group if meaning(table.label(column)).role == best]
        if any(not table.text(column).equals(table.text(equals[0])) for column in equals[1:]):
            positions = listed([column + 1 for column in equals])
            raise _ask(table, equals, f"the columns {positions} could each be the price; a position names one too.")
        choices.append(ChosenColumn(equals[0], name if name and (several or len(groups) > 1) else None))
    return choices


def _is_priced(table: TextTable, column: int) -> bool:
    try:
        return moves_like_a_price(table.numbers(column, _ROWS_JUDGED).to_numpy())
    except InputError:
        return True


def _wide(table: TextTable, columns: list[int], has_blank_series: bool) -> list[ChosenColumn]:
    labels = [table.label(column) for column in columns]
    for label, count in Counter(labels).most_common(1):
        if count > 1:
            return _by_ticker(table, [column for column in columns if table.label(column) == label])
    if 1 < len(columns) <= _MOST_FIELDS and not table.source.returns:
        priced = [column for column in columns if _is_priced(table, column)]
        bars = _bars(table, priced)
        are_tickers = all(looks_like_ticker(label) and len(label) < 8 for label in labels)
        if len(bars) > 2 and inside_of_bar(bars) and (not are_tickers or len(bars[priced[0]]) > 30):
            return _from_shape(table, columns)
        if not are_tickers and len(bars) == len(priced) == 2 and track_each_other(*bars.values()):
            raise _ask(table, priced, "two columns look like prices of one thing.")
        if len(priced) == 1 and not are_tickers:
            return [ChosenColumn(priced[0], warning="it is the only column that moves like a price")]
    several = len(columns) > 1 or has_blank_series
    return [ChosenColumn(column, label if several else None) for column, label in zip(columns, labels, strict=True)]


def _bars(table: TextTable, columns: list[int]) -> dict[int, np.ndarray]:
    """Return the first rows on which all these columns have a price, in date order."""
    if not columns:
        return {}
    values = np.column_stack([table.numbers(column, _ROWS_JUDGED).to_numpy() for column in columns])
    days = table.dates.days.head(len(values)).to_numpy()
    values = values[np.argsort(days, kind="stable")] if len(set(days)) == len(days) else values
    values = values[(values > 0).all(axis=1)]
    return dict(zip(columns, values.T, strict=True)) if len(values) else {}


def _unlabelled(table: TextTable, numeric: list[int]) -> list[ChosenColumn]:
    numeric = [column for column in numeric if column > table.layout.date] or numeric
    if len(numeric) == 1:
        return [ChosenColumn(numeric[0])]
    if table.source.returns or len(numeric) > _MOST_FIELDS:
        raise _ask(table, numeric, "the columns have no headers.")
    return _from_shape(table, numeric)


def _from_shape(table: TextTable, numeric: list[int]) -> list[ChosenColumn]:
    """Find the close among columns whose headers say nothing, if they are a day's open, high, low and close."""
    priced = [column for column in numeric if meaning(table.label(column)).role != Role.NO_PRICE]
    priced = [column for column in priced if _is_priced(table, column)]
    bars = _bars(table, priced)
    inside = inside_of_bar(bars) or []
    if len(inside) == 2:
        found = close_of_bar(bars[inside[0]], bars[inside[1]])
        is_usual_order = inside == priced[:4:3] and not table.has_label(inside[0])
        close = inside[found] if found is not None else inside[1] if is_usual_order else None
        if close is not None and meaning(table.label(close)).role != Role.BAR:
            warning = "it lies between a high and a low, as the day's close does"
            if not any(track_each_other(bars[close], bars[other]) for other in priced[4:] if other not in inside):
                return [ChosenColumn(close, warning=warning)]
    if len(priced) == 1 and not table.has_label(priced[0]):
        return [ChosenColumn(priced[0], warning="it is the only column that moves like a price")]
    raise _ask(table, priced or numeric, "neither the headers nor the numbers show which column is the close.")


def block_name(table: TextTable, column: int) -> str:
    """Name a table that stands beside others: by its header, or by the title above it."""
    found = meaning(table.label(column))
    if table.has_label(column) and (found.role == Role.UNKNOWN or (found.rest and not found.rest.isdigit())):
        return found.rest if found.role >= Role.CLOSE else table.label(column)
    titles = (row[other] for row in table.layout.above for other in table.layout.columns)
    return next((title for title in titles if not is_missing(title)), "")
