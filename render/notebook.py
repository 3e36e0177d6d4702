"""What lets a result show itself in a notebook. Plotly and the templates load only when they are used."""

from collections.abc import Collection, Mapping
from typing import Any, ClassVar

import polars as pl

from ..schemas.errors import InputError, did_you_mean
from .sheet import Sheet

_ROWS_SHOWN = 20


class Tabulated:
    """A result whose `sheet` has tables."""

    # The table that `to_pandas` gives by default. None means the first.
    _main_table: ClassVar[str | None] = None

    def sheet(self) -> Sheet:
        raise NotImplementedError

    def summary(self) -> str:
        """Return the findings and all the tables as text."""
        return self.sheet().text()

    def to_pandas(self, table: str | None = None) -> Any:
        """Return the main table, or the one with that heading, as a pandas frame."""
        tables = self.sheet().tables
        return tables[_chosen(table or self._main_table or next(iter(tables)), tables, "table")].to_pandas()

    def _repr_html_(self) -> str:
        from .templating import render

        return render("notebook.html", sheet=self.sheet(), most=_ROWS_SHOWN)


class Plotted(Tabulated):
    """A result whose `sheet` has charts too."""

    def plot(self, chart: str | None = None) -> Any:
        """Return a Plotly figure of all the charts, or of the one with that title."""
        from .charts.figure import plotly_figure

        sheet = self.sheet()
        if not (charts := sheet.charts):
            raise InputError(f"There is nothing to draw for {sheet.title}.")
        if chart:
            title = _chosen(chart, [each.title for each in charts], "chart")
            charts = [each for each in charts if each.title == title]
        return plotly_figure(charts)


def record_sheet(title: str, values: Mapping[str, object]) -> Sheet:
    """Make a sheet of one row."""
    return Sheet(title, [], {"Result": pl.DataFrame([values])})


def _chosen(wanted: str, names: Collection[str], what: str) -> str:
    for name in names:
        if name.casefold() == str(wanted).replace("_", " ").casefold() or name == wanted:
            return name
    known = ", ".join(map(repr, names))
    raise InputError(f"There is no {what} {wanted!r}.{did_you_mean(str(wanted), names)} There are: {known}.")
