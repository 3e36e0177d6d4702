"""Answers about splits as a column of prices or returns, and the sentences that ask for them."""

import json
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import polars as pl

from .dated import DatedValues
from .errors import InputError, did_you_mean
from .settings.splits import Splits, check_splits

# By series and day, which may be a date or text.
GivenSplits = Mapping[str, Mapping[Any, float]]
# The answer for every day of a series that is no price, such as a yield's changes.
NEVER_SPLITS = 0.0


def answers_on(days: np.ndarray, answers: Splits, series: str, can_split: bool = True) -> np.ndarray:
    """Return the ratio that is declared for each ascending day, or NaN; an empty array if the series has none.

    An answer for a day without a price counts for the next that has one.
    """
    if not can_split:
        return np.full(days.size, NEVER_SPLITS)
    return DatedValues.of(answers[series]).on_next_day(days) if answers.get(series) else np.empty(0)


def with_splits(rows: pl.DataFrame, answers: Splits, unsplittable: Collection[str] = ()) -> pl.DataFrame:
    """Add the column `split` to rows that are sorted by series and date, if any of them has an answer."""
    named = {*unsplittable, *(name for name, days in answers.items() if days)}
    if not named or not (named := named.intersection(rows["series"].unique())):
        return rows
    ratios, days = np.full(rows.height, np.nan), rows["date"].to_numpy()
    for name in named:
        own = (rows["series"] == name).to_numpy()
        ratios[own] = answers_on(days[own], answers, name, name not in unsplittable)
    return rows.with_columns(split=pl.Series(ratios))


def check_named_splits(given: object, names: Collection[str]) -> Splits:
    """Check the argument of a public function, in which a name of no series is a mistake."""
    answers = check_splits(given)
    for name in answers.keys() - names:
        raise InputError(f"`splits` names {name!r}, which is not among the series.{did_you_mean(name, names)}")
    return answers


def with_given_splits(rows: pl.DataFrame, given: GivenSplits | None) -> pl.DataFrame:
    return rows if given is None else with_splits(rows, check_named_splits(given, rows["series"].unique().to_list()))


def answers_in(rows: pl.DataFrame) -> np.ndarray:
    """Return the column `split` of one series' rows, or an empty array."""
    return rows["split"].to_numpy() if "split" in rows.columns else np.empty(0)


def answer_line(series: str, day: object, ratio: float) -> str:
    """Say how to answer.

    >>> print(answer_line("BRK.B", "2010-01-21", 50))
    `splits.2010-01-21 = 50` under [series."BRK.B"] in tailcast.toml (in Python, give `splits`)
    """
    key = series if re.fullmatch(r"[A-Za-z0-9_-]+", series) else json.dumps(series, ensure_ascii=False)
    return f"`splits.{day} = {ratio:.6g}` under [series.{key}] in tailcast.toml (in Python, give `splits`)"
