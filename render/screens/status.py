"""How a workspace stands: whether all is well, and each series' freshness, the worst first."""

from collections.abc import Sequence
from functools import partial

import polars as pl

from ...schemas.books import BookView
from ...schemas.wording import counted
from .forecasts import books_block
from .layout import Block, Screen, and_more, table_block, wrap

_ADVICE = ". `tailcast status --all` shows them."


def status_screen(
    series: pl.DataFrame,
    books: Sequence[BookView],
    breaches: Sequence[str],
    problems: Sequence[str],
    remarks: Sequence[str],
) -> Screen:
    """`remarks` are sentences about the last runs, and the notes."""
    counts = [counted(len(found), noun) for found, noun in ((breaches, "passed limit"), (problems, "problem")) if found]
    ordered = series.sort("out_of_date", "stale", "missed_days", descending=True, maintain_order=True)

    def rest(count: int) -> str:
        late = ordered.tail(count).filter(pl.col("stale") | pl.col("out_of_date")).height
        return and_more("series", _ADVICE, count, {"stale or out of date": late})

    blocks = [
        Block(list(map(wrap, breaches)), partial(and_more, "passed limit", _ADVICE), weight=2),
        Block(list(map(wrap, problems)), partial(and_more, "problem", _ADVICE), weight=2),
        books_block(books, "tailcast status --all", [""]),
        table_block(ordered, rest, " "),
        Block(list(map(wrap, remarks)), partial(and_more, "note", _ADVICE), [""], weight=5),
    ]
    return Screen(f"Needs attention: {' and '.join(counts)}." if counts else "All is well.", blocks)
