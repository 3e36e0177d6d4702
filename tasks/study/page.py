"""A study as one HTML file that opens with no network."""

from pathlib import Path

import numpy as np
import plotly.graph_objects as go
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import escape
from plotly.offline import get_plotlyjs

from ...models.findings import Chart, Curve
from ..files import write_whole
from .sheet import Sheet
from .text import cell

_COLOURS = ["#4c6a92", "#c8553d", "#2a9d8f", "#8d5a97", "#b08900", "#555555"]


def write_page(sheet: Sheet, path: Path) -> None:
    pages = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined)
    figures = [(chart, _figure(chart).to_json()) for chart in sheet.charts]
    write_whole(
        path, pages.get_template("page.html").render(sheet=sheet, figures=figures, cell=cell, plotly=get_plotlyjs())
    )


def _figure(chart: Chart) -> go.Figure:
    # Plotly reads tags in its labels, so they are escaped for it as well as for the page.
    layout = {
        "template": "simple_white",
        "colorway": _COLOURS,
        "margin": {"l": 55, "r": 15, "t": 25, "b": 45},
        "legend": {"orientation": "h", "y": 0, "yref": "container", "yanchor": "bottom"},
        "xaxis": {"title": str(escape(chart.x_label)), "type": "log" if chart.log_x else "-"},
        "yaxis": {"title": str(escape(chart.y_label)), "type": "log" if chart.log_y else "-"},
    }
    return go.Figure([_trace(curve) for curve in chart.curves], layout)


def _trace(curve: Curve) -> go.Bar | go.Scatter:
    x = np.datetime_as_string(curve.x) if curve.x.dtype.kind == "M" else curve.x  # type: ignore[arg-type]
    shared = {"name": str(escape(curve.name)), "x": x, "y": curve.y}
    if curve.style == "bars":
        return go.Bar(**shared)
    if curve.shade is not None:
        marker = {"color": curve.shade, "colorscale": "Cividis", "showscale": True, "size": 12, "symbol": "square"}
        return go.Scatter(**shared, mode="markers", marker=marker, text=[cell(v) for v in curve.shade.tolist()])
    if curve.style == "points":
        return go.Scatter(**shared, mode="markers", marker={"size": 3 if curve.y.size > 1000 else 5})
    return go.Scatter(**shared, mode="lines", line={"width": 1.3, "dash": "dash" if curve.style == "dashed" else None})
