"""Which returns a forecast sees, and when its model is refitted."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from ...schemas.arguments import DEFAULT_WINDOW, WindowLength
from ...schemas.errors import ShortHistoryError
from ..arrays import Days, Ints
from ..calendar import next_days, rows_ahead
from ..interface import AnyModel
from ..window import Window

_QUARTERS = np.dtype("datetime64[3M]")
# These need no setting, so no recipe names them.
_STANDARD_INPUTS = frozenset({"ranges", "sessions", "splits"})


@dataclass(frozen=True)
class Recipe:
    """Everything besides the data that decides a forecast. A blend's holds the recipes of its `members`.

    `calendar` names the series' exchange. Without it, the exchange is inferred from the series' days.
    `optional_inputs` names the model's other inputs that the series was given. Being stored with each forecast, they
    apply from the next origin, as any setting does.
    """

    model: AnyModel
    window: WindowLength = DEFAULT_WINDOW
    refit_every: int = 1
    members: tuple["Recipe", ...] = ()
    calendar: str | None = None
    optional_inputs: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.members:
            members = tuple(Recipe(part, self.window, self.refit_every, (), self.calendar) for part in self.model.parts)
            object.__setattr__(self, "members", members)
        object.__setattr__(self, "window", self.model.window(self.window))
        if not self.members and self.window != "expanding" and self.window < self.model.min_history:
            raise ShortHistoryError(
                f"{self.model.name} needs a window of at least {self.model.min_history} returns, and the window is "
                f"{self.window}. Lengthen it, or choose another model."
            )

    def for_series(self, series: Window, calendar: str | None = None) -> "Recipe":
        """Add a series' calendar, and those of its optional inputs that the model reads."""
        optional = {*series.inputs, *series.ahead} - _STANDARD_INPUTS
        if not calendar and not optional:
            return self
        members, names = tuple(each.for_series(series, calendar) for each in self.members), optional & self.model.inputs
        return replace(self, members=members, calendar=calendar, optional_inputs=tuple(sorted(names)))

    @cached_property
    def inputs(self) -> frozenset[str]:
        """The names of the inputs that reach the model."""
        return self.model.inputs & _STANDARD_INPUTS.union(self.optional_inputs)

    def for_dates(self, days: Days, origins: Ints, horizons: tuple[int, ...]) -> Days:
        """Return the last day that each forecast is for, as known at its origin: shape (origins, horizons)."""
        return rows_ahead(days, origins, max(horizons), self.calendar)[:, np.array(horizons) - 1]

    @cached_property
    def first_origin(self) -> int:
        """The first row with enough history."""
        return max(member.first_origin for member in self.members) if self.members else self.model.min_history - 1

    def window_start(self, origin: int) -> int:
        return 0 if self.window == "expanding" else max(origin + 1 - self.window, 0)

    def spans(self, origins: Ints) -> Ints:
        """Return a row for each origin, with the start and the end of its window."""
        return np.asarray(np.maximum(origins[:, None] + self._ends_from_origin, 0))

    @cached_property
    def _ends_from_origin(self) -> Ints:
        longest = np.iinfo(np.int64).max
        return np.array([1 - (longest if self.window == "expanding" else min(self.window, longest)), 1])

    def anchors(self, days: Days, origins: Ints) -> Ints:
        """Return each origin's anchor: its quarter's first origin with enough history, where fits start cold."""
        firsts = days[origins].astype(_QUARTERS).astype(days.dtype)
        return np.maximum(days.searchsorted(firsts), self.first_origin)

    def first_seen(self, days: Days, origins: Ints) -> Ints:
        """Return for each origin the first row that can reach its forecast, through the chain of warm starts."""
        if self.members:
            return np.asarray(np.min([member.first_seen(days, origins) for member in self.members], axis=0))
        return self.spans(self.anchors(days, origins))[:, 0]

    def quarters(self, days: Days, origins: Ints) -> Iterator[tuple[int, Ints]]:
        """Split ascending origins by quarter, and yield each quarter's anchor with its origins."""
        anchors = self.anchors(days, origins).tolist()
        for anchor in dict.fromkeys(anchors):
            yield anchor, origins[bisect_left(anchors, anchor) : bisect_right(anchors, anchor)]

    def origins(self, days: Days, start: date | None = None, end: date | None = None) -> Ints:
        """Return the origins with enough history whose next day lies from `start` to `end`."""
        following = next_days(days, self.calendar)
        chosen = np.arange(days.size) >= self.first_origin
        if start:
            chosen &= following >= np.datetime64(start)
        if end:
            chosen &= following <= np.datetime64(end)
        return np.flatnonzero(chosen)
