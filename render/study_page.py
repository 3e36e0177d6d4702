"""A study as one HTML file that opens with no network."""

from pathlib import Path
from typing import Any

import polars as pl
from markupsafe import escape

from ..schemas.files import write_whole
from .charts.chart import Chart, Curve
from .sheet import Sheet
from .templating import assets, render
from .text import cell


def write_page(sheet: Sheet, path: Path) -> None:
    figures, inline = list(map(_figure, sheet.charts)), {name: text.decode() for name, text in assets().items()}
    write_whole(path, render("study.html", sheet=sheet, figures=figures, assets=inline))


def _figure(chart: Chart) -> dict[str, Any]:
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
    return (values.set(~values.is_finite(), None) if values.dtype.is_float() else values).to_list()
