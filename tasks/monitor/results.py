"""What a run has to tell at its end, read from the store once for its warnings, events and artifacts."""

from datetime import date, timedelta

import polars as pl

from ...models.calendar import missed_days
from ...schemas.arguments import LINE
from ...schemas.results import RunResults
from ...schemas.settings.root import Settings
from ...store.reader import Reader
from ..forecast.headline import watched_lines, with_headline
from ..forecast.planning import ForecastScope
from ..forecast.positions import with_positions
from .outdated import with_out_of_date

_RECENT = timedelta(days=365)


def read_results(
    reader: Reader, series: list[str], scope: ForecastScope, settings: Settings, today: date
) -> RunResults:
    last_day = scope.as_of or scope.end
    latest = reader.latest_forecasts(last_day, series=series, **scope.of(*series).filters)
    latest = with_out_of_date(reader, latest, settings)
    latest = with_positions(with_headline(latest, settings.models), settings.positions)
    columns = [*LINE, "days", "violations", "statistic", "note"]
    lights = reader.rows("backtests", columns, test="traffic_light", period="last_250")
    # The note of a light that is undefined gives the reason, and is no zone.
    lights = lights.select(*LINE, "days", "violations", zone=pl.when(pl.col("statistic").is_not_null()).then("note"))
    latest = latest.join(lights, on=LINE, how="left", maintain_order="left")
    watched = watched_lines(latest, settings.positions)
    columns = [*LINE, "origin", "date", "var", "es", "loss"]
    history = reader.rows("forecasts", columns, **{name: set(watched[name]) for name in LINE})
    history = history.join(watched.select(*LINE, newest="origin"), on=LINE, maintain_order="left")
    last_year = (pl.col("newest") - _RECENT, pl.col("newest"))
    recent = history.filter(pl.col("date").is_between(*last_year))
    breaches = with_positions(history.filter(pl.col("origin").is_between(*last_year)), settings.positions)
    breaches = breaches.with_columns(days_ago=pl.int_range(pl.len()).reverse().over(LINE))
    breaches = breaches.filter(pl.col("limit_used") > 1)
    days = reader.rows("returns", ["series", "date"], series=series).filter(pl.col("date") <= (scope.as_of or date.max))
    last_days, stale = {}, {}
    for (name,), rows in days.partition_by("series", as_dict=True).items():
        last_days[name] = rows["date"][-1]
        if not scope.start and (missed := missed_days(rows["date"].to_numpy(), today)) >= settings.stale_after:
            stale[name] = f"{name} is stale: its last price is from {last_days[name]}, {missed} of its days ago."
    issues = reader.rows("data_issues", ["series", "date", "severity", "message"], severity=["error", "warning"])
    return RunResults(latest, watched, recent, breaches, issues, last_days, stale)
