"""A book's figures as Prefect tasks."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from datetime import date

import polars as pl

from ....schemas.books import BookTables
from ....schemas.errors import describe_failure
from ...batches import BatchError, one_at_a_time
from ...caching import computing_task
from .figures import LevelAndHorizon, details_of, figures_of, joined, outcomes_of, risk_at
from .inputs import BookInputs

# With more, most of a day's time is in kernels, which threads can share.
_FEW_HOLDINGS = 20


@computing_task("book", "book {series}")
def book_task(series: str, inputs: BookInputs, due: Mapping[date, Sequence[LevelAndHorizon]]) -> BookTables:
    """An origin that fails costs only itself."""
    parts, failures = [], []
    is_small = inputs.holdings.height <= _FEW_HOLDINGS * len(inputs.dates)
    with one_at_a_time if is_small else nullcontext():
        for origin, tracks in due.items():
            try:
                parts.append(figures_of(inputs, risk_at(inputs, origin), tracks))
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
