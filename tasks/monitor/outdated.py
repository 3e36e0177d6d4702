"""Stored forecasts that a run would now replace, because a portfolio was edited or returns were revised."""

from datetime import date

import polars as pl

from ...schemas.errors import InputError
from ...schemas.settings.portfolios import Portfolio
from ...schemas.settings.root import Settings
from ...schemas.splits import with_splits
from ...store.reader import Reader
from ...store.returns import Extent, return_extents

# Returns are in percent, and the store keeps one that a new one matches within 1e-9.
_TOLERANCE = 1e-7
_REVISED = "its returns have changed since the forecast was made. Update it with `tailcast run`."
_EDITED = "its holdings, their prices or the rules have changed since it was valued. Update it with `tailcast run`."


def with_out_of_date(reader: Reader, latest: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Add `out_of_date` and `out_of_date_reason` to whole rows of `forecasts`."""
    edited = _edited_portfolios(reader, settings, dict(latest.group_by("series").agg(pl.max("origin")).rows()))
    revised = _revised(reader, latest, settings)
    reason = pl.coalesce(
        pl.col("series").replace_strict(edited, default=None, return_dtype=pl.String) if edited else None,
        pl.when(pl.int_range(pl.len()).is_in(list(revised))).then(pl.lit(_REVISED)),
    )
    return latest.with_columns(out_of_date=reason.is_not_null(), out_of_date_reason=reason)


def describe_out_of_date(latest: pl.DataFrame) -> dict[str, str]:
    """Return a sentence for each series that has such rows, which names the models unless it is true of all."""
    sentences = {}
    old = latest.with_columns(whole=pl.col("out_of_date").all().over("series")).filter("out_of_date")
    by_series = old.group_by("series", maintain_order=True).agg(
        pl.col("model").unique().sort(), pl.first("whole", "out_of_date_reason")
    )
    for series, models, whole, reason in by_series.iter_rows():
        named = "" if whole else f" ({', '.join(models)})"
        sentences[series] = f"{series}{named} is out of date: {reason}"
    return sentences


def _edited_portfolios(reader: Reader, settings: Settings, origins: dict[str, date]) -> dict[str, str]:
    """Value each portfolio afresh. That needs no record of its old definition, and sees every edit that matters."""
    reasons: dict[str, str] = {}
    for portfolio in settings.portfolios_behind(origins):
        inner = [f"it holds {name}, which is out of date." for name in portfolio.inputs if name in reasons]
        through = origins.get(portfolio.name, date.max)
        if reason := inner[0] if inner else _difference(reader, portfolio, settings, through):
            reasons[portfolio.name] = reason
    return reasons


def _difference(reader: Reader, portfolio: Portfolio, settings: Settings, through: date) -> str | None:
    from ..portfolio.valuing import revalue

    stored = reader.returns(portfolio.name).filter(pl.col("date") <= through)
    # An ingested series that has a portfolio's name is not valued from it.
    if stored.is_empty() or reader.rows("ingested", ["series"], series=portfolio.name).height:
        return None
    try:
        given = with_splits(reader.returns(portfolio.inputs), settings.splits)
        fresh = revalue(portfolio, given, settings.stale_after, settings.calendars).returns
    except InputError as error:
        return f"it cannot be valued as tailcast.toml now defines it. {error}"
    fresh = fresh.filter(pl.col("date") <= stored["date"][-1])
    same = fresh["date"].equals(stored["date"]) and ((fresh["ret"] - stored["ret"]).abs() <= _TOLERANCE).all()
    return None if same else _EDITED


def _revised(reader: Reader, latest: pl.DataFrame, settings: Settings) -> set[int]:
    """Return the numbers of the rows that were made from other returns than those now stored."""
    made = dict(latest.group_by("series").agg(pl.min("stored_at")).iter_rows())
    extents = return_extents(reader)
    touched = [name for name in sorted(made) if (extents.get(name, Extent()).changed or made[name]) > made[name]]
    if not touched:
        return set()
    stamps = reader.rows("returns", ["series", "date", "stored_at"], series=touched)
    stamps = stamps.select("series", origin="date", changed_at=pl.col("stored_at").cum_max().over("series"))
    suspects = (
        latest.with_row_index().join(stamps, on=["series", "origin"]).filter(pl.col("changed_at") > pl.col("stored_at"))
    )
    if suspects.is_empty():
        return set()
    # The exact answer needs the models, which load numba, so the stamps are asked first.
    from ..fit.history import stored_histories
    from ..fit.jobs import read_recipe

    recipes, revised = dict(reader.rows("recipes", ["settings", "recipe"]).rows()), set[int]()
    for (series,), own in suspects.partition_by("series", as_dict=True).items():
        history = stored_histories(reader, settings, [series])[series]
        for (recipe, version), rows in own.partition_by("settings", "version", as_dict=True).items():
            origins = history.days.searchsorted(rows["origin"].to_numpy())
            now = history.input_digests(read_recipe(recipes[recipe]), origins, rows["horizon"].to_numpy(), version)
            revised.update(rows.filter(now != rows["inputs"].to_numpy())["index"])
    return revised
