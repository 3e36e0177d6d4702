"""Whether another model would have done better, and how stable a series' parameters were."""

import json

import polars as pl

from ...render.sheet import Sheet
from ...render.validation import Chapter, Reason
from ...schemas.arguments import BACKTEST_COLUMNS
from ...schemas.wording import counted, listing
from ...store.books.reading import book_models
from ...store.issued import first_stored
from ...store.reader import Reader
from ...tasks.backtest.ranking import compare
from ...tasks.backtest.tracks import tracks_of
from .subject import Subject

# A parameter is steady if its range is at most this share of its median.
_STEADY = 0.25


def challengers_chapter(subject: Subject, reader: Reader) -> Chapter:
    days, own = subject.longer, subject.track["model"]
    outcomes = days.select(pl.col(BACKTEST_COLUMNS).exclude("model", "var", "es", "settings"))
    rivals = _rivals(subject, reader).filter(pl.col("model") != own).join(outcomes, on="origin")
    ranking = compare(tracks_of(pl.concat([days[rivals.columns], rivals])))
    table = ranking.drop("series", "side", "level", "horizon")
    ranked = table.drop_nulls("rank")
    if ranked.height < 2 or own not in ranked["model"]:
        text = "No challenger has forecasts of the same days. `tailcast backfill` makes them"
        return Chapter(
            None, [Reason("note", text + ("." if subject.book else ", with --model."))], {"challengers": table}
        )
    mine, best = ranked.filter(model=own).row(0, named=True), ranked.row(0, named=True)
    text = f"Among {ranked.height} models on {counted(mine['days'], 'day')}, {own} ranks "
    if mine["rank"] == 1:
        text += "first."
    else:
        text += f"number {mine['rank']}, and {best['model']} first"
        clear = {True: "; the difference may be chance.", False: f"; {own} is clearly beaten.", None: "."}
        text += clear[mine["in_mcs"]]
    score = mine["ranked_by"]
    shown = table.select(
        "rank",
        "model",
        "days",
        pl.col("violations").alias("exceptions"),
        pl.col(score).round(4),
        pl.col("in_mcs").alias("in the best set"),
        "note",
    )
    how = (
        f"Models are ranked by the score {score}, the lowest first, on {'hypothetical ' * bool(subject.book)}losses. "
        "The best set holds those that cannot be told from the best with 90 % confidence."
    )
    return Chapter(
        Sheet("Challengers", [text, how], {"Challengers": shown}), [Reason("note", text)], {"challengers": table}
    )


def _rivals(subject: Subject, reader: Reader) -> pl.DataFrame:
    """Return model, origin, var and es of every model, as first issued."""
    columns = ["model", "origin", "var", "es"]
    if subject.book:
        return book_models(reader, subject.name, True, level=subject.track["level"], horizon=1)[columns]
    models = reader.latest_forecasts(**subject.track | {"model": None})["model"]
    return pl.concat(first_stored(reader, "forecasts", **subject.track | {"model": name})[columns] for name in models)


def parameters_chapter(subject: Subject, reader: Reader) -> Chapter:
    if subject.book:
        return Chapter(None, [])
    track, origins = subject.track, subject.longer["origin"]
    fits = reader.rows("fits", series=subject.name, model=track["model"], side=track["side"]).filter(
        pl.col("origin").is_between(origins[0], origins[-1]), (pl.col("level") == track["level"]).fill_null(True)
    )
    values = [
        (name, float(value))
        for params in fits.sort("origin")["params"]
        for name, value in json.loads(params).items()
        if isinstance(value, int | float)
    ]
    value = pl.col("value")
    table = (
        pl.DataFrame(values, {"parameter": pl.String, "value": pl.Float64}, orient="row")
        .group_by("parameter", maintain_order=True)
        .agg(
            first=value.first(),
            last=value.last(),
            lowest=value.min(),
            median=value.median(),
            highest=value.max(),
            largest_step=value.diff().abs().max(),
        )
    )
    text = f"The store has no fitted parameters of {track['model']} for these days."
    if table.height:
        is_steady = pl.col("highest") - pl.col("lowest") <= _STEADY * pl.col("median").abs()
        turned = table.filter(pl.col("lowest") * pl.col("highest") < 0)["parameter"]
        failed = fits.height - int(fits["converged"].sum())
        text = (
            f"Over {counted(fits.height, 'fit')}, {table.filter(is_steady).height} of "
            f"{counted(table.height, 'parameter')} kept within a range of a quarter of their median, and "
            f"{listing(turned) or 'none'} changed sign. "
        ) + (f"{counted(failed, 'fit')} did not converge." if failed else "Every fit converged.")
    shown = table.with_columns(pl.selectors.float().round_sig_figs(3)).rename({"largest_step": "largest step"})
    sheet = Sheet("Stability of the parameters", [text], {"Parameters": shown})
    return Chapter(sheet, [Reason("note", text)] * bool(table.height), {"parameters": table})
