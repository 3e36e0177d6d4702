"""The pictures of maxima and of their tails."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from ...models.arrays import Days, Floats
from ...models.extremes.return_levels import RETURN_YEARS, ExtremeValueFit
from .chart import Chart, Curve

# A page has charts for this many series, and its tables have all.
CHARTED_SERIES = 6


def shape_charts(names: Sequence[str], shapes: pl.DataFrame) -> list[Chart]:
    charts = []
    for name in names[:CHARTED_SERIES] if shapes.height else ():
        rows = shapes.filter(series=name)
        k, moment, hill, lower, upper = (column.to_numpy() for column in rows.drop("series", "lower", "upper"))
        curves = [
            Curve("moment", k, moment),
            Curve("95 % band", np.concatenate([k, k[-1:], k]), np.concatenate([lower, [np.nan], upper]), "dashed"),
            Curve("Hill", k, hill),
        ]
        caption = "Above 0, the tail is heavy. The band leaves out the bias that comes as k reaches beyond the tail."
        charts.append(Chart(f"Tail shape of {name}", "k", "γ", curves, caption=caption))
    return charts


def maxima_charts(
    unit: str, maxima: Mapping[str, tuple[Days, Floats]], fits: Mapping[tuple[str, str], ExtremeValueFit]
) -> list[Chart]:
    """Draw each series' dated maxima, and the return levels of its fits, which are keyed by series and distribution."""
    dots = [Curve(name, days, losses, "points") for name, (days, losses) in maxima.items()]
    levels = [
        Curve(f"{name} {kind.upper()}", RETURN_YEARS, fit.levels, "line" if kind == "gev" else "dashed")
        for (name, kind), fit in fits.items()
        if name in maxima
    ]
    return [
        Chart(f"The worst day of each {unit}", "date", "loss, %", dots),
        Chart("Return levels", "years", "loss, %", levels, log_x=True),
    ]
