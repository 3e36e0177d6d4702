"""Small pictures of losses against VaR, and of limits. The Prefect UI runs no scripts, so they are plain SVG."""

import math
from collections.abc import Iterable, Sequence
from datetime import date

import polars as pl

from ...schemas.limits import is_violation
from .style import INK

_HEIGHT, _TOP, _BOTTOM = 240, 28, 214
_GREY, _BLUE, _RED = INK["loss"], INK["var"], INK["bad"]
_DASHED, _LIMIT = "6 4", {"- - limit": INK["text"]}


class _Plot:
    """Axes that hold some days, some values and zero, and the marks that are drawn on them."""

    def __init__(self, days: Sequence[date], values: Sequence[float], suffix: str, width: int) -> None:
        self._first, self._span, self._width = days[0], days[-1] - days[0], width
        self._low, high = min(0.0, *values), max(0.0, *values)
        self._high = high if high > self._low else 1.0
        labels = {tick: f"{tick:,.12g}{suffix}" for tick in _ticks(self._low, self._high)}
        self._left, self._right = max(48, 14 + 7 * max(map(len, labels.values()))), width - 15
        self.marks = [f'<rect width="{width}" height="{_HEIGHT}" rx="6" fill="white"/>']
        for tick, label in labels.items():
            self.marks.append(f'<path d="M{self._left} {self.y(tick)}H{self._right}" stroke="{INK["grid"]}"/>')
            self.marks.append(f'<text x="{self._left - 6}" y="{self.y(tick)}" dy="4" text-anchor="end">{label}</text>')
        middle = {days[0] + self._span / 2: "middle"} if self._span.days > 3 else {}
        for day, anchor in (middle | {days[0]: "start", days[-1]: "end"}).items():
            self.marks.append(f'<text x="{self.x(day)}" y="{_HEIGHT - 7}" text-anchor="{anchor}">{day}</text>')

    def x(self, day: date) -> str:
        return f"{self._left + (self._right - self._left) * (day - self._first) / self._span:.1f}"

    def y(self, value: float) -> str:
        return f"{_BOTTOM - (_BOTTOM - _TOP) * (value - self._low) / (self._high - self._low):.1f}"

    def line(self, points: Iterable[tuple[date, float]], colour: str, dashes: str = "none") -> None:
        path = " ".join(f"{self.x(day)},{self.y(value)}" for day, value in points)
        style = f'fill="none" stroke="{colour}" stroke-width="1.6" stroke-dasharray="{dashes}"'
        self.marks.append(f'<polyline points="{path}" {style}/>')

    def dots(self, points: Iterable[tuple[date, float]]) -> None:
        self.marks += (
            f'<circle cx="{self.x(day)}" cy="{self.y(size)}" r="3.5" fill="{_RED}"/>' for day, size in points
        )

    def svg(self, legend: dict[str, str]) -> str:
        """`legend` has the colour of each label."""
        keys = "".join(f'<tspan dx="14" fill="{colour}">{label}</tspan>' for label, colour in legend.items())
        style = f'font-family="sans-serif" font-size="12" fill="{INK["text"]}"'
        size = f'width="{self._width}" height="{_HEIGHT}" viewBox="0 0 {self._width} {_HEIGHT}"'
        body = f'{"".join(self.marks)}<text x="{self._left - 14}" y="17">{keys}</text>'
        return f'<svg xmlns="http://www.w3.org/2000/svg" {size} {style}>{body}</svg>'


def losses_chart(rows: pl.DataFrame, suffix: str = " %", width: int = 760) -> str:
    """Draw at least two rows of date, loss and var, in order of date, and any VaR that was `allowed`."""
    allowed = rows["date", "allowed"].drop_nulls().rows() if "allowed" in rows.columns else []
    plot = _Plot(rows["date"].to_list(), [*rows["loss"], *rows["var"], *(most for _, most in allowed)], suffix, width)
    bars = "".join(f"M{plot.x(day)} {plot.y(0)}V{plot.y(loss)}" for day, loss in rows["date", "loss"].rows())
    plot.marks.append(f'<path d="{bars}" stroke="{_GREY}" stroke-width="1.4"/>')
    plot.line(rows["date", "var"].rows(), _BLUE)
    if allowed:
        plot.line(allowed, INK["text"], _DASHED)
    plot.dots(rows.filter(is_violation(pl.col("loss"), pl.col("var")))["date", "loss"].rows())
    return plot.svg({"▮ loss": _GREY, "— VaR": _BLUE, "● violation": _RED} | (_LIMIT if allowed else {}))


def limit_chart(rows: pl.DataFrame, width: int) -> str:
    """Draw at least two rows of origin, used (a fraction) and state, in order of origin."""
    rows = rows.with_columns(pl.col("used") * 100)
    days = rows["origin"].to_list()
    plot = _Plot(days, [*rows["used"], 100.0], "%", width)
    plot.line(rows["origin", "used"].rows(), _BLUE)
    plot.line([(days[0], 100.0), (days[-1], 100.0)], INK["text"], _DASHED)
    plot.dots(rows.filter(state="over")["origin", "used"].rows())
    return plot.svg({"— share used": _BLUE, **_LIMIT, "● over": _RED})


def _ticks(low: float, high: float) -> list[float]:
    power = 10 ** math.floor(math.log10((high - low) / 6))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= 6.001)
    return [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
