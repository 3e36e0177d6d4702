"""Numbers as people write them: decimal commas, thousands marks, currency signs and marks for a missing value."""

import re
from collections.abc import Callable, Iterable
from math import log
from typing import Literal

import polars as pl

from ...schemas.currencies import CURRENCY_PATTERN
from ...schemas.errors import InputError

Mark = Literal[".", ","]
Where = Callable[[int], str]
"""Names the place of a column's n-th cell, for a message."""

_MISSING = (
    r"(?i)^(?:[-–—−.?*_/]*|#.*|n\.?/?[adcv]\.?|-?nan|nat|null|none|nil|<na>|\\n|missing|no data|not available|"
    r"undefined|holiday|closed|suspended|k\.?a\.?|s/?d|н/д|停牌|休市|\$\$er:.*)$"
)
INFINITE = r"(?i)^[-+]?(?:inf(?:inity)?|∞)$"
_DECORATION = rf"""[\s'’`"]|^=|{CURRENCY_PATTERN}|[p%]$"""
_NUMBER_SHAPE = re.compile(r"[-−–+(]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?[-)]?")
_UNDECIDED = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_VALID = {
    mark: rf"^[-+]?(?:[1-9]\d{{0,2}}(?:(?:[{group}]\d{{3}})*|(?:[{group}]\d\d)*)[{group}]\d{{3}}|\d*)"
    rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?$"
    for mark, group in (".,", ",.")
}


def is_missing(cell: str) -> bool:
    return bool(re.match(_MISSING, cell))


def is_number(cell: str) -> bool:
    return bool(_NUMBER_SHAPE.fullmatch(cell) or _NUMBER_SHAPE.fullmatch(re.sub(_DECORATION, "", cell)))


def present(text: pl.Series) -> pl.Series:
    """Return the cells with every mark for a missing value made null."""
    return text.set(text.str.contains(_MISSING).fill_null(False), None)


def zero_dashes(text: pl.Series) -> pl.Series:
    """Accounting formats write zero as a dash. A currency beside it, or negatives in brackets, show such a format."""
    is_dash = text.str.replace_all(_DECORATION, "").str.contains(r"^[-–—]\?*$")
    if not text.str.contains(r"\(.*\d.*\)").any():
        is_dash &= text.str.contains(CURRENCY_PATTERN)
    return text.set(is_dash.fill_null(False), "0")


def parse_numbers(
    text: pl.Series,
    where: Where,
    mark: Mark | None = None,
    elsewhere: Callable[[], set[Mark]] = set,
    usual: Mark | None = ".",
) -> pl.Series:
    """Return floats, null where a value is missing; refuse a cell that is no number.

    Unless `mark` gives it, the decimal mark comes from the column, else from `elsewhere` in the file. Where every
    number reads both ways, as 1.234 does, its mark is a decimal mark only if it is the `usual` one of such a file.

    >>> parse_numbers(pl.Series(["€ 1.234,50", "n/a", "(7,25)"]), str).to_list()
    [1234.5, None, -7.25]
    """
    plain = text.cast(pl.Float64, strict=False)
    if mark != "," and plain.is_finite().sum() == text.len() - text.null_count():
        shows_point = any("." in cell and not re.match(_UNDECIDED, cell) for cell in text.drop_nulls().head(1000))
        if mark or shows_point or not text.str.contains(_UNDECIDED).any():
            return plain
    bare = _bare(present(text))
    mark = mark or _decimal_mark(bare, where, elsewhere, usual)
    numbers = _read(bare, mark)
    wrong = bare.is_not_null() & ~(bare.str.contains(_VALID[mark]) & numbers.is_finite()).fill_null(False)
    for row in wrong.arg_true().head(1):
        like = f", where the decimal mark is {mark!r}" if is_number(text[row]) else ""
        raise InputError(f"{where(row)}: {text[row][:60]!r} is not a number{like}. Correct it, or leave it empty.")
    return numbers


def legible_numbers(text: pl.Series, usual: Mark | None) -> pl.Series:
    """Return floats, null for each cell that is no number: for columns that are not worth refusing a file for."""
    bare = _bare(present(text))
    point, comma = _votes(bare)
    mark: Mark = "," if comma > point or (comma == point and usual == ",") else "."
    numbers = _read(bare, mark)
    return numbers.set(~(bare.str.contains(_VALID[mark]) & numbers.is_finite()).fill_null(False), None)


def marks_shown(columns: Iterable[pl.Series]) -> set[Mark]:
    """Return the decimal marks that any of these columns plainly has."""
    votes = (_votes(_bare(column.str.strip_chars_end("KMBkmb"))) for column in columns)
    return {"." if point > comma else "," for point, comma in votes if point != comma}


def _bare(text: pl.Series) -> pl.Series:
    bare = text.str.normalize("NFKC").str.replace_all(_DECORATION, "").str.replace("[−–]", "-")
    return bare.str.replace(r"^\((.+)\)$|^([^-]+)-$", "-${1}${2}")


def _read(bare: pl.Series, mark: Mark) -> pl.Series:
    ungrouped = bare.str.replace_all("," if mark == "." else ".", "", literal=True)
    return ungrouped.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)


def _votes(bare: pl.Series) -> tuple[int, int]:
    """Count the cells that are numbers only with a decimal point, and only with a decimal comma."""
    point, comma = (bare.str.contains(_VALID[mark]) for mark in ".,")
    return int((point & ~comma).sum()), int((comma & ~point).sum())


def _decimal_mark(bare: pl.Series, where: Where, elsewhere: Callable[[], set[Mark]], usual: Mark | None) -> Mark:
    point, comma = _votes(bare)
    undecided = bare.str.contains(_UNDECIDED)
    if point or comma or not undecided.any():
        return "," if comma > point else "."
    row = int(undecided.arg_true()[0])
    seen: Mark = "," if "," in bare[row] else "."
    # Beside 998, the cell 1.002 is a thousand and two; beside 1, it is about one.
    whole, marked = _read(bare.filter(~undecided), seen).abs(), _read(bare.filter(undecided), seen).abs()
    if (whole := whole.filter(whole > 0)).len():
        gap = log(whole.to_numpy().max() / marked.drop_nulls().to_numpy().min())
        if (
            500 <= whole.to_numpy().max() < 1000
            and gap > log(300)
            and not (marked > 0.5 * whole.to_numpy().min()).any()
        ):
            return "." if seen == "," else ","
    if len(shown := elsewhere()) == 1:
        return min(shown)
    if seen == usual and not shown:
        return seen
    raise InputError(
        f"{where(row)}: in {bare[row]!r} the {seen!r} may be a decimal mark or a thousands mark, and nothing in the "
        "file shows which. Give the decimal mark: --decimal . or --decimal ,"
    )
