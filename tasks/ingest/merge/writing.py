"""Writing what some files change, with one frame for each table."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from ....models.arrays import Days, Floats
from ....readers.prices.issues import Issue, OtherInstrumentError
from ....readers.tables.sources.source_files import source_key
from ....schemas.arguments import RANGE
from ....schemas.tables.prices import DataIssues, IngestedFiles, Levels, Prices, Rescalings, Units
from ....schemas.units import DIFFERENCES
from ....store import intake
from ....store.history import write_returns
from ....store.reader import Reader
from ....store.writer import Writer
from .merging import Merged
from .planning import FilePlan

_DAYS_PROBED = 50


def write_plans(writer: Writer, plans: Sequence[FilePlan]) -> None:
    """Store the plans, and leave in each only the issues that are to be reported."""
    priced, given = _merged(plans, "prices"), _merged(plans, "returns")
    prices = _frame({name: (m.days[m.changed], m.values[m.changed]) for name, m in priced.items()}, ["close"])
    if rescaled := [row for name, merged in priced.items() for row in _rescalings(name, merged)]:
        intake.rescale(writer, Rescalings.frame(rescaled), prices)
    if prices.height:
        writer.upsert(Prices, prices)
    returns = {name: (m.days[m.changed], m.values[m.changed]) for name, m in given.items()}
    if levelled := _merged(plans, "levels"):
        _write_levels(writer, levelled)
    for series, step in ((priced, np.divide), (levelled, np.subtract)):
        for name, merged in series.items():
            rows = np.flatnonzero(merged.fresh[1:]) + 1
            returns[name] = merged.days[rows], step(merged.values[rows], merged.values[rows - 1])
    # With polars' logarithm, a stored return is that of `log_returns` to the bit.
    ret = pl.when(pl.col("series").is_in([*given, *levelled])).then("ret").otherwise(100 * pl.col("ret").log())
    merges = priced | given | levelled
    deleted = _frame({name: (m.deleted.days, np.empty(0)) for name, m in merges.items()}, [])
    intake.withdraw_days(writer, ["prices", "levels", "ranges"], deleted)
    if (frame := _frame(returns, ["ret"]).with_columns(ret=ret)).height or deleted.height:
        write_returns(writer, frame, deleted=deleted)
    ranges = {name: changes for plan in plans for name, changes in plan.ranges.items()}
    offsets = _frame({name: (changes.days, changes.offsets) for name, changes in ranges.items()}, RANGE)
    intake.write_ranges(writer, offsets, _frame({name: (r.withdrawn, np.empty(0)) for name, r in ranges.items()}, []))
    note_twins(writer, plans)
    _record(writer, plans)


def _write_levels(writer: Writer, merged: Mapping[str, Merged]) -> None:
    changed = {name: (m.days[m.changed], m.values[m.changed]) for name, m in merged.items()}
    if (levels := _frame(changed, ["value"])).height:
        writer.upsert(Levels, levels)
    if new := sorted(merged.keys() - writer.in_differences()):
        writer.upsert(Units, Units.frame([{"series": name, "unit": DIFFERENCES} for name in new]))


def note_twins(reader: Reader, plans: Sequence[FilePlan]) -> None:
    """Warn of each new series that matches one stored before its file."""
    for table, column in (("prices", "close"), ("returns", "ret")):
        new = {name: merged for name, merged in _merged(plans, table).items() if np.isnan(merged.stored).all()}
        if not new:
            continue
        turn = {name: number for number, plan in enumerate(plans) for name in plan.merged if name in new}
        probes = {name: _probes(merged) for name, merged in new.items()}
        pairs = intake.equal_values(reader, table, column, _frame(probes, ["value"]), turn)
        stored, reported = intake.histories(reader, table, [column], list({twin for _, twin in pairs})), set()
        for series, twin in pairs:
            _, own, other = np.intersect1d(new[series].days, stored[twin][0], assume_unique=True, return_indices=True)
            if series not in reported and (new[series].values[own] == stored[twin][1][other, 0]).mean() >= 0.8:
                reported.add(series)
                remedy = (
                    f"If they are one, run `tailcast remove --purge` on it, and ingest the file with --name {twin}."
                )
                message = f"this new series matches the stored {twin}. {remedy}"
                plans[turn[series]].issues.append(Issue(series, "same_as_stored", message))


def _probes(merged: Merged) -> tuple[Days, Floats]:
    """Return days from all over a series, and its first and last few, where a short overlap would lie."""
    rows = np.arange(size := merged.days.size)
    chosen = (rows % (size // _DAYS_PROBED + 1) == 0) | (rows < 5) | (rows >= size - 5)
    return merged.days[chosen], merged.values[chosen]


def _merged(plans: Sequence[FilePlan], holds: str) -> dict[str, Merged]:
    chosen = (plan for plan in plans if plan.delivery.source.holds == holds)
    return {name: merged for plan in chosen for name, merged in plan.merged.items()}


def _frame(parts: Mapping[str, tuple[Days, Floats]], columns: Sequence[str]) -> pl.DataFrame:
    """Return the rows of all series at once: a frame for each would cost more than its rows."""
    names = sorted(name for name, (days, _) in parts.items() if days.size)
    if not names:
        return pl.DataFrame(schema={"series": pl.String, "date": pl.Date, **dict.fromkeys(columns, pl.Float64)})
    days, values = (np.concatenate([parts[name][part] for name in names]) for part in (0, 1))
    series = pl.Series(names).gather(np.repeat(np.arange(len(names)), [parts[name][0].size for name in names]))
    numbers = dict(zip(columns, values.reshape(days.size, len(columns)).T, strict=True))
    return pl.DataFrame({"series": series, "date": days, **numbers}, nan_to_null=True)


def _rescalings(series: str, merged: Merged) -> list[dict[str, object]]:
    rows = list[dict[str, object]]()
    for start, stop, factor in merged.rescaled:
        days = merged.days[start:stop][np.isfinite(merged.stored[start:stop])]
        rows.append({"series": series, "start": days[0].item(), "end": days[-1].item(), "factor": factor})
    return rows


def _record(writer: Writer, plans: Sequence[FilePlan]) -> None:
    issues, files = [], []
    for plan in plans:
        delivery = plan.delivery
        refusal = [plan.error.issue] if isinstance(plan.error, OtherInstrumentError) else []
        issues += [vars(issue) | {"source": delivery.place} for issue in plan.issues + refusal]
        if not plan.error:
            digest = delivery.record if plan.is_whole else ""
            files.append((source_key(delivery.source), delivery.place, digest, list(plan.merged)))
    shown = set[tuple[str, str]]()
    if issues:
        shown = intake.record_issues(writer, DataIssues.frame(issues).unique(DataIssues.__key__, maintain_order=True))
    for plan in plans:
        plan.issues = [i for i in plan.issues if i.severity == "error" or (i.series, i.message) in shown]
    rows = [
        {"series": name, "source": source, "file": file, "digest": digest, "series_count": len(names)}
        for source, file, digest, names in files
        for name in names
    ]
    intake.record_files(writer, {(source, file) for source, file, *_ in files}, IngestedFiles.frame(rows))
