"""Writing a book's actual results and comments."""

import polars as pl

from ...schemas.tables.actuals import BookComments, BookPnl
from ..reader import condition
from ..writer import Writer


def write_pnl(writer: Writer, book: str, rows: pl.DataFrame) -> None:
    """Store date and pnl. Other days stay."""
    writer.upsert(BookPnl, rows.with_columns(series=pl.lit(book)))


def write_comments(writer: Writer, book: str, rows: pl.DataFrame) -> None:
    """Store date and comment, in place of all the book's comments."""
    stored = writer.rows("book_comments", ["date", "comment"], series=book)
    gone, new = (left.join(right, on=stored.columns, how="anti") for left, right in ((stored, rows), (rows, stored)))
    writer.withdraw("book_comments", condition({"series": book, "date": gone["date"].to_list()}))
    writer.append(BookComments, new.with_columns(series=pl.lit(book)))
