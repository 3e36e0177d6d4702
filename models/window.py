"""What a model is given of a series: its returns, and named inputs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..models.calendar import ONE_DAY
from ..schemas.dated import DatedValues
from .arrays import Bools, Days, Floats, Ints
from .calendar import sessions_ahead

_ABSENT = np.empty((0, 0))


@dataclass(frozen=True)
class Window:
    """Successive days of one series, oldest first. The engine leaves out those on which the market did not trade.

    `returns` are finite log returns in percent, and `days` is empty if they have no dates. Each of the `inputs` has a
    row for each day, with NaN where it has no value:

    - "ranges", shape (days, 3): the open, high and low, each as 100·ln(price / the close before).
    - "splits", shape (days,): the declared new shares for each old one; 1 for a real move, 0 for what is no price.
    - "sessions", shape (days, horizon): the trading days that follow each day, as they were known on it.

    `ahead` holds the inputs that are published ahead, on their own dates, until `for_model` turns them into `inputs`.
    """

    returns: Floats
    days: Days = field(default_factory=lambda: np.empty(0, dtype="datetime64[D]"))
    inputs: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    ahead: Mapping[str, DatedValues] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return self.returns.size

    def input(self, name: str) -> NDArray[Any]:
        """Return an input, or an array without rows if the series does not have it."""
        return self.inputs.get(name, _ABSENT)

    def with_inputs(self, **inputs: NDArray[Any]) -> Self:
        """Add or replace inputs. An array without rows is ignored."""
        return replace(self, inputs={**self.inputs, **{name: rows for name, rows in inputs.items() if len(rows)}})

    def for_model(self, names: Collection[str], horizon: int, calendar: str | None = None) -> Self:
        """Keep only the named inputs, and give each day what is known on it of the next `horizon` sessions.

        An input that is published ahead gets the shape (days, 1 + horizon, ...): the day's own value, then each
        session's. Call this before any day is left out, since a halt is no holiday.
        """
        inputs = {name: rows for name, rows in self.inputs.items() if name in names}
        ahead = {name: dated for name, dated in self.ahead.items() if name in names}
        if self.days.size and (ahead or "sessions" in names):
            if (horizon, calendar) not in self._sessions:
                self._sessions[horizon, calendar] = sessions_ahead(self.days, np.arange(self.size), horizon, calendar)
            inputs["sessions"] = self._sessions[horizon, calendar]
            for name, dated in ahead.items():
                day_before = np.append(self.days[0] - ONE_DAY, self.days[:-1])
                inputs[name] = dated.between(np.column_stack([day_before, self.days, inputs["sessions"]]))
        return type(self)(self.returns, self.days, inputs)

    @cached_property
    def _sessions(self) -> dict[tuple[int, str | None], Days]:
        """The sessions found so far, by horizon and calendar. Finding every day's exchange costs more than a refit."""
        return {}

    def __getitem__(self, rows: slice | Ints | Bools) -> Self:
        inputs = {name: values[rows] for name, values in self.inputs.items()}
        return type(self)(self.returns[rows], self.days[rows] if self.days.size else self.days, inputs, self.ahead)
