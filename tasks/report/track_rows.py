"""Each track's outcomes and last forecast, from the forecasts of a batch of series."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import polars as pl

from ...schemas.arguments import TRACK


class TrackOutcomes(NamedTuple):
    """Forecasts with outcomes, as arrays in order of track and day. `last` has each track's last date, loss and VaR."""

    tracks: dict[tuple[Any, ...], slice]
    columns: dict[str, Any]
    last: dict[tuple[Any, ...], tuple[Any, ...]]

    def of(self, track: tuple[Any, ...], *names: str) -> list[Any]:
        return [self.columns[name][self.tracks.get(track, slice(0))] for name in names]

    @classmethod
    def among(cls, forecasts: pl.DataFrame, columns: Sequence[str]) -> "TrackOutcomes":
        in_order = pl.col({"date", "loss", "var", *columns}).sort_by("origin")
        tracks = forecasts.drop_nulls("loss").group_by(TRACK).agg(in_order, size=pl.len()).sort(TRACK)
        labels, stops = tracks.select(TRACK).rows(), tracks["size"].cum_sum().to_list()
        return cls(
            dict(zip(labels, map(slice, [0, *stops], stops), strict=True)),
            {name: tracks[name].explode().to_numpy() for name in columns},
            dict(zip(labels, tracks.select(pl.col("date", "loss", "var").list.last()).rows(), strict=True)),
        )


def last_forecasts(forecasts: pl.DataFrame) -> pl.DataFrame:
    """Return each track's last forecast, with the VaR and the origin of the one before it."""
    last = pl.col("origin", "for_date", "var", "es", "flag").last()
    before = {"before": pl.col("var").shift().last(), "origin_before": pl.col("origin").shift().last()}
    return forecasts.sort("origin").group_by(TRACK).agg(last, **before).sort(TRACK)
