"""What deserves an event: a violation, a change of zone, a limit passed, and stale data.

Each is compared with what runs last saw (the table `watches`), so it is raised once. A run over history only takes
note of what it sees.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import polars as pl

from ...schemas.tables.runs import Watches
from .outlook import LINE, Outlook, describe_line

# After a longer gap, the days before these count as history.
RECENT_DAYS = 20


@dataclass(frozen=True)
class Alert:
    """`event` is its name in Prefect, after "tailcast."; `facts` are plain values, for an automation's template."""

    event: str
    series: str
    message: str
    facts: dict[str, Any]


@dataclass
class _Memory:
    known: Mapping[tuple[str, str, str], tuple[str, bool]]
    live: bool
    changed: list[dict[str, Any]] = field(default_factory=list)

    def swap(self, series: str, kind: str, subject: str, seen: object) -> str | None:
        """Remember what is seen now, and return what was seen before."""
        before, was_live = self.known.get((series, kind, subject), (None, False))
        if (self.live or not was_live) and (before, was_live) != (str(seen), self.live):
            # A late run of an earlier day must not turn the clock back.
            kept = str(seen) if kind == "zone" else max(str(seen), before or "")
            self.changed.append({"series": series, "kind": kind, "subject": subject, "seen": kept, "live": self.live})
        return before


def find_alerts(outlook: Outlook, watches: pl.DataFrame, live: bool) -> tuple[list[Alert], pl.DataFrame]:
    """Return the new alerts, and the rows of `watches` to store once they are sent."""
    rows = watches.select("series", "kind", "subject", "seen", "live").iter_rows()
    memory = _Memory({row[:3]: row[3:] for row in rows}, live)
    violations = outlook.recent.filter(
        pl.int_range(pl.len()).reverse().over(LINE) < RECENT_DAYS, pl.col("loss") > pl.col("var")
    )
    alerts: list[Alert] = []
    for line in outlook.watched.to_dicts():
        own = violations.filter(**{name: line[name] for name in LINE})
        alerts += _violations(line, own, outlook.last_days[line["series"]], memory)
        alerts += _zone_change(line, memory)
        if live:
            alerts += _limit_passed(line, memory)
    for series, message in outlook.stale.items() if live else ():
        last = outlook.last_days[series]
        if (memory.swap(series, "stale", "", last) or "") < str(last):
            alerts.append(Alert("data.stale", series, message, {"date": str(last)}))
    return alerts if live else [], Watches.frame(memory.changed)


def _violations(line: dict[str, Any], violations: pl.DataFrame, last_day: date, memory: _Memory) -> Iterator[Alert]:
    before = memory.swap(line["series"], "violation", describe_line(line), last_day)
    for row in violations.filter(pl.col("date") > date.fromisoformat(before)).to_dicts() if before else ():
        message = (
            f"{row['series']} lost {row['loss']:.2f} % by the close of {row['date']}, more than its VaR of "
            f"{row['var']:.2f} % ({describe_line(row)})."
        )
        yield _alert("var.violated", row, message, date=str(row["date"]), loss=row["loss"], var=row["var"])


def _zone_change(line: dict[str, Any], memory: _Memory) -> Iterator[Alert]:
    before = line["zone"] and memory.swap(line["series"], "zone", describe_line(line), line["zone"])
    if before and before != line["zone"]:
        message = (
            f"{line['series']} went from the {before} zone to the {line['zone']}, with {line['violations']} "
            f"violations in {line['days']} days ({describe_line(line)})."
        )
        yield _alert("zone.changed", line, message, date=str(line["origin"]), before=before, zone=line["zone"])


def _limit_passed(line: dict[str, Any], memory: _Memory) -> Iterator[Alert]:
    if (line["limit_used"] or 0) > 1 and (memory.swap(line["series"], "limit", "", line["origin"]) or "") < str(
        line["origin"]
    ):
        facts = {name: line[name] for name in ("var_money", "limit", "limit_used", "currency")}
        yield _alert("limit.passed", line, describe_breach(line), date=str(line["origin"]), **facts)


def describe_breach(line: Mapping[str, Any]) -> str:
    unit = f" {line['currency']}" if line["currency"] else ""
    return (
        f"{line['series']} is over its limit: the VaR from {line['origin']} is {line['var_money']:,.0f}{unit}, "
        f"{100 * line['limit_used']:.0f} % of {line['limit']:,.0f}{unit} ({describe_line(line)})."
    )


def _alert(event: str, line: Mapping[str, Any], message: str, **facts: Any) -> Alert:
    return Alert(event, line["series"], message, {**{name: line[name] for name in LINE[1:]}, **facts})
