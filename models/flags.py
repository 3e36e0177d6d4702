"""Marks on a forecast. A note is expected and harmless; a warning means that the number deserves doubt.

A row's `flag` joins its marks with "; ". Families name their own marks beside the code that sets them.
"""

from collections.abc import Iterable

WARNING_PREFIX = "warning:"
SEPARATOR = "; "
MEANINGS: dict[str, str] = {}
EVERY_HORIZON: set[str] = set()


def note(name: str, every_horizon: bool = False) -> str:
    """Declare a note. One that is about the window, and not about tomorrow's quantile, holds for `every_horizon`."""
    if every_horizon:
        EVERY_HORIZON.add(f"note:{name}")
    return f"note:{name}"


def warning(name: str, meaning: str) -> str:
    """Declare a warning. Summaries print its meaning, with the model's name in place of {model}."""
    MEANINGS[f"{WARNING_PREFIX}{name}"] = meaning
    return f"{WARNING_PREFIX}{name}"


def join(marks: Iterable[str]) -> str | None:
    return SEPARATOR.join(sorted(set(marks))) or None


BELOW_THRESHOLD = note("below_threshold")
SQRT_TIME = note("sqrt_time")
THIN_TRADING = note("thin_trading", every_horizon=True)
REFIT_FAILED = warning("refit_failed", "a refit failed, so the last good parameters were used")
NO_FIT = warning("no_fit", "the model could not be fitted, so there is no forecast")
NOT_POSITIVE = warning("var_not_positive", "the VaR came out zero or negative, so there is no forecast")
NOT_FINITE = warning("not_finite", "the model gave no finite number, so there is no forecast")
LEVELS_CROSS = warning("levels_cross", "the VaR is below that of a lower level; the model's -evt form never crosses")
MOSTLY_ZERO = warning(
    "mostly_zero_returns", "most of the last 250 returns are zero, so the risk is probably understated"
)
TAIL_BOUND = warning("tail_index_on_bound", "the tail is as heavy as a fit may be, so VaR and ES may be too low")
BEYOND_SAMPLE = note("beyond_sample")
