"""Where each line of forecasts stands this morning, and what about a series needs attention."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from ...models.backtests.traffic_light import LIGHT_DAYS
from ...models.flags import MEANINGS, SEPARATOR, WARNING_PREFIX
from ...schemas.settings.root import Settings
from ..backtest.lines import LINE, Labels, Line
from ..backtest.sentences import amount
from ..backtest.verdicts import light_of
from ..forecast.latest import with_headline
from ..forecast.positions import with_positions
from .formats import counted, day, money, percent
from .gathering import Material

Standing = dict[str, Any]
# Worst first: the overview sorts by the kinds that a row has.
KINDS = ("missing", "limit", "violation", "red", "held", "stale", "doubt", "amber", "near", "rival", "data")
_NEAR_LIMIT = 0.9
_RECENT = timedelta(days=30)


def standings(material: Material, lines: Mapping[Labels, Line], settings: Settings) -> dict[Labels, Standing]:
    """Return each line's latest forecast, with its change, its money, the last outcome and the traffic light."""
    latest = material.forecasts.group_by(LINE, maintain_order=True).agg(
        pl.col("origin", "var", "es", "flag").last(),
        before=pl.col("var").shift().last(),
        origin_before=pl.col("origin").shift().last(),
    )
    found, days = {}, material.subject.days
    for row in with_positions(with_headline(latest, settings.models), settings.positions).to_dicts():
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
    return found


def headlines(found: Mapping[Labels, Standing]) -> list[Labels]:
    """Choose a line for each side: the headline model's, at the limit's level if there is one, else nearest 99 %."""

    def preference(row: Standing) -> tuple[Any, ...]:
        return row["limit"] is None, row["value"] is None, row["horizon"], abs(row["level"] - 0.99), row["side"]

    newest = max((row["origin"] for row in found.values()), default=None)
    chosen: dict[str, Labels] = {}
    for labels, row in sorted(found.items(), key=lambda item: preference(item[1])):
        if row["headline"] and row["origin"] == newest:
            chosen.setdefault(labels.side, labels)
    return list(chosen.values())


def alerts(material: Material, row: Standing | None, found: Mapping[Labels, Standing]) -> list[tuple[str, str]]:
    """Return the kind and the sentence of all that needs attention, worst first."""
    raised = [*_data_alerts(material), *(_forecast_alerts(row, found) if row else [("missing", "No forecast yet")])]
    days = material.subject.days
    if row and row["origin"] < days[-1].item():
        raised.append(("stale", f"Forecast is from {day(row['origin'])}; prices run to {day(days[-1].item())}"))
    return sorted(raised, key=lambda alert: KINDS.index(alert[0]))


def _last_outcome(line: Line, origin: np.datetime64) -> dict[str, Any] | None:
    if not line.dates.size or line.dates[-1] != origin or line.gaps[-1]:
        return None
    return {"loss": float(line.losses[-1]), "var": float(line.var[-1]), "violated": bool(line.hits[-1])}


def _meanings(flag: str | None, model: str) -> Iterator[str]:
    for mark in (flag or "").split(SEPARATOR):
        if mark.startswith(WARNING_PREFIX):
            yield MEANINGS.get(mark, mark.removeprefix(WARNING_PREFIX).replace("_", " ")).format(model=model)


def _forecast_alerts(row: Standing, found: Mapping[Labels, Standing]) -> Iterator[tuple[str, str]]:
    if row["var"] is None:
        yield "missing", "No forecast for the next day"
    if (row["limit_used"] or 0) > 1:
        yield "limit", f"Over its limit by {money(row['var_money'] - row['limit'], row['currency'])}"
    elif (row["limit_used"] or 0) >= _NEAR_LIMIT:
        yield "near", "Close to its limit"
    if row["last"] and row["last"]["violated"]:
        yield "violation", f"Lost {percent(row['last']['loss'])}, past a VaR of {percent(row['last']['var'])}"
    if row["zone"] in ("amber", "red"):
        gaps = f" ({row['gaps']} for want of a forecast)" if row["gaps"] else ""
        yield row["zone"], f"{counted(row['violations'], 'violation')}{gaps}, against {row['expected']} expected"
    for meaning in row["warnings"]:
        yield "doubt", f"{row['model']}: {meaning}"
    same_day = [other for other in found.values() if (other["origin"], other["side"]) == (row["origin"], row["side"])]
    if others := sorted({other["model"] for other in same_day if set(other["warnings"]) - set(row["warnings"])}):
        yield "rival", f"Warnings from {', '.join(others)}"


def _data_alerts(material: Material) -> Iterator[tuple[str, str]]:
    days, issues = material.subject.days, material.issues
    if material.subject.missed:
        missed = counted(material.subject.missed, "usual day")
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
