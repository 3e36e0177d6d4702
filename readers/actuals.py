"""Reading a desk's files of actual results, and of comments on its days."""

from functools import partial
from pathlib import Path

import polars as pl

from ..schemas.currencies import WIDELY_HELD
from ..schemas.errors import InputError, did_you_mean
from ..schemas.settings.sources import Source
from ..schemas.wording import listing
from .forecasts.headers import role
from .tables.dates import parse_dates
from .tables.formats import grids_of, read_each
from .tables.sources.source_files import source_files_of
from .tables.sources.unpacking import File
from .tables.table import dated_frame
from .tables.vocabulary import Terms, Vocabulary, Words, words_of

_NOT_ACTUAL = Words("hypothetical hypo hpl clean theoretical rtpl model cum qtd wtd itd ltd nav assets balance %")
_RESULTS = Words("result results ergebnis guv resultat resultado apl")
_PARTS = Words("realised realized unrealised unrealized")
_PREFERRED = (Words("actual apl dirty"), Words("daily day dtd"), Words("total"), Words("net"))
_MULTIPLES = {
    1e3: Words("000 000s k thousand thousands tsd teur keur"),
    1e6: Words("m mm mn mio million millions"),
}
_COMMENT_HEADERS = Vocabulary({
    "date": Terms("date datum fecha data", "day cob", unless="comment reviewed approved updated"),
    "book": Terms("book fund portfolio desk series", unless="comment comments note"),
    "comment": Terms(
        "comment comments commentary kommentar commentaire comentario",
        "explanation reason cause note notes remark remarks description text",
    ),
})  # fmt: skip
_HEADER_ROWS = 50


def read_pnl(source: Source, folder: Path, book: str, currency: str | None = None, scale: float = 1.0) -> pl.DataFrame:
    """Return date and pnl, oldest first, with a loss negative. A later file corrects an earlier one.

    `scale` multiplies the amounts after the sign and the unit that their header gives.
    """
    read = partial(_read_pnl, source=source, book=book, currency=currency, scale=scale)
    parts = [part for each in source_files_of(source, folder) for part in read_each(each, each.load(), source, read)]
    return pl.concat(parts).unique("date", keep="last").sort("date")


def _read_pnl(file: File, source: Source, book: str, currency: str | None, scale: float) -> pl.DataFrame:
    table = dated_frame(file, source, accounting=True)
    for column in table.select(pl.selectors.string()):
        if (is_own := column.str.to_lowercase() == book.lower()).any():
            table = table.filter(is_own)
            break
    header = _result_column(table, file.place, source.column, book)
    texts = [header, *(text for column in table.select(pl.selectors.string()) for text in column.drop_nulls().unique())]
    named = WIDELY_HELD.intersection([*map(str.upper, words_of(header)), *texts])
    if currency and named and currency not in named:
        raise InputError(f"{file.place} has results in {listing(sorted(named))}. Give them in the book's {currency}.")
    scale *= next((size for size, names in _MULTIPLES.items() if names.among(words_of(header))), 1.0)
    scale *= -1 if role(header) == "loss" else 1
    rows = table.select("date", pnl=table[header] * scale).filter(pl.col("pnl").is_finite()).unique(maintain_order=True)
    for day, _ in rows.filter(~pl.col("date").is_first_distinct()).head(1).iter_rows():
        raise InputError(
            f"{file.place} has several results for {day}. Keep one row a day, or name the book, {book}, in a column."
        )
    return rows


def _result_column(table: pl.DataFrame, place: str, given: str | None, book: str) -> str:
    numeric = {column.name: words_of(column.name) for column in table if column.dtype.is_float()}
    if given:
        if not (named := [name for name in numeric if name.casefold() == given.casefold()]):
            raise InputError(f"{place} has no column of numbers headed {given!r}.{did_you_mean(given, numeric)}")
        return named[0]
    if named := [name for name in numeric if name.casefold() == book.casefold()]:
        return named[0]
    possible = [
        name
        for name, words in numeric.items()
        if role(name) not in ("other", "var", "es") and not _NOT_ACTUAL.among(words)
    ]
    named = [name for name in possible if role(name) in ("pnl", "loss", "realized") or _RESULTS.among(numeric[name])]
    chosen = named or possible
    for words in _PREFERRED:
        preferred = [name for name in chosen if words.among(numeric[name]) and not _PARTS.among(numeric[name])]
        chosen = preferred or chosen
    if len(chosen) != 1:
        raise InputError(
            f"{place} must have each day's actual result, and has numbers under {listing(map(repr, numeric)) or 'none'}"
            '. Name the column, as in pnl = { path = "FILE", column = "HEADER" }.'
        )
    return chosen[0]


def read_comments(source: Source, folder: Path, book: str) -> pl.DataFrame:
    """Return date and comment, oldest first. Those of one day are joined, each on its own line."""
    read = partial(_read_comments, source=source, book=book)
    parts = [part for each in source_files_of(source, folder) for part in read_each(each, each.load(), source, read)]
    return pl.concat(parts).unique(maintain_order=True).group_by("date").agg(pl.all().str.join("\n")).sort("date")


def _read_comments(file: File, source: Source, book: str) -> pl.DataFrame:
    for grid in grids_of(file, source, _COMMENT_HEADERS).values():
        rows = grid.rows()
        for start, header in enumerate(row.cells for row in rows[:_HEADER_ROWS]):
            dates, books, texts = (_COMMENT_HEADERS.columns(name, header) for name in _COMMENT_HEADERS.roles)
            if not (dates and texts) or dates[0] == texts[0]:
                continue
            width = max(at for at, label in enumerate(header) if label) + 1
            body = [(row.line, [*row.cells, *[""] * width]) for row in rows[start + 1 :] if row.cells != header]
            # A comment in the last column may hold the separator without quotes.
            until = None if texts[0] == width - 1 else texts[0] + 1
            found = [
                (line, cells[dates[0]], f"{grid.separator or ''} ".join(filter(None, cells[texts[0] : until])))
                for line, cells in body
                if cells[texts[0]] and not (books and cells[books[0]].casefold() not in ("", book.casefold()))
            ]
            table = pl.DataFrame(found, {"line": pl.Int64, "day": pl.String, "comment": pl.String}, orient="row")
            lines = table["line"]
            days = parse_dates(table["day"], lambda row: grid.where(lines[row]), source.date_format).days  # noqa: B023
            for line, day, _ in table.filter(days.is_null()).head(1).iter_rows():
                raise InputError(f"{grid.where(line)}: {day!r} is not a date. Correct it, or remove the row.")
            return table.select(date=days, comment=pl.col("comment").str.replace_all("\r\n", "\n", literal=True))
    raise InputError(f"{file.place} must have comments by day. Head its columns `date` and `comment`.")
