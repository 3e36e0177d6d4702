"""A small picture of losses against VaR. The Prefect UI runs no scripts, so it is plain SVG."""

import math

import polars as pl

from ...schemas.limits import is_violation
from .style import INK

_HEIGHT, _TOP, _BOTTOM = 240, 28, 214
_GREY, _BLUE, _RED = INK["loss"], INK["var"], INK["bad"]


def losses_chart(rows: pl.DataFrame, suffix: str = " %", width: int = 760) -> str:
    """Draw at least two rows of date, loss and var, in order of date."""
    days, losses, limits = (rows[name].to_list() for name in ("date", "loss", "var"))
    low, high = min(0.0, *losses, *limits), max(0.0, *losses, *limits)
    high = high if high > low else 1.0
    labels = {tick: f"{tick:,.12g}{suffix}" for tick in _ticks(low, high)}
    left, right = max(48, 14 + 7 * max(map(len, labels.values()))), width - 15
    xs = [left + (right - left) * (day - days[0]) / (days[-1] - days[0]) for day in days]

    def y(value: float) -> str:
        return f"{_BOTTOM - (_BOTTOM - _TOP) * (value - low) / (high - low):.1f}"

    parts = [f'<rect width="{width}" height="{_HEIGHT}" rx="6" fill="white"/>']
    for tick, label in labels.items():
        parts.append(f'<path d="M{left} {y(tick)}H{right}" stroke="{INK["grid"]}"/>')
        parts.append(f'<text x="{left - 6}" y="{y(tick)}" dy="4" text-anchor="end">{label}</text>')
    for row, anchor in {len(days) // 2: "middle", 0: "start", len(days) - 1: "end"}.items():
        parts.append(f'<text x="{xs[row]:.0f}" y="{_HEIGHT - 7}" text-anchor="{anchor}">{days[row]}</text>')
    bars = "".join(f"M{x:.1f} {y(0)}V{y(loss)}" for x, loss in zip(xs, losses, strict=True))
    curve = " ".join(f"{x:.1f},{y(var)}" for x, var in zip(xs, limits, strict=True))
    parts.append(f'<path d="{bars}" stroke="{_GREY}" stroke-width="1.4"/>')
    parts.append(f'<polyline points="{curve}" fill="none" stroke="{_BLUE}" stroke-width="1.6"/>')
    for x, loss, var in zip(xs, losses, limits, strict=True):
        if is_violation(loss, var):
            parts.append(f'<circle cx="{x:.1f}" cy="{y(loss)}" r="3.5" fill="{_RED}"/>')
    for offset, colour, name in ((0, _GREY, "▮ loss"), (60, _BLUE, "— VaR"), (125, _RED, "● violation")):
        parts.append(f'<text x="{left + offset}" y="17" fill="{colour}">{name}</text>')
    style = f'font-family="sans-serif" font-size="12" fill="{INK["text"]}"'
    size = f'width="{width}" height="{_HEIGHT}" viewBox="0 0 {width} {_HEIGHT}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} {style}>{"".join(parts)}</svg>'


def _ticks(low: float, high: float) -> list[float]:
    power = 10 ** math.floor(math.log10((high - low) / 6))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= 6.001)
    return [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
