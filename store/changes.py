"""Telling that a series' forecasts have changed, without reading them."""

import uuid
from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

from .reader import Reader, condition, literal

if TYPE_CHECKING:
    from .writer import Writer


class Stamps(NamedTuple):
    """Random marks: `changed` is renewed by any write of forecasts or outcomes, and `restated` unless it only appends.

    A restored backup brings back an old `restated`, so only what is kept in the store itself may rely on that.
    """

    changed: str
    restated: str


def forecast_stamps(reader: Reader, series: str | Collection[str] | None = None) -> dict[str, Stamps]:
    """Return the stamps of each series that has forecasts."""
    rows = reader.query(f"SELECT series, changed, restated FROM forecast_stamps WHERE {condition({'series': series})}")
    return {name: Stamps(*stamps) for name, *stamps in rows.iter_rows()}


def stamp_forecasts(writer: "Writer", changed: Collection[str], restated: Collection[str] = ()) -> None:
    """Record a write, within the transaction that makes it. A series' first forecasts count as restated."""
    stamp, known = literal(uuid.uuid4().hex), forecast_stamps(writer, [*changed, *restated])
    writer.execute(f"""
        UPDATE forecast_stamps
        SET changed = {stamp}, restated = if({condition({"series": restated})}, {stamp}, restated)
        WHERE {condition({"series": known.keys()})}
    """)
    if new := {*changed, *restated} - known.keys():
        rows = ", ".join(f"({literal(name)}, {stamp}, {stamp})" for name in sorted(new))
        writer.execute(f"INSERT INTO forecast_stamps VALUES {rows}")
