"""Bringing a table to the usual form, in which each field has a column under its own name."""

import re
from dataclasses import replace

import polars as pl

from ....schemas.errors import InputError
from ...tables.grid import LINE, Grid
from ...tables.layout import Layout
from ...tables.table import TextTable
from ...tables.vocabulary import words_of
from ...tables.words import TICKER, Meaning, Role, is_field_label, looks_like_ticker, meaning
from .bars import MOST_FIELDS
from .shapes import track_each_other

_GAP = re.compile(r"[ ._:]+")


def reshaped(table: TextTable) -> TextTable:
    _part_tickers_from_fields(table)
    return _pivoted(table) or table


def _part_tickers_from_fields(table: TextTable) -> None:
    """CAP.PA.Close alone could be a market cap. Beside CAP.PA.Open or AIR.PA.Close, it is a ticker and a field."""
    layout = table.layout
    labels = {column: table.label(column) for column in table.numeric if table.has_label(column)}
    if not layout.header or len(labels) < 2 or not all(map(_GAP.search, labels.values())):
        return
    parts = max(
        (_parts(labels, ticker_first) for ticker_first in (True, False)),
        key=lambda found: sum(is_field_label(field) for _, field in found.values()),
    )
    is_misread = any(meaning(labels[c]) != Meaning(meaning(field).role, name) for c, (name, field) in parts.items())
    if is_misread and _are_instruments(table, parts):
        fields = [parts[c][1] if c in parts else label for c, label in enumerate(layout.header)]
        tickers = [parts[c][0] if c in parts else "" for c in range(len(fields))]
        tickers[layout.date] = "ticker"
        table.layout = replace(layout, header=fields, above=[tickers], joined_header=layout.header)


def _parts(labels: dict[int, str], ticker_first: bool) -> dict[int, tuple[str, str]]:
    """Return each label's ticker and field, if all have both."""

    def cuts(label: str) -> list[tuple[str, str]]:
        """The longest ticker comes first."""
        halves = [(label[: gap.start()], label[gap.end() :]) for gap in _GAP.finditer(label[:200])]
        return halves[::-1] if ticker_first else [(name, field) for field, name in halves]

    fields: dict[str, set[str]] = {}
    for label in labels.values():
        for name, field in cuts(label)[:1]:
            if is_field_label(field):
                fields.setdefault(name, set()).add(field)
    names = {name for name, found in fields.items() if len(found) > 1}
    if not names and all(looks_like_ticker(name) and not min(found).isupper() for name, found in fields.items()):
        names = set(fields)
    parts = {c: cut for c, label in labels.items() for cut in reversed(cuts(label)) if cut[0] in names}
    return parts if len(parts) == len(labels) else {}


def _are_instruments(table: TextTable, parts: dict[int, tuple[str, str]]) -> bool:
    """In "Bid Close" and "Ask Close", or in "Open Price" and "Close Price", the other word is no ticker."""
    closes = {name: column for column, (name, field) in parts.items() if meaning(field).role >= Role.PRICE}
    if len(closes) < len({name for name, _ in parts.values()}):
        return False
    if len(closes) == 1:
        return all(looks_like_ticker(name) and not field.isupper() for name, field in parts.values())
    if len(closes) == 2 and "price" in map(str.lower, closes):
        return False
    first, *others = map(table.judged, list(closes.values())[:4])
    return not all(track_each_other(first, other) for other in others)


def _names_fields(table: TextTable, column: int) -> bool:
    if TICKER.among(words_of(table.label(column))) or not any(map(is_field_label, table.filled[column])):
        return False
    names = table.text(column).drop_nulls().unique()
    roles = [meaning(name).role for name in names.head(MOST_FIELDS + 1) if is_field_label(name)]
    is_fields = names.len() <= MOST_FIELDS and 2 * len(roles) > names.len()
    return is_fields and max(roles) >= Role.PRICE and min(roles) < max(roles)


def _pivoted(table: TextTable) -> TextTable | None:
    """Give each field a column, where each has a row: date, ticker, field, value."""
    if len(table.numeric) != 1 or table.source.series_column or table.dates.days.is_unique().all():
        return None
    texts = [column for column in table.columns if table.filled[column] and column not in table.numeric]
    field = next((column for column in texts[:MOST_FIELDS] if _names_fields(table, column)), None)
    if field is None or table.source.column in (table.label(table.numeric[0]), str(table.numeric[0] + 1)):
        return None
    grid, date = table.layout.grid, table.layout.date
    keys = [date, *(c for c in texts if c != field and not _follows(table, c, field))]
    long = pl.DataFrame([table.lines, *map(table.text, keys)])
    long = long.with_columns(field=table.text(field), value=table.text(table.numeric[0])).drop_nulls("field")
    index = list(map(str, keys))
    long = long.unique([*index, "field", "value"], maintain_order=True)
    for line, name in long.filter(~pl.struct(*index, "field").is_first_distinct()).select(LINE, "field").iter_rows():
        raise InputError(f"{grid.where(line)}: {name!r} comes twice on this day, with different values. Remove one.")
    names = long["field"].unique(maintain_order=True).to_list()
    values = (
        pl.col("value").filter(pl.col("field") == name).first().alias(f"field {at}") for at, name in enumerate(names)
    )
    wide = long.group_by(index, maintain_order=True).agg(pl.col(LINE).first(), *values)
    cells = wide.select(LINE, *(wide[name].alias(str(at)) for at, name in enumerate(wide.drop(LINE).columns)))
    header = [*map(table.label, keys), *names]
    pivoted = Grid(grid.place, f"{grid.form}, a row for each field", cells.lazy(), len(header), grid.separator)
    found = TextTable(Layout(pivoted, 0, range(len(header)), 0, header, []), table.source)
    found.undated = table.undated
    return found


def _follows(table: TextTable, column: int, field: int) -> bool:
    """Whether a column describes the field, as its unit does, and not the instrument."""
    pairs = pl.DataFrame([table.text(column), table.text(field)]).n_unique()
    return pairs == table.text(field).n_unique() and table.text(column).n_unique() > 1
