"""Bringing a source into the store, a file to a transaction."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from ....schemas.errors import InputError
from ....schemas.settings.sources import Source
from ....schemas.tables.prices import Prices
from ....store import intake
from ....store.database import Store
from ....store.history import write_returns
from ....store.reader import Reader
from ..checks.anomalies import check_series
from ..checks.issues import Issue, OtherInstrumentError, issues_frame, listed
from ..reading import Reading, read_origin
from ..sources.origins import Origin, can_preview, origins_of, source_key, source_label
from .merging import Merged, PriceHistory, merge_prices, merge_returns
from .returns import sorted_log_returns


@dataclass
class Ingested:
    """What a source brought. `issues` are those not told before, and every one that holds a series back."""

    account: list[str] = field(default_factory=list)
    issues: list[Issue] = field(default_factory=list)
    errors: list[InputError] = field(default_factory=list)
    """One for each file that failed, and so stored nothing."""


@dataclass
class _Plan:
    prices: pl.DataFrame
    returns: pl.DataFrame
    issues: list[Issue]
    account: list[str]
    series: list[str]
    is_whole: bool


def is_unchanged(source: Source, folder: Path, known: set[str]) -> bool:
    """Whether every file of a source on disk is among the digests of those already stored."""
    try:
        origins = origins_of(source, folder) if can_preview(source, folder) else []
        return bool(origins) and all(origin.digest(origin.load(), source) in known for origin in origins)
    except (InputError, OSError):
        return False


def ingest(
    store: Store,
    source: Source,
    folder: Path,
    *,
    accept: bool = False,
    dry_run: bool = False,
    known: set[str] | None = None,
) -> Ingested:
    """Store each file of a source, but for those whose digest is `known`. One that fails does not stop the rest."""
    done = Ingested()
    try:
        origins = origins_of(source, folder)
    except InputError as error:
        return Ingested(errors=[error])
    for origin in origins:
        try:
            file = origin.load()
            if (digest := origin.digest(file, source)) in (known or ()):
                continue
            reading = read_origin(origin, file, source, accept)
            del file
            plan = (
                _try(store, origin, reading, source, accept)
                if dry_run
                else _keep(store, origin, reading, source, accept, digest)
            )
            done.account += reading.account + plan.account
            done.issues += plan.issues
        except InputError as error:
            done.errors.append(error)
            if isinstance(error, OtherInstrumentError) and not dry_run:
                with store.writing() as writer:
                    intake.record_issues(writer, issues_frame([error.issue], origin.place))
    return done


def mark_stale(store: Store, source: Source, reason: str) -> list[str]:
    """Record that a source failed against the series that it feeds, and return them."""
    if not store.path.exists():
        return []
    with store.writing() as writer:
        fed = set(writer.rows("ingested", source=source_key(source))["series"]) | {source.name}
        series = [name for name in writer.series() if name in fed]
        message = f"its source failed, so its prices may be stale. {reason}"
        issues = [Issue(name, intake.STALE_SOURCE, message, date.today(), "error") for name in series]
        intake.record_issues(writer, issues_frame(issues, source_label(source)))
    return series


def _try(store: Store, origin: Origin, reading: Reading, source: Source, accept: bool) -> _Plan:
    if not store.path.exists():
        return _plan(None, origin, reading, source, accept)
    with store.reading() as reader:
        return _plan(reader, origin, reading, source, accept)


def _keep(store: Store, origin: Origin, reading: Reading, source: Source, accept: bool, digest: str) -> _Plan:
    with store.writing() as writer:
        plan = _plan(writer, origin, reading, source, accept)
        if plan.prices.height:
            writer.upsert(Prices, plan.prices)
        if plan.returns.height:
            write_returns(writer, plan.returns)
        told = intake.record_issues(writer, issues_frame(plan.issues, origin.place)) if plan.issues else set()
        plan.issues = [i for i in plan.issues if i.severity == "error" or (i.series, i.message) in told]
        intake.record_file(writer, plan.series, source_key(source), origin.place, digest if plan.is_whole else "")
    return plan


def _plan(reader: Reader | None, origin: Origin, reading: Reading, source: Source, accept: bool) -> _Plan:
    """Work out what the file changes, series by series, and write nothing."""
    incoming = dict(reading.each_series())
    stored = _stored(reader, list(incoming), source, origin.place) if reader else {}
    retired = set(reader.rows("retired")["series"]) if reader else set()
    issues = [issue for issue in reading.issues if issue.series not in retired]
    account, taken = list[str](), dict[str, Merged]()
    for series, rows in incoming.items():
        if series in retired:
            account.append(f"  {series}: retired, and passed over; `tailcast remove --restore` brings it back")
            continue
        merged = _merge(series, stored.get(series), rows, source, accept)
        for issue in merged.issues:
            if issue.severity == "error":
                raise OtherInstrumentError(origin.place, issue)
        found = check_series(series, merged.days, merged.values, merged.fresh, not source.returns, accept)
        ends = " to ".join(f"{rows['date'][end]} ({rows['value'][end]:.10g})" for end in (0, -1))
        span = f"  {series}: {rows.height:,} days, {ends}"
        if held := [issue for issue in found if issue.severity == "error"]:
            issues += held
            account.append(f"{span}; held back")
            continue
        issues += merged.issues + found
        added = merged.days.size - (stored[series].height if series in stored else 0)
        account.append(f"{span}; {added:,} new, {int(merged.changed.sum()) - added:,} revised")
        taken[series] = merged
    if reader and (new := [series for series in taken if series not in stored]):
        rows = reading.rows.filter(pl.col("series").is_in(new))
        for series, twin in intake.twins(reader, rows, "returns" if source.returns else "prices"):
            remedy = f"If they are one, run `tailcast remove --purge` on it, and ingest the file with --name {twin}."
            issues.append(Issue(series, "same_as_stored", f"this new series matches the stored {twin}. {remedy}"))
    prices, returns = _rows_to_write({name: part for name, part in taken.items() if part.changed.any()}, source)
    return _Plan(prices, returns, issues, account, list(taken), len(taken) == len(incoming))


def _rows_to_write(merged: dict[str, Merged], source: Source) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the changed prices and returns, of all series at once: a frame for each would cost more than its rows."""
    if not merged:
        return pl.DataFrame(), pl.DataFrame()
    names = sorted(merged)
    parts = [merged[name] for name in names]
    whole = pl.DataFrame(
        {
            "series": pl.Series(names).gather(np.repeat(np.arange(len(parts)), [part.days.size for part in parts])),
            "date": np.concatenate([part.days for part in parts]),
            "ret" if source.returns else "close": np.concatenate([part.values for part in parts]),
        }
    )
    changed = whole.filter(np.concatenate([part.changed for part in parts]))
    if source.returns:
        return pl.DataFrame(), changed
    return changed, sorted_log_returns(whole).filter(np.concatenate([part.fresh[1:] for part in parts]))


def _stored(reader: Reader, names: list[str], source: Source, place: str) -> dict[str, pl.DataFrame]:
    priced, returned = (intake.present(reader, table, names) for table in ("prices", "returns"))
    if clash := sorted(priced if source.returns else returned - priced):
        have, given = ("prices", "returns") if source.returns else ("returns", "prices")
        raise InputError(f"{place} holds {given}, and {listed(clash)} is stored as {have}. Give another --name.")
    rows = reader.returns(names).rename({"ret": "value"}) if source.returns else intake.prices(reader, names)
    return {str(series): part for (series,), part in rows.partition_by("series", as_dict=True).items()}


def _merge(series: str, stored: pl.DataFrame | None, rows: pl.DataFrame, source: Source, accept: bool) -> Merged:
    new = PriceHistory(rows["date"].to_numpy(), rows["value"].to_numpy())
    if stored is None:
        return Merged(new.days, new.values, np.ones(rows.height, bool), np.ones(rows.height, bool))
    old = PriceHistory(stored["date"].to_numpy(), stored["value"].to_numpy())
    if source.returns:
        return merge_returns(series, old, new, accept)
    return merge_prices(series, old, new, stored["original"].to_numpy(), accept)
