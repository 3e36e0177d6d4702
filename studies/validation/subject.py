"""What is validated: one track of one-day forecasts as they were issued, and the period."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import polars as pl

from ...models.backtests.traffic_light import LIGHT_DAYS
from ...schemas.errors import InputError
from ...schemas.limits import is_violation
from ...schemas.settings.books import BookSettings
from ...schemas.settings.root import Settings
from ...schemas.wording import loss_size, money
from ...store.issued import first_stored
from ...store.reader import Reader
from ...tasks.book.runs.actuals import checked_pnl, with_actual_losses
from ...tasks.book.runs.limits import BACKTESTED_AT
from ...tasks.forecast.headline import headline_lines, with_headline
from ...tasks.forecast.positions import with_positions

# The column of each kind of loss.
BASES = {"hypothetical": "loss", "actual": "actual"}
_ISSUED = ("var", "es", "flag", "settings", "inputs", "version", "run_id")


@dataclass(frozen=True)
class ValidationRequest:
    name: str
    start: date | None = None
    end: date | None = None
    level: float | None = None
    model: str | None = None
    side: str | None = None


@dataclass(frozen=True)
class Subject:
    """`days` has a row for each forecast with an outcome up to `end`.

    Its `var`, `es`, `flag` and stamps are as issued, and today's end in `_now`. `is_late` marks a forecast that was
    made after its day. `actual` is the actual loss, and `refusal` says why the file of them cannot be used.
    `unit` is a book's currency, or a series' unit.
    """

    track: dict[str, Any]
    book: BookSettings | None
    unit: str
    days: pl.DataFrame
    start: date
    end: date
    refusal: InputError | None

    @property
    def name(self) -> str:
        return str(self.track["series"])

    @property
    def period(self) -> pl.DataFrame:
        return self.days.filter(pl.col("date") >= self.start)

    @property
    def year(self) -> pl.DataFrame:
        return self.days.tail(LIGHT_DAYS)

    @property
    def longer(self) -> pl.DataFrame:
        """The period, or the 250 days to its end if those are more."""
        return max(self.period, self.year, key=len)

    @property
    def bases(self) -> dict[str, str]:
        return {basis: column for basis, column in BASES.items() if self.longer[column].count()}

    def size(self, value: float) -> str:
        return money(value, self.unit) if self.book else loss_size(value, self.unit)


def is_exception(column: str = "loss", var: str = "var") -> pl.Expr:
    exceeds: pl.Expr = is_violation(pl.col(column), pl.col(var))
    return exceeds.fill_null(False)


def read_subject(reader: Reader, settings: Settings, folder: Path, request: ValidationRequest) -> Subject:
    name, book, pnl = request.name, settings.books.get(request.name), None
    refusal: InputError | None = None
    track = _book_track(request) if book else _series_track(reader, settings, request)
    table = "book_forecasts" if book else "forecasts"
    filters = {key: value for key, value in track.items() if not book or key not in ("model", "side")}
    now = reader.rows(table, **filters)
    if not now["loss"].count():
        raise InputError(
            f"{name} has no stored one-day VaR of {track['model']} at the level {track['level']:g} whose outcome is "
            "known. Make some with `tailcast run` or `tailcast backfill`."
        )
    start, end = _period(now, request)
    if book:
        unit = now["currency"][-1] or ""
        # A figure in another currency than today's cannot be set against today's loss.
        now, filters["currency"] = now.filter(pl.col("currency").fill_null("") == unit), unit or None
        is_late = pl.col("origin") < pl.max("origin").over("run_id")
    else:
        unit, is_late = reader.with_units(now.head(1))["unit"].item(), ~pl.col("live")
    first = first_stored(reader, table, **filters)
    if book:
        # A loss of other holdings than the first figure covered cannot judge it.
        issued = now.join(first.select("origin", "uncovered", "loss"), on="origin", how="left", maintain_order="left")
        now = now.with_columns(
            issued["loss"].zip_with(now["uncovered"] == issued["uncovered_right"], issued["loss_right"])
        )
    days = now.rename({column: f"{column}_now" for column in _ISSUED}).drop_nulls(["date", "loss"])
    days = days.join(first.select("origin", *_ISSUED, is_late=is_late), on="origin").sort("date")
    days = days.filter(pl.col("date") <= end, pl.col("var").is_not_null().cum_sum() > 0)
    if days.filter(pl.col("date") >= start).is_empty():
        known = now["date"].drop_nulls()
        raise InputError(f"{name} has no outcomes from {start} to {end}. They run from {known[0]} to {known[-1]}.")
    days = days.with_columns(**{key: pl.lit(track[key]) for key in ("model", "side")})
    # A bad file must not hide the exceptions of the days that are stored.
    for place in (folder, None) if book else ():
        try:
            pnl = checked_pnl(reader, name, book.pnl if book else None, place)
            break
        except InputError as error:
            refusal = refusal or error
    days = days.with_columns(actual=pl.lit(None, pl.Float64)) if pnl is None else with_actual_losses(days, pnl)
    return Subject(track, book, unit, days, start, end, refusal)


def _book_track(request: ValidationRequest) -> dict[str, Any]:
    if request.model or request.side:
        raise InputError(f"{request.name} is a book, which has one model and no side. Leave out --model and --side.")
    level, horizon = BACKTESTED_AT
    return {
        "series": request.name,
        "model": "book",
        "side": "long",
        "level": request.level or level,
        "horizon": horizon,
    }


def _series_track(reader: Reader, settings: Settings, request: ValidationRequest) -> dict[str, Any]:
    latest = reader.latest_forecasts(series=request.name, horizon=1, model=request.model, side=request.side)
    if latest.is_empty():
        raise InputError(f"No stored one-day forecast of {request.name} matches. Make some with `tailcast backfill`.")
    shown = with_positions(with_headline(latest, settings, reader.first_headline()), settings.positions)
    track = headline_lines(shown).select("series", "model", "side", "level", "horizon").row(0, named=True)
    return track | {"level": request.level or track["level"]}


def _period(rows: pl.DataFrame, request: ValidationRequest) -> tuple[date, date]:
    """By default it is the last calendar quarter that is complete, or else the one that has begun."""
    first, last = rows["date"].drop_nulls().sort()[[0, -1]]
    if request.start or request.end:
        end = request.end or max(last, request.start or last)
        return request.start or _quarter_start(end), end
    following = rows.filter(origin=last)["for_date"].max() or last + timedelta(days=3 if last.weekday() == 4 else 1)
    end = _quarter_start(following) - timedelta(days=1)  # type: ignore[arg-type]
    end = end if end >= first else last
    return _quarter_start(end), end


def _quarter_start(day: date) -> date:
    return date(day.year, day.month - (day.month - 1) % 3, 1)
