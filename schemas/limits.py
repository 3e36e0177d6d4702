"""When a loss violates its VaR, and when a VaR or ES is over its limit. Series, positions and books all ask here."""

from typing import Any, Literal

LimitState = Literal["within", "near", "unknown", "over"]
# A yield's change of 0.06 is not always the same float, and historical simulation forecasts such a change exactly.
_RELATIVE_ERROR, _ABSOLUTE_ERROR = 1e-9, 1e-12
IS_VIOLATION_SQL = f"loss - var > {_RELATIVE_ERROR} * abs(var) + {_ABSOLUTE_ERROR}"


def is_violation(loss: Any, var: Any) -> Any:
    """Say whether a loss is above its VaR by more than rounding error. Both are numbers, arrays or polars columns.

    >>> is_violation(0.07, 0.06), is_violation(4.37 - 4.31, 4.31 - 4.25)
    (True, False)
    """
    return loss - var > _RELATIVE_ERROR * abs(var) + _ABSOLUTE_ERROR


def limit_state(figure: float, allowed: float | None, warn_at: float) -> LimitState:
    """Compare a VaR or ES with the most that is allowed, both in money. It is near from the share `warn_at` on."""
    if allowed is None:
        return "unknown"
    if figure > allowed:
        return "over"
    return "near" if allowed > 0 and figure / allowed >= warn_at else "within"
