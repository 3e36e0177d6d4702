"""Bringing a source into the store."""

from dataclasses import dataclass
from pathlib import Path

from ...schemas.settings.sources import Source
from ...schemas.tables.prices import Prices
from ..store.database import Store
from ..store.history import write_returns
from .reading import read_source
from .returns import log_returns


@dataclass(frozen=True)
class Ingested:
    """What a source brought: its series, how many rows were new or corrected, and any doubts."""

    series: tuple[str, ...]
    changed: int
    warnings: tuple[str, ...] = ()


def ingest(store: Store, source: Source, folder: Path) -> Ingested:
    """Read a source and store it in one transaction."""
    frame = read_source(source, folder)
    series = tuple(frame["series"].unique(maintain_order=True))
    with store.writing() as writer:
        if source.returns:
            return Ingested(series, write_returns(writer, frame))
        changed = writer.upsert(Prices, frame)
        if changed:
            write_returns(writer, log_returns(writer.rows("prices", series=series)))
    return Ingested(series, changed)
