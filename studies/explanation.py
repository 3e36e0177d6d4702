"""Why a stored VaR differs from the stored one of the day before."""

import math
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from ..models.causes import Question
from ..schemas.arguments import TRACK
from ..schemas.errors import InputError
from ..schemas.settings.root import Settings
from ..schemas.wording import describe_track, listing
from ..schemas.workspace import Workspace
from ..store.books.reading import last_origin
from ..store.database import Store
from ..store.reader import Reader
from ..tasks.book.risk import BookRisk
from ..tasks.book.runs.figures import risk_at
from ..tasks.book.runs.planning import day_before
from ..tasks.fit.fitting import last_causes
from ..tasks.fit.history import stored_histories
from ..tasks.fit.jobs import read_recipe
from ..tasks.forecast.changes import between
from ..tasks.forecast.headline import headline_lines, with_headline
from ..tasks.forecast.positions import with_positions
from .book import gather_inputs, with_signals


@dataclass(frozen=True)
class Explanation:
    """`forecast` is the stored row. `parts` are the VaR of the origin `since` and each cause, in the series' unit."""

    forecast: dict[str, Any]
    since: date
    parts: dict[str, float]


def explain_series(reader: Reader, settings: Settings, as_of: date | None, filters: dict[str, Any]) -> Explanation:
    """Explain the latest forecast up to `as_of`. Where the `filters` of its track leave a choice, take the headline."""
    (series,), latest = filters["series"], reader.latest_forecasts(as_of, **filters)
    if latest.is_empty():
        stored = reader.latest_forecasts(as_of, series=series)
        if stored.is_empty():
            advice = f" up to {as_of}. Choose a later day." if as_of else ". `tailcast run` makes them."
            raise InputError(f"{series} has no forecast{advice}")
        choices = "; ".join(f"{key} {listing(stored[key].unique().sort(), 12)}" for key in TRACK[1:])
        raise InputError(f"{series} has no such forecast. The store has: {choices}.")
    latest = with_positions(with_headline(latest, settings, reader.first_headline()), settings.positions)
    today = headline_lines(latest).row(0, named=True)
    origin, label = today["origin"], f"{series} ({describe_track(today)})"
    history = stored_histories(reader, settings, [series])[series]
    history = history.head(int(history.days.searchsorted(np.datetime64(origin), side="right")))
    since, track = history.days[-2].item(), {key: today[key] for key in TRACK}
    before = reader.rows("forecasts", ["var"], origin=since, **track)["var"].drop_nulls()
    if today["var"] is None or before.is_empty():
        lacking = origin if today["var"] is None else since
        raise InputError(f"{label} has no VaR from {lacking}, so there is no change to explain.")
    recipe = read_recipe(reader.rows("recipes", settings=today["settings"])["recipe"].item())
    last, horizons = np.array([history.days.size - 1]), np.array([today["horizon"]])
    if history.input_digests(recipe, last, horizons, today["version"]).item() != today["inputs"]:
        raise InputError(f"The data behind {label} have changed since its forecast was made. Run `tailcast run` first.")
    question = Question(today["side"], np.array([today["level"]]), today["horizon"])
    causes = last_causes(history, recipe, question, np.array([today["var"]]), {}, today["horizon"])
    parts = between({name: part.item() for name, part in causes.items()}, before.item(), today["var"])
    if parts is None:
        raise InputError(f"{label} cannot be explained: with the settings of {origin}, it has no fit for {since}.")
    return Explanation(today, since, parts)


def explain_book(
    name: str, settings: Settings, place: Workspace, as_of: date | None, level: float | None, horizon: int | None
) -> tuple[BookRisk, date, pl.DataFrame]:
    """Return a book's risk at its last stored origin up to `as_of`, the day before, and the rows of `explain`.

    The store may lack the level, the horizon or the day before. The figures that it has are kept to.
    """
    store = Store(place.store_file, patience=settings.store_wait)
    with store.reading() as reader:
        origin, stored = last_origin(reader, name, as_of), reader.rows("book_forecasts", series=name)
    if origin is None:
        advice = f" up to {as_of}. Choose a later day." if as_of else ". `tailcast run` makes them."
        raise InputError(f"{name} has no figures{advice}")
    own = settings.books[name]
    inputs, _ = gather_inputs(name, own, settings.window, place.folder, store, (), True, settings.calendars, {})
    inputs = with_signals(inputs, settings, place.folder, store, ())[0].up_to(as_of)
    risk = risk_at(inputs, origin).at(level, horizon)
    stored = stored.filter(pl.col("currency").eq_missing(risk.currency), level=risk.level, horizon=risk.horizon)
    figures = dict(stored["origin", "var"].rows())
    if not math.isclose(figures.get(origin, risk.var), risk.var, rel_tol=1e-6):
        raise InputError(
            f"The holdings, prices or settings of {name} have changed since its figures for {origin} were made. "
            "Bring them up to date with `tailcast run`, or an earlier day's with `tailcast backfill`."
        )
    since = day_before(inputs, origin)
    earlier = risk_at(inputs, since).at(level, horizon) if since else None
    if earlier is None or earlier.currency != risk.currency:
        raise InputError(f"{name} has no figures in its currency before {origin}, so there is no change to explain.")
    causes, before = risk.explain(earlier), figures.get(earlier.as_of, earlier.var)
    if not math.isclose(before, earlier.var, rel_tol=1e-9):
        ends = [("day before", before, None), ("restated", earlier.var - before, None)]
        causes = pl.DataFrame(ends, causes.schema, orient="row").vstack(causes[1:])
    return risk, earlier.as_of, causes
