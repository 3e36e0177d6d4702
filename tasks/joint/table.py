"""The rows of the `joint_tails` table."""

import polars as pl

from ...schemas.settings.portfolios import Portfolio
from ...schemas.tables.joint_tails import JointTails
from ..decluster.maxima import by_blocks
from ..decluster.panel import Panel
from ..portfolio.valuing import portfolio_weights
from .tail import FittedJointTail

_ENOUGH_BLOCKS = 60


def joint_tails(portfolio: Portfolio, holdings: Panel) -> pl.DataFrame:
    """Estimate both events at the largest loss on record, and at each loss of the settings."""
    asked = portfolio.joint_tails
    samples = [by_blocks(holdings, block) for block in ([asked.block] if asked.block else ["quarter", "month", "week"])]
    sample = next((sample for sample in samples if sample.size >= _ENOUGH_BLOCKS), samples[-1])
    tail, rows = FittedJointTail.fit(sample, asked.k), []
    weights = portfolio_weights(portfolio.weights)
    period = {"start": holdings.days[0].item(), "end": holdings.days[-1].item()}
    shared = {"series": portfolio.name, "method": sample.method, **period, "maxima": sample.size, "k": tail.k}
    for event in (weights, None):
        record = tail.record(event)
        for loss in sorted({record, *asked.losses}):
            chance = tail.chance(event, loss)
            note = " ".join(filter(None, [chance.note, *tail.warnings])) or None
            adjusted = {f"adjusted_{name}": value for name, value in vars(tail.adjusted(event, loss)).items()}
            rows.append(vars(chance) | adjusted | shared | {"record": loss == record, "note": note})
    return JointTails.frame(rows)
