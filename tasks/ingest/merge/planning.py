"""Working out what some files change in the store, which is read once for them all."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property, partial

import numpy as np

from ....models.arrays import Floats
from ....readers.prices.checks.anomalies import check_series
from ....readers.prices.checks.deletions import deleted_days
from ....readers.prices.checks.ranges import BAD_RANGE
from ....readers.prices.issues import Issue, OtherInstrumentError
from ....readers.prices.reading import Reading
from ....schemas.arguments import RANGE
from ....schemas.dated import DatedValues
from ....schemas.errors import InputError
from ....schemas.wording import listing
from ....store import intake
from ....store.reader import Reader
from .appended import FileEnding
from .differences import merge_levels, refuse_other_unit
from .files import Delivery
from .merging import Merged, merge_prices, merge_returns
from .ranges import RangeChanges, merge_ranges

# What the checks need of the time before a file, in days and in rows.
_CONTEXT, _LEAST_ROWS = timedelta(days=120), 30


@dataclass
class FilePlan:
    """What one file changes, by series. A file with an `error` changes nothing."""

    delivery: Delivery
    merged: dict[str, Merged] = field(default_factory=dict)
    ranges: dict[str, RangeChanges] = field(default_factory=dict)
    issues: list[Issue] = field(default_factory=list)
    account: list[str] = field(default_factory=list)
    is_whole: bool = True
    error: Exception | None = None


class _StoredSeries:
    """The stored rows from somewhat before the files' first day, since most files need no more."""

    def __init__(self, reader: Reader | None, names: list[str], first: date) -> None:
        self._reader, self._starts = reader, dict[str, date]()
        self.prices, self.returns = dict[str, DatedValues](), dict[str, DatedValues]()
        self.levels, self.ranges = dict[str, DatedValues](), dict[str, DatedValues]()
        self.originals, self.retired = dict[str, Floats](), set[str]()
        if reader:
            self.retired = set(reader.rows("retired")["series"])
            self._starts = intake.first_days(reader, "prices", names)
            self._priced = set(self._starts)
            self._starts |= intake.first_days(reader, "returns", [name for name in names if name not in self._priced])
            self._since = max(first, date.min + _CONTEXT) - _CONTEXT
            self._read(reader, list(self._starts), self._since)
            found, day = self.prices | self.returns, np.datetime64(first)
            self.read_whole(name for name in names if name not in found or (found[name][0] < day).sum() < _LEAST_ROWS)
        self.names = set(self._starts)

    def read_whole(self, names: Iterable[str]) -> list[str]:
        """Read the earlier rows too, and return the series that had any."""
        cut = [name for name in names if name in self._starts and self._starts[name] < self._since]
        if self._reader and cut:
            self._read(self._reader, cut, date.min)
        return cut

    def shared_until(self, series: str, place: str) -> date:
        """Return the last day of the other files that feed a series beside this one. A new file supersedes them."""
        if place not in (files := self._files.get(series, {})):
            return date.min
        endings = (record.partition(" ")[2] for other, record in files.items() if other != place)
        return max((FileEnding.from_text(ending).last if ending else date.max for ending in endings), default=date.min)

    @cached_property
    def _files(self) -> dict[str, dict[str, str]]:
        """Read only when needed, since a series may have a file for each of its days."""
        return intake.feeding_files(self._reader, list(self.names)) if self._reader else {}

    def _read(self, reader: Reader, names: list[str], since: date) -> None:
        priced, others = ([name for name in names if (name in self._priced) == wanted] for wanted in (True, False))
        self.prices |= (prices := intake.histories(reader, "prices", ["close"], priced, since))
        self.originals |= intake.original_prices(reader, prices)
        self.ranges |= intake.histories(reader, "ranges", RANGE, priced, since)
        self.returns |= intake.histories(reader, "returns", ["ret"], others, since)
        self.levels |= intake.histories(reader, "levels", ["value"], others, since)


def series_of(delivery: Delivery) -> list[str]:
    return delivery.reading.names if delivery.reading else []


def plan_files(reader: Reader | None, files: Sequence[Delivery], accept: bool) -> list[FilePlan]:
    """Plan files that share no series, and write nothing."""
    first = min((file.reading.rows["date"].to_numpy().min().item() for file in files if file.reading), default=date.min)
    stored, plans = _StoredSeries(reader, [name for file in files for name in series_of(file)], first), []
    for file in files:
        try:
            plans.append(
                _plan(stored, file, file.reading, accept) if file.reading else FilePlan(file, error=file.error)
            )
        except Exception as error:
            plans.append(FilePlan(file, error=error))
    return plans


def _plan(stored: _StoredSeries, file: Delivery, reading: Reading, accept: bool) -> FilePlan:
    source, incoming = file.source, list(_each_series(reading))
    refuse_other_unit([name for name, *_ in incoming], stored.names, stored.levels, source.differences, file.place)
    is_prices = source.holds == "prices"
    if clash := [name for name, *_ in incoming if name in (stored.returns if is_prices else stored.prices)]:
        have, given = ("returns", "prices") if is_prices else ("prices", "returns")
        raise InputError(f"{file.place} holds {given}, and {listing(clash)} is stored as {have}. Give another --name.")
    plan = FilePlan(file, account=list(reading.account))
    plan.issues = [issue for issue in reading.issues if issue.series not in stored.retired and not file.ranges_only]
    merges = _merge_all(stored, {name: new for name, new, _ in incoming if name not in stored.retired}, file, accept)
    for series, new, bars in incoming:
        if series in stored.retired:
            plan.account.append(f"  {series}: retired, and passed over; `tailcast remove --restore` brings it back")
            plan.is_whole = False
            continue
        merged = merges[series]
        old_ranges = stored.ranges.get(series)
        if file.ranges_only:
            plan.merged[series], plan.ranges[series] = _only_ranges(merged, new, bars, old_ranges)
            continue
        for issue in merged.issues:
            if issue.severity == "error":
                raise OtherInstrumentError(file.place, issue)
        found = check_series(series, merged.days, merged.values, merged.fresh, source, accept)
        ends = " to ".join(f"{new.days[end]} ({new.values[end]:.10g})" for end in (0, -1))
        span = f"  {series}: {new.days.size:,} days, {ends}"
        if held := [issue for issue in found if issue.severity == "error"]:
            plan.issues += held
            plan.account.append(f"{span}; held back")
            plan.is_whole = False
            continue
        plan.merged[series], plan.ranges[series] = merged, merge_ranges(merged, new, bars, old_ranges, accept)
        plan.issues += merged.issues + plan.ranges[series].issues(series) + found
        plan.account.append(f"{span}; {_counts(merged, plan.ranges[series])}")
    return plan


def _each_series(reading: Reading) -> Iterator[tuple[str, DatedValues, Floats | None]]:
    """Yield each series' values and its open, high and low. Slices of arrays cost far less than a frame for each."""
    rows = reading.rows
    days, values = rows["date"].to_numpy(), rows["value"].to_numpy()
    spoilt = {issue.series for issue in reading.issues if issue.kind == BAD_RANGE}
    has_bars = "high" in rows.columns and (spoilt or rows["high"].null_count() < rows.height)
    bars = np.column_stack([rows[name].to_numpy() for name in RANGE]) if has_bars else None
    for name, own in reading.spans():
        own_bars = bars[own] if bars is not None and (name in spoilt or np.isfinite(bars[own]).any()) else None
        yield name, DatedValues(days[own], values[own]), own_bars


def _merge_all(stored: _StoredSeries, new: dict[str, DatedValues], file: Delivery, accept: bool) -> dict[str, Merged]:
    def merge(names: Iterable[str]) -> dict[str, Merged]:
        return {name: _merge(stored, name, new[name], file, accept) for name in names}

    merges = merge(new)
    # A dividend reaches back to the first stored price.
    return merges | merge(stored.read_whole(name for name, m in merges.items() if m.rescaled or m.changed[0]))


def _merge(stored: _StoredSeries, series: str, new: DatedValues, file: Delivery, accept: bool) -> Merged:
    holds = file.source.holds
    if not (found := {"prices": stored.prices, "levels": stored.levels, "returns": stored.returns}[holds].get(series)):
        return merge_levels(series, None, new, accept) if holds == "levels" else Merged.of_new(new)
    old, accept = DatedValues(found[0], found[1][:, 0]), accept or file.ranges_only
    until = partial(stored.shared_until, series, file.place)
    is_deleted, issues = deleted_days(series, old.days, old.values, new.days, file.source, accept, until)
    is_deleted &= not file.ranges_only
    kept = old.only(~is_deleted)
    if holds == "prices":
        merged = merge_prices(series, kept, new, stored.originals.get(series, old.values)[~is_deleted], accept)
    else:
        merged = (merge_levels if holds == "levels" else merge_returns)(series, kept, new, accept)
    merged.deleted = old.only(is_deleted)
    merged.issues += issues
    if holds != "returns":
        merged.fresh[np.searchsorted(merged.days, merged.deleted.days)] = True
    return merged


def _only_ranges(
    merged: Merged, new: DatedValues, bars: Floats | None, old: DatedValues | None
) -> tuple[Merged, RangeChanges]:
    """Change no close, and add the ranges of the days whose stored return is still the file's."""
    changes, none = merge_ranges(merged, new, bars, old), np.zeros(merged.days.size, bool)
    kept = np.isin(changes.days, merged.days[~merged.fresh]) & ~np.isin(changes.days, old.days if old else new.days[:0])
    unchanged = Merged(merged.days, merged.values, merged.stored, none, none, merged.slack)
    return unchanged, RangeChanges(changes.days[kept], changes.offsets[kept], new.days[:0], int(kept.sum()))


def _counts(merged: Merged, ranges: RangeChanges) -> str:
    added, revised = int(np.isnan(merged.stored).sum()), ranges.days.size - ranges.added + ranges.withdrawn.size
    counts = f"{added:,} new, {int(merged.changed.sum()) - added:,} revised"
    counts += f", {merged.deleted.days.size:,} withdrawn" if merged.deleted.days.size else ""
    return counts + (f"; ranges: {ranges.added:,} new, {revised:,} revised" if ranges.added or revised else "")
