"""Printing the latest forecasts."""

from datetime import date
from typing import TYPE_CHECKING, Any

import polars as pl

from ..tasks.forecast.headline import headline_lines, with_headline
from ..tasks.forecast.latest import with_age
from ..tasks.forecast.positions import MONEY_COLUMNS, with_positions
from ..tasks.monitor.outdated import describe_out_of_date
from ..tasks.study.text import printable, text_table
from .output import show_table

if TYPE_CHECKING:
    from ..schemas.settings.root import Settings

_COLUMNS = ("series", "model", "origin", "age_days", "side", "level", "horizon", "var", "es")


def show_latest(
    latest: pl.DataFrame,
    today: date,
    as_json: bool,
    settings: "Settings",
    value: float | None = None,
) -> None:
    """Print the table, and under it each series' headline forecast. Positions, or a value, add money."""
    latest = with_positions(with_headline(with_age(latest, today), settings.models), settings.positions, value)
    if as_json:
        show_table(
            latest.select(*_COLUMNS, *MONEY_COLUMNS, "flag", "headline", "out_of_date", "out_of_date_reason"), as_json
        )
        return
    money = [name for name in MONEY_COLUMNS[1:] if latest[name].null_count() < latest.height]
    outdated = describe_out_of_date(latest)
    print(text_table(latest.select(*_COLUMNS, *money, "flag", *(["out_of_date"] if outdated else []))))
    print("\nVaR and ES are losses in percent of log return, over the days after the origin.")
    for row in headline_lines(latest).unique("series", keep="first", maintain_order=True).to_dicts():
        print(printable(_headline(row)))
        if row["series"] in outdated:
            print(printable(outdated[row["series"]]))


def _headline(row: dict[str, Any]) -> str:
    def amount(name: str) -> str:
        if row[name] is None:
            return "none"
        unit = f" {row['currency']}" if row["currency"] else ""
        return f"{row[name]:.3g} %" + (f" ({row[f'{name}_money']:,.0f}{unit})" if row["value"] else "")

    what = f"{row['horizon']}-day {row['side']} VaR at {100 * row['level']:g} %"
    used = "" if row["limit_used"] is None else f", {100 * row['limit_used']:.0f} % of the limit"
    source = f"headline model {row['model']}, from {row['origin']}"
    name = row["series"] + (" (OUT OF DATE)" if row["out_of_date"] else "")
    return f"{name}: {what} is {amount('var')}{used}, ES {amount('es')} ({source})."
