"""Where each line of forecasts stands this morning, and what about a series needs attention."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from ...models.backtests.line import Labels, Line
from ...models.backtests.traffic_light import LIGHT_DAYS
from ...models.flags import MEANINGS, SEPARATOR, WARNING_PREFIX
from ...render.formats import counted, day, money, percent
from ...render.report.overview import KINDS
from ...schemas.arguments import LINE
from ...schemas.settings.root import Settings
from ..backtest.sentences import amount
from ..backtest.verdicts import light_of
from ..forecast.headline import with_headline
from ..forecast.positions import describe_outcome, with_positions
from .series_data import SeriesData

LineSummary = dict[str, Any]
_NEAR_LIMIT = 0.9
_RECENT = timedelta(days=30)


def latest_of(stored: SeriesData, settings: Settings) -> pl.DataFrame:
    """Return each line's latest forecast, with the one before it, its money, and whether it is the headline."""
    latest = stored.forecasts.group_by(LINE, maintain_order=True).agg(
        pl.col("origin", "var", "es", "flag").last(),
        before=pl.col("var").shift().last(),
        origin_before=pl.col("origin").shift().last(),
    )
    return with_positions(with_headline(latest, settings.models), settings.positions)


def summarise_lines(
    stored: SeriesData, lines: Mapping[Labels, Line], latest: pl.DataFrame
) -> dict[Labels, LineSummary]:
    """Add to each line's latest forecast its change, the last outcome and the traffic light."""
    found, days = {}, stored.page.days
    for row in latest.to_dicts():
        labels, origin = Labels(*(row[name] for name in LINE)), np.datetime64(row["origin"])
        line, place = lines[labels], int(np.searchsorted(days, origin))
        follows = place > 0 and days[place - 1].item() == row["origin_before"]
        comparable = follows and row["var"] is not None and row["before"] is not None
        recent = line.apart()[-LIGHT_DAYS:]
        light = light_of(recent)
        found[labels] = row | {
            "change": row["var"] - row["before"] if comparable else None,
            "last": _last_outcome(line, origin),
            "zone": None if light["traffic_light"].statistic is None else light["traffic_light"].note,
            "plus": light["plus_factor"].statistic,
            "days": recent.dates.size,
            "violations": int((recent.hits | recent.gaps).sum()),
            "gaps": int(recent.gaps.sum()),
            "expected": amount(recent.dates.size * (1 - labels.level)),
            "warnings": list(_meanings(row["flag"], labels.model)),
        }
    return {labels: row | {"last_day": _last_day(labels, found)} for labels, row in found.items()}


def _last_day(labels: Labels, found: Mapping[Labels, LineSummary]) -> dict[str, Any] | None:
    """Return the outcome of the last day alone. A longer horizon takes it from the model's one-day forecast."""
    one_day = found.get(labels._replace(horizon=1))
    return one_day["last"] if one_day and one_day["origin"] == found[labels]["origin"] else None


def alerts(stored: SeriesData, row: LineSummary | None, found: Mapping[Labels, LineSummary]) -> list[tuple[str, str]]:
    """Return the kind and the sentence of all that needs attention, worst first."""
    raised: list[tuple[str, str]] = [
        (kind, f"Failed: {message}" if kind == "failed" else message) for _, kind, message in stored.page.problems
    ]
    if row:
        raised += _forecast_alerts(row, found)
    elif not raised:
        raised.append(("missing", "No forecast yet"))
    raised += _data_alerts(stored)
    days = stored.page.days
    if row and row["origin"] < days[-1].item():
        raised.append(("stale", f"Forecast is from {day(row['origin'])}; prices run to {day(days[-1].item())}"))
    return sorted(raised, key=lambda alert: KINDS.index(alert[0]))


def _last_outcome(line: Line, origin: np.datetime64) -> dict[str, Any] | None:
    if not line.dates.size or line.dates[-1] != origin or line.gaps[-1]:
        return None
    loss, var = float(line.losses[-1]), float(line.var[-1])
    outcome = describe_outcome(loss, line.labels.side, lambda size: percent(size, var))
    return {"loss": loss, "var": var, "violated": bool(line.hits[-1]), "outcome": outcome}


def _meanings(flag: str | None, model: str) -> Iterator[str]:
    for mark in (flag or "").split(SEPARATOR):
        if mark.startswith(WARNING_PREFIX):
            yield MEANINGS.get(mark, mark.removeprefix(WARNING_PREFIX).replace("_", " ")).format(model=model)


def _forecast_alerts(row: LineSummary, found: Mapping[Labels, LineSummary]) -> Iterator[tuple[str, str]]:
    if row["var"] is None:
        yield "missing", "No forecast for the next day"
    if (row["limit_used"] or 0) > 1:
        yield "limit", f"Over its limit by {money(row['var_money'] - row['limit'], row['currency'])}"
    elif (row["limit_used"] or 0) >= _NEAR_LIMIT:
        yield "near", "Close to its limit"
    outcomes = {"": row["last_day"]} | ({f" over {row['horizon']} days": row["last"]} if row["horizon"] > 1 else {})
    for period, last in outcomes.items():
        if last and last["violated"]:
            sentence = f"{last['outcome'].capitalize()}{period}, past a VaR of {percent(last['var'])}"
            yield "period" if period else "violation", sentence
    if row["zone"] in ("amber", "red"):
        gaps = f" ({row['gaps']} for want of a forecast)" if row["gaps"] else ""
        yield row["zone"], f"{counted(row['violations'], 'violation')}{gaps}, against {row['expected']} expected"
    for meaning in row["warnings"]:
        yield "warning", f"{row['model']}: {meaning}"
    same_day = [other for other in found.values() if (other["origin"], other["side"]) == (row["origin"], row["side"])]
    if others := sorted({other["model"] for other in same_day if set(other["warnings"]) - set(row["warnings"])}):
        yield "rival", f"Warnings from {', '.join(others)}"


def _data_alerts(stored: SeriesData) -> Iterator[tuple[str, str]]:
    days, issues = stored.page.days, stored.issues
    if stored.page.missed:
        missed = counted(stored.page.missed, "usual day")
        yield "stale", f"Stale: no price since {day(days[-1].item())} ({missed})"
    for message in issues.filter(severity="error")["message"].tail(1):
        yield "held", f"Data held back: {message}"
    if days.size:
        recent = issues.filter((pl.col("date") >= days[-1].item() - _RECENT).fill_null(True), severity="warning")
        # This one understates the figure beside it, so it is given in full.
        yield from (("data", message) for message in recent.filter(kind="short_history")["message"])
        if (recent := recent.filter(pl.col("kind") != "short_history")).height:
            kinds = ", ".join(recent["kind"].unique(maintain_order=True)).replace("_", " ")
            yield "data", f"{counted(recent.height, 'data warning')}: {kinds}"
