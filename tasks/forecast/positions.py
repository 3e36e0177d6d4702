"""Forecasts in money, and against limits."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import polars as pl

from ...schemas.limits import limit_state
from ...schemas.units import DIFFERENCES, LOG_PERCENT

if TYPE_CHECKING:
    from ...schemas.settings.positions import Position

MONEY_COLUMNS = ("value", "currency", "var_money", "es_money", "limit", "limit_used")
# The share of its limit from which a position is near it.
_WARN_AT = 0.9
_HELD = {
    "series": pl.String,
    "side": pl.String,
    "value": pl.Float64,
    "currency": pl.String,
    "limit": pl.Float64,
    "limit_level": pl.Float64,
    "limit_horizon": pl.Int64,
}


def with_positions(
    forecasts: pl.DataFrame, positions: "Mapping[str, Position]", value: float | None = None
) -> pl.DataFrame:
    """Add MONEY_COLUMNS and `limit_state`, on the side that is held. A limit stands at its own level and horizon.

    The forecasts need their `unit`. `limit_used` is a fraction. `value` replaces every position's worth, and gives one
    to the series and sides that have none.
    """
    held = [(name, p.side, p.value, p.currency, p.limit, p.level, p.horizon) for name, p in positions.items()]
    joined = forecasts.join(
        pl.DataFrame(held, schema=_HELD, orient="row"), on=["series", "side"], how="left", maintain_order="left"
    )
    limited = (pl.col("level") == pl.col("limit_level")) & (pl.col("horizon") == pl.col("limit_horizon"))
    rows = (
        joined.with_columns(
            value=pl.lit(value, pl.Float64).fill_null(pl.col("value")), limit=pl.when(limited).then("limit")
        )
        .with_columns(var_money=_in_money("var"), es_money=_in_money("es"))
        .with_columns(limit_used=pl.col("var_money") / pl.col("limit"))
        .drop("limit_level", "limit_horizon")
    )
    amounts = rows["var_money", "limit"].rows()
    states = [None if None in pair else limit_state(pair[0], pair[1], _WARN_AT) for pair in amounts]
    return rows.with_columns(limit_state=pl.Series(states, dtype=pl.String))


def position_loss(loss: float, side: str) -> float:
    """Turn a loss in log percent into the percentage of its value that the position lost.

    >>> round(position_loss(30, "long"), 1), round(position_loss(30, "short"), 1)
    (25.9, 35.0)
    """
    return -100 * math.expm1(-loss / 100) if side == "long" else 100 * math.expm1(loss / 100)


def var_at_limit(limit: float | None, value: float | None, side: str, unit: str) -> float | None:
    """Return the VaR, in the series' unit, at which a position reaches its limit. None if it cannot.

    >>> round(var_at_limit(25.9, 100, "long", LOG_PERCENT)), round(var_at_limit(35, 100, "short", LOG_PERCENT))
    (30, 30)
    """
    if not limit or not value:
        return None
    if unit == DIFFERENCES:
        return limit / value
    if side == "short":
        return 100 * math.log1p(limit / value)
    return -100 * math.log1p(-limit / value) if limit < value else None


def describe_outcome(loss: float, side: str, write: Callable[[float], str], unit: str = LOG_PERCENT) -> str:
    """Say what a position lost or gained and, where it reads differently, the log loss that VaR is compared with.

    >>> describe_outcome(30, "long", "{:.1f} %".format), describe_outcome(-0.5, "long", "{:.1f} %".format)
    ('lost 25.9 % (30.0 % in log terms)', 'gained 0.5 %')
    """
    plain, in_logs = write(abs(loss if unit == DIFFERENCES else position_loss(loss, side))), write(abs(loss))
    return f"{'lost' if loss > 0 else 'gained'} {plain}" + ("" if plain == in_logs else f" ({in_logs} in log terms)")


def _in_money(column: str) -> pl.Expr:
    """Turn a loss in log percent into money. For ES, which is a mean of logs, that is an approximation."""
    growth = (pl.col(column) / 100).exp()
    share = pl.when(pl.col("side") == "long").then(1 - 1 / growth).otherwise(growth - 1)
    # In differences, the value is that of one unit of change.
    return pl.col("value") * pl.when(pl.col("unit") == DIFFERENCES).then(pl.col(column)).otherwise(share)
