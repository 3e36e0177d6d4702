"""A book on one day, as the commands, the report and the UI show it."""

import math
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple, cast

import polars as pl

from .limits import is_violation

# Rows under the name of their table.
BookTables = dict[str, pl.DataFrame]


class BookLight(NamedTuple):
    """The violations of the one-day VaR at 99 % in up to 250 days. With fewer days there is no zone."""

    days: int
    violations: int
    zone: str | None


@dataclass(frozen=True)
class BookView:
    """The frames are rows of the book's tables. `holdings` and `changes` are at the `level` and `horizon`.

    `stressed` is the row of the worst 250 days, and `history` has the settled one-day forecasts at 99 %.
    """

    name: str
    origin: date
    held_on: date | None
    currency: str | None
    value: float
    net_assets: float | None
    level: float
    horizon: int
    var: float
    es: float
    flag: str | None
    forecasts: pl.DataFrame
    holdings: pl.DataFrame
    uncovered: pl.DataFrame
    limits: pl.DataFrame
    changes: pl.DataFrame
    stresses: pl.DataFrame
    stressed: dict[str, Any] | None
    history: pl.DataFrame
    light: BookLight
    has_rule: bool
    warnings: list[str]
    out_of_date: str | None = None
    failures: list[str] = field(default_factory=list)
    # A sentence for each of its series whose source failed, or whose new prices were held back.
    unrefreshed: list[str] = field(default_factory=list)

    @property
    def for_date(self) -> date | None:
        """The last day that `var` and `es` are for. Figures of version 0.2 do not say."""
        return cast(date | None, self.forecasts.filter(level=self.level, horizon=self.horizon)["for_date"].item())

    @property
    def tightest(self) -> dict[str, Any] | None:
        """The limit that is most pressing."""
        rows = self.limits.to_dicts()
        return max(
            rows,
            key=lambda row: (("within", "near", "unknown", "over").index(row["state"]), row["used"] or 0),
            default=None,
        )

    @property
    def is_over_a_limit(self) -> bool:
        return "over" in self.limits["state"]

    @property
    def pressure(self) -> float:
        """The share of the tightest limit that is used, by which books are ordered."""
        if not (limit := self.tightest):
            return -math.inf
        return limit["used"] or ({"over": math.inf, "unknown": 1.0}.get(limit["state"], 0.0))

    def percent_of_net_assets(self, money: float) -> float | None:
        """None if the net assets are not known, or so small beside the risk that a percentage would say nothing."""
        return 100 * money / self.net_assets if self.net_assets and self.net_assets > max(self.var / 10, 0) else None

    @property
    def violation(self) -> dict[str, Any] | None:
        """The last day's row of the history, if its loss passed its VaR."""
        return next(
            iter(self.history.filter(is_violation(pl.col("loss"), pl.col("var")), date=self.origin).to_dicts()), None
        )

    def by(self, column: str) -> pl.DataFrame:
        """Add up the holdings by a column, the largest VaR first."""
        groups = self.holdings.group_by(column, maintain_order=True).agg(pl.col("exposure", "var", "es").sum())
        return groups.sort("var", descending=True, maintain_order=True)

    def largest(self, count: int | None, by: str | None = None) -> pl.DataFrame:
        """Return label, quantity, exposure, var and es of the largest parts, hedges too, and then of the others."""
        parts = self.by(by).with_columns(quantity=pl.lit(None, pl.Float64)) if by else self.holdings
        parts = parts.select(
            pl.col(by or "symbol").fill_null("none").alias("label"), "quantity", "exposure", "var", "es"
        )
        if count is None or parts.height <= count + 1:
            return parts
        ranked = parts.sort(pl.col("var").abs(), descending=True, maintain_order=True)
        label = pl.format("{} others", pl.len()).alias("label")
        others = ranked.slice(count).select(label, pl.col("exposure", "var", "es").sum())
        return pl.concat([ranked.head(count).sort("var", descending=True), others], how="diagonal")
