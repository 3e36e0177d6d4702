"""Tables of a sample's tail shapes and dependence, which both studies of extremes show."""

import numpy as np
import polars as pl

from ...models.extremes.dependence import Pairs
from ...models.extremes.margins import fit_margins, shape_error, shape_limits
from ...tasks.decluster.maxima import MaximaSample

_MOST_KS = 100


def shapes_over_k(sample: MaximaSample) -> pl.DataFrame:
    """Return series, k, the moment estimate of γ with its asymptotic band, Hill's, and the adjusted 95 % band."""
    ks = range(5, sample.size // 2 + 1, 1 + sample.size // 2 // _MOST_KS)
    rows = []
    for k in ks:
        margins = fit_margins(sample.maxima, k)
        band = 1.96 * shape_error(margins.shape, k)
        asymptotic = (margins.shape - band, margins.shape + band)
        columns = np.column_stack([margins.shape, *asymptotic, margins.hill, *shape_limits(margins.shape, k)])
        rows += [(name, k, *values) for name, values in zip(sample.panel.names, columns.tolist(), strict=True)]
    numbers = ("moment", "lower", "upper", "hill", "adjusted_lower", "adjusted_upper")
    schema = {"series": pl.String, "k": pl.Int64} | dict.fromkeys(numbers, pl.Float64)
    return pl.DataFrame(rows, schema=schema, orient="row").fill_nan(None)


def margins_table(sample: MaximaSample, k: int) -> pl.DataFrame:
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


def pairs_table(sample: MaximaSample, pairs: Pairs) -> pl.DataFrame:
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
