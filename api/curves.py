"""Yield curves, from files and from frames."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import polars as pl

from tailcast.frames import as_dates, to_polars
from tailcast.readers.curves import bad_yield_notes, checked_curve, read_curve_source
from tailcast.readers.tables.sources.source_files import source_of
from tailcast.schemas.currencies import check_currency
from tailcast.schemas.errors import InputError, warn
from tailcast.schemas.settings.sources import CurveSource


def read_curve(
    path: str | Path,
    *,
    unit: Literal["percent", "fraction", "bp"] | None = None,
    date_format: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pl.DataFrame:
    """Read one currency's yields from a file, a folder, a glob or an address: date, tenor (years) and rate (percent).

    A file has a column for each tenor, or a row for each day and tenor. Yields may be negative. If they do not look
    like percent, `unit` must say what they are. What is left out or doubted is a `DataWarning`.
    """
    if unit not in (None, "percent", "fraction", "bp"):
        raise InputError(f"The unit is {unit!r}. Give 'percent', 'fraction' or 'bp'.")
    source = source_of(path, date_format=date_format, decimal=decimal, encoding=encoding, sheet=sheet)
    rows, notes = read_curve_source(CurveSource(**source.model_dump(), unit=unit), Path.cwd())
    warn(*notes)
    return rows


def given_curves(curves: Mapping[str, Any] | None) -> dict[str, pl.DataFrame]:
    """Check a call's `curves` as a file's are."""
    if curves is not None and not isinstance(curves, Mapping):
        raise InputError('Give each curve under its currency, as in curves={"USD": tailcast.read_curve(FILE)}.')
    found = {}
    for currency, curve in (curves or {}).items():
        place = f"The {currency} curve"
        if isinstance(curve, str | Path):
            raise InputError(f"{place} is a file's name. Give `tailcast.read_curve({str(curve)!r})`.")
        frame = to_polars(curve).rename(str.lower)
        if "date" not in frame.columns or not all(frame.schema.get(n, pl.Null).is_numeric() for n in ("tenor", "rate")):
            raise InputError(
                f"{place} has {', '.join(frame.columns)}. Give date, tenor in years and rate in percent, as "
                "`read_curve` does."
            )
        rows = frame.select(as_dates(frame["date"]), pl.col("tenor", "rate").cast(pl.Float64))
        found[check_currency(str(currency))] = rows = checked_curve(rows, place, "Give them in percent.")
        warn(*bad_yield_notes(rows))
    return found
