"""What a desk reports of a book. `series` is the book's name."""

import polars as pl

from .base import Table


class BookPnl(Table):
    """The actual result of a day, in the book's currency. A loss is negative."""

    __table__ = "book_pnl"
    __key__ = ("series", "date")

    series: str
    date: pl.Date
    pnl: float


class BookComments(Table):
    """What the user has to say about a day."""

    __table__ = "book_comments"
    __key__ = ("series", "date")

    series: str
    date: pl.Date
    comment: str
