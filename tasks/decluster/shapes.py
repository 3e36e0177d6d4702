"""Tables and charts of a sample's tail shapes and dependence, which both studies of extremes show."""

import numpy as np
import polars as pl

from ...models.extremes.dependence import Pairs
from ...models.extremes.margins import fit_margins, shape_error
from ...models.findings import Chart, Curve
from .maxima import Sample

# A page has charts for this many series, and its tables have all.
CHARTED_SERIES = 6
_MOST_KS = 100


def shapes_over_k(sample: Sample) -> pl.DataFrame:
    """Return series, k, the moment estimate of γ with its 95 % band, and Hill's estimate."""
    ks = range(5, sample.size // 2 + 1, 1 + sample.size // 2 // _MOST_KS)
    rows = []
    for k in ks:
        margins = fit_margins(sample.maxima, k)
        band = 1.96 * shape_error(margins.shape, k)
        columns = np.column_stack([margins.shape, margins.shape - band, margins.shape + band, margins.hill])
        rows += [(name, k, *values) for name, values in zip(sample.panel.names, columns.tolist(), strict=True)]
    schema = {"series": pl.String, "k": pl.Int64} | dict.fromkeys(("moment", "lower", "upper", "hill"), pl.Float64)
    return pl.DataFrame(rows, schema=schema, orient="row").fill_nan(None)


def shape_charts(sample: Sample, shapes: pl.DataFrame) -> list[Chart]:
    charts = []
    for name in sample.panel.names[:CHARTED_SERIES] if shapes.height else ():
        rows = shapes.filter(series=name)
        k, moment, lower, upper, hill = (column.to_numpy() for column in rows.drop("series"))
        curves = [
            Curve("moment", k, moment),
            Curve("95 % band", np.concatenate([k, k[-1:], k]), np.concatenate([lower, [np.nan], upper]), "dashed"),
            Curve("Hill", k, hill),
        ]
        charts.append(Chart(f"Tail shape of {name}", "k", "γ", curves, caption="Above 0, the tail is heavy."))
    return charts


def margins_table(sample: Sample, k: int) -> pl.DataFrame:
    margins = fit_margins(sample.maxima, k)
    columns = {
        "series": sample.panel.names,
        "k": k,
        "gamma": margins.shape,
        "std_error": shape_error(margins.shape, k),
        "hill": margins.hill,
        "a": margins.scale,
        "b": margins.location,
    }
    return pl.DataFrame(columns, nan_to_null=True)


def pairs_table(sample: Sample, pairs: Pairs) -> pl.DataFrame:
    names = pl.Series(sample.panel.names)
    with np.errstate(invalid="ignore", divide="ignore"):
        correlations = np.atleast_2d(np.corrcoef(sample.maxima))
    columns = {
        "first": names.gather(pairs.first),
        "second": names.gather(pairs.second),
        "correlation": correlations[pairs.first, pairs.second],
        "chi_bar": pairs.chi_bar,
        "std_error": pairs.error,
        "rejected": pairs.rejected,
    }
    return pl.DataFrame(columns, nan_to_null=True)
