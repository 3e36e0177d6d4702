"""Where each track of forecasts stands this morning, and what about a series needs attention."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

from ...models.arrays import Days, Floats
from ...render.flags import warnings_in
from ...render.formats import day, loss_size, money
from ...render.report.overview import KINDS
from ...render.results import light_zone
from ...schemas.arguments import TRACK
from ...schemas.books import RECENT_DAYS
from ...schemas.limits import is_violation
from ...schemas.wording import counted, expected_count, step_of
from ...store.intake import STALE_SOURCE
from ..forecast.positions import describe_outcome, var_at_limit
from .planning import PagePlan

TrackKey = tuple[Any, ...]
TrackSummary = dict[str, Any]
# These bear on the figure beside them.
_SHOWN_IN_FULL = ("short_history", "carried", "stopped", "possible_split")
_RECENT = timedelta(days=30)


def lights_of(verdicts: pl.DataFrame) -> dict[TrackKey, dict[str, Any]]:
    """Return each track's traffic light, with its counts and plus factor."""
    recent = verdicts.filter(pl.col("test").is_in(("traffic_light", "plus_factor", "kupiec")), period="last_250")
    lights = (
        recent.filter(test="traffic_light")
        .select(*TRACK, "days", "violations", zone=light_zone())
        .join(recent.filter(test="plus_factor").select(*TRACK, plus="statistic"), on=TRACK, how="left")
        .join(recent.filter(test="kupiec").select(*TRACK, gaps="days"), on=TRACK, how="left")
        .with_columns(gaps=pl.col("days") - pl.col("gaps"))
    )
    return dict(zip(lights.select(TRACK).iter_rows(), lights.drop(TRACK).to_dicts(), strict=True))


def summarise_tracks(
    latest: list[dict[str, Any]],
    days: Days,
    outcomes: Mapping[TrackKey, tuple[date, float, float | None]],
    lights: Mapping[TrackKey, dict[str, Any]],
) -> dict[TrackKey, TrackSummary]:
    """Add to each track's latest forecast its change, the last outcome and the traffic light."""
    places = {origin: int(days.searchsorted(np.datetime64(origin))) for origin in {row["origin"] for row in latest}}
    day_before = {origin: days[place - 1].item() for origin, place in places.items() if place}
    found = {}
    for row in latest:
        track = tuple(row[name] for name in TRACK)
        follows = day_before.get(row["origin"]) == row["origin_before"]
        comparable = follows and row["var"] is not None and row["before"] is not None
        found[track] = {
            **row,
            **lights[track],
            "step": step_of(row),
            "change": row["var"] - row["before"] if comparable else None,
            "last": _last_outcome(row, *outcomes[track]) if track in outcomes else None,
            "expected": expected_count(lights[track]["days"] * (1 - row["level"])),
            "warnings": warnings_in(row["flag"], row["model"]),
            "limit_var": var_at_limit(row["limit"], row["value"], row["side"], row["unit"]),
        }
    for track, row in found.items():
        row["last_day"] = _last_day(track, found)
    return found


def describe_breaches(row: TrackSummary, settled_var: Floats) -> str | None:
    """Count the recent one-day forecasts above the limit, at today's value: the past values are not known."""
    if row["limit_var"] is None or row["var"] is None or row["horizon"] > 1:
        return None
    recent = np.append(settled_var, row["var"])[-RECENT_DAYS:]
    over = int((recent > row["limit_var"]).sum())
    return f"At today's value, over on {over} of the last {counted(recent.size, row['step'])}" if over else None


def _last_day(track: TrackKey, found: Mapping[TrackKey, TrackSummary]) -> dict[str, Any] | None:
    """Return the outcome of the last day alone. A longer horizon takes it from the model's one-day forecast."""
    one_day = found.get((*track[:-1], 1))
    return one_day["last"] if one_day and one_day["origin"] == found[track]["origin"] else None


def alerts(
    page: PagePlan,
    days: Days,
    issues: list[dict[str, Any]],
    row: TrackSummary | None,
    found: Mapping[TrackKey, TrackSummary],
) -> list[tuple[str, str]]:
    """Return the kind and the sentence of all that needs attention, worst first."""
    raised: list[tuple[str, str]] = [
        (kind, f"Failed: {message}" if kind == "failed" else message) for _, kind, message in page.problems
    ]
    if row:
        raised += _forecast_alerts(row, found)
    elif not raised and not page.converts and not page.implied_for:
        raised.append(("missing", "No forecast yet"))
    raised += _data_alerts(page, days, issues)
    if row and row["origin"] < days[-1].item():
        raised.append(("stale", f"Forecast is from {day(row['origin'])}; prices run to {day(days[-1].item())}"))
    return sorted(raised, key=lambda alert: KINDS.index(alert[0]))


def _last_outcome(row: Mapping[str, Any], when: date, loss: float, var: float | None) -> dict[str, Any] | None:
    if when != row["origin"] or var is None:
        return None
    outcome = describe_outcome(loss, row["side"], lambda size: loss_size(size, row["unit"], var), row["unit"])
    return {"loss": loss, "var": var, "violated": is_violation(loss, var), "outcome": outcome}


def _forecast_alerts(row: TrackSummary, found: Mapping[TrackKey, TrackSummary]) -> Iterator[tuple[str, str]]:
    if row["var"] is None:
        yield "missing", "No forecast for the next day"
    if row["limit_state"] == "over":
        yield "limit", f"Over its limit by {money(row['var_money'] - row['limit'], row['currency'])}"
    elif row["limit_state"] == "near":
        yield "near", "Close to its limit"
    outcomes = {"": row["last_day"]} | (
        {f" over {row['horizon']} {row['step']}s": row["last"]} if row["horizon"] > 1 else {}
    )
    for period, last in outcomes.items():
        if last and last["violated"]:
            sentence = f"{last['outcome'].capitalize()}{period}, past a VaR of {loss_size(last['var'], row['unit'])}"
            yield "period" if period else "violation", sentence
    if row["zone"] in ("amber", "red"):
        gaps = f" ({row['gaps']} for want of a forecast)" if row["gaps"] else ""
        yield row["zone"], f"{counted(row['violations'], 'violation')}{gaps}, against {row['expected']} expected"
    for meaning in row["warnings"]:
        yield "warning", f"{row['model']}: {meaning}"
    same_day = [other for other in found.values() if (other["origin"], other["side"]) == (row["origin"], row["side"])]
    if others := sorted({other["model"] for other in same_day if set(other["warnings"]) - set(row["warnings"])}):
        yield "rival", f"Warnings from {', '.join(others)}"


def _data_alerts(page: PagePlan, days: Days, issues: list[dict[str, Any]]) -> Iterator[tuple[str, str]]:
    if page.missed:
        yield "stale", f"Stale: no price since {day(days[-1].item())} ({counted(page.missed, 'trading day')})"
    for issue in [issue for issue in issues if issue["severity"] == "error"][-1:]:
        message, is_source = issue["message"], issue["kind"] == STALE_SOURCE
        yield "held", f"{message[0].upper()}{message[1:]}" if is_source else f"Data held back: {message}"
    if days.size:
        first = days[-1].item() - _RECENT
        recent = [issue for issue in issues if issue["severity"] == "warning" and (issue["date"] or first) >= first]
        yield from (("data", issue["message"]) for issue in recent if issue["kind"] in _SHOWN_IN_FULL)
        if kinds := [issue["kind"] for issue in recent if issue["kind"] not in _SHOWN_IN_FULL]:
            yield "data", f"{counted(len(kinds), 'data warning')}: {', '.join(dict.fromkeys(kinds)).replace('_', ' ')}"
