"""Writes that must keep several tables in step."""

import polars as pl

from ..schemas.tables.forecasts import Fits, Forecasts, Recipes
from ..schemas.tables.prices import Returns, SplitRatios
from .changes import forecast_stamps, stamp_forecasts
from .outcomes import LOOK_BACK, outcomes, without_splits
from .reader import condition, literal
from .writer import TOLERANCE, Writer


def write_returns(
    writer: Writer, returns: pl.DataFrame, *, complete: bool = False, deleted: pl.DataFrame | None = None
) -> int:
    """Store returns, and update the outcomes of the stored forecasts; return how many rows changed.

    With `complete` the frame is each of its series' whole history, and stored days that it lacks are withdrawn.
    Otherwise the series and dates in `deleted` are.
    """
    if complete:
        stored = writer.returns(returns["series"].unique().to_list())
        gone = stored.join(returns, on=["series", "date"], how="anti").select("series", "date")
        both = returns.join(stored, on=["series", "date"], how="left", suffix="_stored")
        returns = both.filter(((pl.col("ret") - pl.col("ret_stored")).abs() > TOLERANCE).fill_null(True))
    else:
        gone = returns.select("series", "date").clear() if deleted is None else deleted
    changed = writer.upsert(Returns, returns) + _withdraw_days(writer, gone)
    if changed:
        _settle(
            writer, pl.concat([returns.select("series", "date"), gone]).group_by("series").agg(first=pl.min("date"))
        )
    return changed


def write_splits(writer: Writer, series: list[str], splits: pl.DataFrame) -> None:
    """Store all the splits of some series, and update the outcomes of the stored forecasts."""
    stored = writer.rows("splits", splits.columns, series=series)
    both = stored.join(splits, on=["series", "date"], how="full", coalesce=True)
    changed = both.filter(((pl.col("ratio") / pl.col("ratio_right") - 1).abs() > TOLERANCE).fill_null(True))
    if changed.height:
        writer.replace(SplitRatios, splits, series=series)
        _settle(writer, changed.group_by("series").agg(first=pl.min("date")))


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
    # In this order a day's loss, a digest and a level come in runs, which makes the table a third smaller.
    forecasts = forecasts.sort("series", "origin", "side", "horizon", "inputs", "level", "model")
    return writer.upsert(Forecasts, forecasts, refresh=("flag", "settings", "inputs", "for_date", "version"))


def _withdraw_days(writer: Writer, days: pl.DataFrame) -> int:
    """Withdraw the returns of these series and dates, with the forecasts made on them; return how many returns went."""
    if days.is_empty():
        return 0
    series = days["series"].unique().to_list()
    listed = f"{condition({'series': series})} AND EXISTS (FROM incoming new WHERE new.series = old.series AND new.date"
    with writer.staged(days):
        if writer.withdraw("forecasts", f"{listed} = old.origin)"):
            stamp_forecasts(writer, (), forecast_stamps(writer, series).keys())
        writer.execute(f"DELETE FROM fits old WHERE {listed} = old.origin)")
        return writer.withdraw("returns", f"{listed} = old.date)")


def _settle(writer: Writer, firsts: pl.DataFrame) -> None:
    """Give the day and the loss to the forecasts that reach each series' `first` changed return, or a later one."""
    scope = condition({"series": firsts["series"].to_list()})
    earliest = literal(firsts["first"].min())
    with writer.staged(firsts):
        # Apart, each of the two conditions lets DuckDB skip most of the table.
        reached = writer.query(f"""
            SELECT series, horizon, loss_days, min(origin) AS origin, bool_or(date IS NOT NULL) AS was_known
            FROM (FROM forecasts WHERE date IS NULL UNION ALL FROM forecasts WHERE date >= {earliest})
            JOIN incoming USING (series)
            WHERE date IS NULL OR date >= first GROUP BY ALL
        """)
    if reached.is_empty():
        return
    starts = reached.group_by("series").agg(start=pl.min("origin"))
    since = starts.select(pl.min("start")).item()
    with writer.staged(starts.with_columns(pl.col("start") - LOOK_BACK)):
        returns = writer.query(f"""
            SELECT series, date, ret FROM (FROM returns WHERE {scope} AND date >= {literal(since - LOOK_BACK)})
            JOIN incoming USING (series) WHERE date >= start
        """).sort("series", "date")
    returns = without_splits(returns, writer.rows("splits"))
    spans = reached.select("horizon", "loss_days").unique().rows()
    known = pl.concat(outcomes(returns, *span) for span in spans).join(starts, on="series")
    with writer.staged(known.filter(pl.col("origin") >= pl.col("start"))):
        writer.execute(f"""
            UPDATE forecasts old SET date = new.date, loss = new.loss FROM incoming new
            WHERE old.origin >= {literal(since)} AND old.series = new.series AND old.origin = new.origin
                AND old.side = new.side AND old.horizon = new.horizon AND old.loss_days = new.loss_days
                AND (old.date IS DISTINCT FROM new.date OR old.loss IS DISTINCT FROM new.loss)
        """)
    stamp_forecasts(writer, set(reached["series"]), set(reached.filter("was_known")["series"]))
