"""What a run has to tell at its end, read from the store once for its warnings, events and artifacts."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import polars as pl

from ...models.calendar import missed_days
from ...schemas.settings.root import Settings
from ..forecast.latest import with_headline
from ..forecast.planning import Wanted
from ..forecast.positions import with_positions
from ..store.reader import Reader

LINE = ("series", "model", "side", "level", "horizon")
_WATCHED_LEVEL = 0.99
_RECENT = timedelta(days=365)


@dataclass(frozen=True)
class Outlook:
    """`watched` are the latest forecasts that raise events, with their zones, and `recent` their last year's outcomes.

    They are the headline model's: for each side at the level nearest 99 % and the shortest horizon, and a position's.
    """

    latest: pl.DataFrame
    watched: pl.DataFrame
    recent: pl.DataFrame
    issues: pl.DataFrame
    last_days: dict[str, date]
    stale: dict[str, str]


def read_outlook(reader: Reader, series: list[str], wanted: Wanted, settings: Settings, today: date) -> Outlook:
    last_day = wanted.as_of or wanted.end
    latest = reader.latest_forecasts(last_day, series=series, **wanted.of(*series).filters)
    latest = with_positions(with_headline(latest, settings.models), settings.positions)
    lights = reader.rows("backtests", [*LINE, "days", "violations", "note"], test="traffic_light", period="last_250")
    latest = latest.join(lights.rename({"note": "zone"}), on=LINE, how="left", maintain_order="left")
    watched = _watched(latest.filter("headline"), settings)
    recent = reader.rows("forecasts", [*LINE, "date", "var", "loss"], **{name: set(watched[name]) for name in LINE})
    recent = recent.join(watched.select(*LINE, "origin"), on=LINE, maintain_order="left").filter(
        pl.col("date").is_between(pl.col("origin") - _RECENT, pl.col("origin"))
    )
    days = reader.rows("returns", ["series", "date"], series=series).filter(
        pl.col("date") <= (wanted.as_of or date.max)
    )
    last_days, stale = {}, {}
    for (name,), rows in days.partition_by("series", as_dict=True).items():
        last_days[name] = rows["date"][-1]
        if not wanted.start and (missed := missed_days(rows["date"].to_numpy(), today)) >= settings.stale_after:
            stale[name] = f"{name} is stale: its last price is from {last_days[name]}, {missed} of its days ago."
    issues = reader.rows("data_issues", ["series", "date", "severity", "message"], severity=["error", "warning"])
    return Outlook(latest, watched, recent, issues, last_days, stale)


def _watched(headlines: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    nearest = headlines.sort("horizon", (pl.col("level") - _WATCHED_LEVEL).abs(), "level")
    held = [
        headlines.filter(series=name, side=position.side, level=position.level, horizon=position.horizon)
        for name, position in settings.positions.items()
    ]
    return pl.concat([nearest.unique(["series", "side"], keep="first"), *held]).unique(LINE).sort(LINE)


def describe_line(line: Mapping[str, Any]) -> str:
    return f"{line['model']}, {line['side']}, {100 * line['level']:g} %, {line['horizon']}-day"
