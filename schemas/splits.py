"""Answers about splits as a column of prices or returns, and the sentences that ask for them."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from .arguments import by_series
from .dated import DatedValues
from .settings.splits import Splits, check_splits

# By series and day, which may be a date or text.
GivenSplits = Mapping[str, Mapping[Any, float]]
# The answer for every day of a series that is no price, such as a yield's changes.
NEVER_SPLITS = 0.0


def with_splits(rows: pl.DataFrame, answers: Splits) -> pl.DataFrame:
    """Add the column `split` to rows that are sorted by series and date, if any of them has an answer."""
    named = {name for name, days in answers.items() if days}
    if not named or not (named := named.intersection(rows["series"].unique())):
        return rows
    ratios, days = np.full(rows.height, np.nan), rows["date"].to_numpy()
    for name in named:
        own = (rows["series"] == name).to_numpy()
        ratios[own] = DatedValues.of(answers[name]).on_next_day(days[own])
    return rows.with_columns(split=pl.Series(ratios))


def with_given_splits(rows: pl.DataFrame, given: GivenSplits | None) -> pl.DataFrame:
    """Do the same for the argument of a public function, in which the name of no series is a mistake."""
    if given is None:
        return rows
    return with_splits(rows, by_series("splits", check_splits(given), rows["series"].unique().to_list()))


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
