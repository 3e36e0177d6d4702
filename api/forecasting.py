"""Fitting a model, and rolling it through history."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

import polars as pl

from tailcast.frames import dated_returns, one_series, with_ranges
from tailcast.inputs import given_histories
from tailcast.models.catalogue import parse_model
from tailcast.models.engine.schedule import Recipe
from tailcast.models.window import Window
from tailcast.schemas import arguments
from tailcast.schemas.errors import InputError, ShortHistoryError, warn
from tailcast.schemas.exchanges import check_calendar
from tailcast.schemas.settings.splits import check_splits
from tailcast.schemas.splits import GivenSplits, with_given_splits
from tailcast.store.outcomes import with_outcomes, without_splits
from tailcast.studies.fit import Fit, fit_sample
from tailcast.studies.own_model import ModelFunction, OwnModel, own_forecasts, own_models
from tailcast.studies.rolling import forecast_jobs
from tailcast.tasks.fit.history import History, split_rows
from tailcast.tasks.fit.inputs import INPUTS
from tailcast.tasks.fit.jobs import Batch, Job
from tailcast.tasks.forecast.defects import new_defects
from tailcast.tasks.forecast.flag_messages import describe_warnings
from tailcast.tasks.forecast.rows import PUBLIC_COLUMNS


def fit(
    returns: Any,
    model: str,
    *,
    side: str = "long",
    level: float = 0.99,
    calendar: str | None = None,
    splits: GivenSplits | None = None,
    events: Any = None,
    implied: Any = None,
    **options: Any,
) -> Fit:
    """Fit a model to all the rows of one series: a frame, a dated Series, or an array of log returns in percent.

    A frame's open, high and low, as `log_returns` gives them, reach the models that use them, here and in `roll`.
    `level` matters only to a model that is fitted for each level. `calendar`, `splits`, `events` and `implied` are
    as in `roll`. Other keywords are the model's options.
    """
    inputs = _take_inputs(options, splits, events=events, implied=implied)
    spec, (series, days, values) = parse_model(model, options), one_series(returns)
    window = Window(values)
    if days is not None:
        frame = pl.DataFrame({"series": series, "date": days, "ret": values})
        window = given_histories(with_ranges(frame, returns), calendar=calendar, **inputs)[0].window
    elif inputs:
        raise InputError(f"`{min(inputs)}` needs returns that have dates. Give a frame or a dated Series.")
    fitted = fit_sample(
        series,
        window,
        spec,
        arguments.check_side(side),
        arguments.check_level(level),
        calendar=None if calendar is None else check_calendar(calendar),
    )
    warn(*fitted.warnings)
    return fitted


def roll(
    returns: Any,
    model: str | ModelFunction | Iterable[str | ModelFunction],
    start: date | str | None = None,
    end: date | str | None = None,
    window: int | str = arguments.DEFAULT_WINDOW,
    refit_every: int = 1,
    levels: float | Iterable[float] = arguments.DEFAULT_LEVELS,
    sides: str | Iterable[str] = ("long",),
    horizons: int | Iterable[int] = (1,),
    calendar: str | Mapping[str, str] | None = None,
    splits: GivenSplits | None = None,
    *,
    events: Any = None,
    implied: Any = None,
    **options: Any,
) -> pl.DataFrame:
    """Forecast VaR and ES from each origin, seeing only the returns up to it, exactly as the daily flow would.

    `returns` are log returns in percent, of one series or many. `window`, `refit_every` and `horizons` count trading
    days, and `levels` are fractions. The result has a row for each track and origin.

    `start` and `end` select by the first day after the origin. The columns are series, model, origin, side, level,
    horizon, var, es and flag; then date and loss, which are null until known; and for_date, the last day that the
    forecast is for. VaR, ES and loss are in percent. A series that is too short for a model is left out with a warning.

    `calendar` names the exchange whose holidays the series keep, such as "XTKS", or maps series to such names. Without
    it, each series keeps those of the exchange that its own days match. `splits` declares those that the
    prices are not adjusted for, as in {"walmart": {"2024-02-26": 3}}; 1 is a real move.

    `events` is a frame as `read_events` gives it, whose symbols find the series of their own name. `implied` is a frame
    with the prices of a volatility index, or maps series to such frames. Both reach `default` and `steady` alone. Other
    keywords are the model's options.

    A model may also be your own function. It gets a copy of the window's returns, negated for the short side, and the
    ascending levels. It returns `(var, es)` for the next day: an array each, with a loss positive; `es` may be None.
    It is called at every origin that has 250 returns or a full window, and several days are scaled by √h.
    """
    inputs = _take_inputs(options, splits, events=events, implied=implied)
    first, last = arguments.check_period(start, end)
    span, cadence = arguments.check_window(window), arguments.check_count(refit_every, "refit_every")
    given = arguments.several(model, "model")
    models = [parse_model(name, options) for name in given if not callable(name)]
    if options and not models:
        raise InputError(f"A function takes no option, such as `{min(options)}`. Bind it with `functools.partial`.")
    models += own_models([each for each in given if callable(each)], span, [each.name for each in models])
    recipes = dict.fromkeys(Recipe(each, span, cadence) for each in models)
    chosen_sides = sorted({arguments.check_side(side) for side in arguments.several(sides, "side")})
    chosen_levels, chosen_horizons = arguments.check_levels(levels), arguments.check_horizons(horizons)
    frame = dated_returns(returns)
    jobs, skipped, histories = [], [], given_histories(with_ranges(frame, returns), calendar=calendar, **inputs)
    named = arguments.by_series("calendar", calendar, [history.series for history in histories])
    calendars = {series: check_calendar(name) for series, name in named.items()}
    for history in histories:
        for recipe in (each.for_series(history.window, calendars.get(history.series)) for each in recipes):
            origins = recipe.origins(history.days, first, last)
            if origins.size:
                batches = tuple(Batch(recipe, side, chosen_levels, chosen_horizons, origins) for side in chosen_sides)
                jobs.append(Job(history, recipe.model.name, batches))
            else:
                skipped.append(_why_skipped(history, recipe))
    if not jobs:
        raise ShortHistoryError(" ".join(skipped[:5]))
    named_jobs = [job for job in jobs if not isinstance(job.batches[0].recipe.model, OwnModel)]
    parts = [forecast_jobs(named_jobs)] if named_jobs else []
    warn(*skipped, *new_defects(named_jobs), *(text for part in parts for text in describe_warnings(part)))
    if own_jobs := [job for job in jobs if isinstance(job.batches[0].recipe.model, OwnModel)]:
        seen = _without_declared_splits(frame, splits)
        parts += [own_forecasts(job, seen.filter(series=job.history.series)["ret"].to_numpy()) for job in own_jobs]
    forecasts = pl.concat(parts, how="diagonal")
    return with_outcomes(forecasts, without_splits(frame, split_rows(histories))).select(PUBLIC_COLUMNS)


def _without_declared_splits(returns: pl.DataFrame, splits: GivenSplits | None) -> pl.DataFrame:
    """Splits that were only found stay in, since later days may have borne them out."""
    if "split" not in (marked := with_given_splits(returns, splits or None)).columns:
        return returns
    return without_splits(returns, marked.rename({"split": "ratio"}).filter(pl.col("ratio").fill_nan(0) > 0))


def _take_inputs(options: dict[str, Any], splits: GivenSplits | None, **named: Any) -> dict[str, Any]:
    """Take the keywords that name an input out of the model's options. Ranges come as columns instead."""
    inputs = {name: options.pop(name) for name in options.keys() & INPUTS.keys() - {"ranges"}}
    inputs |= {name: given for name, given in named.items() if given is not None}
    return inputs | ({"splits": check_splits(splits)} if splits else {})


def _why_skipped(history: History, recipe: Recipe) -> str:
    model, days = recipe.model, history.days
    if days.size < model.min_history:
        return f"{history.series} has {days.size} returns, and {model.name} needs {model.min_history}."
    reach = f"origins run from {days[recipe.first_origin]} to {days[-1]}"
    return f"{history.series} has nothing for {model.name} to forecast in that period: its {reach}."
