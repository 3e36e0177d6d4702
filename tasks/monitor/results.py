"""What a run has to tell at its end, read from the store once for its warnings, events and artifacts."""

from datetime import date, timedelta

import polars as pl

from ...models.calendar import DAYS_OBSERVED, missed_days
from ...render.text import describe_line
from ...schemas.arguments import LINE
from ...schemas.results import RunResults, charted_lines
from ...schemas.settings.root import Settings
from ...store.forecasts import forecasts_of_lines
from ...store.reader import Reader
from ...store.returns import days_up_to, last_return_days
from ..forecast.headline import watched_lines, with_headline
from ..forecast.planning import ForecastScope
from ..forecast.positions import with_positions
from .outdated import with_out_of_date
from .problems import doubtful_prices

_RECENT = timedelta(days=365)
_HISTORY = (*LINE, "origin", "date", "var", "es", "loss")


def read_results(
    reader: Reader, series: list[str], scope: ForecastScope, settings: Settings, today: date
) -> RunResults:
    last_day = scope.as_of or scope.end
    latest = reader.latest_forecasts(last_day, series=series, **scope.of(*series).filters)
    latest = latest_with_zones(reader, latest, settings)
    watched = watched_lines(latest, settings.positions)
    last_year = watched.with_columns(first=pl.col("origin") - _RECENT, last="origin")
    limited = forecasts_of_lines(reader, last_year.drop_nulls("limit"), _HISTORY, "origin")
    breaches = with_positions(reader.with_units(limited), settings.positions)
    breaches = breaches.with_columns(days_ago=pl.int_range(pl.len()).reverse().over(LINE))
    breaches = breaches.filter(pl.col("limit_used") > 1)
    last_days = last_return_days(reader, series, scope.as_of)
    stale = {} if scope.start else stale_series(reader, last_days, today, settings)
    issues = reader.rows("data_issues", ["series", "date", "severity", "message"], severity=["error", "warning"])
    return RunResults(latest, watched, _recent(reader, last_year), breaches, issues, last_days, stale)


def latest_with_zones(
    reader: Reader, latest: pl.DataFrame, settings: Settings, value: float | None = None
) -> pl.DataFrame:
    """Add to the latest forecasts what is out of date or in doubt, the headline, money, and the traffic light."""
    doubts = pl.col("series").replace_strict(doubtful_prices(reader, settings), default=None, return_dtype=pl.String)
    latest = with_out_of_date(reader, latest, settings).with_columns(price_doubt=doubts)
    latest = with_positions(with_headline(latest, settings, reader.first_headline()), settings.positions, value)
    columns = [*LINE, "days", "violations", "statistic", "note", "last_day"]
    lights = reader.rows("backtests", columns, test="traffic_light", period="last_250")
    # The note of a light that is undefined gives the reason, and is no zone.
    zone = pl.when(pl.col("statistic").is_not_null()).then("note")
    lights = lights.select(*LINE, "days", "violations", zone=zone, light_day="last_day")
    return latest.join(lights, on=LINE, how="left", maintain_order="left")


def _recent(reader: Reader, lines: pl.DataFrame) -> pl.DataFrame:
    charted = charted_lines(lines)
    others = lines.join(charted, on=LINE, how="anti")
    watches = reader.rows("watches", ["series", "subject", "seen"], kind="violation")
    seen = {(series, subject): date.fromisoformat(day) for series, subject, day in watches.iter_rows()}
    seen_to = pl.Series(
        [seen.get((line["series"], describe_line(line))) for line in others[list(LINE)].to_dicts()], dtype=pl.Date
    )
    unseen = others.with_columns(seen_to=seen_to).filter(pl.col("seen_to") < pl.col("last"))
    unseen = unseen.with_columns(first=pl.max_horizontal("first", pl.col("seen_to") + timedelta(days=1)))
    return pl.concat(forecasts_of_lines(reader, part, _HISTORY, "date") for part in (charted, unseen))


def stale_series(reader: Reader, last_days: dict[str, date], today: date, settings: Settings) -> dict[str, str]:
    stale_after, calendars = settings.stale_after, settings.calendars
    # A series cannot have missed more days than have passed.
    suspects = {
        name: min(last, today) for name, last in last_days.items() if not 0 <= (today - last).days < stale_after
    }
    return {
        name: f"{name} is stale: its last price is from {last_days[name]}, {missed} of its days ago."
        for name, days in days_up_to(reader, suspects, DAYS_OBSERVED).items()
        if (missed := missed_days(days, today, calendars.get(name))) >= stale_after
    }
