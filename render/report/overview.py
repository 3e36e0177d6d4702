"""The first page: every series on one screen, worst first."""

from collections import Counter
from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

from ..templating import render

Row = dict[str, Any]
# Worst first: the overview sorts by the kinds that a row has.
KINDS = (
    "failed",
    "outdated",
    "unchecked",
    "missing",
    "limit",
    "violation",
    "red",
    "held",
    "stale",
    "period",
    "warning",
    "amber",
    "near",
    "rival",
    "data",
)


def overview_page(rows_by_series: Mapping[str, list[Row]], failures: list[str], as_of: date | None) -> str:
    """Write the overview from each series' rows, whose dates are ISO text, and the failures of no one series."""
    rows: list[Row] = [{**row, "series": name} for name, own in rows_by_series.items() for row in own]
    rows.sort(key=_urgency)
    forecasts = [row["now"] for row in rows if row["now"]]
    newest = max((now["origin"] for now in forecasts), default=None)

    def having(*kinds: str) -> list[str]:
        return list(dict.fromkeys(row["series"] for row in rows if any(kind in kinds for kind, _ in row["alerts"])))

    usual = Counter((now["model"], now["side"], now["level"], now["horizon"]) for now in forecasts).most_common(1)
    return render(
        "overview.html",
        rows=rows,
        series_count=len(rows_by_series),
        newest=date.fromisoformat(newest) if newest else None,
        usual=dict(zip(("model", "side", "level", "horizon"), usual[0][0], strict=True)) if usual else None,
        as_of=as_of,
        written=datetime.now().astimezone(),
        zones=Counter(now["zone"] for now in forecasts),
        violated=having("violation"),
        judged=any(now["last_day"] for now in forecasts),
        over_limit=having("limit"),
        limits=[now["limit_used"] for now in forecasts if now["limit_used"] is not None],
        has_money=any(now["value"] for now in forecasts),
        failures=failures,
        late=having("failed", "outdated", "unchecked", "missing", "stale", "held"),
        outdated=having("outdated"),
        unchecked=having("unchecked"),
        flagged=having("warning", "rival", "data"),
    )


def _urgency(row: Row) -> tuple[Any, ...]:
    kinds, now = {kind for kind, _ in row["alerts"]}, row["now"] or {}
    return [kind not in kinds for kind in KINDS], -(now.get("limit_used") or 0), -(now.get("var") or 0), row["series"]
