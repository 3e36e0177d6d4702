"""The kinds and terms of holdings, and a book on one day as the commands, the report and the UI show it."""

import math
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple, cast

import polars as pl

from .limits import is_violation

# Rows under the name of their table.
BookTables = dict[str, pl.DataFrame]
# The model of a book's own figures, and the columns of `book_forecasts` that hold each challenger's VaR and ES.
BOOK_MODEL = "book"
CHALLENGERS = {
    "top-down": ("top_down_var", "top_down_es"),
    "bottom-up": ("bottom_up_var", "bottom_up_es"),
    "hs-250": ("hs_var", "hs_es"),
    "ewma": ("ewma_var", "ewma_es"),
}
CHALLENGER_COLUMNS = [name for pair in CHALLENGERS.values() for name in pair]
KINDS = ("security", "cash", "option", "future", "bond", "forward", "other")
# The summaries tell of a limit that was passed within so many days.
RECENT_DAYS = 20
IDENTITY_COLUMNS = dict.fromkeys(("ticker", "isin", "cusip", "exchange"), pl.String)
TERM_COLUMNS = {
    "underlying": pl.String,
    "right": pl.String,
    "strike": pl.Float64,
    "expiry": pl.Date,
    "style": pl.String,
    "dividend_yield": pl.Float64,
    "coupon": pl.Float64,
    "maturity": pl.Date,
    "frequency": pl.Int64,
    "duration": pl.Float64,
    "spread": pl.Float64,
}


class ContractTerms(NamedTuple):
    """The terms of an option, a future, a bond or a forward, as far as they are known.

    `right` is "call" or "put", and `style` "european" or "american". `dividend_yield` and `coupon` are percent a year,
    `frequency` is the number of coupons a year, `duration` is in years, and `spread` in percentage points.
    """

    underlying: str | None = None
    right: str | None = None
    strike: float | None = None
    expiry: date | None = None
    style: str | None = None
    dividend_yield: float | None = None
    coupon: float | None = None
    maturity: date | None = None
    frequency: int | None = None
    duration: float | None = None
    spread: float | None = None
    # Only `symbols` gives these.
    day_count: str | None = None
    spread_series: str | None = None
    credit_proxy: str | None = None

    @property
    def known(self) -> dict[str, Any]:
        return {name: value for name, value in zip(self._fields, self, strict=True) if value is not None}

    def over(self, others: "ContractTerms") -> "ContractTerms":
        """Return these terms, with the others' where these have none."""
        fields: list[Any] = [other if own is None else own for own, other in zip(self, others, strict=True)]
        return ContractTerms(*fields)


class BookLight(NamedTuple):
    """The violations of the one-day VaR at 99 % in up to 250 days. With fewer days there is no zone."""

    days: int
    violations: int
    zone: str | None


@dataclass(frozen=True)
class BookView:
    """The frames are rows of the book's tables. `holdings`, `factors` and `changes` are at the level and horizon.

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
    causes: pl.DataFrame
    stresses: pl.DataFrame
    stressed: dict[str, Any] | None
    factors: pl.DataFrame
    grid: pl.DataFrame
    history: pl.DataFrame
    light: BookLight
    has_rule: bool
    warnings: list[str]
    out_of_date: str | None = None
    failures: list[str] = field(default_factory=list)
    # A sentence for each of its series whose source failed, or whose new prices were held back.
    unrefreshed: list[str] = field(default_factory=list)
    # The stored rows of `book_limits` up to the origin, and the series that moves each symbol.
    limit_history: pl.DataFrame = field(default_factory=pl.DataFrame)
    series: dict[str, str] = field(default_factory=dict)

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

    def recent_limits(self, days: int) -> pl.DataFrame:
        """Return the rows of `limit_history` of the last `days` origins."""
        rows = self.limit_history
        return rows.filter(pl.col("origin").rank("dense", descending=True) <= days) if rows.height else rows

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

    @property
    def contracts(self) -> pl.DataFrame:
        """The holdings that are revalued, and the futures, the largest notional first."""
        rows = self.holdings.filter((pl.col("method") != "linear") | (pl.col("kind") == "future"))
        return rows.sort(pl.col("notional").abs(), descending=True, nulls_last=True, maintain_order=True)

    def by(self, column: str) -> pl.DataFrame:
        """Add up the holdings by a column, or the factors by their group; the largest VaR first."""
        if column == "factor":
            return self.factors.select("factor", pl.lit(None, pl.Float64).alias("exposure"), "var", "es")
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
