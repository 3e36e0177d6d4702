"""Reading what commands ask for from the workspace's store."""

from collections.abc import Collection, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from ..schemas.arguments import check_horizon, check_level, check_period, check_side
from ..schemas.books import BOOK_MODEL, CHALLENGERS
from ..schemas.errors import InputError
from ..schemas.workspace import Workspace
from ..store.database import Store
from ..store.reader import Reader


def open_store(workspace: Path | None) -> Store:
    return Store(Workspace.find(workspace).store_file)


def stored_returns(
    workspace: Path | None, series: Sequence[str], start: str | None = None, end: str | None = None
) -> pl.DataFrame:
    """Return series, date and ret of stored series, from `start` to `end`."""
    first, last = check_period(start, end)
    with open_store(workspace).reading() as reader:
        returns = reader.returns(reader.series(series))
        own = sorted(reader.in_differences().intersection(returns["series"].unique()))
    if own and returns["series"].n_unique() > 1:
        raise InputError(f"{own[0]} is measured in differences, so its losses cannot be joined with other series'.")
    chosen = returns.filter(pl.col("date").is_between(first or date.min, last or date.max))
    for name in sorted(set(series) - set(chosen["series"])):
        days = returns.filter(series=name)["date"]
        reach = f"Its returns run from {days[0]} to {days[-1]}." if days.len() else "It has only one price."
        raise InputError(f"{name} has no returns in that period. {reach}")
    return chosen


def repaired_stored_returns(
    workspace: Path | None, series: Sequence[str], start: str | None = None, end: str | None = None
) -> pl.DataFrame:
    """Return `stored_returns` without their bad ticks and splits."""
    from ..schemas.settings.root import load_settings
    from ..studies.extremes.repair import repaired_returns
    from ..tasks.fit.history import stored_histories

    chosen = stored_returns(workspace, series, start, end).drop("ret")
    with open_store(workspace).reading() as reader:
        histories = stored_histories(reader, load_settings(Workspace.find(workspace)), series)
        repaired = repaired_returns(histories.values(), series[0] in reader.in_differences())
    return chosen.join(repaired, on=["series", "date"], maintain_order="left")


def stored_unit(workspace: Path | None, series: str) -> str:
    with open_store(workspace).reading() as reader:
        return str(reader.with_units(pl.DataFrame({"series": [series]}))["unit"].item())


def labelled(reader: Reader, rows: pl.DataFrame) -> pl.DataFrame:
    """Add a `unit` to a table of returns or losses, if the store has any series that is not in percent."""
    has_sizes = "series" in rows and not {"ret", "loss", "var"}.isdisjoint(rows.columns)
    return reader.with_units(rows) if has_sizes and reader.in_differences() else rows


def track_filters(
    reader: Reader,
    series: list[str] | None,
    models: list[str] | None,
    levels: list[float] | None,
    sides: list[str] | None = None,
    horizons: list[int] | None = None,
    *,
    books: Collection[str] = (),
) -> dict[str, Any]:
    """Check the options that narrow a command, and return them as filters on stored rows.

    `books` may be named as well, and are left out of the filters.
    """
    named = [name for name in series or () if name not in books]
    return {
        "series": reader.series(named) if named or not series else [],
        "model": _full_names(reader, models, [BOOK_MODEL, *CHALLENGERS] if books else []) if models else None,
        "level": [check_level(level) for level in levels] if levels else None,
        "side": [check_side(side) for side in sides] if sides else None,
        "horizon": [check_horizon(horizon) for horizon in horizons] if horizons else None,
    }


def _full_names(reader: Reader, models: list[str], of_books: list[str]) -> list[str]:
    # The catalogue loads numba, so it is asked only about names that are not stored as they stand.
    if set(models) <= {*reader.models(), *of_books}:
        return models
    from ..models.catalogue import parse_model

    return [name if name in of_books else parse_model(name).name for name in models]
