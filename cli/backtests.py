"""What `backtest` and `compare` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..schemas.arguments import check_period
from ..schemas.errors import InputError

if TYPE_CHECKING:
    from ..store.database import Store
    from ..studies.stored_backtests import Selection

AsIssued = Annotated[bool, Option("--as-issued", help="Judge only the live forecasts, as they were made on the day.")]


def selected(
    workspace: Path | None,
    narrowing: tuple[Any, ...],
    start: str | None,
    end: str | None,
    as_issued: bool,
    *,
    with_books: bool = False,
) -> "tuple[Store, Selection]":
    """Open the store, and check the options. `narrowing` holds the series, models, levels, sides and horizons."""
    from ..store.books.reading import book_names
    from ..studies.stored_backtests import Selection
    from .stored import line_filters, open_store

    store = open_store(workspace)
    with store.reading() as reader:
        books = book_names(reader) if with_books and not as_issued else []
        current = narrowing[0] or set(books).difference(reader.rows("retired")["series"])
        filters, chosen = line_filters(reader, *narrowing, books=books), [name for name in books if name in current]
        return store, Selection(filters, *check_period(start, end), as_issued, chosen)


def nothing_matches(as_issued: bool) -> InputError:
    if as_issued:
        return InputError(
            "No live forecast matches. A forecast is live if `tailcast run`, without --as-of, made it from the "
            "series' latest day; backfilled ones are not."
        )
    return InputError("No stored forecast matches. Make some with `tailcast run` or `tailcast backfill`.")
