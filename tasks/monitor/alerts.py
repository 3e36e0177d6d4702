"""What deserves an event: a violation, a change of zone, a limit passed or nearly reached, and stale data.

Each is compared with what runs last saw (the table `watches`), so it is raised once. A run over history only takes
note of what it sees.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from ...render.books.wording import describe_left_out
from ...render.results import RunResults
from ...schemas.arguments import TRACK
from ...schemas.books import BookView
from ...schemas.limits import is_violation
from ...schemas.wording import money
from ...store.reader import Reader
from .findings import Row, book_track, describe_use, describe_violation, describe_zone, passed_limits

# After a longer gap, the days before these count as history.
RECENT_DAYS = 20
_LIMIT_EVENTS = {"over": "limit.passed", "near": "limit.near"}
_CONTRIBUTORS = 3


@dataclass(frozen=True)
class Alert:
    """`event` is its name in Prefect, after "tailcast."; `facts` are plain values, for an automation's template."""

    event: str
    series: str
    message: str
    facts: dict[str, Any]


class WatchMemory:
    """What earlier runs saw, and the rows of `watches` that this run changes."""

    def __init__(self, reader: Reader, live: bool) -> None:
        rows = reader.rows("watches", ["series", "kind", "subject", "seen", "live"]).iter_rows()
        self._known: dict[tuple[str, ...], tuple[str, bool]] = {row[:3]: row[3:] for row in rows}
        self.live, self.changed = live, list[dict[str, Any]]()

    def swap(self, series: str, kind: str, subject: str, seen: object) -> str:
        """Remember what is seen now, and return what was seen before this run; "" if nothing was."""
        before, was_live = self._known.get((series, kind, subject), ("", False))
        if (self.live or not was_live) and (before, was_live) != (str(seen), self.live):
            # A late run of an earlier day must not turn the clock back.
            kept = str(seen) if kind == "zone" else max(str(seen), before)
            self.changed.append({"series": series, "kind": kind, "subject": subject, "seen": kept, "live": self.live})
        return before


def watch_subject(track: Row) -> str:
    """Return a track's key in `watches`. Stores hold this text, so another wording would raise events again."""
    if "book" in track:
        return "book"
    return f"{track['model']}, {track['side']}, {100 * track['level']:g} %, {track['horizon']}-day"


def _limit_subject(limit: Row) -> str:
    """Return a limit's key in `watches`, where a percentage of the net assets is one "of value". A position has one."""
    return f"{limit['state']}: {limit['limit']}".replace("% of net assets", "% of value") if "book" in limit else ""


def find_alerts(
    reader: Reader, results: RunResults, books: Iterable[BookView], live: bool
) -> tuple[list[Alert], pl.DataFrame]:
    """Return the new alerts, and the rows of `watches` to store once they are sent."""
    # Tables load pandera, which the commands that only read do without.
    from ...schemas.tables.runs import Watches

    memory, alerts = WatchMemory(reader, live), list[Alert]()
    is_recent = pl.int_range(pl.len()).reverse().over(TRACK) < RECENT_DAYS
    is_violated = is_violation(pl.col("loss"), pl.col("var"))
    violations = _by_track(results.recent.filter(is_recent, is_violated).to_dicts())
    limits = _by_track(passed_limits(results.limited.filter(is_recent)))
    for track in results.watched.to_dicts():
        key = tuple(track[name] for name in TRACK)
        alerts += _alerts(reader, memory, track, violations[key], limits[key] if track["limit"] else None)
    for view in books:
        violated = view.history.tail(RECENT_DAYS).filter(is_violated).to_dicts()
        alerts += _alerts(reader, memory, book_track(view), violated, _recent_limits(reader, view))
    for series, message in results.stale.items() if live else ():
        last = results.last_days[series]
        if memory.swap(series, "stale", "", last) < str(last):
            alerts.append(Alert("data.stale", series, message, {"date": str(last)}))
    return alerts if live else [], Watches.frame(memory.changed).unique(Watches.__key__, keep="last")


def _by_track(rows: Iterable[Row]) -> defaultdict[tuple[Any, ...], list[Row]]:
    tracks = defaultdict[tuple[Any, ...], list[Row]](list)
    for row in rows:
        tracks[tuple(row[name] for name in TRACK)].append(row)
    return tracks


def _recent_limits(reader: Reader, view: BookView) -> list[Row]:
    limits = reader.rows("book_limits", series=view.name).filter(pl.col("origin") <= view.origin)
    is_recent = pl.col("origin").rank("dense", descending=True) <= RECENT_DAYS
    pressing = limits.filter(is_recent, pl.col("state").is_in(list(_LIMIT_EVENTS)))
    return [row | {"book": view.name, "currency": view.currency} for row in pressing.to_dicts()]


def _alerts(
    reader: Reader, memory: WatchMemory, track: Row, violations: Iterable[Row], limits: Iterable[Row] | None
) -> Iterator[Alert]:
    """Yield what is new of a track's recent violations, its zone and its limits, which are None if it has none."""
    series, origin, subject = track["series"], track["origin"], watch_subject(track)
    seen_to = memory.swap(series, "violation", subject, origin)
    for row in violations:
        if seen_to and str(row["date"]) > seen_to:
            unit = "currency" if "book" in track else "unit"
            facts = {"date": str(row["date"]), "loss": row["loss"], "var": row["var"], unit: track[unit]}
            yield _alert("var.violated", track, describe_violation({**track, **row}), facts)
    before = track["zone"] and memory.swap(series, "zone", subject, track["zone"])
    # An earlier version remembered why a light was undefined as if that were a zone.
    if before in ("green", "amber", "red") and before != track["zone"]:
        facts = {"date": str(origin), "before": before, "zone": track["zone"]}
        yield _alert("zone.changed", track, describe_zone(track, before), facts)
    if limits is None:
        return
    checked_to = memory.swap(series, "limit", "checked", origin) or seen_to
    for row in sorted(limits, key=lambda row: row["origin"]) if memory.live else ():
        day = str(row["origin"])
        is_due = row["origin"] == origin or (checked_to and day > checked_to)
        if is_due and day > memory.swap(series, "limit", _limit_subject(row), day):
            yield _limit_alert(reader, row, "is" if row["origin"] == origin else "was")


def _limit_alert(reader: Reader, limit: Row, verb: str) -> Alert:
    measure, currency, sentences = limit["measure"], limit["currency"], [describe_use(limit, verb)]
    facts = {"date": str(limit["origin"]), f"{measure}_money": limit["figure"], "limit": limit["allowed"]}
    facts |= {"limit_used": limit["used"], "currency": currency}
    if "book" in limit:
        day = {"series": limit["series"], "origin": limit["origin"]}
        parts = reader.rows("book_contributions", **day, level=limit["level"], horizon=limit["horizon"])
        parts = parts.select("symbol", money=measure, share=pl.col(measure) / limit["figure"])
        largest = parts.filter(pl.col("money") > 0).sort("money", "symbol", descending=[True, False])[:_CONTRIBUTORS]
        uncovered = reader.rows("book_uncovered", **day).sort("symbol")
        if named := ", ".join(f"{symbol} {money(part)}" for symbol, part, _ in largest.rows()):
            sentences.append(f"The largest parts: {named}.")
        sentences.append(describe_left_out(uncovered, currency))
        facts |= {"measure": measure, "limit_name": limit["limit"], "money": limit["figure"]}
        facts |= {"contributors": largest.to_dicts(), "uncovered": uncovered["symbol"].to_list()}
    return _alert(_LIMIT_EVENTS[limit["state"]], limit, " ".join(filter(None, sentences)), facts)


def _alert(event: str, row: Row, message: str, facts: dict[str, Any]) -> Alert:
    labels = {name: row[name] for name in ("book", *TRACK[1:]) if name in row}
    return Alert(event, row["series"], message, labels | facts)
