"""Storing verdicts, with what they were made from."""

from collections.abc import Mapping

import polars as pl

from ...schemas.tables.backtests import Backtests
from ...store.changes import Stamps
from ...store.writer import Writer
from .freshness import STAGE


def write_verdicts(writer: Writer, verdicts: Mapping[str, pl.DataFrame], stamps: Mapping[str, Stamps]) -> None:
    """Store every test of these series."""
    if verdicts:
        writer.replace(Backtests, pl.concat(verdicts.values()), series=list(verdicts))
        writer.finish(STAGE, {name: stamps[name].changed for name in verdicts})
