"""The large reads behind backtests and the report, which take no more than they need."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import polars as pl

from .reader import Reader, condition, literal, quoted


def known_forecasts(reader: Reader, columns: Sequence[str], as_of: date | None = None, **filters: Any) -> pl.DataFrame:
    """Return the forecasts up to `as_of`, in order of origin, with only the outcomes that were known by then."""
    where, source = condition(filters), "forecasts"
    if as_of:
        where += f" AND origin <= {literal(as_of)}"
        hidden = (f"if(date <= {literal(as_of)}, {name}, NULL) AS {name}" for name in ("date", "loss"))
        source = f"(SELECT * REPLACE ({', '.join(hidden)}) FROM forecasts)"
    chosen = ", ".join(map(quoted, columns))
    return reader.query(f"SELECT {chosen} FROM {source} WHERE {where} ORDER BY model, side, level, horizon, origin")


def forecast_digests(reader: Reader, **filters: Any) -> dict[str, str]:
    """Return for each series a digest of all that its backtests and its page say of its forecasts."""
    hashed = "sum(hash(model, side, level, horizon, origin, date, loss, var, es, flag, settings, version))::VARCHAR"
    return dict(reader.query(f"SELECT series, {hashed} FROM forecasts WHERE {condition(filters)} GROUP BY 1").rows())
