"""The pages of books. There are few, so each is made afresh."""

from collections.abc import Collection, Sequence
from pathlib import Path

from ...render.books.page import book_page
from ...render.formats import page_name
from ...render.templating import render
from ...schemas.books import BookView
from ...schemas.errors import describe_failure
from ...schemas.files import write_whole


def write_book_pages(folder: Path, views: Sequence[BookView], series: Collection[str]) -> set[str]:
    """Write those that differ from their files, and return the names of all. The `series` have pages to link to."""
    for view in views:
        write_changed(folder / page_name(view.name), _page(view, series))
    return {page_name(view.name) for view in views}


def write_changed(path: Path, text: str) -> None:
    """Write a file unless it holds this text already."""
    if not path.is_file() or path.read_bytes() != text.encode():
        write_whole(path, text.encode())


def _page(view: BookView, series: Collection[str]) -> str:
    try:
        return book_page(view, series_pages=series)
    except Exception as error:
        return render("failed.html", series=view.name, reason=f"This page could not be made: {describe_failure(error)}")
