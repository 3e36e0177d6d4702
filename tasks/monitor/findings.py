"""Limits, violations and traffic lights, in one shape and one wording for positions and books.

A track is a row of the latest forecasts, with its position and its light. A book has one track, marked by the key
`book`. A limit is a row of `book_limits` with its `currency`, and a position's limit is given the same keys.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import polars as pl

from ...schemas.arguments import TRACK
from ...schemas.books import BookView
from ...schemas.units import DIFFERENCES, unit_sign
from ...schemas.wording import describe_measure, describe_track, money, share_used, step_of
from ..book.runs.limits import BACKTESTED_AT
from ..forecast.positions import describe_outcome, position_loss

Row = Mapping[str, Any]


def book_track(view: BookView) -> dict[str, Any]:
    """Return the track on which a book's violations are counted."""
    level, horizon = BACKTESTED_AT
    labels = {"series": view.name, "book": view.name, "level": level, "horizon": horizon}
    return labels | {"origin": view.origin, "currency": view.currency, **view.light._asdict()}


def passed_limits(forecasts: pl.DataFrame) -> Iterator[Row]:
    """Yield the positions' limits that these forecasts pass, the furthest first."""
    over = forecasts.filter(limit_state="over").sort("limit_used", descending=True, maintain_order=True)
    names = {"figure": "var_money", "allowed": "limit", "used": "limit_used", "state": "limit_state"}
    for row in over.select(*TRACK, "origin", "currency", "flag", "for_date", **names).to_dicts():
        measure = describe_measure("var", row["level"], row["horizon"], step=step_of(row))
        yield row | {"measure": "var", "limit": f"{measure}, {row['model']}, {row['side']}"}


def book_limits(books: Iterable[BookView]) -> Iterator[Row]:
    """Yield the books' limits that are passed, nearly reached or not known."""
    for view in books:
        yield from (row | {"currency": view.currency} for row in view.limits.to_dicts() if row["state"] != "within")


def describe_use(limit: Row, verb: str = "is") -> str:
    if limit["allowed"] is None:
        return f"{limit['series']} has no known net assets on {limit['origin']} to check a limit by ({limit['limit']})."
    figure, allowed = (money(limit[name], limit["currency"]) for name in ("figure", "allowed"))
    use = f"{share_used(limit['used'])} of {allowed}" if limit["used"] is not None else "and nothing is allowed"
    state = f"{limit['series']} {verb} {limit['state']} its limit on {limit['origin']}"
    return f"{state}: {figure}, {use} ({limit['limit']})."


def describe_violation(track: Row) -> str:
    """Take a track with the `date` and `loss` of a violation, and the `var` that it passed."""
    loss, var, unit, position = track["loss"], track["var"], track.get("unit"), ""

    def write(size: float) -> str:
        if unit is None:
            return money(size, track["currency"])
        return f"{size:{'.4g' if unit == DIFFERENCES else '.2f'}} {unit_sign(unit)}"

    if track.get("value"):
        shares = (size if unit == DIFFERENCES else position_loss(size, track["side"]) / 100 for size in (loss, var))
        lost, at_risk = (money(track["value"] * share, track["currency"]) for share in shares)
        position = f" On the position that is {lost}, against a VaR of {at_risk}."
    result = describe_outcome(loss, track["side"], write, unit) if unit else f"lost {write(loss)}"
    passed = f"past its VaR of {write(var)} ({_describe_track(track)})"
    return f"{track['series']} {result} by the close of {track['date']}, {passed}.{position}"


def describe_zone(track: Row, before: str | None = None) -> str:
    zone = f"went from the {before} zone to the {track['zone']}" if before else f"is in the {track['zone']} zone"
    counts = f"{track['violations']} violations in {track['days']} {step_of(track)}s"
    return f"{track['series']} {zone}, with {counts} ({_describe_track(track)})."


def _describe_track(track: Row) -> str:
    return "holdings unchanged, 99 %, 1-day" if "book" in track else describe_track(track)
