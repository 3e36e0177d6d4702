"""Telling from a file's headers which columns hold the outcome, VaR and ES, and at which level and horizon."""

import re
from collections.abc import Sequence

from ...schemas.errors import InputError, did_you_mean
from ..tables.vocabulary import Terms, Vocabulary

# In order: a header takes the first role that fits, so "conditional VaR" is ES, and "profit and loss" no loss.
_ROLES = {
    "other": r"breach|violation|exce(ption|edance|ss)|\bhit\b|limit|cumul|\bytd\b|\bmtd\b",
    "es": r"\b(es|c ?va ?r|tvar|etl|avar)\b|shortfall|(conditional|tail) (var\b|value)|expected tail",
    "var": r"\bva ?r\b|value ?at ?risk",
    "pnl": r"\b(pn ?l|p ?l|p (n|and) l|pandl|gains?|profits?)\b",
    "return": r"\b(log)?(returns?|ret)\b",
    "loss": r"\bloss(es)?\b",
    "quantile": r"^(alpha|q|quantile)\b",
    "realized": r"^(reali[sz]ed|actual|observed)( d| days?)?$",
}
OUTCOMES = ("pnl", "return", "loss")
_DERIVED = re.compile(
    r"(?i)utili[sz]|usage|change|chg|diff|ratio\b|marginal|increment|component|contrib|multipl|capital|average|avg"
)
_COUNTS = {"one": 1, "two": 2, "five": 5, "ten": 10, "twenty": 20}
_PERIOD = re.compile(
    rf"(?:(?<![\d.])(\d+)|({'|'.join(_COUNTS)}))[\s_.-]*(?:(?:trading|business)[\s_.-]*)?"
    r"(b?d|days?|tage?|jours?|d[ií]as?|w|wk|weeks?)(?![a-z])(?![\s_)-]*(?:window|lookback|history))"
    r"|(?<![a-z])(?:h|horizon|hp)[\s_=:]*(\d+)(?![\d%])|(?<![a-z])(daily|weekly)"
)
# A longer period in a header is the window of a model.
_LEAST_WINDOW = 100
_NUMBER = re.compile(r"((?<!\d)0_\d+|\d+(?:[.,]\d+|(?<=9\d)_\d(?!\d))?)[\s_-]*(%|pct|pc(?![a-z])|percent)?")
_WORDS = re.compile(
    r"(?i)(?<![a-z])(value.?at.?risk|(expected.?)?shortfall|conditional|[cta]?va ?r|es|etl|pn ?l|p ?[&/] ?l|pl|"
    r"profit.?(and|&).?loss|profits?|(log)?returns?|ret|loss(es)?|alpha|quantile|q|at)(?![a-z])"
)


def _phrases(header: str) -> list[str]:
    """Return a header's letters as they are written, and with words such as DailyVaR split."""
    return [" ".join(re.findall("[a-z]+", text.casefold())) for text in (header, _spaced(header))]


_HEADERS = Vocabulary({name: Terms(re.compile(pattern)) for name, pattern in _ROLES.items()}, _phrases)


def role(header: str) -> str | None:
    """Say what a column holds.

    >>> [role(header) for header in ("VaR99", "CVaR", "Profit and loss", "DailyReturn", "Loss", "variance")]
    ['var', 'es', 'pnl', 'return', 'loss', None]
    """
    return _HEADERS.role(header)


def is_derived(header: str) -> bool:
    """Whether a header that says VaR holds a figure made of it, such as its change."""
    return bool(_DERIVED.search(header))


def level_in(header: str) -> float | None:
    """Find a confidence level in a header, which may give the tail's probability instead.

    >>> [level_in(header) for header in ("VaR 97,5 %", "es_975", "var_0.01", "VaR (1%)", "10-day VaR", "VaR 250d")]
    [0.975, 0.975, 0.99, 0.99, None, None]
    """
    return next((level for level, _, _ in _levels(header)), None)


def is_upper_quantile(header: str) -> bool:
    """Whether a header names a quantile of returns that bounds gains, as rugarch's alpha(99%) does."""
    return role(header) == "quantile" and any(not is_tail for _, is_tail, _ in _levels(header)[:1])


def horizon_in(header: str) -> int | None:
    """Find a horizon in a header, in trading days.

    >>> [horizon_in(header) for header in ("VaR 99% 10d", "Ten-day P&L", "var_h5", "2w VaR", "VaR 250d", "VaR99")]
    [10, 10, 5, 10, None, None]
    """
    return next((days for days, _ in _horizons(header)), None)


def name_in(header: str) -> str:
    """Return what a header says besides its role, level and horizon: the name of a model or a desk.

    >>> [name_in(header) for header in ("VaR99_HS250", "GARCH-t 10d VaR (1%)", "P&L Rates", "VaR 99%")]
    ['HS250', 'GARCH-t', 'Rates', '']
    """
    text = _spaced(header)
    for start, end in [span for *_, span in _levels(header)[:1]] + [span for _, span in _horizons(header)[:1]]:
        text = text[:start] + " " * (end - start) + text[end:]
    name = " ".join(re.sub(r"[_()\[\]%]", " ", _WORDS.sub(" ", text)).split())
    return name.strip(" -.,:")


def columns_for(roles: Sequence[str], headers: Sequence[str], named: str | None, flag: str) -> list[str]:
    """Return the column that the user named, else all whose headers fit."""
    if named is None:
        return [header for header in headers if role(header) in roles]
    for spelled in (str, str.casefold):
        if found := [header for header in headers if spelled(header) == spelled(named)]:
            return found[:1]
    listed = ", ".join(map(repr, headers))
    raise InputError(f"{flag} {named!r} is no column that fits.{did_you_mean(named, headers)} Those are: {listed}.")


def only_column(found: Sequence[str], headers: Sequence[str], what: str) -> str:
    if len(found) != 1:
        problem = "Several columns could be" if found else "No header says which column is"
        listed = ", ".join(map(repr, found or headers)) or "none holds numbers"
        raise InputError(f"{problem} the {what} ({listed}). Name one with --{what.lower()}-column.")
    return found[0]


def _spaced(header: str) -> str:
    titled = re.sub("VaR|PnL", lambda found: found[0].title(), header)
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=Var|Pnl)", " ", titled)


def _horizons(header: str) -> list[tuple[int, tuple[int, int]]]:
    found = []
    for period in _PERIOD.finditer(_spaced(header).lower()):
        digits, word, unit, after_h, adverb = period.groups()
        days = int(digits or after_h or _COUNTS.get(word, 1)) * (5 if (unit or adverb or "").startswith("w") else 1)
        if 0 < days < _LEAST_WINDOW:
            found.append((days, period.span()))
    # In "daily 10-day VaR" the number is the horizon.
    return sorted(found, key=lambda each: each[0] == 1)


def _levels(header: str) -> list[tuple[float, bool, tuple[int, int]]]:
    """Return each level, whether it was written as the tail's probability, and its place; those in percent first."""
    text = _PERIOD.sub(lambda period: " " * len(period[0]), _spaced(header).lower())
    found = []
    for match in sorted(_NUMBER.finditer(text), key=lambda match: not match[2]):
        digits = re.sub("[,_]", ".", match[1])
        number = float(f"0.{digits}" if digits in ("01", "05", "025") else digits)
        if not match[2] and re.search(r"(ewma|lambda|λ)[\W_]*$", text[: match.start()]) and 93 < _percent(number) < 95:
            continue
        tail = number / 100 if match[2] else number
        if 0 < tail <= 0.1:
            found.append((round(1 - tail, 10), True, match.span()))
        elif 90 <= _percent(number) < 100:
            found.append((round(_percent(number) / 100, 10), False, match.span()))
    return found


def _percent(number: float) -> float:
    return number * 100 if number < 1 else number / 10 if number >= 100 else number
