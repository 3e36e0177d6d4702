"""The latest figures of series and books, as a run's summary, its events and the commands show them."""

from collections.abc import Collection
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from ...render.results import RunResults, charted_tracks, light_zone
from ...schemas.arguments import TRACK
from ...schemas.books import BookView
from ...schemas.settings.root import Settings
from ...store.forecasts import forecasts_of_tracks
from ...store.reader import Reader
from ...store.returns import last_return_days
from ..forecast.headline import watched_tracks, with_headline
from ..forecast.planning import ForecastScope
from ..forecast.positions import with_positions
from .alerts import watch_subject
from .outdated import with_out_of_date
from .problems import price_warnings
from .rates import implied_indices
from .staleness import stale_series

_RECENT = timedelta(days=365)
_HISTORY = (*TRACK, "origin", "date", "var", "es", "loss", "flag", "for_date")


def read_results(
    reader: Reader, series: list[str], scope: ForecastScope, settings: Settings, today: date
) -> RunResults:
    last_day = scope.as_of or scope.end
    # An index that is no position raises no alert, unless its prices are stale or doubtful.
    indices = implied_indices(reader, settings)
    shown = [name for name in series if name not in indices] or series
    latest = reader.latest_forecasts(last_day, series=shown, **scope.of(*series).filters)
    latest = latest_with_zones(reader, latest, settings)
    watched = watched_tracks(latest, settings.positions)
    last_year = watched.with_columns(first=pl.col("origin") - _RECENT, last="origin")
    limited = forecasts_of_tracks(reader, last_year.drop_nulls("limit"), _HISTORY, "origin")
    limited = with_positions(reader.with_units(limited), settings.positions)
    last_days = last_return_days(reader, series, scope.as_of)
    stale = {} if scope.start else stale_series(reader, last_days, {}, today, settings)
    issues = reader.rows("data_issues", ["series", "date", "severity", "message"], severity=["error", "warning"])
    return RunResults(latest, watched, _recent(reader, last_year), limited, issues, last_days, stale)


def book_views(
    reader: Reader,
    settings: Settings,
    folder: Path,
    as_of: date | None,
    due_day: date,
    names: Collection[str] | None = None,
) -> list[BookView]:
    """Return `stored_views`. A workspace without books does not pay for loading their models."""
    if not settings.books:
        return []
    from .books import stored_views

    return stored_views(reader, settings, folder, as_of, due_day, names)


def latest_with_zones(
    reader: Reader, latest: pl.DataFrame, settings: Settings, value: float | None = None
) -> pl.DataFrame:
    """Add to the latest forecasts what is out of date, price warnings, the headline, money, and the traffic light."""
    warnings = pl.col("series").replace_strict(price_warnings(reader, settings), default=None, return_dtype=pl.String)
    latest = with_out_of_date(reader, latest, settings).with_columns(price_warning=warnings)
    latest = with_positions(with_headline(latest, settings, reader.first_headline()), settings.positions, value)
    columns = [*TRACK, "days", "violations", "statistic", "note", "last_day"]
    lights = reader.rows("backtests", columns, test="traffic_light", period="last_250")
    lights = lights.select(*TRACK, "days", "violations", zone=light_zone(), light_day="last_day")
    return latest.join(lights, on=TRACK, how="left", maintain_order="left")


def _recent(reader: Reader, tracks: pl.DataFrame) -> pl.DataFrame:
    """Read the outcomes that `RunResults.recent` holds. `tracks` have a `first` and a `last` day."""
    charted = charted_tracks(tracks)
    others = tracks.join(charted, on=TRACK, how="anti")
    watches = reader.rows("watches", ["series", "subject", "seen"], kind="violation")
    seen = {(series, subject): date.fromisoformat(day) for series, subject, day in watches.iter_rows()}
    seen_to = pl.Series(
        [seen.get((row["series"], watch_subject(row))) for row in others[list(TRACK)].to_dicts()], dtype=pl.Date
    )
    unseen = others.with_columns(seen_to=seen_to).filter(pl.col("seen_to") < pl.col("last"))
    unseen = unseen.with_columns(first=pl.max_horizontal("first", pl.col("seen_to") + timedelta(days=1)))
    return pl.concat(forecasts_of_tracks(reader, part, _HISTORY, "date") for part in (charted, unseen))
