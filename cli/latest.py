"""Printing the latest forecasts."""

from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, Any

import polars as pl

from ..tasks.forecast.latest import with_age, with_headline
from ..tasks.forecast.positions import MONEY_COLUMNS, with_positions
from ..tasks.study.text import printable, text_table
from .output import show_table

if TYPE_CHECKING:
    from ..schemas.settings.positions import Position

_COLUMNS = ("series", "model", "origin", "age_days", "side", "level", "horizon", "var", "es")


def show_latest(
    latest: pl.DataFrame,
    today: date,
    as_json: bool,
    positions: "Mapping[str, Position] | None" = None,
    value: float | None = None,
) -> None:
    """Print the table, and under it each series' headline forecast. Positions, or a value, add money."""
    latest = with_positions(with_headline(with_age(latest, today)), positions or {}, value)
    if as_json:
        show_table(latest.select(*_COLUMNS, *MONEY_COLUMNS, "flag", "headline"), as_json)
        return
    money = [name for name in MONEY_COLUMNS[1:] if latest[name].null_count() < latest.height]
    print(text_table(latest.select(*_COLUMNS, *money, "flag")))
    print("\nVaR and ES are losses in percent, over the days after the origin.")
    preference = (
        pl.col("limit").is_null(),
        pl.col("value").is_null(),
        "horizon",
        (pl.col("level") - 0.99).abs(),
        "side",
    )
    for row in (
        latest.filter("headline")
        .sort("series", *preference)
        .unique("series", keep="first", maintain_order=True)
        .to_dicts()
    ):
        print(printable(_headline(row)))


def _headline(row: dict[str, Any]) -> str:
    def amount(name: str) -> str:
        if row[name] is None:
            return "none"
        unit = f" {row['currency']}" if row["currency"] else ""
        return f"{row[name]:.3g} %" + (f" ({row[f'{name}_money']:,.0f}{unit})" if row["value"] else "")

    what = f"{row['horizon']}-day {row['side']} VaR at {100 * row['level']:g} %"
    used = "" if row["limit_used"] is None else f", {100 * row['limit_used']:.0f} % of the limit"
    source = f"headline model {row['model']}, from {row['origin']}"
    return f"{row['series']}: {what} is {amount('var')}{used}, ES {amount('es')} ({source})."
