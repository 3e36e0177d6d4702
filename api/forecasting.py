"""Fitting a model, and rolling it through history."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import polars as pl

from tailcast.frames import dated_returns, one_window, with_ranges
from tailcast.models.catalogue import parse_model
from tailcast.models.engine.schedule import Recipe
from tailcast.schemas import arguments
from tailcast.schemas.errors import DataWarning, InputError, ShortHistoryError, did_you_mean
from tailcast.schemas.exchanges import check_calendar
from tailcast.schemas.splits import GivenSplits, answers_on, check_named_splits, with_given_splits
from tailcast.store.outcomes import with_outcomes, without_splits
from tailcast.studies.fit import Fit, fit_sample
from tailcast.studies.rolling import forecast_jobs
from tailcast.tasks.forecast.defects import new_defects
from tailcast.tasks.forecast.flag_messages import describe_warnings
from tailcast.tasks.forecast.jobs import Batch, History, Job, split_rows
from tailcast.tasks.forecast.rows import PUBLIC_COLUMNS

__all__ = ["Fit", "fit", "roll"]


def fit(
    returns: Any,
    model: str,
    *,
    side: str = "long",
    level: float = 0.99,
    calendar: str | None = None,
    splits: GivenSplits | None = None,
    **options: Any,
) -> Fit:
    """Fit a model to all the rows of one series: a frame, a dated Series, or an array of log returns in percent.

    A frame's open, high and low, as `log_returns` gives them, reach the models that use them, here and in `roll`.
    `level` matters only to a model that is fitted for each level. `calendar` and `splits` are as in `roll`. Other
    keywords are the model's options.
    """
    spec = parse_model(model, options)
    series, window = one_window(returns, ranges=True)
    if splits:
        answers = check_named_splits(splits, [series])
        window = replace(window, splits=answers_on(window.days, answers, series))
    fitted = fit_sample(
        series,
        window,
        spec,
        arguments.check_side(side),
        arguments.check_level(level),
        calendar=None if calendar is None else check_calendar(calendar),
    )
    for message in fitted.warnings:
        warnings.warn(message, DataWarning, stacklevel=2)
    return fitted


def roll(
    returns: Any,
    model: str | Iterable[str],
    start: date | str | None = None,
    end: date | str | None = None,
    window: int | str = arguments.DEFAULT_WINDOW,
    refit_every: int = 1,
    levels: float | Iterable[float] = arguments.DEFAULT_LEVELS,
    sides: str | Iterable[str] = ("long",),
    horizons: int | Iterable[int] = (1,),
    calendar: str | Mapping[str, str] | None = None,
    splits: GivenSplits | None = None,
    **options: Any,
) -> pl.DataFrame:
    """Forecast VaR and ES from each origin, seeing only the returns up to it, exactly as the daily flow would.

    `start` and `end` select by the first day after the origin. The columns are series, model, origin, side, level,
    horizon, var, es and flag; then date and loss, which are null until known; and for_date, the last day that the
    forecast is for. VaR, ES and loss are in percent. A series that is too short for a model is left out with a warning.

    `calendar` names the exchange whose holidays the series keep, such as "XTKS", or maps series to such names. Without
    it, each series keeps those of the exchange that its own days match. `splits` declares those that the
    prices are not adjusted for, as in {"walmart": {"2024-02-26": 3}}; 1 is a real move. Other keywords are the
    model's options.
    """
    first, last = arguments.check_period(start, end)
    span, cadence = arguments.check_window(window), arguments.check_count(refit_every, "refit_every")
    recipes = dict.fromkeys(
        Recipe(parse_model(name, options), span, cadence) for name in arguments.several(model, "model")
    )
    chosen_sides = sorted({arguments.check_side(side) for side in arguments.several(sides, "side")})
    chosen_levels, chosen_horizons = arguments.check_levels(levels), arguments.check_horizons(horizons)
    frame = dated_returns(returns)
    jobs, skipped, calendars = [], [], _calendars(calendar, frame["series"].unique().to_list())
    known = with_given_splits(with_ranges(frame, returns), splits)
    for history in (histories := [History.of(rows) for rows in known.partition_by("series")]):
        for recipe in (each.with_calendar(calendars.get(history.series)) for each in recipes):
            origins = recipe.origins(history.days, first, last)
            if origins.size:
                batches = tuple(Batch(recipe, side, chosen_levels, chosen_horizons, origins) for side in chosen_sides)
                jobs.append(Job(history, recipe.model.name, batches))
            else:
                skipped.append(_why_skipped(history, recipe))
    if not jobs:
        raise ShortHistoryError(" ".join(skipped[:5]))
    forecasts = forecast_jobs(jobs)
    for warning in (*skipped, *new_defects(jobs), *describe_warnings(forecasts)):
        warnings.warn(warning, DataWarning, stacklevel=2)
    return with_outcomes(forecasts, without_splits(frame, split_rows(histories))).select(PUBLIC_COLUMNS)


def _calendars(given: str | Mapping[str, str] | None, series: list[str]) -> dict[str, str]:
    if not isinstance(given, Mapping):
        return {} if given is None else dict.fromkeys(series, check_calendar(given))
    for name in given.keys() - series:
        raise InputError(f"`calendar` names {name!r}, which is not among the series.{did_you_mean(str(name), series)}")
    return {name: check_calendar(each) for name, each in given.items()}


def _why_skipped(history: History, recipe: Recipe) -> str:
    model, days = recipe.model, history.days
    if days.size < model.min_history:
        return f"{history.series} has {days.size} returns, and {model.name} needs {model.min_history}."
    reach = f"origins run from {days[recipe.first_origin]} to {days[-1]}"
    return f"{history.series} has nothing for {model.name} to forecast in that period: its {reach}."
