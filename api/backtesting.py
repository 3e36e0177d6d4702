"""Judging forecasts."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from tailcast.frames import UNNAMED, as_dates, to_polars
from tailcast.readers.forecasts.checks import checked_forecasts, with_labels
from tailcast.readers.forecasts.units import check_units
from tailcast.schemas.arguments import TRACK
from tailcast.schemas.errors import InputError, warn
from tailcast.tasks.backtest import ranking, verdicts
from tailcast.tasks.backtest.tracks import tracks_of

_NEEDED = ("date", "level", "loss", "var")


def backtest(forecasts: Any, *, var_scale: float | None = None) -> pl.DataFrame:
    """Test VaR and ES forecasts, over all their days and over the last 250.

    They need the columns date, level, loss and var, in one unit, with a loss positive and a gain negative: so
    VaR is positive, unless even a bad day is a gain. es, series, model, side, horizon and origin are used if present.
    Rows without a loss are left out. A missing VaR after a model's first counts as a violation in the traffic light,
    and is left out of the other tests.

    A VaR whose size suggests another unit than the losses' is refused. `var_scale` multiplies VaR and ES into that
    unit, such as 0.01 for percent beside fractions; 1 says that they are in it already.

    The result has a row for each track, period and test: its statistic, p_value, p_value_mc (exact or simulated),
    verdict ("pass" or "reject", by p_value_mc at 5 %) and finding, a sentence. A test that is undefined has nulls, and
    the reason in its note. Overlapping forecasts of several days are split into sets that do not overlap, and each
    test reports its median set.
    """
    return verdicts.backtest(_forecasts(forecasts, var_scale))


def compare(
    forecasts: Any, *, score: str | None = None, against: str | None = None, var_scale: float | None = None
) -> pl.DataFrame:
    """Rank models on the days that they share, for each series, side, level and horizon.

    The forecasts and `var_scale` are as for `backtest`, with a column `model`. A list of frames is joined: one
    without that column is the model "external", and one without `series` is of the only series that the others have.
    A dictionary of frames gives each its model's name.

    The result has each model's rank, its mean pinball and fz0 losses, a Diebold-Mariano test (dm_statistic, dm_p)
    against the best model or the one named in `against`, and mcs_p: the model is in the 90 % model confidence set
    (in_mcs) if that is 0.1 or more. `score` is "fz0" or "pinball"; by default FZ0 where every model has an ES.
    """
    frame = _forecasts(forecasts, var_scale)
    if frame["model"].n_unique() < 2:
        raise InputError("A comparison needs the forecasts of two models or more, named in a column `model`.")
    return ranking.compare(tracks_of(frame), score, against)


def _forecasts(given: Any, var_scale: float | None) -> pl.DataFrame:
    checked = checked_forecasts(_joined(given), UNNAMED)
    if var_scale is None:
        warn(*check_units(checked, "var_scale="))
        return checked
    if not isinstance(var_scale, int | float) or not 0 < var_scale < float("inf"):
        raise InputError(f"var_scale is {var_scale!r}. Give a positive factor, such as 0.01.")
    return checked.with_columns(pl.col("var", "es") * var_scale)


def _joined(given: Any) -> pl.DataFrame:
    """Join frames, of which some may lack the labels that others have."""
    if isinstance(given, Mapping) and given:
        frames = [to_polars(part).with_columns(model=pl.lit(str(name))) for name, part in given.items()]
    else:
        frames = [to_polars(part) for part in (given if isinstance(given, list | tuple) and given else [given])]
    series = {name for frame in frames if "series" in frame for name in frame["series"].unique()} or {UNNAMED}
    labelled, keys = [], list[set[tuple[Any, ...]]]()
    for frame in frames:
        if missing := [name for name in _NEEDED if name not in frame.columns]:
            raise InputError(f"The forecasts have no column {missing[0]!r}. They need date, level, loss and var.")
        if "series" not in frame and len(series) > 1:
            raise InputError("Some forecasts have no column `series`, and the others are of several. Add it.")
        frame = frame.with_columns(as_dates(frame[name]) for name in ("date", "origin") if name in frame.columns)
        has_model, frame = "model" in frame, with_labels(frame, next(iter(series)))
        if not has_model:
            # Parts of one model's history share no day, so a frame that repeats a day is another model.
            keys.append(set(frame.drop_nulls("date").select(*TRACK, "date").rows()))
            if rivals := sum(not keys[-1].isdisjoint(other) for other in keys[:-1]):
                frame = frame.with_columns(pl.col("model") + f"-{rivals + 1}")
        labelled.append(frame)
    return pl.concat(labelled, how="diagonal_relaxed")
