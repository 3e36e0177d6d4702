"""FileOptions a VaR series that was made elsewhere, and saying how it was read."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl
from scipy.special import ndtri

from ...schemas.arguments import LINE, check_level, check_period
from ...schemas.errors import InputError
from ...tasks.ingest.tables.frames import read_columns
from .checks import checked_forecasts
from .headers import OUTCOMES, columns_for, level_in, role
from .signs import SIGNS, sign_of_es, sign_of_var

_MEANINGS = {
    "pnl": "profit and loss, so a loss is negative",
    "return": "a return, so a long position's loss is negative",
    "loss": "the loss, so a loss is positive",
}
_WRITTEN = {1.0: "written as a positive loss", -1.0: "written as a negative number"}
# Percent against fractions is a factor of 100; no model that is merely poor is out by this much.
_UNITS_DIFFER = 30.0


@dataclass(frozen=True)
class FileOptions:
    """What the user said of the file. The rest is found from its headers and its numbers."""

    levels: tuple[float, ...] = ()
    side: str | None = None
    horizon: int | None = None
    outcome_column: str | None = None
    var_column: str | None = None
    es_column: str | None = None
    outcome: str | None = None
    var_sign: str | None = None
    var_scale: float | None = None
    next_day: bool = False
    date_format: str | None = None


def read_forecasts(path: Path, given: FileOptions) -> tuple[pl.DataFrame, list[str]]:
    """Return forecasts with losses, VaR and ES positive, and sentences that say which conventions were found."""
    for flag, value, allowed in (("--outcome", given.outcome, OUTCOMES), ("--var-sign", given.var_sign, SIGNS)):
        if value not in (None, *allowed):
            raise InputError(f"{flag} is {value!r}. Give one of: {', '.join(allowed)}.")
    if given.var_scale is not None and not 0 < given.var_scale < float("inf"):
        raise InputError(f"--var-scale is {given.var_scale:g}. Give a positive factor, such as 0.01.")
    table = read_columns(path, given.date_format, keep_text=True)
    table = table.rename(
        {name: name.lower() for name in table.columns if name.lower() in set(LINE) - set(table.columns)}
    )
    told = {"side": given.side, "horizon": given.horizon}
    table = table.with_columns(pl.lit(value).alias(name) for name, value in told.items() if value and name not in table)
    if "horizon" in table and table["horizon"].dtype.is_float() and (table["horizon"] % 1 == 0).all():
        table = table.cast({"horizon": pl.Int64})
    try:
        return _interpret(table, path.stem, given)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def narrowed(forecasts: pl.DataFrame, wanted: Sequence[Any], start: str | None, end: str | None) -> pl.DataFrame:
    """Keep the days from `start` to `end`, and the lines whose labels, in the order of LINE, are among those wanted."""
    first, last = check_period(start, end)
    chosen = (pl.col(label).is_in(values) for label, values in zip(LINE, wanted, strict=True) if values)
    kept = forecasts.filter(pl.col("date").is_between(first or date.min, last or date.max), *chosen)
    if kept.is_empty():
        raise InputError("No row of the file matches the options. Check the period, the series, model and level.")
    return kept


def _interpret(table: pl.DataFrame, name: str, given: FileOptions) -> tuple[pl.DataFrame, list[str]]:
    headers = [header for header, dtype in table.schema.items() if dtype.is_numeric() and header not in LINE]
    outcome = _only(columns_for(OUTCOMES, headers, given.outcome_column, "--outcome-column"), headers, "outcome")
    shortfalls = columns_for(["es"], headers, given.es_column, "--es-column")
    labels, parts, said = [label for label in LINE if label in table and label != "level"], [], []
    for var, level in _var_columns(table, headers, given).items():
        es, scale = _es_column(shortfalls, level, given), given.var_scale or 1.0
        kind = given.outcome or role(outcome)
        losing = pl.col("side") == "short" if kind == "return" and "side" in table else pl.lit(kind == "loss")
        loss = pl.when(losing).then(outcome).otherwise(-pl.col(outcome))
        losses, typical = table.select(loss / scale).to_series(), level or _typical_level(table)
        sign = sign_of_var(table[var], table[es] if es else None, losses, typical, given.var_sign)
        es_sign, kind = sign_of_es(table[es], table[var], sign) if es else sign, _outcome_kind(outcome, sign, given)
        part = table.select(
            "date",
            *labels,
            level=pl.col("level") if level is None else pl.lit(level),
            loss=loss,
            var=pl.col(var) * sign * scale,
            es=pl.col(es) * es_sign * scale if es else pl.lit(None, pl.Float64),
        )
        parts.append(part.with_columns(pl.col("var", "es").shift().over(*labels, "level")) if given.next_day else part)
        said += [
            f"{outcome!r} is {_MEANINGS[kind]}.",
            f"{var!r} is VaR{'' if level is None else f' at {100 * level:g} %'}, {_WRITTEN[sign]}.",
            f"{es!r} is ES, {_WRITTEN[es_sign]}." if es else f"No column is ES at the level of {var!r}.",
        ]
        if gains := int((sign * table[var] < 0).sum()):
            said.append(f"On {gains:,} rows {var!r} is a gain: even a bad day was forecast to make money.")
    forecasts = checked_forecasts(pl.concat(parts), name)
    if given.var_scale is None:
        _refuse_mixed_units(forecasts)
    said.append(f"Each VaR is judged by the outcome on {'the next' if given.next_day else 'its own'} row.")
    if unknown := forecasts.filter(pl.col("loss").is_null())["date"].n_unique():
        said.append(f"Days with no outcome are left out: {unknown}.")
    return forecasts, list(dict.fromkeys(said))


def _only(found: list[str], headers: list[str], what: str) -> str:
    if len(found) != 1:
        problem = "Several columns could be" if found else "No header says which column is"
        listed = ", ".join(map(repr, found or headers)) or "none holds numbers"
        raise InputError(f"{problem} the {what} ({listed}). Name one with --{what.lower()}-column.")
    return found[0]


def _var_columns(table: pl.DataFrame, headers: list[str], given: FileOptions) -> dict[str, float | None]:
    """Return each VaR column with its level; None where the file has a column of levels."""
    found = columns_for(["var"], headers, given.var_column, "--var-column")
    stated, wanted = {header: level_in(header) for header in found}, [check_level(level) for level in given.levels]
    if found and None not in stated.values():
        chosen = {header: level for header, level in stated.items() if not wanted or level in wanted}
        if not chosen:
            raise InputError(f"--level fits none of the headers {', '.join(map(repr, found))}. Leave it out.")
        if len(set(chosen.values())) == len(chosen):
            return chosen
    var = _only(found, headers, "VaR")
    if "level" in table:
        return {var: None}
    if len(wanted) != 1:
        raise InputError(f"The level of {var!r} cannot be told. Give it once, such as --level 0.99.")
    return {var: wanted[0]}


def _es_column(shortfalls: list[str], level: float | None, given: FileOptions) -> str | None:
    fitting = [header for header in shortfalls if level_in(header) in (None, level)]
    if given.es_column and not fitting:
        raise InputError(f"{shortfalls[0]!r} is at another level than the VaR. The tests need both at one level.")
    return _only(fitting, shortfalls, "ES") if fitting else None


def _typical_level(table: pl.DataFrame) -> float:
    return float(table.select(pl.col("level").cast(pl.Float64, strict=False).mean()).item() or 0)


def _outcome_kind(header: str, var_sign: float, given: FileOptions) -> str:
    kind = role(header)
    # Where VaR is negative, a column called "loss" may well be too.
    if given.outcome is None and (kind not in OUTCOMES or (kind == "loss" and var_sign < 0)):
        raise InputError(
            f"It cannot be told whether {header!r} writes a loss as a positive or a negative number. Give "
            "--outcome loss if positive, or --outcome pnl if negative."
        )
    return given.outcome or str(kind)


def _refuse_mixed_units(forecasts: pl.DataFrame) -> None:
    sizes = forecasts.group_by(LINE).agg(pl.col("var").median(), pl.col("loss").mean(), spread=pl.col("loss").std())
    for *_, level, _, var, mean, spread in sizes.sort(LINE).rows():
        if not (var and spread):
            continue
        # Where a steady gain offsets much of a bad day, VaR may be as near to zero as it likes.
        reach, gain = spread * ndtri(level), max(-mean, 0)
        if abs(var) > _UNITS_DIFFER * (reach + gain) or (abs(var) < reach / _UNITS_DIFFER and gain < reach / 2):
            raise InputError(
                f"VaR is about {var:.4g} and the outcomes' standard deviation is {spread:.4g}, so their units seem "
                "to differ. Give the factor that puts VaR and ES in the outcomes' unit, such as --var-scale 0.01 or "
                "--var-scale 100; or --var-scale 1 if they are right."
            )
