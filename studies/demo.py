"""The demo's workspace: the prices that the `arch` package ships, and settings that name them."""

from datetime import date
from importlib.util import find_spec
from pathlib import Path

import polars as pl

from ..schemas.errors import InputError
from ..schemas.files import write_whole
from ..schemas.workspace import Workspace

LAST_DAY = date(2018, 12, 31)
_PRICE_COLUMNS = {"sp500": "Adj Close", "nasdaq": "Adj Close", "wti": "DCOILWTICO"}
_HEADING = "# Written by `tailcast demo`."


def arch_prices(name: str) -> pl.DataFrame:
    """Return date and close of "sp500", "nasdaq" or "wti". Importing arch takes seconds, so its files are read."""
    spec = find_spec("arch")
    if spec is None or spec.origin is None:
        raise InputError("The demo's prices come with the package `arch`, which is not installed.")
    table = pl.read_csv(Path(spec.origin).parent / "data" / name / f"{name}.csv.gz", null_values=["."], glob=False)
    prices = table.select(date=pl.col("Date").str.to_date("%m/%d/%Y"), close=pl.col(_PRICE_COLUMNS[name]))
    return prices.drop_nulls().filter(pl.col("date") <= LAST_DAY)


def prepare_demo(workspace: Workspace) -> None:
    """Write the demo's files, but never into a workspace that has work of its own."""
    settings = workspace.settings_file
    is_demo = settings.exists() and settings.read_bytes().startswith(_HEADING.encode())
    if not is_demo and (settings.exists() or workspace.store_file.exists()):
        raise InputError(
            f"{workspace.folder} already has its own settings or store. Give the demo another --workspace."
        )
    sources = ""
    for name in _PRICE_COLUMNS:
        write_whole(workspace.folder / "demo-prices" / f"{name}.csv", arch_prices(name).write_csv())
        sources += f'\n[[sources]]\npath = "demo-prices/{name}.csv"\n'
    if not is_demo:
        write_whole(settings, f"{_HEADING}\nrefit_every = 5\n{sources}")
