"""A book's page, in the report or as one file."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from ...schemas.books import BookView
from ...schemas.files import write_whole
from ..causes import describe_book_causes, market_by_holding
from ..formats import day, money, page_name
from ..templating import render
from . import charts, wording

_BARS, _LIMIT_DAYS, _BREACHES_LISTED = 10, 250, 10
# A picture's text shrinks with it, so the style sheet chooses among three widths.
_CHART_WIDTHS = {"wide": 1200, "medium": 700, "narrow": 350}
_STYLE = Path(__file__).parents[1] / "assets" / "report.css"


def book_page(
    view: BookView,
    answers: Sequence[str] = (),
    style: str | None = None,
    *,
    series_pages: Collection[str] = (),
    after_trades: bool = False,
) -> str:
    """With a `style` sheet inside it, the page stands alone. Holdings link to those series that have pages."""
    recent = view.recent_limits(_LIMIT_DAYS)
    breaches = recent.filter(state="over").reverse().to_dicts() if recent.height else []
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
        history={name: svg for name, width in _CHART_WIDTHS.items() if (svg := charts.history_chart(view, width))},
        use={name: svg for name, width in _CHART_WIDTHS.items() if (svg := charts.use_chart(view, _LIMIT_DAYS, width))},
        breaches=breaches[:_BREACHES_LISTED],
        breach_count=len(breaches),
        breaches_sentence=wording.describe_breaches(view, _LIMIT_DAYS, day),
        links={symbol: f"../series/{page_name(name)}" for symbol, name in view.series.items() if name in series_pages},
        after_trades=after_trades,
        change=money(view.changes["var"].sum(), signed=True) if view.changes.height else None,
    )


def write_book_page(view: BookView, answers: Sequence[str], path: Path, *, after_trades: bool = False) -> None:
    write_whole(path, book_page(view, answers, _STYLE.read_text(encoding="utf-8"), after_trades=after_trades))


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
