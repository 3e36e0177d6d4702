"""A book's events: a limit passed or nearly reached, a violation, and a change of zone."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from ....render.books.wording import describe_left_out, describe_use
from ....render.text import plain_money
from ....schemas.books import BookView
from ....schemas.limits import is_violation
from ....store.reader import Reader
from ...monitor.alerts import RECENT_DAYS, Alert, WatchMemory
from .limits import BACKTEST_LINE

_EVENTS = {"over": "limit.passed", "near": "limit.near"}
_CONTRIBUTORS = 3


def book_alerts(reader: Reader, view: BookView, memory: WatchMemory) -> Iterator[Alert]:
    """Yield the events of the last origin, and of those that no run has checked yet."""
    origins = reader.rows("book_forecasts", ["origin"], series=view.name)["origin"].unique().sort()
    recent = origins.filter(origins <= view.origin).tail(RECENT_DAYS).to_list()
    limits = reader.rows("book_limits", series=view.name, origin=recent, state=list(_EVENTS))
    seen_to = memory.swap(view.name, "limit", "checked", view.origin)
    for row in limits.to_dicts() if memory.live else ():
        origin = str(row["origin"])
        if row["origin"] == view.origin or (seen_to and origin > seen_to):
            subject = f"{row['state']}: {row['limit']}"
            # The memory holds what was known before this run, so each of several days is compared with that.
            if origin > (memory.swap(view.name, "limit", subject, origin) or ""):
                yield _limit_alert(reader, view, row)
    yield from _backtest_alerts(view, memory)


def _limit_alert(reader: Reader, view: BookView, row: dict[str, Any]) -> Alert:
    day, measure = {"series": view.name, "origin": row["origin"]}, row["measure"]
    parts = reader.rows("book_contributions", **day, level=row["level"], horizon=row["horizon"])
    largest = parts.filter(pl.col(measure) > 0).sort(measure, "symbol", descending=[True, False]).head(_CONTRIBUTORS)
    uncovered = reader.rows("book_uncovered", **day).sort("symbol")
    named = ", ".join(f"{symbol} {plain_money(part)}" for symbol, part in largest.select("symbol", measure).rows())
    sentences = [
        describe_use(row, view.currency, "is" if row["origin"] == view.origin else "was"),
        f"The largest parts: {named}." if named else "",
        describe_left_out(uncovered, view.currency),
    ]
    facts = {
        **{name: row[name] for name in ("measure", "level", "horizon")},
        "book": view.name,
        "date": str(row["origin"]),
        "limit_name": row["limit"],
        "money": row["figure"],
        f"{measure}_money": row["figure"],
        "limit": row["allowed"],
        "limit_used": row["used"],
        "currency": view.currency,
        "contributors": largest.select("symbol", money=measure, share=pl.col(measure) / row["figure"]).to_dicts(),
        "uncovered": uncovered["symbol"].to_list(),
    }
    return Alert(_EVENTS[row["state"]], view.name, " ".join(filter(None, sentences)), facts)


def _backtest_alerts(view: BookView, memory: WatchMemory) -> Iterator[Alert]:
    line = {"book": view.name, "level": BACKTEST_LINE[0], "horizon": BACKTEST_LINE[1]}
    seen_to = memory.swap(view.name, "violation", "book", view.origin)
    unseen = view.history.tail(RECENT_DAYS).filter(
        pl.col("date") > (date.fromisoformat(seen_to) if seen_to else date.max)
    )
    for day, loss, var in (
        unseen.filter(is_violation(pl.col("loss"), pl.col("var"))).select("date", "loss", "var").rows()
    ):
        message = describe_book_violation(view, day, loss, var)
        facts = {"date": str(day), "loss": loss, "var": var, "currency": view.currency}
        yield Alert("var.violated", view.name, message, line | facts)
    days, violations, zone = view.light
    if zone and (before := memory.swap(view.name, "zone", "book", zone)) and before != zone:
        message = f"{view.name} went from the {before} zone to the {zone}, with {violations} violations in {days} days."
        yield Alert(
            "zone.changed", view.name, message, line | {"date": str(view.origin), "before": before, "zone": zone}
        )


def describe_book_violation(view: BookView, day: date, loss: float, var: float) -> str:
    return (
        f"{view.name}'s holdings lost {plain_money(loss, view.currency)} by the close of {day}, past their "
        f"one-day VaR at 99 % of {plain_money(var, view.currency)}."
    )
