"""Printing the latest forecasts."""

from datetime import date
from typing import Any

import polars as pl

from ..tasks.forecast.latest import with_age, with_headline
from ..tasks.study.text import printable, text_table
from .output import show_table

_COLUMNS = ("series", "model", "origin", "age_days", "side", "level", "horizon", "var", "es")


def show_latest(latest: pl.DataFrame, today: date, as_json: bool, extra: tuple[str, ...] = ()) -> None:
    """Print the table, and under it each series' headline forecast."""
    latest = with_headline(with_age(latest, today))
    if as_json:
        show_table(latest.select(*_COLUMNS, *extra, "flag", "headline"), as_json)
        return
    print(text_table(latest.select(*_COLUMNS, *extra, "flag")))
    print("\nVaR and ES are losses in percent, over the days after the origin.")
    nearest = latest.filter("headline").sort("series", "horizon", (pl.col("level") - 0.99).abs(), "side")
    for row in nearest.unique("series", keep="first", maintain_order=True).to_dicts():
        print(printable(_headline(row)))


def _headline(row: dict[str, Any]) -> str:
    def percent(value: object) -> str:
        return "none" if value is None else f"{value:.3g} %"

    what = f"{row['horizon']}-day {row['side']} VaR at {100 * row['level']:g}"
    numbers = f"{percent(row['var'])}, ES {percent(row['es'])}"
    return f"{row['series']}: {what} % is {numbers} (headline model {row['model']}, from {row['origin']})."
