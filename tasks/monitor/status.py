"""How fresh each series is, and how the last runs ended."""

from dataclasses import dataclass, fields
from datetime import date, timedelta

import polars as pl

from ...models.calendar import missed_days
from ...schemas.workspace import Workspace
from ..store.database import Store
from .journal import Entry, unclosed

_COLUMNS = {
    "series": pl.String,
    "last_price": pl.Date,
    "last_forecast": pl.Date,
    "missed_days": pl.Int64,
    "stale": pl.Boolean,
}


@dataclass(frozen=True)
class Status:
    """`runs` are the last that ended, before it the last daily one if that is another, and any under way."""

    series: pl.DataFrame
    runs: list[Entry]
    problems: list[str]


def read_status(workspace: Workspace, store: Store, stale_after: int, as_of: date | None = None) -> Status:
    open_runs = unclosed(workspace)
    with store.reading() as reader:
        names = reader.series()
        returns = reader.rows("returns", ["series", "date"], series=names).partition_by("series", as_dict=True)
        origins = dict(reader.latest_forecasts(as_of, series=names).group_by("series").agg(pl.max("origin")).rows())
        recorded = [Entry(*row) for row in reader.rows("runs", [spec.name for spec in fields(Entry)]).iter_rows()]
    runs = _latest_runs(list({entry.id: entry for entry in (*open_runs, *recorded)}.values()))
    today = date.today()
    # Until the evening's run has looked for it, today's price is not missing.
    through = as_of or (today if any(run.day == today and run.ended_at for run in runs) else today - timedelta(days=1))
    rows, problems = [], []
    for name in names:
        days = returns[name,]["date"] if (name,) in returns else pl.Series(dtype=pl.Date)
        days, origin = days.filter(days <= (as_of or date.max)), origins.get(name)
        last = days[-1] if days.len() else None
        missed = missed_days(days.to_numpy(), through)
        behind = missed_days(days.filter(days <= origin).to_numpy(), through) if origin else 0
        if missed >= stale_after:
            problems.append(f"{name} is stale: its last price is from {last}, {missed} of its days ago.")
        elif behind >= stale_after:
            problems.append(f"{name} is stale: it has prices to {last}, and forecasts only to {origin}. Is a run due?")
        rows.append((name, last, origin, max(missed, behind), max(missed, behind) >= stale_after))
    for run in runs:
        if run.state in ("failed", "interrupted"):
            ending = "failed" if run.state == "failed" else "was interrupted"
            problems.append(f"The last {run.flow} run {ending}: {run.message}")
    return Status(pl.DataFrame(rows, schema=_COLUMNS, orient="row"), runs, problems)


def _latest_runs(entries: list[Entry]) -> list[Entry]:
    entries.sort(key=lambda entry: entry.ended_at or entry.started_at)
    ended = [entry for entry in entries if entry.state != "running"]
    # A backfill that went well must not hide that the evening's run did not.
    shown = [*[entry for entry in ended if entry.flow == "daily"][-1:], *ended[-1:]]
    return [*dict.fromkeys(shown), *(entry for entry in entries if entry.state == "running")]
