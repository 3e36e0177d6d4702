"""Dias (2008), on joint large movements of risky assets: our figures beside the printed ones."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
from scipy import stats

from ...models.extremes.dependence import chi_bar
from ...models.statistics.classical import MAXIMA_LAGS, arch_lm, ljung_box
from ...render.sheet import Sheet
from ...schemas.settings.declustering import Declustering
from ...tasks.decluster.maxima import DeclusterOptions, MaximaSample, by_blocks, by_runs
from ...tasks.decluster.panel import Panel, align
from ...tasks.joint.tail import FittedJointTail
from ..extremes.decluster import Declustered
from .files import file_returns
from .wording import none_rejects, percent_off, rejected, span, verdict

_SERIES = ("ftse100", "nikkei225", "sp500")
_THRESHOLDS = dict(zip(_SERIES, (1.3, 2.39, 1.1), strict=True))
_QUARTER_K, _CLUSTER_K = 19, 53

# The printed figures, in percent, in the order of _SERIES or of their pairs.
_TABLES_4_TO_6 = {
    "mean": (0.029, 0.007, 0.037),
    "standard deviation": (1.017, 1.373, 1.044),
    "skewness of the losses": (0.54641, 0.12231, 2.01278),
    "excess kurtosis": (8.11432, 7.46611, 44.72246),
    "Ljung-Box of the returns": (54.1227, 32.3944, 29.7475),
    "ARCH-LM of the returns": (1344.815, 492.935, 324.295),
    "Ljung-Box of the quarters' maxima": (7.9412, 12.7297, 9.5094),
    "ARCH-LM of the quarters' maxima": (0.953, 5.3012, 0.7918),
}
_TABLE_7 = {
    "gpd_ks": (0.5, 0.5, 0.24237),
    "excess_ljung_box": (0.98458, 0.81191, 0.98347),
    "gap_ljung_box": (0.50484, 0.98317, 0.85193),
    "arch_lm": (1.0, 0.9968, 1.0),
}
_TABLE_1 = {"quarter": (1.042, 0.997, 0.977), "cluster": (0.856, 1.067, 1.055)}
_TABLE_2 = {
    "quarter": {"gamma": (0.43, 0.2364, 0.442), "a": (0.59, 1.35, 1.47), "b": (2.96, 4.32, 3.05)},
    "cluster": {"gamma": (0.3671, 0.1936, 0.4533), "a": (0.58, 1.1, 0.8), "b": (1.99, 2.96, 1.92)},
}
# The number of maxima, c and p at equal weights and a loss of 20 %.
_HEADLINE = {"quarter": (92, 146.5595, 0.1335), "cluster": (200, 451.5805, 0.05315)}
_CASES = (("quarter", 20), ("quarter", 10), ("cluster", 20), ("cluster", 10))
_TABLE_3 = {
    (0.1, 0.8, 0.1): (0.08474, 0.99804, 0.02756, 0.40553),
    (0.2, 0.7, 0.1): (0.07515, 0.78572, 0.03047, 0.33855),
    (0.3, 0.6, 0.1): (0.07607, 0.65249, 0.03021, 0.31366),
    (0.4, 0.5, 0.1): (0.07692, 0.61699, 0.02861, 0.28533),
    (0.5, 0.4, 0.1): (0.06910, 0.58196, 0.02891, 0.24869),
    (0.6, 0.3, 0.1): (0.07439, 0.48723, 0.02920, 0.24343),
    (0.7, 0.2, 0.1): (0.07138, 0.46169, 0.03215, 0.22841),
    (0.8, 0.1, 0.1): (0.06865, 0.43732, 0.03242, 0.22930),
    (0.1, 0.1, 0.8): (0.28355, None, 0.10501, None),
    (1.0, 0.0, 0.0): (None, None, None, None),
    (0.0, 0.0, 1.0): (None, None, None, None),
}


def sheets(folder: Path) -> list[Sheet]:
    """Read ftse100.csv, nikkei225.csv and sp500.csv from the folder, and redo the paper's tables."""
    returns = pl.concat(file_returns(folder, name) for name in _SERIES)
    panel = align(returns, _SERIES, {"sp500": 1}, date(1984, 4, 1), date(2007, 3, 31))
    quarters, rule = by_blocks(panel, "quarter"), Declustering(min_size=2)
    tails = {
        "quarter": FittedJointTail.fit(quarters, _QUARTER_K),
        "cluster": FittedJointTail.fit(by_runs(panel, rule, _THRESHOLDS), _CLUSTER_K),
    }
    every_cluster = FittedJointTail.fit(by_runs(panel, Declustering(), _THRESHOLDS), _CLUSTER_K)
    checks = Declustered(panel, DeclusterOptions(rule, True, _THRESHOLDS)).tests.filter(method="runs")
    data, clusters = _data_table(panel, quarters), _clusters_table(checks)
    pairs, margins = _dependence_table(tails), _margins_table(tails)
    headline, others = _headline_table(tails, every_cluster), _weights_table(tails)
    return [
        Sheet(
            "Dias (2008), Tables 4 to 8: the data and their maxima",
            _on_data(data, clusters),
            {"Returns and quarters": data, "Clusters": clusters},
        ),
        Sheet(
            "Dias (2008), Tables 1 and 2: dependence and margins",
            _on_margins(tails, pairs, margins),
            {"Chi-bar": pairs, "Margins": margins},
        ),
        Sheet(
            "Dias (2008), section 3.3 and Table 3: the probability of a joint loss",
            _on_probabilities(tails["quarter"], headline, others),
            {"Equal weights": headline, "Other weights": others},
        ),
    ]


def _table(columns: str, rows: Iterable[tuple[object, ...]]) -> pl.DataFrame:
    return pl.DataFrame(list(rows), schema=columns.split(), orient="row", infer_schema_length=None)


def _data_table(panel: Panel, quarters: MaximaSample) -> pl.DataFrame:
    rows = []
    for column, name in enumerate(_SERIES):
        losses, maxima = panel.own_losses(column), quarters.maxima[column]
        tests = [test(values, MAXIMA_LAGS).statistic for values in (losses, maxima) for test in (ljung_box, arch_lm)]
        ours = (-losses.mean(), losses.std(ddof=1), stats.skew(losses), stats.kurtosis(losses), *tests)
        rows += [
            (name, key, our, paper[column]) for (key, paper), our in zip(_TABLES_4_TO_6.items(), ours, strict=True)
        ]
    return _table("series measure tailcast paper", rows)


def _clusters_table(checks: pl.DataFrame) -> pl.DataFrame:
    shown = checks.filter(pl.col("test").is_in([*_TABLE_7, "ljung_box", "gap_exponential_ks"]))
    return _table(
        "series test p_value paper",
        (
            (name, test, p_value, _TABLE_7[test][_SERIES.index(name)] if test in _TABLE_7 else None)
            for name, test, p_value in shown.select("series", "test", "p_value").rows()
        ),
    )


def _dependence_table(tails: dict[str, FittedJointTail]) -> pl.DataFrame:
    rows = []
    for unit, tail in tails.items():
        pairs, wide = tail.pairs, chi_bar(tail.sample.maxima, tail.sample.size // 2)
        for i, paper in enumerate(_TABLE_1[unit]):
            names = f"{_SERIES[pairs.first[i]]}, {_SERIES[pairs.second[i]]}"
            rows.append(
                (unit, names, pairs.chi_bar[i], pairs.error[i], bool(pairs.rejected[i]), wide.chi_bar[i], paper)
            )
    return _table("maxima pair chi_bar std_error rejected from_half paper", rows)


def _margins_table(tails: dict[str, FittedJointTail]) -> pl.DataFrame:
    rows = [
        (unit, name, parameter, ours[column], paper[column])
        for unit, tail in tails.items()
        for column, name in enumerate(_SERIES)
        for (parameter, paper), ours in zip(_TABLE_2[unit].items(), tail.margins[:3], strict=True)
    ]
    return _table("maxima series parameter tailcast paper", rows)


def _headline_table(tails: dict[str, FittedJointTail], every_cluster: FittedJointTail) -> pl.DataFrame:
    rows = []
    cases = {
        "quarters": tails["quarter"],
        "clusters of 2 days or more": tails["cluster"],
        "all clusters": every_cluster,
    }
    for label, tail in cases.items():
        chance, (count, scaling, paper) = tail.chance(np.full(3, 1 / 3), 20), _HEADLINE[tail.sample.unit]
        percent = [None if p is None else 100 * p for p in (chance.probability, chance.lower, chance.upper)]
        rows.append((label, tail.sample.size, count, chance.scaling, scaling, *percent, paper, chance.return_period))
    return _table("maxima count paper_count c paper_c percent lower upper paper_percent return_period", rows)


def _weights_table(tails: dict[str, FittedJointTail]) -> pl.DataFrame:
    rows = [
        (
            unit,
            loss,
            *weights,
            100 * (tails[unit].chance(np.array(weights), loss, interval=False).probability or 0.0),
            paper[case],
        )
        for case, (unit, loss) in enumerate(_CASES)
        for weights, paper in _TABLE_3.items()
        if paper[case] or case == 0
    ]
    return _table(f"maxima loss {' '.join(_SERIES)} percent paper", rows)


def _on_data(data: pl.DataFrame, clusters: pl.DataFrame) -> list[str]:
    def by_series(measure: str) -> str:
        rows = data.filter(measure=measure).select("series", "tailcast", "paper").rows()
        return ", ".join(f"{name} {ours:.4g} ({paper:.4g})" for name, ours, paper in rows)

    gaps, gap_runs, maxima = (
        clusters.filter(test=test)["p_value"] for test in ("gap_exponential_ks", "gap_ljung_box", "ljung_box")
    )
    return [
        "April 1984 to March 2007, in percent, with the S&P 500 lagged by one day. With the printed figures in "
        f"brackets, the standard deviations are {by_series('standard deviation')}, and the excess kurtosis is "
        f"{by_series('excess kurtosis')}. ARCH-LM here is of squared deviations from the mean, with 12 lags; the paper "
        "does not give its form.",
        "Clusters use the thresholds 1.3, 2.39 and 1.1 for the FTSE, the Nikkei and the S&P 500. Table 7 prints the "
        "last two labels the other way round, seemingly a slip, so its columns are read in this order. Its p-values "
        "imply about 20 to 24 lags, where these have 12.",
        verdict(
            "the clusters are independent and arrive as a Poisson process",
            none_rejects(pl.concat([gaps, gap_runs, maxima])),
            f"at 5 %, exponential gaps are rejected for {rejected(gaps)} indices, uncorrelated gaps for "
            f"{rejected(gap_runs)}, and uncorrelated maxima for {rejected(maxima)}",
        ),
    ]


def _on_margins(tails: dict[str, FittedJointTail], pairs: pl.DataFrame, margins: pl.DataFrame) -> list[str]:
    chosen = " and ".join(str(FittedJointTail.fit(tail.sample).k) for tail in tails.values())
    gaps = [
        f"{name} by {percent_off(rows['tailcast'], rows['paper'])}"
        for (name,), rows in margins.filter(maxima="quarter").group_by("series", maintain_order=True)
    ]
    clusters = margins.filter(maxima="cluster")
    return [
        f"Both tables use the paper's k, {_QUARTER_K} for quarters and {_CLUSTER_K} for clusters, which it read off "
        f"plots. The automatic choice is {chosen}.",
        "Chi-bar is estimated from the k largest pairs. The paper's standard errors imply that it used about half of "
        "them, as the column from_half does. "
        + verdict(
            "the indices are asymptotically dependent",
            not pairs["rejected"].any(),
            f"it is rejected in {pairs['rejected'].sum()} of {pairs.height} cases, with standard errors of "
            f"{span(pairs['std_error'], '.2f')}",
        ),
        f"The quarters' γ, a and b differ from the printed ones for {', '.join(gaps)}. Those of the clusters differ by "
        f"{percent_off(clusters['tailcast'], clusters['paper'])}.",
    ]


def _on_probabilities(quarters: FittedJointTail, headline: pl.DataFrame, others: pl.DataFrame) -> list[str]:
    equal, longer, every = headline.to_dicts()
    table_3 = others.filter(maxima="quarter", loss=20)
    percent = {row[:3]: row[3] for row in table_3.select(*_SERIES, "percent").rows()}
    printed = table_3.drop_nulls("paper")
    ftse, sp500 = percent[1.0, 0.0, 0.0], percent[0.0, 0.0, 1.0]
    in_ftse, in_sp500 = percent[0.8, 0.1, 0.1], percent[0.1, 0.1, 0.8]
    adjusted = quarters.adjusted(np.full(3, 1 / 3), 20).probability
    return [
        "The probability, in percent, that the weighted maxima lose 20 % or more, with a 95 % bootstrap interval, and "
        f"the return period in years. The paper's rule, as stated, gives {every['count']} clusters, and it prints "
        f"{every['paper_count']}. Leaving out those of one day gives {longer['count']}.",
        "For quarters and a loss of 20 %, our figures differ from those of Table 3 by "
        f"{percent_off(printed['percent'], printed['paper'])}. "
        f"The paper gives four digits and no interval. At equal weights we find {span([equal['percent']])} %, with "
        f"the interval {span([equal['lower'], equal['upper']])} %, and the bias-reduced estimate is "
        f"{span([adjusted and 100 * adjusted])} %.",
        verdict(
            "more weight on the S&P 500 raises the probability",
            in_sp500 > in_ftse if in_sp500 or in_ftse else None,
            f"it is {in_sp500:.3g} % with 80 % in the S&P 500, and {in_ftse:.3g} % with 80 % in the FTSE",
        )
        + " The paper takes such a rise to show the importance of co-movement. Held alone, where co-movement plays no "
        f"part, the S&P 500 gives {sp500:.3g} % and the FTSE {ftse:.3g} %.",
        "The paper calls this a portfolio's loss in a quarter. It is the weighted sum of each index's worst day in the "
        "quarter, which is at least the portfolio's worst day, and is not its loss over the quarter.",
    ]
