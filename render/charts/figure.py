"""A chart as Plotly's traces and axes, for a page or a notebook."""

import html
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import polars as pl
from markupsafe import escape

from ..text import cell
from .chart import Chart, Curve
from .style import CYCLE, INK

_HEIGHT, _GAP, _TOP, _BOTTOM = 280, 120, 50, 60


def plotly_figure(charts: Sequence[Chart]) -> Any:
    """Stack the charts in one figure, each with its own legend."""
    from plotly.subplots import make_subplots

    height = len(charts) * (_HEIGHT + _GAP) - _GAP
    titles = [str(escape(chart.title)) for chart in charts]
    figure = make_subplots(len(charts), 1, subplot_titles=titles, vertical_spacing=_GAP / height)
    for row, chart in enumerate(charts, 1):
        parts, legend = chart_figure(chart), f"legend{row if row > 1 else ''}"
        bottom, top = figure.get_subplot(row, 1).yaxis.domain
        for trace, colour in zip(parts["traces"], cycle(CYCLE)):
            marker = {"color": colour, **trace.get("marker", {})}
            if has_scale := marker.get("showscale", False):
                marker["colorbar"] = {"y": top, "yanchor": "top", "len": top - bottom}
            shown = {"marker": marker, "legend": legend, "showlegend": len(chart.curves) > 1 and not has_scale}
            figure.add_trace(trace | shown, row, 1)
        is_named = any(curve.x.dtype.kind == "U" for curve in chart.curves)
        figure.update_xaxes(parts["x"] | ({"type": "category"} if is_named else {}), row=row)
        figure.update_yaxes(parts["y"], row=row)
        figure.update_layout({legend: {"y": top, "yanchor": "top"}})
    margin = {"t": _TOP, "b": _BOTTOM}
    return figure.update_layout(
        template="plotly_white", height=height + _TOP + _BOTTOM, margin=margin, font_color=INK["text"]
    )


def chart_figure(chart: Chart) -> dict[str, Any]:
    # Plotly reads tags in its labels, so they are escaped for it as well as for the page.
    x, y = (
        {"title": {"text": escape(label)}, "type": "log" if is_log else "-"}
        for label, is_log in ((chart.x_label, chart.log_x), (chart.y_label, chart.log_y))
    )
    return {"traces": list(map(_trace, chart.curves)), "x": x, "y": y}


def _trace(curve: Curve) -> dict[str, Any]:
    shared = {"name": escape(curve.name), "x": _plain(curve.x), "y": _plain(curve.y)}
    if curve.style == "bars":
        return shared | {"type": "bar"}
    if curve.shade is not None:
        marker = {"color": _plain(curve.shade), "colorscale": "Cividis", "showscale": True, "size": 12}
        return shared | {"mode": "markers", "marker": marker, "text": list(map(cell, curve.shade.tolist()))}
    if curve.style == "points":
        return shared | {"mode": "markers", "marker": {"size": 3 if curve.y.size > 1000 else 5}}
    return shared | {"mode": "lines", "line": {"width": 1.3, "dash": "dash" if curve.style == "dashed" else "solid"}}


def _plain(array: Any) -> list[Any]:
    values = pl.Series(array)
    if values.dtype == pl.String:
        return [html.escape(text, quote=False) for text in values]
    return (values.set(~values.is_finite(), None) if values.dtype.is_float() else values).to_list()
