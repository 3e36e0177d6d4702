"""A book's figures as Prefect tasks."""

from ...caching import computing_task
from .figures import details_at, outcomes_of, rows_of

book_task = computing_task("book", "book {series}")(rows_of)
book_results_task = computing_task("book results", "book results {series}")(outcomes_of)
book_stress_task = computing_task("book stress", "book stress {series}")(details_at)
