"""What deserves an event: a violation, a change of zone, a limit passed, and stale data.

Each is compared with what runs last saw (the table `watches`), so it is raised once. A run over history only takes
note of what it sees.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import polars as pl

from ...render.text import describe_line, plain_money
from ...schemas.arguments import LINE
from ...schemas.limits import is_violation
from ...schemas.results import RunResults
from ...schemas.tables.runs import Watches
from ...schemas.units import DIFFERENCES, unit_sign
from ..forecast.positions import describe_outcome, position_loss

# After a longer gap, the days before these count as history.
RECENT_DAYS = 20
Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class Alert:
    """`event` is its name in Prefect, after "tailcast."; `facts` are plain values, for an automation's template."""

    event: str
    series: str
    message: str
    facts: dict[str, Any]


@dataclass
class WatchMemory:
    known: Mapping[tuple[str, str, str], tuple[str, bool]]
    live: bool
    changed: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def of(cls, watches: pl.DataFrame, live: bool) -> Self:
        rows = watches.select("series", "kind", "subject", "seen", "live").iter_rows()
        return cls({row[:3]: row[3:] for row in rows}, live)

    @property
    def rows(self) -> pl.DataFrame:
        """The rows of `watches` that have changed."""
        return Watches.frame(self.changed).unique(Watches.__key__, keep="last", maintain_order=True)

    def swap(self, series: str, kind: str, subject: str, seen: object) -> str | None:
        """Remember what is seen now, and return what was seen before."""
        before, was_live = self.known.get((series, kind, subject), (None, False))
        if (self.live or not was_live) and (before, was_live) != (str(seen), self.live):
            # A late run of an earlier day must not turn the clock back.
            kept = str(seen) if kind == "zone" else max(str(seen), before or "")
            self.changed.append({"series": series, "kind": kind, "subject": subject, "seen": kept, "live": self.live})
        return before


def find_alerts(results: RunResults, watches: pl.DataFrame, live: bool) -> tuple[list[Alert], pl.DataFrame]:
    """Return the new alerts, and the rows of `watches` to store once they are sent."""
    memory = WatchMemory.of(watches, live)
    violations = results.recent.filter(
        pl.int_range(pl.len()).reverse().over(LINE) < RECENT_DAYS, is_violation(pl.col("loss"), pl.col("var"))
    )
    violated, breached = _by_line(violations), _by_line(results.breaches)
    alerts: list[Alert] = []
    for line in results.watched.to_dicts():
        labels = tuple(line[name] for name in LINE)
        seen_to = memory.swap(line["series"], "violation", describe_line(line), line["origin"])
        alerts += _violations(violated.get(labels, []), seen_to, line)
        alerts += _zone_change(line, memory)
        if line["limit"] is not None:
            alerts += _limits_passed(line, breached.get(labels, []), seen_to, memory)
    for series, message in results.stale.items() if live else ():
        last = results.last_days[series]
        if (memory.swap(series, "stale", "", last) or "") < str(last):
            alerts.append(Alert("data.stale", series, message, {"date": str(last)}))
    return alerts if live else [], memory.rows


def _by_line(rows: pl.DataFrame) -> dict[tuple[Any, ...], Rows]:
    lines: dict[tuple[Any, ...], Rows] = {}
    for row in rows.to_dicts():
        lines.setdefault(tuple(row[name] for name in LINE), []).append(row)
    return lines


def _violations(violations: Rows, seen_to: str | None, line: Mapping[str, Any]) -> Iterator[Alert]:
    for row in (row for row in violations if seen_to and str(row["date"]) > seen_to):
        message = describe_violation(row | {name: line[name] for name in ("unit", "value", "currency")})
        facts = {"date": str(row["date"]), "loss": row["loss"], "var": row["var"], "unit": line["unit"]}
        yield _alert("var.violated", row, message, **facts)


def describe_violation(row: Mapping[str, Any]) -> str:
    """Take a forecast with its loss, and the `unit`, `value` and `currency` of its position."""
    unit = row["unit"]

    def write(size: float) -> str:
        return f"{size:{'.4g' if unit == DIFFERENCES else '.2f'}} {unit_sign(unit)}"

    def money(name: str) -> str:
        share = row[name] if unit == DIFFERENCES else position_loss(row[name], row["side"]) / 100
        return plain_money(row["value"] * share, row["currency"])

    outcome = describe_outcome(row["loss"], row["side"], write, unit)
    return (
        f"{row['series']} {outcome} by the close of {row['date']}, past its VaR of "
        f"{write(row['var'])} ({describe_line(row)})."
    ) + (f" On the position that is {money('loss')}, against a VaR of {money('var')}." if row["value"] else "")


def _zone_change(line: dict[str, Any], memory: WatchMemory) -> Iterator[Alert]:
    before = line["zone"] and memory.swap(line["series"], "zone", describe_line(line), line["zone"])
    # An earlier version remembered why a light was undefined as if that were a zone.
    if before in ("green", "amber", "red") and before != line["zone"]:
        message = (
            f"{line['series']} went from the {before} zone to the {line['zone']}, with {line['violations']} "
            f"violations in {line['days']} days ({describe_line(line)})."
        )
        yield _alert("zone.changed", line, message, date=str(line["origin"]), before=before, zone=line["zone"])


def _limits_passed(line: dict[str, Any], breaches: Rows, seen_to: str | None, memory: WatchMemory) -> Iterator[Alert]:
    """Raise the latest origin's breach, and those of the origins that no run has checked yet."""
    series = line["series"]
    checked_to = memory.swap(series, "limit", "checked", line["origin"]) or seen_to
    new = [row for row in breaches if checked_to and str(row["origin"]) > checked_to and row["days_ago"] < RECENT_DAYS]
    due = new or [row for row in breaches if row["days_ago"] == 0]
    if due and memory.live:
        raised_to = memory.swap(series, "limit", "", due[-1]["origin"]) or ""
        for row in due:
            if str(row["origin"]) > raised_to:
                facts = {name: row[name] for name in ("var_money", "limit", "limit_used", "currency")}
                message = describe_breach(row, "was" if row["days_ago"] else "is")
                yield _alert("limit.passed", row, message, date=str(row["origin"]), **facts)


def describe_breaches(lines: pl.DataFrame) -> list[str]:
    """Tell of the lines that are over their limits, the furthest first."""
    over = lines.filter(pl.col("limit_used") > 1).sort("limit_used", descending=True, maintain_order=True)
    return list(map(describe_breach, over.to_dicts()))


def describe_breach(line: Mapping[str, Any], verb: str = "is") -> str:
    unit = f" {line['currency']}" if line["currency"] else ""
    return (
        f"{line['series']} {verb} over its limit: the VaR from {line['origin']} {verb} {line['var_money']:,.0f}{unit}, "
        f"{100 * line['limit_used']:.0f} % of {line['limit']:,.0f}{unit} ({describe_line(line)})."
    )


def _alert(event: str, line: Mapping[str, Any], message: str, **facts: Any) -> Alert:
    return Alert(event, line["series"], message, {**{name: line[name] for name in LINE[1:]}, **facts})
