"""The warnings among forecasts' flags, in sentences."""

import polars as pl

from ...models.flags import MEANINGS, WARNING_PREFIX


def with_warnings(forecasts: pl.DataFrame) -> pl.DataFrame:
    """Return the forecasts that carry a warning."""
    return forecasts.filter(pl.col("flag").str.contains(WARNING_PREFIX, literal=True))


def describe_warnings(forecasts: pl.DataFrame) -> list[str]:
    """Return a sentence for each series, model and warning, with the origins that it concerns."""
    warned = with_warnings(forecasts)
    marks = warned.with_columns(pl.col("flag").str.extract_all(f"{WARNING_PREFIX}\\w+")).explode("flag")
    keys = ("series", "model", "flag")
    sentences = []
    for series, model, flag, days in marks.group_by(keys).agg(pl.col("origin").unique().sort()).sort(keys).rows():
        name = flag.removeprefix(WARNING_PREFIX)
        when = f"origin {days[0]}" if len(days) == 1 else f"{len(days)} origins from {days[0]} to {days[-1]}"
        sentences.append(f"{series} {model}, {when}: {MEANINGS.get(flag, name).format(model=model)} ({name}).")
    return sentences
