"""The first page: every series on one screen, worst first."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any

from ...schemas.books import BookView
from ...schemas.units import DIFFERENCES
from ..books import wording
from ..templating import compact_json, macros, render

Row = dict[str, Any]
# Worst first: the overview sorts by the kinds that a row has.
KINDS = (
    "limit",
    "failed",
    "outdated",
    "unchecked",
    "missing",
    "held",
    "stale",
    "red",
    "violation",
    "period",
    "warning",
    "amber",
    "near",
    "rival",
    "data",
)
_WEIGHTS = {kind: 1 << place for place, kind in enumerate(reversed(KINDS))}
# The page itself holds this many rows, so that it opens at once however many series there are.
ROWS_SHOWN = 100
_SHARED = ("model", "side", "level", "horizon", "step")
_SORTED_BY = ("var", "change", "es", "limit_used", "violations")


class Overview:
    """Made from each series' rows, whose dates are ISO text."""

    def __init__(self, rows_by_series: Mapping[str, list[Row]]) -> None:
        self._rows: list[Row] = [{**row, "series": name} for name, own in rows_by_series.items() for row in own]
        self._rows.sort(key=_urgency)
        self._forecasts = forecasts = [row["now"] for row in self._rows if row["now"]]
        self._series_count = len(rows_by_series)
        usual = Counter(tuple(now[key] for key in _SHARED) for now in forecasts).most_common(1)
        newest = max((now["origin"] for now in forecasts), default=None)
        for_dates = Counter(now["for_date"] for now in forecasts if now["origin"] == newest).most_common(1)
        self._table = {
            "for_date": for_dates[0][0] if for_dates else None,
            "usual": dict(zip(_SHARED, usual[0][0], strict=True)) if usual else None,
            "newest": newest,
            "has_limits": any(now["limit_used"] is not None for now in forecasts),
            "has_sides": len(self._rows) > len(rows_by_series),
        }

    def page(
        self,
        failures: list[str],
        as_of: date | None,
        rows_digest: str,
        books: Sequence[BookView],
        without_figures: Mapping[str, Sequence[str]],
        events: Sequence[Row],
    ) -> str:
        """`without_figures` says, by name, why some books have none. `events` have date, time, kind and series."""
        forecasts = self._forecasts
        origins = [date.fromisoformat(now["origin"]) for now in forecasts] + [book.origin for book in books]
        alerts = [(kind, book.name) for book in books for kind in _kinds_of(book)]
        alerts += [("missing", name) for name in without_figures]
        alerts += [(kind, row["series"]) for row in self._rows for kind, _ in row["alerts"]]
        used = [now["limit_used"] for now in forecasts] + [share for book in books for share in book.limits["used"]]

        def having(*kinds: str) -> list[str]:
            return list(dict.fromkeys(series for kind, series in alerts if kind in kinds))

        return render(
            "overview.html",
            rows=self._rows[:ROWS_SHOWN],
            step=ROWS_SHOWN,
            row_count=len(self._rows),
            rows_digest=rows_digest,
            table=self._table,
            series_count=self._series_count,
            newest=max(origins, default=None),
            as_of=as_of,
            written=datetime.now().astimezone(),
            zones=Counter([*(now["zone"] for now in forecasts), *(book.light.zone for book in books)]),
            violated=having("violation"),
            judged=any(now["last_day"] for now in forecasts)
            or any(book.origin in book.history["date"] for book in books),
            over_limit=having("limit"),
            limits=[share for share in used if share is not None],
            unchecked_books=[book.name for book in books if book.limits["used"].has_nulls()],
            has_money=any(now["value"] for now in forecasts),
            has_units=any(now["unit"] == DIFFERENCES for now in forecasts),
            failures=failures,
            books=books,
            without_figures=[message for own in without_figures.values() for message in own],
            events=events,
            wording=wording,
            late=having("failed", "outdated", "unchecked", "missing", "stale", "held"),
            outdated=having("outdated"),
            unchecked=having("unchecked"),
            flagged=having("warning", "rival", "data"),
        )

    def rows_script(self) -> str:
        """Write the script that holds every row, with what it is searched and sorted by."""
        write = macros("row.html").overview_row
        rows = [
            {
                "series": row["series"],
                "kinds": [kind for kind, _ in row["alerts"]],
                **({key: row["now"][key] for key in _SORTED_BY} if row["now"] else {}),
                "html": write(row, self._table),
            }
            for row in self._rows
        ]
        return f"const ROWS = {compact_json(rows)};\n"


def _kinds_of(book: BookView) -> list[str]:
    """Return the KINDS under which a book counts in the tiles."""
    found = {
        "limit": book.is_over_a_limit,
        "failed": book.failures,
        "outdated": book.out_of_date,
        "stale": book.unrefreshed,
        "violation": book.violation,
        "warning": book.warnings or book.uncovered.height or wording.describe_prices(book),
    }
    return [kind for kind, applies in found.items() if applies]


def _urgency(row: Row) -> tuple[Any, ...]:
    weight, now = sum({_WEIGHTS[kind] for kind, _ in row["alerts"]}), row["now"] or {}
    # Among passed limits the fullest comes first, whatever else is wrong.
    over = now["limit_used"] if weight >= _WEIGHTS["limit"] else 0
    return -over, -weight, -(now.get("limit_used") or 0), -(now.get("var") or 0), row["series"]
