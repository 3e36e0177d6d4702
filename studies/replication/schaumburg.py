"""Schaumburg (2010), "Predicting extreme VaR": our figures beside the printed ones."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import stats

from ...models.arrays import Floats
from ...models.backtests.holdout import hold_out
from ...models.calendar import ONE_DAY
from ...models.catalogue import parse_model
from ...render.sheet import Sheet
from ...schemas.errors import ShortHistoryError
from ..simulations import kernel_study, tail_study
from .files import file_prices
from .wording import percent_off, rejected, rejections, span, verdict

_STARTS = {
    "dax": date(1965, 1, 5),
    "ftse100": date(1984, 1, 3),
    "eurostoxx50": date(1987, 1, 2),
    "sp500": date(1969, 6, 26),
}
# Where the paper's counts of observations end, and where its text says that they do.
_COUNTED_END, _STATED_END = date(2003, 2, 28), date(2004, 4, 5)
_FORECAST_DAYS, _LEAST_FITTED_DAYS = 1000, 2000

_MEASURES = ("days", "mean", "median", "quantile_0.5", "quantile_99.5", "skewness", "kurtosis")
_TABLE_4_1 = {
    "dax": (9954, 0.0167, 0.0, -4.0200, 3.6530, -0.41, 11.28),
    "ftse100": (4999, 0.0259, 0.0195, -3.4698, 3.2573, -0.79, 13.57),
    "eurostoxx50": (4216, 0.0205, 0.0567, -4.9243, 4.1567, -0.33, 8.41),
    "sp500": (8787, 0.0246, 0.0019, -3.003, 3.2247, -1.41, 38.21),
}
# Violations in and out of sample, in percent, and the DQ test's p-value.
Printed = Mapping[tuple[str, str], tuple[float, float, float | None]]
_TABLE_5_1: Printed = {
    ("dax", "caviar-as"): (0.995, 5.0, 0.0),
    ("dax", "caviar-igarch"): (1.025, 5.3, 0.0),
    ("dax", "caviar-artgarch"): (0.975, 5.1, 0.0),
    ("ftse100", "caviar-as"): (1.020, 1.0, 0.0),
    ("ftse100", "caviar-igarch"): (1.000, 0.8, 0.0),
    ("ftse100", "caviar-artgarch"): (0.980, 1.1, 0.0),
    ("eurostoxx50", "caviar-as"): (0.997, 1.8, 0.000061),
    ("eurostoxx50", "caviar-igarch"): (1.020, 1.7, 0.021),
    ("eurostoxx50", "caviar-artgarch"): (0.996, 1.9, 0.000067),
    ("sp500", "caviar-as"): (1.002, 0.6, 0.000029),
    ("sp500", "caviar-igarch"): (1.013, 0.7, 0.0022),
    ("sp500", "caviar-artgarch"): (1.001, 0.6, 0.000027),
}
_TABLE_5_2: Printed = {
    ("dax", "dkll-raw"): (0.804, 1.2, 0.00014),
    ("dax", "dkll"): (0.804, 1.2, 0.00014),
    ("ftse100", "dkll-raw"): (0.900, 0.4, 0.10),
    ("ftse100", "dkll"): (0.940, 0.5, 0.48),
    ("eurostoxx50", "dkll-raw"): (0.807, 0.5, 0.53),
    ("eurostoxx50", "dkll"): (0.830, 0.5, 0.53),
    ("sp500", "dkll-raw"): (0.945, 0.3, 0.012),
    ("sp500", "dkll"): (0.945, 0.3, 0.012),
}
_TABLE_5_4: Printed = {
    ("dax", "dkll-evt"): (0.13, 0.1, None),
    ("dax", "dkll"): (0.09, 0.0, None),
    ("dax", "caviar-as-evt"): (0.10, 1.4, None),
    ("dax", "caviar-igarch-evt"): (0.16, 1.9, None),
}


class _SplitSample(NamedTuple):
    """The returns that are fitted, followed by those that are forecast."""

    returns: Floats
    fitted_days: int


def sheets(folder: Path) -> list[Sheet]:
    """Read dax.csv, ftse100.csv, eurostoxx50.csv and sp500.csv from the folder, and redo the paper's tables."""
    prices = {name: file_prices(folder, name) for name in _STARTS}
    counted, stated = (
        {name: _sample(name, frame, end) for name, frame in prices.items()} for end in (_COUNTED_END, _STATED_END)
    )

    def coverage(title: str, table: pl.DataFrame, *notes: str) -> Sheet:
        return Sheet(f"Schaumburg (2010), {title}", [_COLUMNS, _differences(table), *notes], {"Coverage": table})

    caviar, dkll, evt = (
        _coverage_table(printed, level, counted, stated)
        for printed, level in ((_TABLE_5_1, 0.99), (_TABLE_5_2, 0.99), (_TABLE_5_4, 0.999))
    )
    kernels, tails, data = kernel_study(), tail_study(), _summary_table(counted)
    return [
        replace(kernels, paragraphs=[*kernels.paragraphs, _on_kernels(*kernels.tables.values())]),
        Sheet("Schaumburg (2010), Table 4.1: the data", _on_data(data), {"Returns": data}),
        coverage("Table 5.1: CAViaR at 99 %", caviar, _on_caviar(caviar)),
        coverage("Tables 5.2 and 5.3: DKLL at 99 %", dkll, _ON_DQ, _on_dkll(dkll, caviar)),
        coverage("Table 5.4: the DAX at 99.9 %", evt, _ON_EVT),
        replace(tails, paragraphs=[*tails.paragraphs, _on_tails(*tails.tables.values())]),
    ]


def _sample(name: str, prices: pl.DataFrame, end: date) -> _SplitSample:
    """Take a return on every weekday, as the paper does: on a holiday the price stands still."""
    days, closes = prices["date"].to_numpy(), prices["close"].to_numpy()
    first, last = max(days[0], np.busday_offset(_STARTS[name], -1)), np.busday_offset(end, _FORECAST_DAYS)
    weekdays = np.arange(first, last + ONE_DAY)
    weekdays = weekdays[np.is_busday(weekdays)]
    fitted_days = weekdays.size - 1 - _FORECAST_DAYS
    if fitted_days < _LEAST_FITTED_DAYS or days[-1] < last:
        raise ShortHistoryError(
            f"{name}.csv runs from {days[0]} to {days[-1]}. Schaumburg's tables need prices from "
            f"{np.busday_offset(_COUNTED_END, -_LEAST_FITTED_DAYS)} or earlier (best from {_STARTS[name]}) to "
            f"{np.busday_offset(_STATED_END, _FORECAST_DAYS)}."
        )
    return _SplitSample(100 * np.diff(np.log(closes[days.searchsorted(weekdays, side="right") - 1])), fitted_days)


def _summary_table(samples: Mapping[str, _SplitSample]) -> pl.DataFrame:
    rows = []
    for name, (returns, days) in samples.items():
        fitted = returns[:days]
        quantiles = np.quantile(fitted, [0.5, 0.005, 0.995])
        ours = np.round([fitted.mean(), *quantiles, stats.skew(fitted), stats.kurtosis(fitted, fisher=False)], 4)
        rows += [(name, "tailcast", days, *ours.tolist()), (name, "paper", *_TABLE_4_1[name])]
    return pl.DataFrame(rows, schema=["series", "source", *_MEASURES], orient="row")


def _coverage_table(
    printed: Printed, level: float, counted: Mapping[str, _SplitSample], stated: Mapping[str, _SplitSample]
) -> pl.DataFrame:
    rows = []
    for (series, name), (within, after, dq) in printed.items():
        model = parse_model(name, {"theta": 0.01} if name.endswith("-evt") else None)
        ours, later = (hold_out(model, *samples[series], level) for samples in (counted, stated))
        figures = (round(ours.in_sample, 3), within, ours.out_of_sample, after, ours.dq_p, dq)
        rows.append((series, name, *figures, later.out_of_sample, later.dq_p))
    columns = ("in_sample", "paper_in", "out_of_sample", "paper_out", "dq_p", "paper_dq_p", "out_2004", "dq_p_2004")
    schema = {"series": pl.String, "model": pl.String, **dict.fromkeys(columns, pl.Float64)}
    return pl.DataFrame(rows, schema=schema, orient="row")


_COLUMNS = (
    "Violations in percent. Each model is fitted once, up to 2003-02-28, and forecasts the next 1,000 weekdays. The "
    "last two columns repeat that from 2004-04-05, the date that the paper states."
)
_ON_DQ = (
    "The paper gives no bandwidth; ours widens where data are sparse. With few violations, DQ's p-value turns on "
    "single days, and on whether it takes today's VaR, as here, or yesterday's, as the paper says."
)
_ON_EVT = (
    "The tails are fitted beyond the 99 % VaR, as in the paper. One violation is expected in 1,000 days, so these "
    "figures cannot rank the models."
)


def _on_kernels(errors: pl.DataFrame) -> str:
    rows = errors.filter(days=1000).select("source", "x", "model", "ise_median").rows()
    ours, printed = ({row[1:3]: row[3] for row in rows if row[0] == source} for source in ("tailcast", "paper"))
    weighted, plain = ours[-0.75, "wdkll"], ours[-0.75, "dkll"]
    ratios = span((ours[case] / printed[case] for case in printed), ".2f")
    return f"At 1,000 days our median errors are {ratios} times the printed ones. " + verdict(
        "WDKLL is the better near the centre",
        weighted < plain,
        f"at x = −0.75 its median error is {weighted:.3g}, and that of DKLL {plain:.3g}",
    )


def _on_data(data: pl.DataFrame) -> list[str]:
    moments, gaps = ("quantile_0.5", "quantile_99.5", "kurtosis"), []
    for (name,), rows in data.group_by("series", maintain_order=True):
        ours, printed = map(pl.Series, rows.select(moments).rows())
        days, printed_days = rows["days"]
        gaps.append(f"{name} by {percent_off(ours, printed)}, on {days:,} days against {printed_days:,}")
    return [
        "The paper says that its samples end on 04/05/2004. But counted in weekdays from their starts, all four end on "
        "2003-02-28, so we split there. Holidays are kept as zero returns. Its DAX begins in 1965, and the index "
        "itself at the end of 1987.",
        f"The outer quantiles and the kurtosis differ from the printed ones for {'; '.join(gaps)}.",
    ]


def _differences(table: pl.DataFrame) -> str:
    within, after = table["in_sample"] - table["paper_in"], table["out_of_sample"] - table["paper_out"]
    return (
        f"Our rates less the printed ones are {span(within, '.2f')} points in sample, and {span(after, '.1f')} out of "
        f"sample, where ours is the lower in {(after < -1e-9).sum()} of {table.height} cases."
    )


def _on_caviar(table: pl.DataFrame) -> str:
    count, tests = rejections(table["dq_p"])
    return verdict(
        "DQ rejects CAViaR nearly everywhere",
        count >= 0.75 * tests if tests else None,
        f"at 5 % it does so in {count} of {tests} cases on the paper's period, and in {rejected(table['dq_p_2004'])} "
        "from 2004",
    )


def _on_dkll(dkll: pl.DataFrame, caviar: pl.DataFrame) -> str:
    kernel, recursion = (float(np.abs(table["out_of_sample"].to_numpy() - 1).mean()) for table in (dkll, caviar))
    (count, tests), (rival_count, rival_tests) = rejections(dkll["dq_p"]), rejections(caviar["dq_p"])
    return verdict(
        "DKLL is clearly superior to CAViaR",
        kernel < recursion and count * rival_tests < rival_count * tests,
        f"its rate of violations is off 1 % by a mean of {kernel:.2f} points, against {recursion:.2f}, and DQ rejects "
        f"it in {count} of {tests} cases, against {rival_count} of {rival_tests}",
    ) + (f" From 2004, DQ rejects it in {rejected(dkll['dq_p_2004'])} cases.")


def _on_tails(table: pl.DataFrame) -> str:
    inside = table["paper_out"].is_between(table["out_5"], table["out_95"]).sum()
    share = dict(table.filter(days=50_000).select("model", "dq_rejects").rows())
    return (
        f"Out of sample the mean rates are {span(table['out_of_sample'])} %, and {inside} of the {table.height} "
        "printed ones lie within our range. "
    ) + verdict(
        "DKLL with EVT passes the DQ test over 50,000 days",
        share["dkll-evt"] < 50,
        f"it is rejected in {share['dkll-evt']:.0f} % of the samples, and without EVT in {share['dkll']:.0f} %",
    )
