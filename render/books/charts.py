"""A book's pictures. Those of a run are plain SVG, so that the page and the Prefect UI share them."""

import numpy as np
import polars as pl

from ...schemas.books import BookView
from ..charts.chart import Chart, Curve
from ..charts.style import INK
from ..charts.svg import limit_chart, losses_chart
from ..formats import money
from .wording import change_steps

_WIDTH, _HEIGHT, _TOP, _BOTTOM = 520, 230, 26, 204
_LEAST_STEP = 72
_DAYS_DRAWN, _HOLDINGS_DRAWN = 500, 25
_RISE, _FALL = "#a86400", "#1d7a46"


def holdings_chart(title: str, holdings: pl.DataFrame, columns: dict[str, str], unit: str) -> Chart:
    """Draw some columns of money as bars, under their labels, for the symbols that are largest in the first."""
    first = next(iter(columns))
    summed = holdings.group_by("symbol", maintain_order=True).agg(pl.col(*columns).sum())
    largest = summed.sort(pl.col(first).abs(), descending=True, maintain_order=True).head(_HOLDINGS_DRAWN)
    rows = largest.sort(first, descending=True, maintain_order=True)
    symbols = np.array(rows["symbol"].to_list())
    bars = [Curve(label, symbols, rows[name].to_numpy(), "bars") for name, label in columns.items()]
    axis = "holding" if rows.height == summed.height else f"the {rows.height} largest of {summed.height} holdings"
    return Chart(title, axis, unit, bars)


def history_chart(view: BookView, width: int = 760) -> str | None:
    rows = view.history.tail(_DAYS_DRAWN)
    if view.limit_history.height:
        on_this_var = view.limit_history.filter(measure="var", level=0.99, horizon=1)
        allowed = on_this_var.group_by("origin").agg(pl.col("allowed").min())
        rows = rows.join(allowed, on="origin", how="left", maintain_order="left")
    return losses_chart(rows, "", width) if rows.height > 1 else None


def use_chart(view: BookView, days: int, width: int) -> str | None:
    """Draw how much of its fullest limit the book used on each day."""
    if view.limit_history.is_empty():
        return None
    rows = view.recent_limits(days).drop_nulls("used").sort("origin", "used")
    fullest = rows.unique("origin", keep="last", maintain_order=True)
    return limit_chart(fullest, width) if fullest.height > 1 else None


def waterfall(view: BookView) -> str | None:
    """Draw the VaR of the day before, each cause of its change, and today's. Both ends are cut, to show the causes."""
    if not view.changes["var"].abs().sum():
        return None
    running = view.var - float(view.changes["var"].sum())
    bars: list[tuple[str, float | None, float]] = [(str(view.changes["since"][0]), None, running)]
    for cause, part in change_steps(view):
        bars.append((cause.removesuffix(" volatility"), running, running + part))
        running += part
    bars.append((str(view.origin), None, view.var))
    low, high = min(end for *_, end in bars), max(end for *_, end in bars)
    floor = low - (0.6 * (high - low) or 1.0)
    floor = max(floor, 0.0) if low >= 0 and high > 0 else floor
    # Each bar needs room for a date under it.
    width = max(_WIDTH, _LEAST_STEP * len(bars))
    step = width / len(bars)

    def y(value: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * (value - floor) / (high - floor)

    parts = [f'<rect width="{width}" height="{_HEIGHT}" rx="6" fill="white"/>']
    for place, (label, start, end) in enumerate(bars):
        left, middle = (place + 0.17) * step, (place + 0.5) * step
        top, bottom = sorted((y(floor if start is None else start), y(end)))
        colour = INK["var"] if start is None else _RISE if end > start else _FALL
        amount = money(end) if start is None else money(end - start, signed=True)
        size = f'width="{0.66 * step:.1f}" height="{max(bottom - top, 1):.1f}"'
        parts.append(f'<rect x="{left:.1f}" y="{top:.1f}" {size} fill="{colour}"/>')
        if start is None and floor > 0:
            parts.append(
                f'<path d="M{left - 1:.1f} {_BOTTOM - 8}l{0.66 * step + 2:.1f} -8" stroke="white" stroke-width="5"/>'
            )
        if place:
            line = f"M{left:.1f} {y(end if start is None else start):.1f}h{-0.34 * step:.1f}"
            parts.append(f'<path d="{line}" stroke="{INK["faint"]}"/>')
        parts.append(f'<text x="{middle:.0f}" y="{top - 7:.1f}" font-weight="600">{amount}</text>')
        parts.append(f'<text x="{middle:.0f}" y="{_HEIGHT - 7}" fill="{INK["faint"]}">{label}</text>')
    style = f'font-family="sans-serif" font-size="13" fill="{INK["text"]}" text-anchor="middle"'
    size = f'width="{width}" height="{_HEIGHT}" viewBox="0 0 {width} {_HEIGHT}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} {style}>{"".join(parts)}</svg>'
