"""The data behind a page's pictures and tables, which its script draws."""

import base64
import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import polars as pl

from ...models.arrays import Floats
from ...models.backtests.track import Track
from ...models.backtests.traffic_light import (
    LIGHT_DAYS,
    PLUS_FACTOR_LEVEL,
    PLUS_FACTORS,
    rolling_violations,
    zone_limits,
)
from ...schemas.arguments import TRACK
from ...schemas.limits import is_violation
from ..backtests import TITLES

# In the order in which page.js reads them.
_VERDICT = (
    "period", "test", "verdict", "statistic", "p_value", "p_value_mc", "finding",
    "days", "first_day", "last_day", "settings_count",
)  # fmt: skip
_SPARK_TOP, _SPARK_GAP = 254, 255


class Pool:
    """Arrays as base64, each kept once however many tracks share it. A page refers to one by its number."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[str, bytes], int] = {}

    def add(self, values: Any) -> int:
        """Keep floats in four bytes, dates as days since 1970, and counts under 256 in one byte."""
        kind = "<f4" if values.dtype.kind == "f" else "u1" if values.dtype == np.uint8 else "<i4"
        return self._numbers.setdefault((kind, values.astype(kind).tobytes()), len(self._numbers))

    def encoded(self) -> list[tuple[str, str]]:
        return [(kind[-2:], base64.b64encode(data).decode()) for kind, data in self._numbers]


def history_data(
    tracks: Sequence[Track],
    tests: Mapping[tuple[Any, ...], str],
    ranking: pl.DataFrame,
    fits: pl.DataFrame,
    maxima: pl.DataFrame,
) -> dict[str, Any]:
    pool, ranks = Pool(), {tuple(row[name] for name in TRACK): row for row in ranking.to_dicts()}
    drawn = [
        {"rank": ranks[track.labels], "tests": tests.get(track.labels), **_curves(track, pool)} for track in tracks
    ]
    return {
        "tracks": drawn,
        "titles": list(TITLES.items()),
        "plus_factors": PLUS_FACTORS,
        "light_days": LIGHT_DAYS,
        "fits": list(_parameters(fits, pool)),
        "clusters": _clusters(maxima, pool),
        "pool": pool.encoded(),
    }


def recent_data(
    found: Mapping[tuple[Any, ...], Mapping[str, Any]],
    tests: Mapping[tuple[Any, ...], str],
    outcomes: Mapping[str, Any],
    spans: Mapping[tuple[Any, ...], slice],
) -> dict[str, Any]:
    """Return what a page adds to its history. `spans` says where each track lies in the arrays of `outcomes`."""
    own = [spans[track] for track in found if track in spans]
    first, stop = min((span.start for span in own), default=0), max((span.stop for span in own), default=0)
    dates, losses, var, es = (outcomes[name][first:stop] for name in ("date", "loss", "var", "es"))
    arrays = {"dates": dates, "losses": losses, "var": var, "es": es, "hit": is_violation(losses, var).astype(np.uint8)}
    pool, nowhere, tracks = Pool(), slice(first, first), []
    for track, now in found.items():
        span = spans.get(track, nowhere)
        tracks.append({"now": now, "tests": tests[track], "rows": (span.start - first, span.stop - first)})
    numbers = {name: pool.add(values) for name, values in arrays.items()}
    return {"tracks": tracks, "arrays": numbers, "pool": pool.encoded()}


def tests_by_track(verdicts: pl.DataFrame) -> dict[tuple[Any, ...], str]:
    """Write each track's verdicts as rows of tab-separated fields, which is many times quicker than JSON."""
    rounded = verdicts.with_columns(pl.col("statistic", "p_value", "p_value_mc").round_sig_figs(4))
    fields = pl.concat_str([pl.col(name).cast(pl.String).fill_null("") for name in _VERDICT], separator="\t")
    texts = rounded.select(*TRACK, text=fields).group_by(TRACK).agg("text").with_columns(pl.col("text").list.join("\n"))
    return {row[:-1]: row[-1] for row in texts.iter_rows()}


def spans_of(maxima: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Part the clusters from the blocks, whose length is a setting."""
    return {"runs": maxima.filter(method="runs"), "blocks": maxima.filter(pl.col("method") != "runs")}


def sparkline(losses: Floats, var: Floats) -> str:
    """Return the last 250 days' losses and VaR, a byte each, and the places of the violations, for overview.js."""
    begun = np.cumsum(~np.isnan(var)) > 0
    both = np.array([losses[begun], var[begun]])[:, -LIGHT_DAYS:]
    heights = np.maximum(both, 0) * (_SPARK_TOP / np.fmax.reduce(both, axis=None, initial=1e-12))
    parts = (*np.where(np.isnan(heights), _SPARK_GAP, heights.round()), np.flatnonzero(both[0] > both[1]))
    return " ".join(base64.b64encode(part.astype(np.uint8).tobytes()).decode() for part in parts)


def _curves(track: Track, pool: Pool) -> dict[str, Any]:
    hit = track.hits.astype(np.uint8)
    arrays: dict[str, Any] = {
        "dates": track.dates,
        "losses": track.losses,
        "var": track.var,
        "es": track.es,
        "hit": hit,
    }
    # The browser counts the violations of one-day forecasts itself.
    if track.labels.horizon > 1:
        apart = track.apart()
        counts = rolling_violations(apart.hits | apart.gaps).astype(np.uint8)
        arrays |= {"light_dates": apart.dates[LIGHT_DAYS - 1 :], "light_counts": counts}
    return {
        "arrays": {name: pool.add(values) for name, values in arrays.items()},
        "last_day": track.dates[-1].item() if track.dates.size else None,
        "zones": zone_limits(track.labels.level),
        "has_plus": (track.labels.level, track.labels.horizon) == (PLUS_FACTOR_LEVEL, 1),
    }


def _parameters(fits: pl.DataFrame, pool: Pool) -> Iterator[dict[str, Any]]:
    for (model, side, level), rows in fits.group_by("model", "side", "level", maintain_order=True):
        params = json.loads(f"[{','.join(rows['params'].to_list())}]")
        names = dict.fromkeys(chain.from_iterable(params))
        yield {
            "model": model,
            "side": side,
            "level": level,
            "refits": rows["refits"][0],
            "dates": pool.add(rows["origin"].to_numpy()),
            "failed": pool.add(np.flatnonzero(~rows["converged"].to_numpy())),
            "params": [(name, pool.add(np.array([fit.get(name) for fit in params], dtype=float))) for name in names],
        }


def _clusters(maxima: pl.DataFrame, pool: Pool) -> dict[str, dict[str, int]]:
    return {
        kind: {name: pool.add(rows[name].to_numpy()) for name in ("start", "end", "date", "loss", "size")}
        for kind, rows in spans_of(maxima).items()
        if rows.height
    }
