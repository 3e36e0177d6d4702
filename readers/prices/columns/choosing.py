"""Choosing the columns that hold prices, and naming their series. The numbers come first, and then the headers."""

from collections import Counter
from itertools import combinations

import numpy as np

from ....models.arrays import Floats
from ....schemas.errors import InputError
from ....schemas.wording import listing
from ...tables.layout import at_position
from ...tables.numbers import is_missing
from ...tables.table import TextTable
from ...tables.vocabulary import fold
from ...tables.words import Role, bar_part, is_field_label, is_key_label, looks_like_ticker, meaning
from .bars import MOST_FIELDS, BarColumns, find_bar
from .headers import EVERY_COLUMN, ChosenColumn, ask, by_headers, by_ticker, rest_of, role_of, tickers_of
from .instruments import Evidence
from .shapes import MANY_UNITS, bar_of, is_count, may_be_a_bar, move_together, track_each_other, wanders_like_a_price

_ONLY_PRICE = "it is the only column that moves like a price"
_TOTAL = 1e6
# Words for a price that also name a style of investing, or a benchmark.
_ALSO_NAMES = ("value", "index", "mid")


def choose_columns(table: TextTable, wanted: str | None) -> list[ChosenColumn]:
    """Return the columns to read: those that `wanted` names, by header, ticker or position, or else the best."""
    if not wanted:
        return _best(table)
    if wanted == EVERY_COLUMN:
        columns = [column for column in table.numeric if column != table.key]
        labelled = [column for column in columns if table.has_label(column)]
        return _each_a_series(table, labelled or columns, several=True)
    named = [column for column in table.columns if _plain(table.label(column)) == _plain(wanted)]
    named = [column for column in named if table.label(column) == wanted] or named
    if len(named) > 1:
        return by_ticker(table, named)
    try:
        best = _best(table)
    except InputError:
        best = []
    if tickers := [choice for choice in best if choice.name and _plain(choice.name) == _plain(wanted)]:
        return tickers
    named = named or at_position(table.columns, wanted)
    named = named or [c for c, label in enumerate(table.layout.joined_header or []) if _plain(label) == _plain(wanted)]
    names = {choice.column: choice.name for choice in best}
    return [ChosenColumn(column, names.get(column)) for column in named]


def bars_of(table: TextTable, choices: list[ChosenColumn]) -> list[BarColumns | None]:
    """Return the open, high and low of each chosen column, where the table has them."""
    closes = [choice.column for choice in choices]
    if table.source.holds != "prices" or len(table.numeric) < len(choices) + 2:
        return [None] * len(choices)
    named = [column for column in table.numeric if role_of(table, column) >= Role.BAR]
    groups = [group for group in tickers_of(table, named).values() if any(bar_part(table.label(c)) for c in group)]
    whole = [group for group in groups if any(role_of(table, column) >= Role.PRICE for column in group)]
    if len(closes) == 1 and not choices[0].name and len(whole) < 2:
        return [find_bar(table, closes[0], [column for column in table.numeric if column != table.key])]
    own = {column: group for group in whole for column in group}
    return [find_bar(table, close, own[close]) if close in own else None for close in closes]


def returns_for_prices(table: TextTable, column: int) -> InputError:
    return InputError(
        f"{table.place}: {table.label(column)!r} looks like returns, and not prices. Give --returns percent or "
        "--returns fraction, with --simple unless they are log returns (in Python, use read_returns). For a yield, a "
        "spread or a price that can be negative, give --differences (in Python, use read_differences)."
    )


def _plain(label: str) -> str:
    return " ".join(fold(label).strip("<> ").split())


def _is_value(table: TextTable, column: int) -> bool:
    """Codes and times are whole numbers. DATE and TIME are tickers too."""
    if column == table.key or not is_key_label(table.label(column)):
        return column != table.key
    values = table.judged(column)
    is_stamp = bool(np.all(np.diff(values) > 0)) and values.size > 5 and values[0] > 2e4
    return not is_stamp and (not is_count(values) or (wanders_like_a_price(values) and values.size > 5))


def _best(table: TextTable) -> list[ChosenColumn]:
    numeric = [column for column in table.numeric if _is_value(table, column)]
    empty = [column for column in table.columns if not table.filled[column] and table.has_label(column)]
    for column in set(table.columns) - set(table.numeric) - set(empty):
        if role_of(table, column) >= Role.CLOSE and not rest_of(table, column):
            table.numbers(column)  # It raises, naming the cell that is no number.
    if not numeric:
        labels = listing([table.label(column) for column in table.columns], 12)
        raise InputError(f"{table.place} has dates and no column of numbers among: {labels}. Check the file.")
    if not any(map(table.has_label, numeric)):
        return _unlabelled(table, numeric)
    # Unlabelled numbers before the dates are a row count, and those after the table are someone's workings.
    evidence = Evidence(table, [column for column in numeric if table.has_label(column)])
    if len(evidence.columns) == 1:
        return _only_column(table, evidence, empty)
    if not evidence.has_bars and evidence.totals:
        return _beside_totals(table, evidence, empty)
    if table.key is not None or evidence.has_bars or evidence.names_one_instrument:
        return _one_instrument(table, evidence, empty)
    return _one_or_many(table, evidence, empty)


def _only_column(table: TextTable, evidence: Evidence, empty: list[int]) -> list[ChosenColumn]:
    column = evidence.columns[0]
    label, role = table.label(column), role_of(table, column)
    if role >= Role.PRICE or (table.source.returns and role):
        return by_headers(table, [column], empty, True) or [ChosenColumn(column)]
    is_name = bool(rest_of(table, column)) or label == "LOW"
    if role and not (is_name and evidence.is_priced(column)):
        raise _no_price(table, [column])
    has_blank_series = table.key is None and any(not is_field_label(table.label(other)) for other in empty)
    return [ChosenColumn(column, label if has_blank_series else None)]


def _beside_totals(table: TextTable, evidence: Evidence, empty: list[int]) -> list[ChosenColumn]:
    """A fund's sheet: the price of a unit, with the assets, the units and perhaps the number of investors."""
    rest = [column for column in evidence.columns if column not in evidence.totals]
    prices = [c for c in rest if role_of(table, c) or not is_count(table.judged(c))] or rest
    chosen = _one_instrument(table, Evidence(table, prices), empty)
    if len(chosen) == 1 and chosen[0].warning == _ONLY_PRICE:
        return [ChosenColumn(chosen[0].column, warning="the other columns that move like a price are totals or counts")]
    return chosen


def _no_price(table: TextTable, columns: list[int]) -> InputError:
    for column in columns:
        if role_of(table, column) == Role.RETURN and not table.source.returns:
            return returns_for_prices(table, column)
    why = "no header says which column holds the returns." if table.source.returns else "no column is a closing price."
    return ask(table, columns, why, may_be_series=table.key is None and len(columns) > 1)


def _one_instrument(table: TextTable, evidence: Evidence, empty: list[int]) -> list[ChosenColumn]:
    """The columns are fields: a high and a low hold others between them, or another column names the series."""
    columns = evidence.columns
    if evidence.bar and any(role_of(table, column) >= Role.PRICE for column in evidence.bar.inside):
        # A header may say "price" above a change or a turnover.
        columns = [column for column in columns if evidence.is_priced(column) or role_of(table, column) > Role.PRICE]
    if chosen := by_headers(table, columns, empty, evidence.has_bars):
        if len(chosen) > 1 and evidence.names_one_instrument and not evidence.has_bars:
            raise ask(table, [choice.column for choice in chosen], "several columns could be the price.")
        is_weak = len(chosen) == 1 and role_of(table, chosen[0].column) == Role.PRICE
        # An exchange's VALUE is its turnover.
        is_turnover = is_weak and evidence.bar and not evidence.is_priced(chosen[0].column)
        # "mid h" and "mid l" are no tickers.
        is_split = evidence.bar and {evidence.bar.high, evidence.bar.low} <= {choice.column for choice in chosen}
        if not (is_turnover or (is_split and len(chosen) > 2)):
            return chosen
    if evidence.has_bars:
        return _from_shape(table, evidence)
    if not (unknown := [column for column in columns if role_of(table, column) == Role.UNKNOWN]):
        raise _no_price(table, columns)
    return _among_unknown(table, [column for column in unknown if evidence.is_priced(column)] or unknown)


def _one_or_many(table: TextTable, evidence: Evidence, empty: list[int]) -> list[ChosenColumn]:
    """With no bar to show fields, the headers' choice stands only if no other column is an instrument of its own."""
    try:
        chosen = by_headers(table, evidence.columns, empty, is_bar=False)
    except InputError:
        named = [column for column in evidence.columns if role_of(table, column) >= Role.RETURN]
        is_plain = not evidence.are_tickers and any(_is_plain(table.label(column)) for column in named)
        is_name = all(table.label(c).lower() in _ALSO_NAMES for c in named if _is_plain(table.label(c)))
        if (is_plain and not (is_name and evidence.are_unrelated)) or not evidence.strangers([ChosenColumn(named[0])]):
            raise
        chosen = []
    if not chosen:
        return _wide(table, evidence, empty)
    # An adjusted close that is infinite in the rows that are judged moves with nothing.
    is_broken = all(table.is_adjusted(c.column) and np.isnan(table.judged(c.column)).all() for c in chosen)
    strangers = [] if is_broken else evidence.strangers(chosen)
    labels = [table.label(choice.column) for choice in chosen]
    if not strangers:
        # "Close Brothers" and "Last Mile" are whole names, where "HD Close" and "LOW Close" are a ticker and a field.
        fields = {label.replace(rest_of(table, c.column), "", 1) for label, c in zip(labels, chosen, strict=True)}
        is_whole = len(chosen) == len(evidence.columns) == len(set(labels)) and len(fields) > 1
        is_whole = is_whole and (evidence.are_tickers or not all(looks_like_ticker(c.name or "") for c in chosen))
        return _each_a_series(table, evidence.columns) if is_whole else chosen
    if evidence.are_tickers or not any(map(_is_plain, labels)):
        return _wide(table, evidence, empty)
    others = [c for c in evidence.columns if c not in {choice.column for choice in chosen}]
    is_alone = 2 * len(strangers) > len(others) or sum(not is_field_label(table.label(c)) for c in strangers) > 1
    if table.source.returns or evidence.is_short or not (is_alone and len(evidence.priced) == len(evidence.columns)):
        return chosen
    why = "these columns do not move together, as the fields of one instrument do."
    raise ask(table, [choice.column for choice in chosen] + strangers, why, may_be_series=True)


def _is_plain(label: str) -> bool:
    """Whether a header is a field's name and no more, but for a unit such as (EUR)."""
    return is_field_label(label) or (
        label.endswith((")", "]")) and is_field_label(label.replace("[", "(").split("(")[0])
    )


def _wide(table: TextTable, evidence: Evidence, empty: list[int]) -> list[ChosenColumn]:
    columns = evidence.series()
    if not evidence.are_tickers and all(is_field_label(table.label(column)) for column in columns):
        raise _no_price(table, evidence.columns)
    for label, count in Counter(map(table.label, columns)).most_common(1):
        if count > 1:
            return by_ticker(table, [column for column in columns if table.label(column) == label])
    if 1 < len(columns) <= MOST_FIELDS and not table.source.returns:
        priced = [column for column in columns if evidence.is_priced(column)]
        moving = [column for column in priced if not _is_constant(table.judged(column))] or priced
        if _are_fields(table, evidence, moving):
            return _among_unknown(table, moving)
        if not evidence.are_tickers and priced:
            columns = [c for c in columns if c in priced or not is_count(table.judged(c))]
    return _each_a_series(table, columns, any(not is_field_label(table.label(column)) for column in empty))


def _is_constant(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return known.size > 5 and known.min() == known.max()


def _are_fields(table: TextTable, evidence: Evidence, moving: list[int]) -> bool:
    """Whether columns with unknown headers are one instrument's: all move together, beside counts or changes."""
    has_others = len(moving) < len(evidence.columns)
    if len(moving) < 2:
        # A constant whole number is a lot or a nominal, where a pegged rate has decimals.
        rivals = [column for column in evidence.priced if column not in moving and not is_count(table.judged(column))]
        return len(moving) == 1 and not rivals and has_others and not evidence.are_tickers
    pairs = [(table.judged(first), table.judged(second)) for first, second in combinations(moving[:6], 2)]
    if not evidence.are_tickers and may_be_a_bar(list(map(table.judged, moving))):
        return True
    if evidence.is_short:
        return False
    if evidence.are_tickers:
        return has_others and all(track_each_other(*pair) for pair in pairs)
    if has_others and sum(np.nanmedian(table.judged(column)) < _TOTAL for column in moving) == 1:
        return True
    return (has_others or len(moving) == 2 or all(track_each_other(*pair, 0.05) for pair in pairs)) and all(
        move_together(*pair) for pair in pairs
    )


def _among_unknown(table: TextTable, columns: list[int]) -> list[ChosenColumn]:
    """Choose among fields whose headers say nothing."""
    columns = [column for column in columns if wanders_like_a_price(table.judged(column))] or columns
    if len(columns) == 1:
        return [ChosenColumn(columns[0], warning=None if table.source.returns else _ONLY_PRICE)]
    if all(table.numbers(column).equals(table.numbers(columns[0])) for column in columns[1:]):
        return [ChosenColumn(columns[0], warning="every column that moves like a price has the same values")]
    sizes = sorted((float(np.median(np.nan_to_num(table.judged(column)))), column) for column in columns)
    if 0 < MANY_UNITS * sizes[0][0] < sizes[1][0] and not table.source.returns:
        return [ChosenColumn(sizes[0][1], warning="the other columns that move like it are totals, being far larger")]
    raise ask(table, columns, "several columns look like prices of one thing.", may_be_series=table.key is None)


def _each_a_series(table: TextTable, columns: list[int], several: bool = False) -> list[ChosenColumn]:
    counts = Counter(map(table.label, columns))
    names = [table.label(c) + (f" (column {c + 1})" if counts[table.label(c)] > 1 else "") for c in columns]
    several = several or len(columns) > 1
    return [ChosenColumn(column, name if several else None) for column, name in zip(columns, names, strict=True)]


def _unlabelled(table: TextTable, numeric: list[int]) -> list[ChosenColumn]:
    numeric = [column for column in numeric if column > table.layout.date] or numeric
    if len(numeric) == 1:
        return [ChosenColumn(numeric[0])]
    if table.source.returns or len(numeric) > MOST_FIELDS:
        raise ask(table, numeric, "the columns have no headers.", may_be_series=table.key is None)
    return _from_shape(table, Evidence(table, numeric))


def _from_shape(table: TextTable, evidence: Evidence) -> list[ChosenColumn]:
    """Find the close among columns whose headers say nothing, if they are a day's open, high, low and close."""
    priced = [column for column in evidence.priced if role_of(table, column) != Role.NO_PRICE]
    bar = bar_of({column: table.judged(column) for column in priced}) if len(priced) <= MOST_FIELDS else None
    if bar:
        free = [c for c in bar.inside if not bar_part(table.label(c))]
        close = bar.close if bar.close in free else None
        if len(free) == 1 and len(bar.inside) == 2:
            close = free[0]
        elif lettered := [column for column in free if table.label(column).lower() in ("c", "mid c")]:
            close = lettered[0]
        elif bar.close is None and not table.has_label(bar.high) and [free[0], bar.high, bar.low, *free[1:]] == priced:
            close = free[1] if len(free) == 2 else None
        rest = [column for column in priced if column not in (bar.high, bar.low, *bar.inside)]
        if close is not None and not _has_rival(table, close, rest):
            return [ChosenColumn(close, warning="it lies between a high and a low, as the day's close does")]
    if len(priced) == 1 and not table.has_label(priced[0]):
        return [ChosenColumn(priced[0], warning=_ONLY_PRICE)]
    why = "neither the headers nor the numbers show which column is the close."
    raise ask(table, priced or evidence.columns, why, may_be_series=table.key is None and not bar)


def _has_rival(table: TextTable, close: int, others: list[int]) -> bool:
    """Whether the other columns hold an adjusted close, or the bar of another instrument."""
    price = table.judged(close)
    near = [values for values in map(table.judged, others) if np.nansum(values) < MANY_UNITS * np.nansum(price)]
    second = bar_of({column: table.judged(column) for column in others})
    is_other = second is not None and not move_together(price, table.judged(second.high))
    return is_other or any(track_each_other(price, values, 0.05) for values in near)


def block_name(table: TextTable, column: int) -> str:
    """Name a table that stands beside others: by its header, or by the title above it."""
    found = meaning(table.label(column))
    if table.has_label(column) and (found.role == Role.UNKNOWN or (found.rest and not found.rest.isdigit())):
        return found.rest if found.role >= Role.CLOSE else table.label(column)
    titles = (row[other] for row in table.layout.above for other in table.layout.columns)
    return next((title for title in titles if not is_missing(title)), "")
