"""Sentences about a replication's results. Each is computed, so that it is true of whatever files were read."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from ...models.findings import SIGNIFICANCE


def verdict(claim: str, holds: object, evidence: str) -> str:
    """Say whether a paper's claim holds on these data, and why. None means that it could not be tested.

    >>> verdict("the tails are heavy", False, "γ is -0.1")
    'The claim that the tails are heavy does not hold up here: γ is -0.1.'
    """
    outcome = "cannot be tested" if holds is None else "holds up" if holds else "does not hold up"
    return f"The claim that {claim} {outcome} here: {evidence}."


def span(values: Iterable[float | None], style: str = ".3g") -> str:
    """Write the least and the largest of the values that are known.

    >>> span([2.0, None, 0.5]), span([1, 1]), span([])
    ('0.5 to 2', '1', 'unknown')
    """
    known = [value for value in values if value is not None and np.isfinite(value)]
    return " to ".join(dict.fromkeys(format(end(known), style) for end in (min, max))) if known else "unknown"


def percent_off(ours: pl.Series, printed: pl.Series) -> str:
    """Write by how much our figures differ from the printed ones, in percent of those."""
    return f"{span(100 * (ours / printed - 1).abs(), '.1f')} %"


def rejections(p_values: pl.Series) -> tuple[int, int]:
    """Return how many tests reject, and how many have a p-value."""
    known = p_values.cast(pl.Float64).fill_nan(None).drop_nulls()
    return int((known < SIGNIFICANCE).sum()), known.len()


def rejected(p_values: pl.Series) -> str:
    """Write how many of the tests reject.

    >>> rejected(pl.Series([0.01, 0.5, None]))
    '1 of 2'
    """
    return "{} of {}".format(*rejections(p_values))


def none_rejects(p_values: pl.Series) -> bool | None:
    count, tests = rejections(p_values)
    return count == 0 if tests else None


def by_level(counts: Iterable[int]) -> str:
    """Write the violations at several levels as the papers do: 248/63/7."""
    return "/".join(map(str, counts))
