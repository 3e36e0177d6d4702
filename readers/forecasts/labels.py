"""The columns of a long table that say which track a row belongs to."""

import re

import polars as pl

from ...schemas.arguments import TRACK
from ...schemas.errors import InputError
from .headers import columns_for, horizon_in, role
from .options import FileOptions

_HEADERS = {
    "series": r"(trading|business|risk|sub)?(desk|book|portfolio|fund|account|entity|unit|ticker|symbol|asset|strategy)"
    r"(id|name|code|no)?",
    "model": r"(var)?(model|method|methodology|approach)(name|type)?",
    "level": r"(var)?(confidence|conf|level|confidencelevel|conflevel|cl|alpha|quantile|(tail)?prob(ability)?)",
    "horizon": r"(var|time)?(horizon|holdingperiod)(days)?",
}


def labelled(table: pl.DataFrame, given: FileOptions) -> tuple[pl.DataFrame, list[str]]:
    """Give the columns of labels the names in TRACK and their usual values, and say which were taken for what."""
    names = {name: name.lower() for name in table.columns if name.lower() in set(TRACK) - set(table.columns)}
    if given.series_column:
        chosen = columns_for((), table.columns[1:], given.series_column, "--series-column")[0]
        names = {old: new for old, new in names.items() if new != "series"} | {chosen: "series"}
        table = table.drop("series", strict=False) if chosen != "series" else table
    for label, words in _HEADERS.items():
        fitting = [name for name in table.columns if re.fullmatch(words, re.sub("[^a-z]", "", name.lower()))]
        fitting = [name for name in fitting if name not in names and _can_be(label, table[name])]
        if fitting and label not in (*table.columns, *names.values()):
            names[max(fitting, key=lambda name: table[name].n_unique())] = label
    table = table.rename(names)
    if "series" not in table and (key := _telling_apart(table)):
        table, names[key] = table.rename({key: "series"}), "series"
    notes = [f"{old!r} gives each row's {new}." for old, new in names.items() if old.lower() != new]
    return table.with_columns(_usual(table[label]) for label in TRACK if label in table), notes


def _can_be(label: str, column: pl.Series) -> bool:
    if label == "level":
        # An `alpha` that changes every day is a parameter, or a VaR.
        return column.dtype.is_numeric() and column.n_unique() <= 10 and bool((column > 0).all())
    return label == "horizon" or 1 < column.n_unique() <= column.len() / 2


def _telling_apart(table: pl.DataFrame) -> str | None:
    """Find the column of text without which the days repeat."""
    key = ["date", *(label for label in TRACK if label in table)]
    if table.n_unique(key) > 0.75 * table.height:
        return None
    text = [name for name, kind in table.schema.items() if kind == pl.String and name not in key and not role(name)]
    few = [name for name in text if table[name].n_unique() <= table.height / 2]
    return next((name for name in few if table.n_unique([*key, name]) == table.height), None)


def _usual(column: pl.Series) -> pl.Series:
    if column.name == "level" and column.dtype.is_numeric():
        level = pl.col("level")
        share = pl.when(level >= 1).then(level / 100).otherwise(level)
        return column.to_frame().select(level=pl.when(share <= 0.1).then(1 - share).otherwise(share)).to_series()
    if column.name == "horizon" and column.dtype == pl.String:
        days = {text: horizon_in(text) or horizon_in(f"{text}d") for text in column.drop_nulls().unique()}
        for text in (text for text, found in days.items() if not found):
            raise InputError(f"The horizon {text!r} is no number of days. Write it like 10 or 10d.")
        return column.replace_strict(days, return_dtype=pl.Int64)
    if column.dtype.is_float() and column.name != "level" and (column % 1 == 0).all():
        return column.cast(pl.Int64)
    return column.str.to_lowercase() if column.name == "side" and column.dtype == pl.String else column
