"""Names for the array types."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Days = NDArray[np.datetime64]
# A parameter of one fit, or of many.
Number = TypeVar("Number", float, Floats)
Columns = TypeVar("Columns", bound=tuple[Any, ...])


def head(columns: Columns, count: int) -> Columns:
    """Keep the first rows of each array of a named tuple, and of the named tuples in it."""
    return type(columns)(*(head(part, count) if isinstance(part, tuple) else part[:count] for part in columns))
