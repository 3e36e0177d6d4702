"""Ranking models on the days that they share."""

from collections.abc import Iterable, Iterator
from functools import reduce
from typing import Any

import numpy as np
import polars as pl

from ...models.arrays import Floats
from ...models.backtests.line import Line
from ...models.backtests.scores import LEAST_DAYS, confidence_set, diebold_mariano, fz0, implied_variances, pinball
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


def compare(lines: Iterable[Line], score: str | None = None, against: str | None = None) -> pl.DataFrame:
    """Rank the models of each series, side, level and horizon, best first.

    The score is FZ0 if every model has an ES, else pinball. Diebold-Mariano tests each against the best, or `against`.
    """
    if score not in (None, *SCORES):
        raise InputError(f"The score {score!r} is unknown. Give 'fz0' or 'pinball'.")
    contests: dict[tuple[Any, ...], list[Line]] = {}
    for line in lines:
        contests.setdefault((line.labels.series, *line.labels[2:]), []).append(line)
    models = sorted({line.labels.model for rivals in contests.values() for line in rivals})
    if against is not None and against not in models:
        raise InputError(f"There are no forecasts of {against!r} to compare against.{did_you_mean(against, models)}")
    rows = [row for _, rivals in sorted(contests.items()) for row in _contest(rivals, score, against)]
    return pl.DataFrame(rows or None, schema=_COLUMNS)


def _contest(lines: list[Line], score: str | None, against: str | None) -> Iterator[dict[str, Any]]:
    """Rank the longest line with all that can be compared with it, and say why the others are left out."""
    rivals: list[Line] = []
    left_out = []
    for line in sorted((line[~line.gaps] for line in lines), key=lambda line: -line.dates.size):
        if reason := _obstacle(line, rivals, score):
            left_out.append({**line.labels._asdict(), "days": 0, "note": reason})
        else:
            rivals.append(line)
    if rivals:
        shared = _shared_days(rivals)
        yield from _ranked([_on(line, shared) for line in rivals], score, against)
    yield from left_out


def _obstacle(line: Line, rivals: list[Line], score: str | None) -> str | None:
    if not line.dates.size:
        return "no forecast has an outcome yet"
    if score == "fz0" and not (line.es > 0).all():
        return _NO_FZ0
    if rivals:
        shared = _shared_days([*rivals, line])
        if shared.size < min(LEAST_DAYS, rivals[0].dates.size):
            return f"shares only {shared.size} days with the other models"
        if not np.allclose(_on(line, shared).losses, _on(rivals[0], shared).losses, rtol=1e-6, atol=1e-9):
            return f"its losses are not those that {rivals[0].labels.model} forecasts"
    return None


def _shared_days(lines: list[Line]) -> Any:
    days = (line.dates.view(np.int64) for line in lines)
    return reduce(lambda kept, others: kept if np.array_equal(kept, others) else kept[np.isin(kept, others)], days)


def _on(line: Line, days: Any) -> Line:
    return line if line.dates.size == days.size else line[np.isin(line.dates.view(np.int64), days)]


def _ranked(lines: list[Line], score: str | None, against: str | None) -> Iterator[dict[str, Any]]:
    level, days, names = lines[0].labels.level, lines[0].dates.size, [line.labels.model for line in lines]
    daily: dict[str, dict[str, Floats]] = {"pinball": {}, "fz0": {}}
    for name, line in zip(names, lines, strict=True):
        daily["pinball"][name] = pinball(line.losses, line.var, level)
        if (line.es > 0).all():
            daily["fz0"][name] = fz0(line.losses, line.var, line.es, level)
    score = score or ("fz0" if len(daily["fz0"]) == len(lines) else "pinball")
    scores = daily[score]
    order = sorted(names, key=lambda name: (scores[name].mean(), name))
    rival = against or order[0]
    lines, overlap = [lines[names.index(name)] for name in order], len(lines[0].sets())
    needed = LEAST_DAYS * overlap
    too_few = "has no rival" if len(lines) < 2 else f"tests need {needed} shared days" if days < needed else None
    if not too_few:
        var, es = np.array([(line.var, line.es) for line in lines]).transpose(1, 2, 0)
        least = implied_variances(var, es, level, score)
        table = np.column_stack([scores[name] for name in order])
        p_values = confidence_set(table, least_variances=least, overlap=overlap)
    for place, (name, line) in enumerate(zip(order, lines, strict=True)):
        row = {**line.labels._asdict(), "rank": place + 1, "days": days, "violations": int(line.hits.sum())}
        row |= {kind: float(values[name].mean()) for kind, values in daily.items() if name in values}
        notes = [too_few, _NO_FZ0 if (line.es <= 0).any() else None]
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
