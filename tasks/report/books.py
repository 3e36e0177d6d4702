"""The pages of books. There are few, so each is made afresh."""

from collections.abc import Sequence
from pathlib import Path

from ...render.books.page import book_page
from ...render.formats import page_name
from ...render.templating import render
from ...schemas.books import BookView
from ...schemas.errors import describe_failure
from ...schemas.files import write_whole


def write_book_pages(folder: Path, views: Sequence[BookView]) -> set[str]:
    """Write those that differ from their files, and return the names of all."""
    pages = {page_name(view.name): _page(view).encode() for view in views}
    for name, page in pages.items():
        if not (folder / name).is_file() or (folder / name).read_bytes() != page:
            write_whole(folder / name, page)
    return set(pages)


def _page(view: BookView) -> str:
    try:
        return book_page(view)
    except Exception as error:
        return render("failed.html", series=view.name, reason=f"This page could not be made: {describe_failure(error)}")
