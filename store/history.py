"""Writes that must keep several tables in step."""

from collections.abc import Collection

import polars as pl

from ..schemas.tables.forecasts import Fits, Forecasts, Recipes
from ..schemas.tables.prices import Returns
from .changes import forecast_stamps, stamp_forecasts
from .outcomes import outcomes
from .reader import condition, literal
from .writer import Writer


def write_returns(writer: Writer, returns: pl.DataFrame, *, complete: bool = False) -> int:
    """Store returns, and bring the outcomes of the stored forecasts in line; return how many rows changed.

    With `complete` the frame is each of its series' whole history, and stored days that it lacks are withdrawn.
    """
    series = returns["series"].unique().to_list()
    changed = writer.upsert(Returns, returns)
    if complete:
        with writer.staged(returns.select("series", "date")):
            absent = "NOT EXISTS (FROM incoming new WHERE new.series = old.series AND new.date = old.date)"
            changed += writer.withdraw("returns", f"{condition({'series': series})} AND {absent}")
    if changed:
        _settle(writer, series)
    return changed


def write_forecasts(writer: Writer, forecasts: pl.DataFrame, fits: pl.DataFrame, recipes: pl.DataFrame) -> int:
    """Store forecasts with the fits and the settings behind them; return how many forecasts are new or replaced."""
    writer.upsert(Recipes, recipes.join(writer.rows("recipes"), on="settings", how="anti"))
    writer.upsert(Fits, fits)
    if forecasts.is_empty():
        return 0
    firsts = forecasts.group_by("series").agg(pl.min("origin"))
    with writer.staged(firsts):
        restated = writer.query(f"""
            SELECT DISTINCT series FROM (FROM forecasts WHERE origin >= {literal(firsts["origin"].min())}) old
            JOIN incoming new USING (series) WHERE old.origin >= new.origin
        """)
    stamp_forecasts(writer, set(firsts["series"]), set(restated["series"]))
    return writer.upsert(Forecasts, forecasts, refresh=("flag", "settings", "inputs", "version"))


def _settle(writer: Writer, series: Collection[str]) -> None:
    """Give each forecast the day and the loss that the returns now show, and withdraw those whose origin is gone."""
    scope = condition({"series": series})
    spans = writer.query(f"SELECT DISTINCT horizon, loss_days FROM forecasts WHERE {scope}").rows()
    if not spans:
        return
    orphaned = f"{scope} AND NOT EXISTS (FROM returns WHERE returns.series = old.series AND returns.date = old.origin)"
    writer.withdraw("forecasts", orphaned)
    stamp_forecasts(writer, (), forecast_stamps(writer, series).keys())
    writer.execute(f"DELETE FROM fits old WHERE {orphaned}")
    returns = writer.returns(series)
    for horizon, loss_days in spans:
        with writer.staged(outcomes(returns, horizon, loss_days)):
            writer.execute("""
                UPDATE forecasts old SET date = new.date, loss = new.loss FROM incoming new
                WHERE old.series = new.series AND old.origin = new.origin AND old.side = new.side
                    AND old.horizon = new.horizon AND old.loss_days = new.loss_days
                    AND (old.date IS DISTINCT FROM new.date OR old.loss IS DISTINCT FROM new.loss)
            """)
