"""Ranking models on the days that they share."""

from collections.abc import Iterable, Iterator
from functools import reduce
from typing import Any

import numpy as np
import polars as pl

from ...models.arrays import Floats
from ...models.backtests.scores import LEAST_DAYS, confidence_set, diebold_mariano, fz0, implied_variances, pinball
from ...models.backtests.track import Track
from ...schemas.errors import InputError, did_you_mean

SCORES = ("fz0", "pinball")
CONFIDENCE_SET_SIZE = 0.1
_NO_FZ0 = "FZ0 needs a positive ES on every day"
_COLUMNS = {
    **dict.fromkeys(("series", "model", "side"), pl.String),
    "level": pl.Float64,
    **dict.fromkeys(("horizon", "rank", "days", "violations"), pl.Int64),
    **dict.fromkeys(("pinball", "fz0"), pl.Float64),
    **dict.fromkeys(("ranked_by", "against"), pl.String),
    **dict.fromkeys(("dm_statistic", "dm_p", "mcs_p"), pl.Float64),
    "in_mcs": pl.Boolean,
    "note": pl.String,
}


def compare(tracks: Iterable[Track], score: str | None = None, against: str | None = None) -> pl.DataFrame:
    """Rank the models of each series, side, level and horizon, best first.

    The score is FZ0 if every model has an ES, else pinball. Diebold-Mariano tests each against the best, or `against`.
    """
    if score not in (None, *SCORES):
        raise InputError(f"The score {score!r} is unknown. Give 'fz0' or 'pinball'.")
    contests: dict[tuple[Any, ...], list[Track]] = {}
    for track in tracks:
        contests.setdefault((track.labels.series, *track.labels[2:]), []).append(track)
    models = sorted({track.labels.model for rivals in contests.values() for track in rivals})
    if against is not None and against not in models:
        raise InputError(f"There are no forecasts of {against!r} to compare against.{did_you_mean(against, models)}")
    rows = [row for _, rivals in sorted(contests.items()) for row in _contest(rivals, score, against)]
    return pl.DataFrame(rows or None, schema=_COLUMNS)


def _contest(tracks: list[Track], score: str | None, against: str | None) -> Iterator[dict[str, Any]]:
    """Rank the longest track with all that can be compared with it, and say why the others are left out."""
    rivals: list[Track] = []
    left_out = []
    for track in sorted((track[~track.gaps] for track in tracks), key=lambda track: -track.dates.size):
        if reason := _obstacle(track, rivals, score):
            left_out.append({**track.labels._asdict(), "days": 0, "note": reason})
        else:
            rivals.append(track)
    if rivals:
        shared = _shared_days(rivals)
        yield from _ranked([_on(track, shared) for track in rivals], score, against)
    yield from left_out


def _obstacle(track: Track, rivals: list[Track], score: str | None) -> str | None:
    if not track.dates.size:
        return "no forecast has an outcome yet"
    if score == "fz0" and not (track.es > 0).all():
        return _NO_FZ0
    if rivals:
        shared = _shared_days([*rivals, track])
        if shared.size < min(LEAST_DAYS, rivals[0].dates.size):
            return f"shares only {shared.size} days with the other models"
        if not np.allclose(_on(track, shared).losses, _on(rivals[0], shared).losses, rtol=1e-6, atol=1e-9):
            return f"its losses are not those that {rivals[0].labels.model} forecasts"
    return None


def _shared_days(tracks: list[Track]) -> Any:
    days = (track.dates.view(np.int64) for track in tracks)
    return reduce(lambda kept, others: kept if np.array_equal(kept, others) else kept[np.isin(kept, others)], days)


def _on(track: Track, days: Any) -> Track:
    return track if track.dates.size == days.size else track[np.isin(track.dates.view(np.int64), days)]


def _ranked(tracks: list[Track], score: str | None, against: str | None) -> Iterator[dict[str, Any]]:
    level, days, names = tracks[0].labels.level, tracks[0].dates.size, [track.labels.model for track in tracks]
    daily: dict[str, dict[str, Floats]] = {"pinball": {}, "fz0": {}}
    for name, track in zip(names, tracks, strict=True):
        daily["pinball"][name] = pinball(track.losses, track.var, level)
        if (track.es > 0).all():
            daily["fz0"][name] = fz0(track.losses, track.var, track.es, level)
    score = score or ("fz0" if len(daily["fz0"]) == len(tracks) else "pinball")
    scores = daily[score]
    order = sorted(names, key=lambda name: (scores[name].mean(), name))
    rival = against or order[0]
    tracks, overlap = [tracks[names.index(name)] for name in order], len(tracks[0].sets())
    needed = LEAST_DAYS * overlap
    too_few = "has no rival" if len(tracks) < 2 else f"tests need {needed} shared days" if days < needed else None
    if not too_few:
        var, es = np.array([(track.var, track.es) for track in tracks]).transpose(1, 2, 0)
        least = implied_variances(var, es, level, score)
        table = np.column_stack([scores[name] for name in order])
        p_values = confidence_set(table, least_variances=least, overlap=overlap)
    for place, (name, track) in enumerate(zip(order, tracks, strict=True)):
        row = {**track.labels._asdict(), "rank": place + 1, "days": days, "violations": int(track.hits.sum())}
        row |= {kind: float(values[name].mean()) for kind, values in daily.items() if name in values}
        notes = [too_few, _NO_FZ0 if (track.es <= 0).any() else None]
        if not too_few:
            row |= {"mcs_p": float(p_values[place]), "in_mcs": bool(p_values[place] >= CONFIDENCE_SET_SIZE)}
            if rival not in scores:
                notes.append(f"{rival} is not among these models")
            elif name != rival:
                better, worse = sorted((place, order.index(rival)))
                test = diebold_mariano(scores[name] - scores[rival], float(least[worse, better]), overlap)
                row |= {"dm_statistic": test.statistic, "dm_p": test.p_value}
                notes.append(test.note)
        yield row | {"ranked_by": score, "against": rival, "note": "; ".join(filter(None, notes)) or None}
