"""A forecast's flags in words."""

import polars as pl

from ..models.flags import MEANINGS, SEPARATOR, WARNING_PREFIX

# The notes whose names do not say enough. A warning declares its own meaning.
_NOTES = {
    "autocorrelation": "allows for autocorrelation",
    "below_threshold": "the level is below the tail's threshold",
    "beyond_sample": "the level is beyond the window's losses",
    "credit_left_out": "credit spreads are taken as fixed",
    "drift": "the steady gain or loss is treated apart",
    "event_day": "an event falls on the next day",
    "events": "allows for the calendar of events",
    "forward_from_parity": "the forward is taken from put-call parity",
    "frequency_assumed": "a bond is taken to pay coupons as often as is usual in its currency",
    "halt_skipped": "a halt is left out",
    "history_extended": "some days are estimated",
    "hole_skipped": "a gap in the prices is left out",
    "implied": "uses implied volatility",
    "interest_from_price": "the interest rate is taken from an option's price",
    "interest_taken_as_zero": "there is no curve, so interest is taken as zero",
    "local_constant": "a locally constant fit was used",
    "outside_support": "the last return is outside the fitted range",
    "price_carried": "valued at an earlier price",
    "ranges": "uses highs and lows",
    "ranges_leak": "the highs and lows reach past the close, and are not used",
    "seldom_priced": "priced less often than daily",
    "short_history": "the history is short, so pooled values weigh most",
    "simulating_members_only": "only the members that simulate are averaged",
    "split_repaired": "a split is taken out",
    "sqrt_time": "scaled by the square root of time",
    "thin_trading": "the price stands still on many days",
    "tick_repaired": "a bad tick is repaired",
    "volatility_carried": "the implied volatility is carried from an earlier day",
}


def describe_mark(mark: str, model: str = "the model") -> str:
    name = mark.partition(":")[2]
    return (MEANINGS.get(mark) or _NOTES.get(name) or name.replace("_", " ")).replace("{model}", model)


def describe_flag(flag: str | None, model: str = "the model") -> str:
    """Return a sentence for each mark, the warnings first.

    >>> describe_flag("note:price_carried; warning:no_fit")
    'Warning: the model could not be fitted, so there is no forecast. Valued at an earlier price.'
    """
    marks = sorted(flag.split(SEPARATOR) if flag else (), key=lambda mark: not mark.startswith(WARNING_PREFIX))
    texts = ("Warning: " * mark.startswith(WARNING_PREFIX) + describe_mark(mark, model) for mark in marks)
    return " ".join(f"{text[0].upper()}{text[1:]}." for text in texts)


def with_flags_in_words(table: pl.DataFrame) -> pl.DataFrame:
    """Replace the codes in a table's column `flag`, if it has one."""
    if "flag" not in table.columns:
        return table
    models = table["model"] if "model" in table.columns else ["the model"] * table.height
    marked = list(zip(table["flag"], models, strict=True))
    words = {pair: describe_flag(*pair) or None for pair in set(marked)}
    return table.with_columns(flag=pl.Series([words[pair] for pair in marked], dtype=pl.String))


def warnings_in(flag: str | None, model: str) -> list[str]:
    """Return the meaning of each warning in a flag."""
    return [describe_mark(mark, model) for mark in (flag or "").split(SEPARATOR) if mark.startswith(WARNING_PREFIX)]
