"""A study as one HTML file that opens with no network."""

from pathlib import Path

from ..schemas.files import write_whole
from .charts.figure import chart_figure
from .sheet import Sheet
from .templating import assets, render


def write_page(sheet: Sheet, path: Path) -> None:
    figures, inline = list(map(chart_figure, sheet.charts)), {name: text.decode() for name, text in assets().items()}
    write_whole(path, render("study.html", sheet=sheet, figures=figures, assets=inline))
