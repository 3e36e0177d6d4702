"""Telling from a file's headers which columns hold the outcome, VaR and ES, and at which level."""

import re
from collections.abc import Sequence

from ...schemas.errors import InputError, did_you_mean

# In order: a header takes the first role that fits, so "conditional VaR" is ES, and "profit and loss" no loss.
_ROLES = {
    "other": r"breach|violation|exce(ption|edance|ss)|\bhit\b|limit|cumul|\bytd\b|\bmtd\b",
    "es": r"\b(es|cvar|tvar|etl|avar)\b|shortfall|(conditional|tail) (var\b|value)|expected tail",
    "var": r"\bvar\b|value ?at ?risk",
    "pnl": r"\b(pnl|p ?l|p (n|and) l|pandl|gains?|profits?)\b",
    "return": r"\b(log)?(returns?|ret)\b",
    "loss": r"\bloss(es)?\b",
}
OUTCOMES = ("pnl", "return", "loss")


def role(header: str) -> str | None:
    """Say what a column holds.

    >>> [role(header) for header in ("VaR99", "CVaR", "Profit and loss", "DailyReturn", "Loss", "variance")]
    ['var', 'es', 'pnl', 'return', 'loss', None]
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub("VaR|PnL", lambda found: found[0].title(), header))
    readings = [" ".join(re.findall("[a-z]+", text.casefold())) for text in (header, spaced)]
    return next((name for name, words in _ROLES.items() if any(re.search(words, text) for text in readings)), None)


def level_in(header: str) -> float | None:
    """Find a confidence level in a header.

    >>> [level_in(header) for header in ("VaR 97,5 %", "es_975", "var_0.99", "VaR (1%)", "10-day VaR", "VaR 250d")]
    [0.975, 0.975, 0.99, 0.99, None, None]
    """
    for digits, after in re.findall(r"(\d+(?:[.,]\d+|(?<=9\d)_\d\b)?)[\s-]*(%|d\b|day)?", header.casefold()):
        number = float(re.sub("[,_]", ".", digits))
        if after in ("d", "day"):
            continue
        if after == "%" and 0 < number <= 10:
            return round(1 - number / 100, 10)
        for level in (number, number / 100, number / 1000):
            if 0.9 <= level < 1:
                return round(level, 10)
    return None


def columns_for(roles: Sequence[str], headers: Sequence[str], named: str | None, flag: str) -> list[str]:
    """Return the column that the user named, else all whose headers fit."""
    if named is None:
        return [header for header in headers if role(header) in roles]
    for spelled in (str, str.casefold):
        if found := [header for header in headers if spelled(header) == spelled(named)]:
            return found[:1]
    listed = ", ".join(map(repr, headers))
    raise InputError(f"{flag} {named!r} is no column of numbers.{did_you_mean(named, headers)} Those are: {listed}.")
