"""Valuing a portfolio as a Prefect task."""

import polars as pl

from ...schemas.settings.portfolios import Portfolio
from ..caching import computing_task
from .valuing import Valued, revalue


@computing_task("portfolio", "portfolio {series}")
def portfolio_task(
    series: str, portfolio: Portfolio, returns: pl.DataFrame, stale_after: int, calendars: dict[str, str]
) -> Valued:
    return revalue(portfolio, returns, stale_after, calendars)
