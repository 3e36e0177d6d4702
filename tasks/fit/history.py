"""One series' returns and inputs, and the digests that tell which forecasts a change in them reaches."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from ...models.arrays import Days, Floats, Ints
from ...models.calendar import DAYS_OBSERVED, ONE_DAY, sessions_ahead
from ...models.engine.checkpoint import SpanDigests
from ...models.engine.cleaning import Cleaned, clean
from ...models.engine.schedule import Recipe
from ...models.window import Window
from ...schemas.dated import DatedValues
from ...schemas.digests import checksum, scramble
from ...schemas.exchanges import sessions_edition
from ...schemas.settings.root import Settings
from ...schemas.splits import NEVER_SPLITS
from ...schemas.version import VERSION
from ...store.reader import Reader
from .inputs import StoredInputs, windows

# The defects that older versions knew. Their rows keep their digests, so that only a backfill restates them.
_KNOWN_DEFECTS = {"0.1.0": (), "0.2.0": ("halt", "tick")}
_VERSIONS_WITHOUT_CALENDARS = ("0.1.0", "0.2.0")


@dataclass(frozen=True)
class History:
    """All the days of one series, oldest first."""

    series: str
    window: Window

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the cached digests, which a worker computes faster than it could receive them."""
        return {name: value for name, value in vars(self).items() if name in ("series", "window", "cleaned")}

    @property
    def days(self) -> Days:
        return self.window.days

    @property
    def returns(self) -> Floats:
        return self.window.returns

    @cached_property
    def cleaned(self) -> Cleaned:
        return clean(self.returns, self.window, skip_holes=True)

    @property
    def splits(self) -> dict[int, float]:
        """The ratio of each split that is taken out, by its row."""
        return self.cleaned.splits(self.returns)

    @cached_property
    def cache_key(self) -> bytes:
        label = f"{sessions_edition()} {self.series} {self._ahead_digest}"
        return label.encode() + SpanDigests(self.window).of(0, self.window.size)

    def head(self, size: int) -> "History":
        return self if size == self.window.size else History(self.series, self.window[:size])

    def digest_to(self, size: int) -> int:
        """Return a digest of the first `size` days with all their inputs, and of all that is published ahead."""
        return int(self._totals(self.window.inputs)[size]) + self._ahead_digest

    def input_digests(self, recipe: Recipe, origins: Ints, horizons: Ints, version: str = VERSION) -> Ints:
        """Return a digest of all that can reach each forecast, given its origin (a row) and its horizon.

        It is a sum of one hash for each day, so all windows together cost one pass.
        """
        first = np.minimum(recipe.first_seen(self.days, origins), self.days.size)
        kinds = _KNOWN_DEFECTS.get(version, ("halt", "hole", "tick", "split"))
        defects = [each for each in self.cleaned.defects if each.kind in kinds]
        for halt in (defect for defect in defects if defect.kind in ("halt", "hole")):
            # A window reaches further back by the length of its halts and holes.
            first = np.where((origins >= halt.known) & (first <= halt.last), 0, first)
        totals = self._totals(recipe.inputs)
        digests = totals[origins + 1] - totals[first]
        observed = np.maximum(origins + 1 - DAYS_OBSERVED, 0)
        if not recipe.calendar and version not in _VERSIONS_WITHOUT_CALENDARS and (observed < first).any():
            # The exchange is inferred from more days than a short window has.
            digests += self._day_totals[first] - self._day_totals[np.minimum(observed, first)]
        for defect in defects:
            # Whether rows are a defect depends on earlier ones, which may lie before the window.
            digests[(origins >= defect.known) & (first <= defect.last)] += scramble(self._hashes[[defect.first]])
        for name in self.window.ahead.keys() & recipe.inputs:
            # Only the dates from the window's start to the horizon's end reach a forecast.
            sessions = sessions_ahead(self.days, origins, int(horizons.max(initial=1)), recipe.calendar)
            edges = np.append(self.days[0] - ONE_DAY, self.days)[first], sessions[np.arange(origins.size), horizons - 1]
            start, end = self.window.ahead[name].days.searchsorted(edges, side="right")
            digests += self._ahead_totals[name][end] - self._ahead_totals[name][start]
        return np.asarray(digests).view(np.int64)

    @cached_property
    def _hashes(self) -> np.ndarray:
        """A hash of each day, its return and its declared split, which reach every model."""
        hashes = scramble(scramble(self.days.astype(np.uint64)) ^ (self.returns + 0.0).view(np.uint64))
        ratios = self.window.input("splits").ravel()
        declared = np.flatnonzero(ratios > 0)
        hashes[declared] = scramble(hashes[declared] ^ ratios[declared].view(np.uint64))
        return hashes

    def _totals(self, inputs: Collection[str]) -> np.ndarray:
        """Return the running sum of the days' hashes, with those of the named inputs that the series has."""
        names = tuple(sorted(name for name in self.window.inputs if name in inputs and name != "splits"))
        if names not in self._known_totals:
            hashes = self._hashes
            for name in names:
                hashes = _with_values(hashes, name, self.window.inputs[name])
            self._known_totals[names] = np.cumulative_sum(hashes, include_initial=True)
        return self._known_totals[names]

    @cached_property
    def _known_totals(self) -> dict[tuple[str, ...], np.ndarray]:
        return {}

    @cached_property
    def _day_totals(self) -> np.ndarray:
        return np.cumulative_sum(scramble(self.days.astype(np.uint64)), include_initial=True)

    @cached_property
    def _ahead_totals(self) -> dict[str, np.ndarray]:
        return {name: running_digest(name, dated) for name, dated in self.window.ahead.items()}

    @property
    def _ahead_digest(self) -> int:
        return sum(totals.item(-1) for totals in self._ahead_totals.values())


def running_digest(name: str, dated: DatedValues) -> np.ndarray:
    """Return the running sum, from zero, of a hash of each date with its values."""
    hashes = _with_values(scramble(dated.days.astype(np.uint64)), name, dated.values)
    return np.cumulative_sum(hashes, include_initial=True)


def _with_values(hashes: np.ndarray, name: str, values: Floats) -> np.ndarray:
    """Mix an input's values into their days' hashes. A day without a value keeps its hash."""
    for number, column in enumerate(np.atleast_2d(values.T)):
        # The salt tells equal values in different columns apart. Released stores hold ranges without one.
        salt = np.uint64(0 if name == "ranges" else checksum(f"{name} {number}".encode()))
        hashes = np.where(np.isnan(column), hashes, scramble(hashes ^ salt ^ (column + 0.0).view(np.uint64)))
    return hashes


def stored_histories(reader: Reader, settings: Settings, series: Sequence[str]) -> dict[str, History]:
    """Return the history of each of these series that has returns."""
    source = StoredInputs(reader, settings, series)
    found = windows(source, source.table("returns", ["ret"]))
    for name in found.keys() & reader.in_differences():
        found[name] = found[name].with_inputs(splits=np.full(found[name].size, NEVER_SPLITS))
    return {name: History(name, found[name]) for name in series if name in found}


def split_rows(histories: Iterable[History]) -> pl.DataFrame:
    """Return series, date and ratio of the splits that are taken out."""
    rows = [(each.series, each.days[row].item(), ratio) for each in histories for row, ratio in each.splits.items()]
    return pl.DataFrame(rows, {"series": pl.String, "date": pl.Date, "ratio": pl.Float64}, orient="row")
