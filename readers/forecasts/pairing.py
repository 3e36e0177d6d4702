"""Matching each column of VaR with its outcome and its ES, where several stand side by side."""

from dataclasses import dataclass, replace

import polars as pl

from ...schemas.arguments import TRACK, check_level
from ...schemas.errors import InputError
from .headers import (
    OUTCOMES,
    columns_for,
    horizon_in,
    is_derived,
    is_upper_quantile,
    level_in,
    name_in,
    only_column,
    role,
)
from .options import FileOptions

_SIDES = {"long": "long", "lower": "long", "left": "long", "short": "short", "upper": "short", "right": "short"}


@dataclass(frozen=True)
class Pairing:
    """The headers of one track, and the labels that they give it. A label is None where they give none."""

    var: str
    outcome: str
    level: float | None
    horizon: int | None
    side: str | None
    series: str | None = None
    model: str | None = None
    es: str | None = None


def pairings(table: pl.DataFrame, given: FileOptions) -> list[Pairing]:
    headers = [header for header, dtype in table.schema.items() if dtype.is_numeric() and header not in TRACK]
    outcomes = columns_for(OUTCOMES, headers, given.outcome_column, "--outcome-column")
    if not (outcomes := outcomes or [header for header in headers if role(header) == "realized"]):
        only_column(outcomes, headers, "outcome")
    levels = _levels(_var_columns(headers, given), "level" in table, given)
    tracks = [track for var, level in levels.items() if (track := _with_outcome(var, level, outcomes, given))]
    if not tracks:
        var, outcome = next(iter(levels)), outcomes[0]
        raise InputError(
            f"{var!r} is for {horizon_in(var)} days and {outcome!r} for {horizon_in(outcome)}, so one cannot judge the "
            "other. Add outcomes of the VaR's horizon; or, if a header misleads, give the true one with --horizon."
        )
    shortfalls = columns_for(["es"], headers, given.es_column, "--es-column")
    tracks = _with_model_names(tracks, table)
    return [replace(track, es=_es_column(track, tracks, shortfalls, given)) for track in tracks]


def _var_columns(headers: list[str], given: FileOptions) -> list[str]:
    found = columns_for(["var"], headers, given.var_column, "--var-column")
    found = found or [header for header in headers if role(header) == "quantile" and level_in(header)]
    found = [header for header in found if not is_derived(header)] or found[: 1 if len(found) == 1 else 0]
    if given.horizon and any(horizon_in(header) == given.horizon for header in found):
        found = [header for header in found if horizon_in(header) == given.horizon]
    return found or [only_column(found, headers, "VaR")]


def _levels(found: list[str], has_column: bool, given: FileOptions) -> dict[str, float | None]:
    """Return each VaR column with its level; None where the file has a column of levels."""
    stated, wanted = {header: level_in(header) for header in found}, [check_level(level) for level in given.levels]
    if None not in stated.values():
        if chosen := {header: level for header, level in stated.items() if not wanted or level in wanted}:
            return chosen
        raise InputError(f"--level fits none of the headers {', '.join(map(repr, found))}. Leave it out.")
    # One level for all is right for several models, and wrong where the numbers in the headers are levels.
    if any(stated.values()) or (len(found) > 1 and any(name_in(header)[:1].isdigit() for header in found)):
        only_column(found, found, "VaR")
    if not has_column and len(wanted) != 1:
        raise InputError(f"The level of {found[0]!r} cannot be told. Give it once, such as --level 0.99.")
    return dict.fromkeys(found, None if has_column else wanted[0])


def _with_outcome(var: str, level: float | None, outcomes: list[str], given: FileOptions) -> Pairing | None:
    days, name = horizon_in(var), name_in(var)
    fitting = [each for each in outcomes if horizon_in(each) == days]
    fitting = fitting or [each for each in outcomes if not (days and horizon_in(each))]
    if not (fitting := fitting or (outcomes if given.horizon else [])):
        return None
    own = [each for each in fitting if name and name_in(each).casefold() == name.casefold() and len(fitting) > 1]
    outcome = only_column(own or fitting, outcomes, "outcome")
    side = "short" if is_upper_quantile(var) else _SIDES.get(name.casefold())
    return Pairing(var, outcome, level, given.horizon or days or horizon_in(outcome), side, name if own else None)


def _with_model_names(tracks: list[Pairing], table: pl.DataFrame) -> list[Pairing]:
    """Name models by their headers, where nothing else tells two tracks apart or the headers name several."""

    def distinct(tracks: list[Pairing]) -> bool:
        labels = {(one.level, one.horizon or 1, one.side or "long", one.series, one.model) for one in tracks}
        return len(labels) == len(tracks)

    names = [None if track.series or track.side else name_in(track.var) or None for track in tracks]
    if distinct(tracks) and (len(set(names)) == 1 or "model" in table):
        return tracks
    named = [replace(track, model=name) for track, name in zip(tracks, names, strict=True)]
    if "model" in table or not distinct(named):
        only_column([track.var for track in tracks], [], "VaR")
    return named


def _es_column(track: Pairing, tracks: list[Pairing], shortfalls: list[str], given: FileOptions) -> str | None:
    fitting = [header for header in shortfalls if level_in(header) in (None, track.level)]
    if given.es_column and not fitting:
        raise InputError(f"{shortfalls[0]!r} is at another level than the VaR. The tests need both at one level.")
    days = horizon_in(track.var) or track.horizon or 1
    one_horizon = len({each.horizon for each in tracks}) == 1
    fitting = [header for header in fitting if (horizon_in(header) or (days if one_horizon else 1)) == days]
    own = [header for header in fitting if name_in(header).casefold() == name_in(track.var).casefold()]
    if len({name_in(each.var) for each in tracks}) > 1 or (own and len(fitting) > 1):
        fitting = own
    return only_column(fitting, shortfalls, "ES") if fitting else None
