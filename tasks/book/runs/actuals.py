"""A book's actual results: joined with its days, and checked against the hypothetical ones."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from ....readers.actuals import read_pnl
from ....schemas.errors import InputError
from ....schemas.settings.books import PnlFile
from ....store.reader import Reader
from .limits import BACKTESTED_AT

LEAST_CHECKED_DAYS = 12
_BLOCK_DAYS = 20
# Trades, fees and what is not covered may move a result this many times, if it follows the book closely and if not.
_TIMES_APART, _TIMES_APART_UNRELATED = 5.0, 20.0
_CLOSE, _UNRELATED, _STANDARD_ERRORS = 0.7, 0.4, 3.0


class DoubtfulResultsError(InputError):
    """Actual results that could be read, and cannot be right."""


def checked_pnl(reader: Reader, name: str, given: PnlFile | None, folder: Path | None) -> pl.DataFrame:
    """Return date and pnl of the stored days, and with a `folder` of the file too. Refuse a wrong sign, unit or day."""
    rows, place = reader.rows("book_pnl", ["date", "pnl"], series=name), "the store"
    level, horizon = BACKTESTED_AT
    days = reader.rows("book_forecasts", series=name, level=level, horizon=horizon)
    currency = days["currency"][-1] if days.height else None
    if given and folder:
        try:
            read, place = read_pnl(given.source, folder, name, currency, given.scale or 1.0), given.path
        except InputError as error:
            hint = ' Here an option is a key, as in pnl = { path = "FILE", decimal = "." }.' * (" --" in str(error))
            raise InputError(f"{error}{hint}") from None
        rows = pl.concat([rows, read]).unique("date", keep="last").sort("date")
    both, scale = (
        with_actual_losses(days["origin", "date", "loss"].drop_nulls(), rows).drop_nulls(),
        given and given.scale,
    )
    for doubt, factor in _doubts(both, insists=bool(scale)):
        remedy = "Correct the file"
        if factor and given and folder:
            line = f'pnl = {{ path = "{given.path}", scale = {factor * (scale or 1):g} }}'
            remedy += f", or give the factor that makes them profits in the book's currency, such as {line}"
        raise DoubtfulResultsError(f"The actual results in {place} {doubt}. {remedy}.")
    return rows


def with_actual_losses(days: pl.DataFrame, pnl: pl.DataFrame) -> pl.DataFrame:
    """Add `actual` to sorted rows of origin and date: the loss that was booked after the one and up to the other."""
    booked = pnl.rename({"date": "booked"}).join_asof(
        days.select("origin", "date"), left_on="booked", right_on="date", strategy="forward"
    )
    sums = booked.filter(pl.col("booked") > pl.col("origin")).group_by("origin").agg(actual=0.0 - pl.sum("pnl"))
    return days.join(sums, on="origin", how="left", maintain_order="left")


def rank_correlation(first: pl.Series, second: pl.Series) -> float | None:
    """Return Spearman's correlation over the rows that have both, if neither is constant."""
    both = pl.DataFrame({"a": first, "b": second}).drop_nulls()
    value = both.select(pl.corr("a", "b", method="spearman")).item() if both.height > 2 else None
    return value if value is not None and math.isfinite(value) else None


def _doubts(both: pl.DataFrame, insists: bool) -> Iterator[tuple[str, float | None]]:
    """Yield what is wrong, and the factor that would mend it. Blocks find a change of convention within the file.

    A factor that the user `insists` on settles the unit, which only a size speaks against, but not the sign.
    """
    if both.height < LEAST_CHECKED_DAYS:
        return
    blocks = np.array_split(np.arange(both.height), max(both.height // _BLOCK_DAYS, 1))
    for rows in (both, *(both[block] for block in blocks[: len(blocks) * (len(blocks) > 1)])):
        is_whole, actual, loss = rows.height == both.height, rows["actual"], rows["loss"]
        when = "" if is_whole else f" from {rows['date'][0]} to {rows['date'][-1]}"
        related, chance = rank_correlation(actual, loss) or 0.0, _STANDARD_ERRORS / math.sqrt(rows.height - 1)
        sizes = [np.abs(values[values != 0]) for values in (actual.to_numpy(), loss.to_numpy())]
        times = float(np.median(sizes[0]) / np.median(sizes[1])) if all(each.size for each in sizes) else 1.0
        bound = _TIMES_APART if abs(related) > _CLOSE and is_whole else _TIMES_APART_UNRELATED
        is_apart = not insists and not 1 / bound < times < bound
        unit = 10.0 ** round(-math.log10(times)) if is_apart else 1.0
        if related < -max(_UNRELATED, chance):
            doubt = f"have the wrong sign{when}: their rank correlation with the hypothetical results is {related:.2f}"
            yield doubt, -unit if is_whole else None
        if is_whole and related < _CLOSE:
            shapes = {
                "are dated a day late": actual.shift(-1),
                "are dated a day early": actual.shift(1),
                "are running totals, and not each day's own": actual.diff(),
            }
            for doubt, mended in shapes.items():
                if (rank_correlation(mended, loss) or 0.0) > max(_CLOSE, chance, related + _UNRELATED):
                    yield f"{doubt}: only then do they follow the hypothetical results", None
        if is_apart:
            size = f"{times:,.0f} times" if times > 1 else f"1/{1 / times:,.0f} of"
            yield f"are in another unit{when}: they are about {size} the hypothetical results", unit * is_whole or None
