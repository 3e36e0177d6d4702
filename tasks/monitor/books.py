"""Books, for whatever tells of a workspace. One without books does not pay for loading their models."""

from collections.abc import Collection, Sequence
from datetime import date
from pathlib import Path

from ...schemas.books import BookView
from ...schemas.settings.root import Settings
from ...store.books.reading import last_origin
from ...store.reader import Reader
from .problems import Problem


def book_views(
    reader: Reader, settings: Settings, folder: Path, as_of: date | None, names: Collection[str] | None = None
) -> list[BookView]:
    if not settings.books:
        return []
    from ..book.runs.views import stored_views

    return stored_views(reader, settings, folder, as_of, names)


def book_problems(reader: Reader, settings: Settings, views: Sequence[BookView]) -> list[Problem]:
    """Return the books that are out of date, or have no figures. Failures are found with those of series."""
    told = {*reader.rows("retired")["series"], *reader.rows("failures")["series"]}
    unvalued = [name for name in settings.books if name not in told and not last_origin(reader, name)]
    return [
        *(
            Problem(view.name, "outdated", f"The book {view.name} is out of date: {view.out_of_date}")
            for view in views
            if view.out_of_date and not view.failures
        ),
        *(
            Problem(name, "unchecked", f"The book {name} has no figures yet. Make them with `tailcast run`.")
            for name in unvalued
        ),
    ]
