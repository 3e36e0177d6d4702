"""From daily losses to maxima that are close to independent."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints

RUN_LENGTH = 4


class Spans(NamedTuple):
    """Blocks or clusters: their first and last rows, and how many days or exceedances each holds."""

    first: Ints
    last: Ints
    size: Ints

    def peaks(self, losses: Floats) -> Ints:
        """Return the row of each span's largest loss."""
        bounds = zip(self.first.tolist(), self.last.tolist(), strict=True)
        return np.array([first + losses[first : last + 1].argmax() for first, last in bounds], dtype=np.int64)


def blocks(labels: Ints) -> Spans:
    """Split rows wherever their ascending label, such as the number of their quarter, changes."""
    _, first, size = np.unique(labels, return_index=True, return_counts=True)
    return Spans(first, first + size - 1, size)


def runs(exceeds: Bools, run_length: int = RUN_LENGTH) -> Spans:
    """Group exceedances, starting a new cluster where two are more than `run_length` rows apart."""
    times = np.flatnonzero(exceeds)
    members = blocks(np.cumsum(np.diff(times, prepend=times[:1]) > run_length))
    return Spans(times[members.first], times[members.last], members.size)
