"""A portfolio's joint tails as a Prefect task."""

import polars as pl

from ...schemas.errors import FitError, ShortHistoryError
from ...schemas.settings.portfolios import Portfolio
from ...schemas.tables.joint_tails import JointTails
from ..caching import computing_task
from ..decluster.panel import Panel
from .table import joint_tails


@computing_task("joint tails", "joint tails {series}")
def joint_tails_task(series: str, portfolio: Portfolio, holdings: Panel) -> tuple[pl.DataFrame, str | None]:
    """Return the table's rows; or none, and the reason, if the holdings' history does not allow an estimate."""
    try:
        return joint_tails(portfolio, holdings), None
    except (FitError, ShortHistoryError) as error:
        return JointTails.frame(), str(error)
