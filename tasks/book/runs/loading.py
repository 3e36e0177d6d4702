"""A book's inputs, from the store and its files."""

import json
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date

import polars as pl

from ....models.book.rates import YieldCurve
from ....schemas.arguments import WindowLength
from ....schemas.errors import InputError
from ....schemas.settings.books import BookSettings
from ....schemas.tables.books import Holdings
from ....store.books.reading import last_origin, priced_series, stored_curves
from ....store.reader import Reader
from ..market.market import with_curves
from .inputs import BookInputs, series_in_use
from .keeping import HoldingsFiles, KnownFiles

FILES_STAGE = "holdings files"
# A rescaling by more than this is a split or another unit, in which the quantities may be given too. It restates.
_LARGEST_DIVIDEND = 0.15


def known_files(reader: Reader, name: str) -> KnownFiles:
    days = json.loads(reader.finished(FILES_STAGE).get(name, "{}"))
    return KnownFiles(days, reader.rows("holdings", list(Holdings.dtypes()), series=name if days else []))


def load_inputs(
    reader: Reader,
    name: str,
    settings: BookSettings,
    window: WindowLength,
    files: HoldingsFiles | None,
    as_of: date | None,
    calendars: Mapping[str, str],
    *,
    all_prices: bool = False,
    curves: Mapping[str, pl.DataFrame] | None = None,
) -> tuple[BookInputs, list[date]]:
    """Return the inputs with the files' holdings joined in, and the days on which those differ from the stored ones.

    `curves` replace the stored ones of their currencies.
    """
    stored, names = reader.rows("holdings", list(Holdings.dtypes()), series=name), priced_series(reader)
    curves = {**stored_curves(reader), **(curves or {})}
    names |= {YieldCurve(currency).name for currency in curves}
    if not names:
        raise InputError("The store has no prices. Ingest those of the holdings first.")
    used, complete = series_in_use(pl.concat([stored, files.rows]) if files else stored, settings, names)
    # An error about a symbol lists the series that there are.
    prices = reader.rows(
        "prices", ["series", "date", "close"], series=used if used and complete and not all_prices else None
    )
    if (limit := settings.relative_limit) and limit.reference not in names:
        if limit.reference in reader.in_differences():
            raise InputError(f"The reference {limit.reference} is measured in differences. Name a series of prices.")
        prices = pl.concat([prices, _as_prices(reader.returns(limit.reference))]).sort("series", "date")
    is_wanted = all_prices or prices.is_empty()
    prices = with_curves(
        prices, {code: rows for code, rows in curves.items() if is_wanted or YieldCurve(code).name in used}
    )
    inputs = BookInputs(
        name, settings, window, stored, with_calendars(prices, calendars), files.net_assets if files else None
    )
    inputs = replace(inputs, dividends=_dividends(reader, list(used)))
    if files is None:
        return inputs, []
    kept = inputs.with_files(files, as_of, last_origin(reader, name))
    return replace(inputs, holdings=kept.rows), kept.changed


def with_left_out(reader: Reader, inputs: BookInputs, origins: Collection[date]) -> BookInputs:
    """Add what the stored figures of these origins leave out, which their losses must leave out too."""
    rows = reader.rows("book_uncovered", ["origin", "symbol"], series=inputs.name, origin=list(origins))
    symbols = dict(rows.group_by("origin").agg(pl.col("symbol").sort()).rows())
    return replace(inputs, left_out={origin: symbols.get(origin, []) for origin in sorted(origins)})


def with_calendars(prices: pl.DataFrame, calendars: Mapping[str, str]) -> pl.DataFrame:
    """Add the column `calendar`, if any is given."""
    return (
        prices.with_columns(calendar=pl.col("series").replace_strict(calendars, default=None)) if calendars else prices
    )


def _dividends(reader: Reader, series: list[str]) -> dict[str, list[tuple[date, date, float]]]:
    rows = reader.rows("rescalings", ["series", "start", "end", "factor"], series=series)
    rows = rows.filter(pl.col("factor").is_between(1 - _LARGEST_DIVIDEND, 1 / (1 - _LARGEST_DIVIDEND)))
    return dict(rows.sort(pl.all()).rows_by_key("series"))


def _as_prices(returns: pl.DataFrame) -> pl.DataFrame:
    """A portfolio has only returns."""
    return returns.select("series", "date", close=(pl.col("ret").cum_sum() / 100).exp())
