"""How a workspace stands: whether all is well, and each series' freshness, the worst first."""

from collections.abc import Sequence

import polars as pl

from ...schemas.books import BookView
from ...schemas.wording import counted
from .forecasts import books_block
from .layout import Block, Screen, table_block, wrap


def status_screen(
    series: pl.DataFrame,
    books: Sequence[BookView],
    breaches: Sequence[str],
    problems: Sequence[str],
    remarks: Sequence[str],
) -> Screen:
    """`remarks` tell of the last runs, and give the notes."""
    counts = [counted(len(found), noun) for found, noun in ((breaches, "passed limit"), (problems, "problem")) if found]
    ordered = series.sort("out_of_date", "stale", "missed_days", descending=True, maintain_order=True)

    def rest(count: int) -> str:
        late = ordered.tail(count).filter(pl.col("stale") | pl.col("out_of_date")).height
        return _more(f"{count:,} more series" + f" ({late:,} stale or out of date)" * bool(late))

    blocks = [
        Block(list(map(wrap, breaches)), lambda count: _more(counted(count, "more passed limit")), weight=2),
        Block(list(map(wrap, problems)), lambda count: _more(counted(count, "more problem")), weight=2),
        table_block(ordered, rest, " "),
        books_block(books, "tailcast status --all", [""]),
        Block(list(map(wrap, remarks)), lambda count: _more(counted(count, "more note")), [""], weight=5),
    ]
    return Screen(f"Needs attention: {' and '.join(counts)}." if counts else "All is well.", blocks)


def _more(what: str) -> str:
    return f"... and {what}. `tailcast status --all` shows them."
