"""Telling how a file's VaR and ES write a loss: as a positive number (1), or as a negative one (−1).

Nearly always a VaR is a loss, and its own sign tells. But for a fund that only rises even a bad day is a gain.
"""

import polars as pl

from ...models.backtests.coverage import binomial
from ...schemas.errors import InputError
from ...schemas.limits import is_violation

SIGNS = {"positive": 1.0, "negative": -1.0}
_FITS = 0.01


def sign_of_var(var: pl.Series, es: pl.Series | None, losses: pl.Series, level: float, given: str | None) -> float:
    """Find the convention from the signs; where they leave doubt, from ES lying beyond VaR, or from the violations."""
    usual, violated = _one_sign(var), {sign: is_violation(losses, sign * var) for sign in SIGNS.values()}
    if usual and not _mostly(~violated[-usual]):
        if given and SIGNS[given] != usual and (var != 0).any():
            raise InputError(f"--var-sign is {given}, and no value of {var.name!r} is. Leave the flag out.")
        return usual
    if given:
        return SIGNS[given]
    if es is not None and not (_one_sign(es) == -usual != 0 and _mostly(es.abs() > var.abs())):
        for sign in SIGNS.values():
            if _mostly(sign * es > sign * var) and _mostly(~violated[sign]):
                return sign
    fitting = [
        sign for sign, hits in violated.items() if (binomial(int(hits.sum()), hits.count(), level).p_value or 0) > _FITS
    ]
    if len(fitting) == 1:
        return fitting[0]
    if usual > 0:
        return usual
    warning = f"has {(var > 0).sum()} positive and {(var < 0).sum()} negative values"
    raise InputError(
        f"{var.name!r} {'is negative beside outcomes that are mostly gains' if usual else warning}, so its convention "
        "cannot be told. Say how it writes a loss: --var-sign positive, or --var-sign negative."
    )


def sign_of_es(es: pl.Series, var: pl.Series, var_sign: float) -> float:
    """Where every VaR is a loss, so is every ES, and its own sign tells. Elsewhere it follows VaR."""
    return (_one_sign(es) or var_sign) if _one_sign(var) == var_sign else var_sign


def _one_sign(column: pl.Series) -> float:
    """Return the sign that all values share, zeros aside; 0 if they differ."""
    positive, negative = (column > 0).any(), (column < 0).any()
    return 0.0 if positive and negative else -1.0 if negative else 1.0


def _mostly(facts: pl.Series) -> bool:
    return 2 * int(facts.sum()) > facts.count()
