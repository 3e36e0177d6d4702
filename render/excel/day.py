"""The day's figures, as the sheets of one workbook."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from ...schemas.arguments import TRACK
from ...schemas.books import BookView
from ...schemas.units import DIFFERENCES, describe_units
from ...schemas.version import VERSION
from ...schemas.wording import describe_measure, step_of
from ..backtests import TITLES, caveats, in_order
from ..books.wording import RULE_CAVEAT
from ..results import light_zone
from .writing import MONEY, SHARE, Worksheet

# What needs attention, the most pressing first, with its colour.
KINDS = {
    "over the limit": "red",
    "failed": "red",
    "out of date": "red",
    "unchecked": "amber",
    "near the limit": "amber",
    "violation": "amber",
    "red zone": "amber",
    "stale": "amber",
    "warning": "amber",
}
_ZONES = {zone: zone for zone in ("red", "amber", "green")}
_COLOURS = {
    "kind": KINDS,
    "zone": _ZONES,
    "state": {"over": "red", "near": "amber", "unknown": "amber", "within": "green"},
    "verdict": {"reject": "red"},
}
_IN_MONEY = ("value", "net_assets", "exposure", "var_money", "es_money", "limit", "figure", "allowed")
_FORMATS = dict.fromkeys(_IN_MONEY, MONEY) | dict.fromkeys(("limit_used", "used", "share_of_var"), SHARE)
_FORMATS |= {"quantity": "General", "expected": "0.0"}
_FIGURES = (
    "origin", "for_date", "side", "level", "horizon", "var", "es", "unit", "value", "currency", "var_money", "es_money",
)  # fmt: skip
_STATE = ("limit", "limit_used", "zone", "flag", "out_of_date")
_LIMITS = ("name", "state", "used", "figure", "allowed", "currency", "origin", "description", "out_of_date")


@dataclass(frozen=True)
class DayFigures:
    """`latest` are all the last forecasts, with money and zones, and `headlines` the tracks that summaries show.

    `attention` has one of KINDS, a name and a message in each row. `verdicts` are rows of `backtests`.
    """

    latest: pl.DataFrame
    headlines: pl.DataFrame
    books: Sequence[BookView]
    verdicts: pl.DataFrame
    attention: Sequence[tuple[str, str | None, str]]


def day_sheets(day: DayFigures) -> list[Worksheet]:
    """A sheet that would have no rows is left out."""
    tables = {
        "Attention": _attention(day),
        "Series": _forecasts(day.headlines),
        "Books": _joined([_book(view) for view in day.books]),
        "Limits": _limits(day),
        "Holdings": _joined([_holdings(view) for view in day.books]),
        "Backtests": _backtests(day.verdicts),
        "All models": _forecasts(day.latest),
        "Notes": pl.DataFrame(_notes(day), ["sheet", "message"], orient="row"),
    }
    return [
        Worksheet(name, rows, _FORMATS, _COLOURS, "message" if "message" in rows else None)
        for name, rows in tables.items()
        if rows.height
    ]


def _joined(frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(frames, how="diagonal_relaxed") if frames else pl.DataFrame()


def _attention(day: DayFigures) -> pl.DataFrame:
    rows: list[Any] = sorted(dict.fromkeys(day.attention), key=lambda row: list(KINDS).index(row[0]))
    schema = dict.fromkeys(("kind", "name", "message"), pl.String)
    return pl.DataFrame(rows or [(None, None, "Nothing needs attention.")], schema, orient="row")


def _forecasts(rows: pl.DataFrame) -> pl.DataFrame:
    unit = pl.when(pl.col("unit") == DIFFERENCES).then(pl.lit("own units")).otherwise(pl.lit("%"))
    shown = rows.with_columns(unit=unit).select("series", "model", *_FIGURES, *_STATE)
    unused = [name for name in ("currency", "limit_used", *_IN_MONEY) if name in shown and shown[name].is_null().all()]
    return shown.drop(unused)


def _book(view: BookView) -> pl.DataFrame:
    is_tested = (pl.col("level") == 0.99) & (pl.col("horizon") == 1)
    return view.forecasts.select(
        pl.col("series").alias("book"),
        *("origin", "for_date", "held_on", "level", "horizon", "value", "net_assets", "currency"),
        var_money="var",
        es_money="es",
        zone=pl.when(is_tested).then(pl.lit(view.light.zone, pl.String)),
        not_covered="uncovered",
        flag="flag",
        out_of_date=bool(view.out_of_date),
    )


def _holdings(view: BookView) -> pl.DataFrame:
    labels = (pl.col("series").alias("book"), "symbol", pl.col("kind").alias("type"), "quantity", "value")
    currency = pl.lit(view.currency, pl.String).alias("currency")
    covered = view.holdings.select(
        *labels,
        currency,
        *("exposure", "level", "horizon"),
        var_money="var",
        es_money="es",
        share_of_var=pl.col("var") / view.var if view.var else None,
        flag="flag",
    )
    return _joined([covered, view.uncovered.select(*labels, currency, not_covered="reason")])


def _limits(day: DayFigures) -> pl.DataFrame:
    rows: list[tuple[Any, ...]] = []
    for track in day.headlines.drop_nulls("limit").to_dicts():
        used, what = track["limit_used"], describe_measure("var", track["level"], track["horizon"], step=step_of(track))
        state = track["limit_state"] or "no forecast"
        figures = [track[key] for key in ("var_money", "limit", "currency", "origin")]
        rows.append((track["series"], state, used, *figures, f"{what}, {track['side']}", track["out_of_date"]))
    for view in day.books:
        for *figures, what in view.limits.select("state", "used", "figure", "allowed", "limit").rows():
            rows.append((view.name, *figures, view.currency, view.origin, what, bool(view.out_of_date)))
    table = pl.DataFrame(rows, _LIMITS, orient="row", infer_schema_length=None)
    return table.sort("used", descending=True, nulls_last=False, maintain_order=True)


def _backtests(verdicts: pl.DataFrame) -> pl.DataFrame:
    if verdicts.is_empty():
        return verdicts
    return in_order(verdicts).select(
        *TRACK,
        "period",
        pl.col("test").replace(TITLES),
        *("first_day", "last_day", "days", "violations"),
        expected=pl.col("days") * (1 - pl.col("level")),
        zone=pl.when(test="traffic_light").then(light_zone()),
        statistic="statistic",
        p_value_mc="p_value_mc",
        verdict="verdict",
        finding="finding",
    )


def _notes(day: DayFigures) -> list[tuple[str, str]]:
    notes = [("All", f"Made by tailcast {VERSION}. A figure is for the `horizon` days that end on `for_date`.")]
    if day.latest.height:
        notes.append(("Series", f"Each series' headline model. {describe_units(set(day.latest['unit']))}"))
    if day.books:
        notes.append(("Holdings", "Money is in the book's currency. What is not covered is in none of its figures."))
    if any(view.has_rule for view in day.books):
        notes.append(("Limits", RULE_CAVEAT))
    if day.verdicts.height:
        tested = "The rows of Series, and the books. Verdicts follow p_value_mc, which is exact or simulated, at 5 %."
        notes += [("Backtests", text) for text in (tested, *caveats(day.verdicts))]
    return notes
