"""Reading a book's holdings."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import polars as pl

from tailcast.readers.holdings.layouts.schema import known_layouts
from tailcast.readers.holdings.reading import HoldingsOptions, read_holdings_files
from tailcast.readers.tables.sources.source_files import source_files_of, source_of
from tailcast.schemas.errors import warn
from tailcast.schemas.workspace import Workspace


def read_holdings(
    path: str | Path,
    *,
    columns: Mapping[str, str] | None = None,
    layout: str | None = None,
    form: Literal["positions", "trades"] | None = None,
    date_format: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    accept: bool = False,
) -> pl.DataFrame:
    """Read a list of holdings, a ledger of trades or a broker's export.

    There is a row for each day and holding: date, symbol, quantity, currency and kind.

    Each date lists the whole book at that day's close, and `date` is null if the file has none. `kind` is security,
    cash, option, future, forward, bond or other. Where the file has them, price, value, name and tag follow; price and
    value are in the row's currency. Then come multiplier, kind_assumed, total, total_currency, ticker, isin, cusip,
    exchange and the terms of contracts, if any row has them.

    `columns` gives headers by role, such as {"symbol": "ISIN", "quantity": "Volym"}. `layout` names a declared layout,
    of the package or of the workspace's `layouts` folder. `form` settles whether dated rows are whole books or trades.
    A file that does not reconcile is an error, unless `accept` is set. What had to be assumed is a `DataWarning`.
    """
    options = HoldingsOptions(form, accept, columns or {}, layout, known_layouts(Workspace.find().folder))
    source = source_of(path, date_format=date_format, decimal=decimal, encoding=encoding, sheet=sheet)
    holdings, notes, *_ = read_holdings_files(source_files_of(source, Path.cwd()), source, options)
    warn(*notes)
    return holdings
