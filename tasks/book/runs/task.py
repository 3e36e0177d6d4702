"""A book's figures as Prefect tasks."""

from collections.abc import Mapping, Sequence
from datetime import date

import polars as pl

from ....schemas.books import BookTables
from ....schemas.errors import describe_failure
from ...batches import BatchError, one_at_a_time
from ...caching import computing_task
from .figures import LevelAndHorizon, details_of, joined, outcomes_of, risk_at, rows_of
from .inputs import BookInputs


@computing_task("book", "book {series}")
def book_task(series: str, inputs: BookInputs, due: Mapping[date, Sequence[LevelAndHorizon]]) -> BookTables:
    """An origin that fails costs only itself."""
    parts, failures = [], []
    with one_at_a_time:
        for origin, tracks in due.items():
            try:
                parts.append(rows_of(inputs, origin, tracks))
            except Exception as error:
                failures.append(describe_failure(error))
    if failures:
        raise BatchError(joined(parts), {(series, None): failures[-1]})
    return joined(parts)


@computing_task("book results", "book results {series}")
def book_results_task(series: str, inputs: BookInputs, wanted: Mapping[date, Sequence[int]]) -> pl.DataFrame:
    return outcomes_of(inputs, wanted)


@computing_task("book stress", "book stress {series}")
def book_stress_task(series: str, inputs: BookInputs, origin: date, before: date | None) -> BookTables:
    return details_of(series, risk_at(inputs, origin), risk_at(inputs, before) if before else None)
