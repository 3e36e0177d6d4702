"""Finding each track's forecasts in a batch. It sorts row numbers, because sorting the rows themselves is slow."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ...schemas.arguments import TRACK


class TrackOutcomes(NamedTuple):
    """Forecasts with outcomes, as arrays in order of track and day. `last` has each track's last date, loss and VaR."""

    tracks: dict[tuple[Any, ...], slice]
    columns: dict[str, Any]
    last: dict[tuple[Any, ...], tuple[Any, ...]]

    def of(self, track: tuple[Any, ...], *names: str) -> list[Any]:
        return [self.columns[name][self.tracks.get(track, slice(0))] for name in names]


class TrackRows:
    def __init__(self, rows: pl.DataFrame) -> None:
        groups = rows.select(TRACK).with_row_index().group_by(TRACK).agg("index").sort(TRACK)
        places, sizes = groups["index"].explode().to_numpy(), groups["index"].list.len().to_numpy()
        self._rows, self._labels = rows, groups.select(TRACK)
        # For each place in order of track and origin: its track's number, and its row.
        self._track = np.repeat(np.arange(groups.height), sizes)
        origins = rows["origin"].to_physical().to_numpy()[places]
        self._row = places[np.argsort((self._track << 32) + origins, kind="stable")]

    def latest(self) -> pl.DataFrame:
        """Return each track's latest forecast, with the VaR and the origin of the one before it."""
        starts, stops = self._spans(self._track)
        earlier = pl.Series(self._row[np.maximum(stops - 2, 0)]).set(pl.Series(stops - starts < 2), None)
        latest: pl.DataFrame = self._rows.select(*TRACK, "origin", "for_date", "var", "es", "flag")[
            self._row[stops - 1]
        ]
        return latest.with_columns(
            before=self._rows["var"].gather(earlier), origin_before=self._rows["origin"].gather(earlier)
        )

    def outcomes(self, columns: Sequence[str]) -> TrackOutcomes:
        known = self._rows["loss"].is_not_null().to_numpy()[self._row]
        rows, (starts, stops) = self._row[known], self._spans(self._track[known])
        tracks = self._labels[self._track[known][starts]].rows()
        lasts = self._rows.select("date", "loss", "var")[rows[stops - 1]].rows()
        return TrackOutcomes(
            dict(zip(tracks, map(slice, starts.tolist(), stops.tolist()), strict=True)),
            {name: self._rows[name].to_numpy()[rows] for name in columns},
            dict(zip(tracks, lasts, strict=True)),
        )

    @staticmethod
    def _spans(tracks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return where each run of one track starts and stops."""
        edges = np.flatnonzero(np.diff(tracks, prepend=-1, append=-1))
        return edges[:-1], edges[1:]
