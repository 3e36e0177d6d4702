"""A book's page, in the report or as one file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

from ...schemas.books import BookView
from ...schemas.files import write_whole
from ..causes import describe_book_causes, market_by_holding
from ..formats import day, money
from ..templating import render
from . import charts, wording

_BARS, _CHART_WIDTH = 10, 1200
_STYLE = Path(__file__).parents[1] / "assets" / "report.css"


def book_page(view: BookView, answers: Sequence[str] = (), style: str | None = None) -> str:
    """With a `style` sheet inside it, the page stands alone."""
    groups = {"holding": view.largest(_BARS)}
    risky = view.holdings.filter(pl.col("var") != 0)
    groups |= {name: view.largest(_BARS, name) for name in ("currency", "tag") if risky[name].n_unique() > 1}
    if view.factors.filter(pl.col("var") != 0).height > 1:
        groups["factor"] = view.largest(None, "factor")
    return render(
        "book.html",
        book=view,
        answers=answers,
        style=style,
        wording=wording,
        contributions={name: _bars(parts.filter(pl.col("var") != 0), "var") for name, parts in groups.items()},
        stresses=_bars(view.stresses, "loss"),
        grid=_shaded(view.grid),
        waterfall=charts.waterfall(view),
        why=describe_book_causes(view, view.causes, day) if view.causes.height else wording.describe_change(view),
        market=_bars(market_by_holding(view.causes, _BARS), "var"),
        history=charts.history_chart(view, _CHART_WIDTH),
        change=money(view.changes["var"].sum(), signed=True) if view.changes.height else None,
    )


def write_book_page(view: BookView, answers: Sequence[str], path: Path) -> None:
    write_whole(path, book_page(view, answers, _STYLE.read_text(encoding="utf-8")))


def _shaded(grid: pl.DataFrame) -> list[list[dict[str, Any]]]:
    """Return the cells for each volatility, with the size of each result in percent of the largest."""
    shade = (100 * pl.col("loss").abs() / pl.col("loss").abs().max()).fill_nan(0.0)
    return [row.to_dicts() for row in grid.with_columns(shade=shade).partition_by("volatility")]


def _bars(rows: pl.DataFrame, column: str) -> list[dict[str, Any]]:
    """Add where each bar starts and how long it is, in percent of a track that holds zero and all of them."""
    values = [0.0, *rows[column]]
    low, span = min(values), (max(values) - min(values)) or 1.0
    size = pl.col(column)
    return rows.with_columns(left=100 * (size.clip(None, 0) - low) / span, width=100 * size.abs() / span).to_dicts()
