"""Telling returns in percent from fractions, which would make every figure a hundred times too small."""

from collections.abc import Mapping

import numpy as np

from tailcast.models.arrays import Floats
from tailcast.models.engine.drift import steady_loss
from tailcast.schemas.errors import warn
from tailcast.schemas.wording import listing

_LEAST_MOVES, _YEAR = 20, 250
# As a fraction this is the usual day of a small coin; in percent, that of a fund of one-year bonds.
_USUAL_MOVE, _LARGE_MOVE = 0.035, 0.2


def looks_like_fractions(returns: Floats) -> bool:
    """Whether returns are too small for percent, and are not those of a cash fund or a yield's changes."""
    moves = returns[returns != 0]
    if moves.size < _LEAST_MOVES:
        return False
    usual, large = np.quantile(np.abs(moves), [0.5, 0.97])
    if usual > _USUAL_MOVE or large > _LARGE_MOVE:
        return False
    # Yields are quoted to two or three decimals, and so are their changes. A ratio of prices is not.
    if np.allclose(moves, moves.round(3), rtol=0, atol=1e-6):
        return False
    return not _is_like_cash(returns, np.clip(moves, -large, large))


def _is_like_cash(returns: Floats, moves: Floats) -> bool:
    """Cash runs one way in some year. While it earns nothing, its rounded price only steps back and forth."""
    centred = moves - moves.mean()
    if centred[1:] @ centred[:-1] < -max(0.3, 3 / moves.size**0.5) * (centred @ centred):
        return True
    if 6 * min((moves > 0).sum(), (moves < 0).sum()) < moves.size:
        return True
    ends = [*range(_YEAR, returns.size, _YEAR // 2), returns.size]
    return any(steady_loss(returns[:end]) is not None for end in ends)


def warn_of_fractions(returns: Mapping[str, Floats]) -> None:
    if not (names := [name for name, values in returns.items() if looks_like_fractions(values)]):
        return
    warn(
        f"The returns of {listing(names)} look like fractions, as from pct_change(), and were "
        "taken for percent. If they are fractions, pass 100 * np.log1p(returns), or `tailcast.log_returns(prices)`. "
        "If they are percent, as a pegged currency's may be, or differences, all is well."
    )
