"""Rankings: for each series which model scores best, and whether the headline is clearly worse."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from ...models.findings import SIGNIFICANCE
from ...schemas.arguments import TRACK
from ...schemas.books import BOOK_MODEL
from ...schemas.wording import counted, describe_horizon, level_name, listing
from .layout import ALL_OR_SERIES, Block, Screen, and_more, short_names, table_lines, wrap

KEY = """\
Lower losses are better. dm_p tests whether a model scores as `against` does (Diebold-Mariano). The models with an
mcs_p of 0.1 or more form the 90 % model confidence set: the data cannot tell them from the best."""
_CONTEST = [name for name in TRACK if name != "model"]
Row = Mapping[str, Any]


def ranking_table(ranking: pl.DataFrame) -> pl.DataFrame:
    return ranking.drop("dm_statistic").with_columns(pl.col("dm_p", "mcs_p").round(4))


def ranking_screen(ranking: pl.DataFrame, shown: pl.DataFrame, asked: bool, against: str | None) -> Screen:
    """`shown` has for each series the track that gets a sentence, and `headline`, the name of its headline model."""
    chosen = ranking.join(shown.drop("model"), on=_CONTEST, maintain_order="left")
    contests = [rows.to_dicts() for rows in chosen.partition_by("series")]
    contests.sort(key=lambda rows: not _is_beaten(rows))
    names, beaten = short_names(chosen["series"]), sum(map(_is_beaten, contests))

    def rest(count: int) -> str:
        hidden = sum(map(_is_beaten, contests[-count:]))
        return and_more("series", ALL_OR_SERIES, count, {"with a beaten headline": hidden})

    entries = [wrap(_describe(rows, names[rows[0]["series"]], against)) for rows in contests]
    tested = sum(
        any(row["model"] == row["headline"] and row["in_mcs"] is not None for row in rows) for rows in contests
    )
    opening = f"Another model clearly beats the headline in {beaten:,} of {tested:,} series." if tested > 1 else ""
    blocks = [Block(entries, rest, weight=4)]
    if asked:
        return Screen(opening, blocks, asked=table_lines(ranking_table(ranking)), key=KEY)
    heading = "Each model, over all series, sides, levels and horizons:"
    return Screen(
        opening,
        blocks,
        extra=table_lines(_by_model(ranking), heading) if ranking["rank"].gt(1).any() else (),
        key="A model is clearly beaten if it is outside the 90 % model confidence set.",
    )


def _is_beaten(rows: Sequence[Row]) -> bool:
    return any(row["model"] == row["headline"] and row["in_mcs"] is False for row in rows)


def _describe(rows: Sequence[Row], name: str, against: str | None) -> str:
    first, ranked = rows[0], [row for row in rows if row["rank"]]
    subject = f"{name} ({first['side']}, {level_name(first['level'])}, {describe_horizon(first)})"
    if not ranked:
        return f"{subject}: nothing is ranked: {first['note']}."
    best, left_out = ranked[0], [row["model"] for row in rows if not row["rank"]]
    answer = f"{best['model']} scores best of {len(ranked)}, by {best['ranked_by']} over {counted(best['days'], 'day')}"
    sentences = []
    if not ranked[1:]:
        rival = "the book to get its challengers" if best["model"] == BOOK_MODEL else "another model to compare it with"
        answer = f"{best['model']} has no rival. Backfill {rival}"
    elif best["in_mcs"] is None:
        sentences.append(f"That may be chance: {best['note']}.")
    else:
        close = [row["model"] for row in ranked[1:] if row["in_mcs"]]
        sentences.append(
            f"The data cannot tell the best from {listing(close, 2)}." if close else "The best clearly beats the rest."
        )
    for row in ranked if ranked[1:] else ():
        if row["model"] == row["headline"]:
            place = "is the headline" if row is best else f"is number {row['rank']}"
            who = "It" if row is best else f"The headline, {row['model']},"
            sentences.insert(0, f"{who} {place}{', and is CLEARLY BEATEN' * (row['in_mcs'] is False)}.")
    if against and (tested := [row for row in ranked if row["dm_p"] is not None]):
        signs = [row["dm_statistic"] < 0 for row in tested if row["dm_p"] < SIGNIFICANCE]
        sentences.append(f"Against {against}, at 5 %: {sum(signs)} better, {len(signs) - sum(signs)} worse.")
    if left_out:
        sentences.append(f"Not ranked: {listing(left_out, 2)}.")
    return f"{subject}: {answer}." + (f"\n    {' '.join(sentences)}" if sentences else "")


def _by_model(ranking: pl.DataFrame) -> pl.DataFrame:
    rivals = ranking.drop_nulls("rank").filter(pl.len().over(_CONTEST) > 1)
    table = rivals.group_by("model").agg(
        pl.len().alias("rankings"),
        pl.col("rank").mean().round(1).alias("mean rank"),
        (pl.col("rank") == 1).sum().alias("best"),
        pl.col("in_mcs").not_().sum().alias("clearly beaten"),
    )
    return table.sort("mean rank", "model")
