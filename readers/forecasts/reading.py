"""Reading a VaR series that was made elsewhere, and saying how it was read."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ...schemas.arguments import TRACK, check_period
from ...schemas.errors import InputError
from ...schemas.wording import level_name
from ..tables.decoding import encoding_note
from ..tables.formats import read_each
from ..tables.sources.locating import read_local
from ..tables.sources.source_files import SourceFile, source_of
from ..tables.sources.unpacking import File
from ..tables.table import dated_frame
from .checks import checked_forecasts
from .headers import OUTCOMES, horizon_in, role
from .labels import labelled
from .options import FileOptions
from .pairing import Pairing, pairings
from .signs import SIGNS, sign_of_es, sign_of_var
from .units import check_units

_MEANINGS = {
    "pnl": "profit and loss, so a loss is negative",
    "return": "a return, so a long position's loss is negative",
    "loss": "the loss, so a loss is positive",
}
_WRITTEN = {1.0: "written as a positive loss", -1.0: "written as a negative number"}
# Sums over two days or more, taken every day, have an autocorrelation of 0.5 or more.
_OVERLAPPING = 0.25


def read_forecasts(path: Path, given: FileOptions) -> tuple[pl.DataFrame, list[str]]:
    """Return forecasts with losses, VaR and ES positive, and sentences that say which conventions were found."""
    for flag, value, allowed in (("--outcome", given.outcome, OUTCOMES), ("--var-sign", given.var_sign, SIGNS)):
        if value not in (None, *allowed):
            raise InputError(f"{flag} is {value!r}. Give one of: {', '.join(allowed)}.")
    if given.var_scale is not None and not 0 < given.var_scale < float("inf"):
        raise InputError(f"--var-scale is {given.var_scale:g}. Give a positive factor, such as 0.01.")
    written = {name: getattr(given, name) for name in ("date_format", "date_column", "decimal", "encoding", "sheet")}
    source, source_file = source_of(path, **written), SourceFile(str(path), partial(read_local, path))

    def read(file: File) -> tuple[pl.DataFrame, list[str]]:
        table = dated_frame(file, source, accounting=True)
        try:
            table, labels = labelled(table, given)
            forecasts, notes = _interpret(table, path.stem, given)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        return forecasts, list(filter(None, [encoding_note(file.data, source.encoding), *labels, *notes]))

    found, *others = read_each(source_file, source_file.load(), source, read)
    if others:
        raise InputError(f"{path} holds {len(others) + 1} files. Give one of them.")
    return found


def narrowed(forecasts: pl.DataFrame, wanted: Sequence[Any], start: str | None, end: str | None) -> pl.DataFrame:
    """Keep the days from `start` to `end`, and the tracks whose labels are wanted. `wanted` has the order of TRACK."""
    first, last = check_period(start, end)
    chosen = (pl.col(label).is_in(values) for label, values in zip(TRACK, wanted, strict=True) if values)
    kept = forecasts.filter(pl.col("date").is_between(first or date.min, last or date.max), *chosen)
    if kept.is_empty():
        raise InputError("No row of the file matches the options. Check the period, the series, model and level.")
    return kept


def _interpret(table: pl.DataFrame, name: str, given: FileOptions) -> tuple[pl.DataFrame, list[str]]:
    tracks, parts, notes = pairings(table, given), [], []
    for track in tracks:
        part, sentences = _track(table, track, name, given)
        parts.append(part)
        notes += sentences
    forecasts = checked_forecasts(pl.concat(parts, how="vertical_relaxed"), name)
    used = {"date", *TRACK, *(header for track in tracks for header in (track.var, track.es, track.outcome))}
    if unused := [header for header in table.columns if header not in used]:
        notes.append(f"Not used: {', '.join(map(repr, unused))}.")
    if given.var_scale is None:
        notes += check_units(forecasts, "--var-scale ")
    notes.append(f"Each VaR is judged by the outcome on {'the next' if given.next_day else 'its own'} row.")
    if unknown := forecasts.filter(pl.col("loss").is_null())["date"].n_unique():
        notes.append(f"Days with no outcome are left out: {unknown}.")
    return forecasts, list(dict.fromkeys(notes))


def _track(table: pl.DataFrame, track: Pairing, name: str, given: FileOptions) -> tuple[pl.DataFrame, list[str]]:
    var, es, outcome, scale = track.var, track.es, track.outcome, given.var_scale or 1.0
    stated = {label: getattr(track, label) for label in TRACK}
    defaults = {"series": name, "model": "external", "side": given.side or "long", "horizon": 1}
    labels = {label: value for label, value in defaults.items() if label not in table}
    labels |= {key: value for key, value in stated.items() if value and (key == "level" or key not in table)}
    table = table.with_columns(**{label: pl.lit(value) for label, value in labels.items()})
    kind = given.outcome or {"realized": "return"}.get(str(role(outcome)), role(outcome))
    if track.side == "short" and kind != "return" and not given.var_column:
        raise InputError(f"{var!r} is for a short position, and {outcome!r} is no return. Choose with --var-column.")
    losing = pl.col("side") == "short" if kind == "return" else pl.lit(kind == "loss")
    loss = pl.when(losing).then(outcome).otherwise(-pl.col(outcome))
    losses, typical = table.select(loss / scale).to_series(), track.level or _typical_level(table)
    sign = sign_of_var(table[var], table[es] if es else None, losses, typical, given.var_sign)
    es_sign = sign_of_es(table[es], table[var], sign) if es else sign
    _refuse_unclear_outcome(track, sign, given)
    part = table.select(
        "date",
        *TRACK,
        loss=loss,
        var=pl.col(var) * sign * scale,
        es=pl.col(es) * es_sign * scale if es else pl.lit(None, pl.Float64),
    )
    if (track.horizon or 1) > 1 and not (given.horizon or horizon_in(outcome)):
        _refuse_daily_outcomes(part, track)
    what = f"{track.horizon}-day VaR" if (track.horizon or 1) > 1 else "VaR"
    what += f" at {level_name(track.level)}" if track.level else ""
    what += f" of the model {track.model}" if track.model else f" of a {track.side} position" if track.side else ""
    notes = [
        f"{outcome!r} is {_MEANINGS[str(kind)]}.",
        f"{var!r} is {what}, {_WRITTEN[sign]}.",
        f"{es!r} is ES, {_WRITTEN[es_sign]}." if es else f"No column is ES at the level of {var!r}.",
    ]
    if horizon_in(var) not in (None, track.horizon):
        notes.append(f"The horizon of {var!r} is taken from --horizon, and not from its header.")
    if gains := int((sign * table[var] < 0).sum()):
        notes.append(f"On {gains:,} rows {var!r} is a gain: even a bad day was forecast to make money.")
    return part.with_columns(pl.col("var", "es").shift().over(TRACK)) if given.next_day else part, notes


def _refuse_daily_outcomes(part: pl.DataFrame, track: Pairing) -> None:
    """A bank often reports a 10-day VaR beside one day's P&L, which would pass every test of too many violations."""
    steps = part.select(
        "loss", before=pl.col("loss").shift().over(TRACK), gap=pl.col("date").diff().over(TRACK).dt.total_days()
    ).drop_nulls()
    if steps.height < 20 or np.median(steps["gap"]) > 1:
        return
    if steps.select(pl.corr("loss", "before", method="spearman")).item() < _OVERLAPPING:
        raise InputError(
            f"{track.var!r} is for {track.horizon} days, but {track.outcome!r} moves like the outcomes of single days. "
            f"If they do cover that period, give --horizon {track.horizon}. If the VaR is a day's, scaled by the root "
            f"of time, give --horizon 1 --var-scale {(track.horizon or 1) ** -0.5:.6f}."
        )


def _typical_level(table: pl.DataFrame) -> float:
    return float(table.select(pl.col("level").cast(pl.Float64, strict=False).mean()).item() or 0)


def _refuse_unclear_outcome(track: Pairing, var_sign: float, given: FileOptions) -> None:
    header, kind = track.outcome, role(track.outcome)
    # What is `realized` beside a quantile, or a negative VaR, is a return.
    is_known = kind in OUTCOMES or (kind == "realized" and (var_sign < 0 or role(track.var) == "quantile"))
    # Where VaR is negative, a column called "loss" may well be too.
    if given.outcome is None and (not is_known or (kind == "loss" and var_sign < 0)):
        raise InputError(
            f"It cannot be told whether {header!r} writes a loss as a positive or a negative number. Give "
            "--outcome loss if positive, or --outcome pnl if negative."
        )
