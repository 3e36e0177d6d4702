"""Reading a CSV file with a column of dates and a column of prices or returns."""

from pathlib import Path

import polars as pl

from ...schemas.errors import InputError
from ...schemas.settings.sources import Source

_PRICE_COLUMNS = ("adj close", "close", "price")
_RETURN_COLUMNS = ("ret", "return", "returns")


def read_source(source: Source, folder: Path) -> pl.DataFrame:
    """Return series, date and close; or series, date and ret in percent, if the source holds returns."""
    path = folder / str(source.path)
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    try:
        text = pl.read_csv(path, infer_schema=False, glob=False)
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{path} cannot be read as CSV: {str(error).splitlines()[0]}") from None
    usual = _RETURN_COLUMNS if source.returns else _PRICE_COLUMNS
    dates = text[_column(path, text, ("date",), "date", "Name that column `date`.")]
    values = text[_column(path, text, (source.column,) if source.column else usual, "price", "Name it with --column.")]
    days = _parsed(path, dates, dates.str.to_date(source.date_format or "%Y-%m-%d", strict=False), "a date")
    numbers = _parsed(path, values, values.cast(pl.Float64, strict=False), "a number")
    frame = pl.DataFrame({"series": source.name or path.stem, "date": days, "close": numbers}).drop_nulls().sort("date")
    if source.returns:
        return frame.select("series", "date", ret=pl.col("close") * (100 if source.returns == "fraction" else 1))
    return frame


def _column(path: Path, text: pl.DataFrame, names: tuple[str, ...], kind: str, remedy: str) -> str:
    found = {column.strip().lower(): column for column in text.columns}
    for name in names:
        if name.lower() in found:
            return found[name.lower()]
    raise InputError(f"{path} has no {kind} column among {', '.join(text.columns)}. {remedy}")


def _parsed(path: Path, text: pl.Series, parsed: pl.Series, kind: str) -> pl.Series:
    for row in (parsed.is_null() & text.is_not_null()).arg_true().head(1):
        raise InputError(f"{path}, line {row + 2}: {text[row]!r} is not {kind}. Correct it, or give --date-format.")
    return parsed
