"""Verdicts as text for a terminal."""

from collections.abc import Iterator, Mapping

import polars as pl

from ..schemas.arguments import TRACK
from ..schemas.wording import describe_measure, printable
from .results import light_zone
from .text import text_table

TITLES = {
    "traffic_light": "Traffic light",
    "plus_factor": "Plus factor",
    "binomial": "Exact binomial",
    "kupiec": "Kupiec",
    "independence": "Independence",
    "conditional_coverage": "Conditional coverage",
    "ljung_box": "Ljung-Box",
    "dq_hit": "DQ, one lag",
    "dq_var": "DQ, one lag and VaR",
    "dq": "DQ, four lags and VaR",
    "duration": "Duration",
    "mcneil_frey": "McNeil-Frey",
    "acerbi_szekely_z1": "Acerbi-Székely Z1",
    "acerbi_szekely_z2": "Acerbi-Székely Z2",
    "du_escanciano": "Du-Escanciano",
    "du_escanciano_conditional": "Du-Escanciano, conditional",
    "nolde_ziegel": "Nolde-Ziegel",
    "nolde_ziegel_general": "Nolde-Ziegel, general",
    "esf": "ESF",
    "amterm": "AMTERM",
    "pinball": "Pinball loss",
    "fz0": "FZ0 loss",
}
SUMMARY_KEY = (
    "Under the tests' names are exact or simulated p-values; `rejected` counts all the tests that reject at 5 %. "
    "The Basel-style light needs 250 days.\nAdd --tests for every test, with its finding or the reason for a blank."
)
TESTS_KEY = (
    "Verdicts follow p_value_mc, which is exact or simulated, at 5 %. The tests of ES standardise by VaR, and "
    "allow for both a light and a heavy tail beyond it."
)
_PERIOD = (*TRACK, "period")
_SUMMARISED = ("kupiec", "independence", "dq", "mcneil_frey")


def in_order(verdicts: pl.DataFrame) -> pl.DataFrame:
    """Sort by track and period, with the tests in the order in which they are explained."""
    place = pl.col("test").replace_strict({name: rank for rank, name in enumerate(TITLES)}, default=len(TITLES))
    return verdicts.sort(*_PERIOD, place)


def summary_table(verdicts: pl.DataFrame) -> pl.DataFrame:
    """Give a row for each track and period."""

    def of(test: str, column: str) -> pl.Expr:
        return pl.col(column).filter(pl.col("test") == test).first()

    return verdicts.group_by(_PERIOD, maintain_order=True).agg(
        of("kupiec", "days"),
        of("kupiec", "violations"),
        (of("kupiec", "days") * (1 - pl.col("level").first())).round(2).alias("expected"),
        light_zone().filter(test="traffic_light").first().alias("light"),
        *(of(test, "p_value_mc").round(4).alias(test) for test in _SUMMARISED),
        rejected=pl.format("{} of {}", (pl.col("verdict") == "reject").sum(), pl.col("verdict").count()),
    )


def period_tables(verdicts: pl.DataFrame, steps: Mapping[str, str] = {}) -> Iterator[tuple[str, pl.DataFrame]]:
    """Yield a heading and all the tests for each track and period. A period that repeats the whole is left out."""
    for (series, model, side, level, horizon), rows in verdicts.group_by(TRACK, maintain_order=True):
        for (first, last), tests in _periods(rows).items():
            period = f"{first} to {last}" if first else "no outcomes yet"
            measure = describe_measure("var", level, horizon, side, steps.get(series, "day"))
            heading = f"{series}, {model}: {measure}, {period}"
            shown = tests.select("test", "statistic", pl.col("p_value", "p_value_mc").round(4), "verdict", "finding")
            yield f"{printable(heading)} ({tests['period'][0]})", shown


def verdicts_text(verdicts: pl.DataFrame, every_test: bool) -> str:
    if not every_test and verdicts.n_unique(TRACK) > 1:
        return f"{text_table(summary_table(verdicts))}\n\n{SUMMARY_KEY}"
    return "\n\n".join([*(f"{heading}\n{text_table(table)}" for heading, table in period_tables(verdicts)), TESTS_KEY])


def _periods(rows: pl.DataFrame) -> dict[tuple[object, object], pl.DataFrame]:
    periods: dict[tuple[object, object], pl.DataFrame] = {}
    for tests in rows.partition_by("period"):
        periods.setdefault((tests["first_day"].min(), tests["last_day"].max()), tests)
    return periods


def caveats(verdicts: pl.DataFrame) -> list[str]:
    """Name the backtests that span several settings, or that have days without a forecast."""
    tracks = (
        verdicts.filter(period="all")
        .group_by(TRACK)
        .agg(
            pl.col("settings_count").max(),
            gaps=pl.col("days").filter(pl.col("test") == "traffic_light").first()
            - pl.col("days").filter(pl.col("test") == "kupiec").first(),
        )
    )
    sentences = []
    for series, model, count, gaps in (
        tracks.group_by("series", "model").agg(pl.max("settings_count", "gaps")).sort("series", "model").rows()
    ):
        if count and count > 1:
            sentences.append(f"{series} {model}: the backtest spans {count} different settings.")
        if gaps:
            sentences.append(f"{series} {model}: {gaps} days have no forecast; the light counts them as violations.")
    return sentences
