"""A unit of forecasting work. It holds arrays and no store, so it can run on another machine."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import polars as pl

from ...models.arrays import Days, Floats, Ints
from ...models.calendar import DAYS_OBSERVED
from ...models.catalogue import parse_model
from ...models.engine.checkpoint import SpanDigests
from ...models.engine.cleaning import Cleaned, Defect, clean
from ...models.engine.schedule import Recipe
from ...models.window import Window
from ...schemas.arguments import RANGE, Side
from ...schemas.exchanges import sessions_edition
from ...schemas.splits import answers_in
from ...schemas.version import VERSION

# The defects that older versions knew. Their rows keep their digests, so that only a backfill restates them.
_KNOWN_DEFECTS = {"0.1.0": (), "0.2.0": ("halt", "tick")}
_VERSIONS_WITHOUT_CALENDARS = ("0.1.0", "0.2.0")


@dataclass(frozen=True)
class History:
    """One series' returns, oldest first."""

    series: str
    window: Window

    @classmethod
    def of(cls, returns: pl.DataFrame) -> "History":
        return cls(returns["series"][0], window_of(returns))

    @classmethod
    def of_stored(cls, series: str, returns: tuple[Days, Floats], ranges: tuple[Days, Floats] | None) -> "History":
        """Take days and a row of values for each. A range counts only on a day that has a return."""
        window = Window(returns[1][:, 0], returns[0])
        if ranges is None:
            return cls(series, window)
        rows = window.days.searchsorted(ranges[0]).clip(max=window.size - 1)
        shared, spread = window.days[rows] == ranges[0], np.full((window.size, len(RANGE)), np.nan)
        spread[rows[shared]] = ranges[1][shared]
        return cls(series, replace(window, ranges=spread) if shared.any() else window)

    def __getstate__(self) -> dict[str, Any]:
        """Another process works out what is derived sooner than it could receive it."""
        return {"series": self.series, "window": self.window}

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
    def defects(self) -> tuple[Defect, ...]:
        return self.cleaned.defects

    @property
    def splits(self) -> dict[int, float]:
        """The ratio of each split that is taken out, by its row."""
        return self.cleaned.splits(self.returns)

    def with_answers(self, splits: Floats) -> "History":
        """Add the `Window`'s field of that name."""
        return replace(self, window=replace(self.window, splits=splits)) if splits.size else self

    @cached_property
    def cache_key(self) -> bytes:
        return f"{sessions_edition()} {self.series}".encode() + SpanDigests(self.window).of(0, self.window.size)

    def head(self, size: int) -> "History":
        return self if size == self.window.size else History(self.series, self.window[:size])

    def digest_to(self, size: int) -> int:
        """Return a digest of all that is known of the first `size` days."""
        return int(self._ranged_totals[size])

    def input_digests(self, recipe: Recipe, origins: Ints, version: str = VERSION) -> Ints:
        """Return for each origin a digest of the days, returns and defects that can reach a version's forecast.

        It is a sum of one hash for each day, so all windows together cost one pass.
        """
        totals = self._ranged_totals if recipe.model.uses_ranges else self._totals
        first = np.minimum(recipe.first_seen(self.days, origins), self.days.size)
        defects = [
            each for each in self.defects if each.kind in _KNOWN_DEFECTS.get(version, ("halt", "hole", "tick", "split"))
        ]
        for halt in (defect for defect in defects if defect.kind in ("halt", "hole")):
            # A window reaches further back by the length of its halts and holes.
            first = np.where((origins >= halt.known) & (first <= halt.last), 0, first)
        digests = totals[origins + 1] - totals[first]
        observed = np.maximum(origins + 1 - DAYS_OBSERVED, 0)
        if not recipe.calendar and version not in _VERSIONS_WITHOUT_CALENDARS and (observed < first).any():
            # The exchange is told from more days than a short window has.
            digests += self._day_totals[first] - self._day_totals[np.minimum(observed, first)]
        for defect in defects:
            # Whether rows are a defect depends on earlier ones, which may lie before the window.
            digests[(origins >= defect.known) & (first <= defect.last)] += _scramble(self._hashes[[defect.first]])
        return np.asarray(digests).view(np.int64)

    @cached_property
    def _hashes(self) -> np.ndarray:
        hashes = _scramble(_scramble(self.days.astype(np.uint64)) ^ (self.returns + 0.0).view(np.uint64))
        answered = np.flatnonzero(self.window.splits > 0)
        hashes[answered] = _scramble(hashes[answered] ^ self.window.splits[answered].view(np.uint64))
        return hashes

    @cached_property
    def _totals(self) -> np.ndarray:
        return np.cumulative_sum(self._hashes, include_initial=True)

    @cached_property
    def _day_totals(self) -> np.ndarray:
        return np.cumulative_sum(_scramble(self.days.astype(np.uint64)), include_initial=True)

    @cached_property
    def _ranged_totals(self) -> np.ndarray:
        if not self.window.ranges.size:
            return self._totals
        hashes = self._hashes
        for column in self.window.ranges.T:
            hashes = np.where(np.isnan(column), hashes, _scramble(hashes ^ (column + 0.0).view(np.uint64)))
        return np.cumulative_sum(hashes, include_initial=True)


def split_rows(histories: Iterable[History]) -> pl.DataFrame:
    """Return series, date and ratio of the splits that are taken out."""
    rows = [(each.series, each.days[row].item(), ratio) for each in histories for row, ratio in each.splits.items()]
    return pl.DataFrame(rows, {"series": pl.String, "date": pl.Date, "ratio": pl.Float64}, orient="row")


def window_of(returns: pl.DataFrame) -> Window:
    """Make a window of one series' sorted rows: date, ret and, if there are any, its ranges and declared splits."""
    window = Window(returns["ret"].to_numpy(), returns["date"].to_numpy(), splits=answers_in(returns))
    if set(RANGE).issubset(returns.columns) and returns["high"].count():
        return replace(window, ranges=returns.select(RANGE).cast(pl.Float64).to_numpy(order="c"))
    return window


def _scramble(words: np.ndarray) -> np.ndarray:
    """Mix the bits of 64-bit words, with the constants of SplitMix64."""
    words = words ^ (words >> 30)
    words *= np.uint64(0xBF58476D1CE4E5B9)
    words ^= words >> 27
    words *= np.uint64(0x94D049BB133111EB)
    return np.asarray(words ^ (words >> 31))


@dataclass(frozen=True)
class Batch:
    """Forecasts from some origins (rows of the history) at every one of some levels and horizons."""

    recipe: Recipe
    side: Side
    levels: tuple[float, ...]
    horizons: tuple[int, ...]
    origins: Ints

    @property
    def cache_key(self) -> bytes:
        return (
            f"{settings_digest(self.recipe)} {self.side} {self.levels} {self.horizons}".encode()
            + self.origins.tobytes()
        )

    @property
    def size(self) -> int:
        return self.origins.size * len(self.levels) * len(self.horizons)


@dataclass(frozen=True)
class Job:
    """All that is due for one series and one model."""

    history: History
    model: str
    batches: tuple[Batch, ...]

    @cached_property
    def cache_key(self) -> bytes:
        parts = (self.history.cache_key, *(batch.cache_key for batch in self.batches))
        return b"".join(len(part).to_bytes(8) + part for part in parts)

    @property
    def members(self) -> list[str]:
        """The models whose forecasts must be there first, if this is a blend's job."""
        return sorted({member.model.name for batch in self.batches for member in batch.recipe.members})


def recipe_text(recipe: Recipe) -> str:
    """Write a recipe as JSON."""
    return json.dumps(_as_dict(recipe), sort_keys=True)


def read_recipe(text: str) -> Recipe:
    return _from_dict(json.loads(text))


def _as_dict(recipe: Recipe) -> dict[str, Any]:
    settings = {"window": recipe.window, "refit_every": recipe.refit_every, "options": recipe.model.stored_options}
    members = {"members": [_as_dict(member) for member in recipe.members]} if recipe.members else {}
    calendar = {"calendar": recipe.calendar} if recipe.calendar else {}
    return {"model": recipe.model.name, **settings, **members, **calendar}


def _from_dict(stored: dict[str, Any]) -> Recipe:
    members = tuple(map(_from_dict, stored.get("members", ())))
    model = parse_model(stored["model"], stored["options"])
    return Recipe(model, stored["window"], stored["refit_every"], members, stored.get("calendar"))


@cache
def settings_digest(recipe: Recipe) -> str:
    return hashlib.sha256(recipe_text(recipe).encode()).hexdigest()[:12]
