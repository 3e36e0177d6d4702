"""The result of a study, ready for a terminal, JSON or a page."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from ..models.findings import TestResult
from ..schemas.wording import printable
from .charts.chart import Chart
from .flags import with_flags_in_words
from .text import text_table

_TEST_COLUMNS = {"test": pl.String, "statistic": pl.Float64, "p_value": pl.Float64, "note": pl.String}


@dataclass(frozen=True)
class Sheet:
    """`fractions` names, under a table's heading, the columns that people see in percent."""

    title: str
    paragraphs: Sequence[str]
    tables: Mapping[str, pl.DataFrame]
    charts: Sequence[Chart] = ()
    findings: Sequence[str] = ()
    fractions: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def shown_tables(self) -> dict[str, pl.DataFrame]:
        """Return the tables that have rows, as people read them: fractions in percent, and flags in words."""
        scaled = {
            heading: self.tables[heading].with_columns(pl.col(names) * 100).rename({n: f"{n}, %" for n in names})
            for heading, names in self.fractions.items()
        }
        tables = {**self.tables, **scaled}
        return {heading: with_flags_in_words(table) for heading, table in tables.items() if table.height}

    def text(self) -> str:
        tables = [f"{heading}\n{text_table(table)}" for heading, table in self.shown_tables().items()]
        return "\n\n".join([*map(printable, (self.title, *self.paragraphs, *self.findings)), *tables])


def tests_table(tests: Mapping[str, TestResult]) -> pl.DataFrame:
    rows = [(name, test.statistic, test.p_value, test.note) for name, test in tests.items()]
    return pl.DataFrame(rows, schema=_TEST_COLUMNS, orient="row")


def statistics_table(statistics: Mapping[str, float | None]) -> pl.DataFrame:
    rows = [(name, float(value)) for name, value in statistics.items() if value is not None and math.isfinite(value)]
    return pl.DataFrame(rows, schema={"measure": pl.String, "value": pl.Float64}, orient="row")
