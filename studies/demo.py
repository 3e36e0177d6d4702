"""The demo's workspace: the prices that the `arch` package ships, and settings that name them."""

from datetime import date
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import polars as pl

from ..schemas.errors import InputError
from ..schemas.files import write_whole
from ..schemas.workspace import Workspace

LAST_DAY = date(2018, 12, 31)
_PRICE_COLUMNS = {"sp500": "Adj Close", "nasdaq": "Adj Close", "wti": "DCOILWTICO"}
_HEADING = "# Written by `tailcast demo`."
# A made-up book. It begins late, so that it adds only a year of days to the run.
_HOLDINGS = """date,symbol,quantity,currency,kind,price,name
2017-12-15,sp500,200,USD,security,,
2017-12-15,nasdaq,50,USD,security,,
2017-12-15,USD,120000,USD,cash,,
2018-06-29,sp500,200,USD,security,,
2018-06-29,nasdaq,40,USD,security,,
2018-06-29,wti,2000,USD,security,,
2018-06-29,USD,47000,USD,cash,,
2018-12-31,sp500,220,USD,security,,
2018-12-31,nasdaq,30,USD,security,,
2018-12-31,wti,2000,USD,security,,
2018-12-31,SPX 15MAR19 2300 P,1,USD,option,39,
2018-12-31,T 2.75 02/15/28,50000,USD,bond,100.5,Revalued on a made-up curve
2018-12-31,USD,8600,USD,cash,,
"""
_CURVE = "demo-made-up-curve.csv"
# In percent, on the last day.
_YIELDS = {0.25: 2.45, 2.0: 2.5, 5.0: 2.55, 10.0: 2.7, 30.0: 3.0}
_BOOK = """
[books.fund]
holdings = "demo-holdings.csv"
limits = [{ money = 50_000 }, { measure = "es", level = 0.975, percent = 8 }]
pnl = "demo-made-up-pnl.csv"
comments = "demo-made-up-comments.csv"
"""
_COMMENTS = """date,comment
2018-02-05,Made up: shares fell as volatility jumped. No trade that day; the prices were checked.
2018-10-10,Made up: technology shares sold off after a calm summer. Reported to the risk committee.
"""


def arch_prices(name: str) -> pl.DataFrame:
    """Return date and close of "sp500", "nasdaq" or "wti". Importing arch takes seconds, so its files are read."""
    spec = find_spec("arch")
    if spec is None or spec.origin is None:
        raise InputError("The demo's prices come with the package `arch`, which is not installed.")
    table = pl.read_csv(Path(spec.origin).parent / "data" / name / f"{name}.csv.gz", null_values=["."], glob=False)
    prices = table.select(date=pl.col("Date").str.to_date("%m/%d/%Y"), close=pl.col(_PRICE_COLUMNS[name]))
    return prices.drop_nulls().filter(pl.col("date") <= LAST_DAY)


def made_up_curve() -> pl.DataFrame:
    """Return date, tenor and rate. `arch` ships no daily yields, so these drift at random, by 0.05 points a day."""
    days = arch_prices("sp500")["date"]
    shocks, drifts = np.random.default_rng(0).standard_t(6, (days.len(), 2)) * (0.04, 0.02), np.zeros((days.len(), 2))
    for row in reversed(range(days.len() - 1)):
        drifts[row] = 0.997 * drifts[row + 1] + shocks[row]
    return pl.concat(
        pl.DataFrame({"date": days, "tenor": years, "rate": (last + drifts @ (1, np.exp(-years / 5))).round(2)})
        for years, last in _YIELDS.items()
    ).sort("date", "tenor")


def made_up_pnl() -> pl.DataFrame:
    """Return the date and the "actual" result of the demo's book: that of its series, less fees, with some noise."""
    held = pl.read_csv(_HOLDINGS.encode(), try_parse_dates=True).filter(pl.col("symbol").is_in(list(_PRICE_COLUMNS)))
    days = pl.concat(arch_prices(name).select("date") for name in _PRICE_COLUMNS).unique().sort("date")
    days = days.join_asof(held.pivot("symbol", index="date", values="quantity").fill_null(0), on="date")
    gains = sum(
        days[name].shift() * days.join_asof(arch_prices(name), on="date")["close"].diff() for name in _PRICE_COLUMNS
    )
    rows = days.select("date", pnl=gains).drop_nulls()
    trading = np.random.default_rng(0).normal(-40, 700, rows.height)
    return rows.select("date", (pl.col("pnl") + trading).round(2).alias("Made-up P&L"))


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
    write_whole(workspace.folder / "demo-holdings.csv", _HOLDINGS)
    write_whole(workspace.folder / _CURVE, made_up_curve().write_csv())
    write_whole(workspace.folder / "demo-made-up-pnl.csv", made_up_pnl().write_csv())
    write_whole(workspace.folder / "demo-made-up-comments.csv", _COMMENTS)
    if not is_demo:
        write_whole(settings, f'{_HEADING}\nrefit_every = 5\ncurves.USD = "{_CURVE}"\n{sources}{_BOOK}')
