"""Verdicts: a sentence for each series and book, the worst first."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import polars as pl

from ...schemas.arguments import TRACK
from ...schemas.wording import counted, describe_track, level_name, listing, step_of
from ..backtests import SUMMARY_KEY, TESTS_KEY, period_tables, summary_table
from ..results import light_zone
from .layout import ALL_OR_SERIES, Block, Screen, and_more, short_names, table_block, table_lines, wrap

_ZONES = ("red", "amber", "green")
# What the tests of VaR look at. The others are tests of ES.
_EITHER = "count or timing"
_SUBJECTS = {
    **dict.fromkeys(("binomial", "kupiec"), "count"),
    **dict.fromkeys(("independence", "ljung_box", "duration", "du_escanciano_conditional"), "timing"),
    **dict.fromkeys(("conditional_coverage", "dq_hit", "dq_var", "dq"), _EITHER),
}
_KEY = (
    "A violation is a loss above VaR. The tests look at their count and timing, and at the size of ES. They reject at "
    "5 %, so a right model fails one in twenty by chance."
)
Row = Mapping[str, Any]


def verdicts_screen(verdicts: pl.DataFrame, shown: pl.DataFrame, asked: bool, tests: bool) -> Screen:
    """`shown` are the tracks that get a sentence. `tests` asks for every test of every track."""
    tracks = _standings(verdicts)
    others = tracks.join(shown, on=TRACK, how="anti").filter(zone="red")
    also_red = others.group_by("series", "model").agg(also_red=pl.struct(TRACK[1:]))
    rows = tracks.join(shown, on=TRACK, maintain_order="left")
    rows = rows.join(also_red, on=["series", "model"], how="left", maintain_order="left")
    ordered, names = sorted(rows.to_dicts(), key=_urgency), short_names(rows["series"])
    steps = {row["series"]: step_of(row) for row in ordered}

    def rest(count: int) -> str:
        return f"... and {count:,} more ({_count_zones(ordered[-count:])}){ALL_OR_SERIES}"

    blocks = [Block([wrap(_describe(row, names[row["series"]])) for row in ordered], rest, weight=4)]
    opening = f"Traffic lights of the last 250 days: {_count_zones(ordered)}." if rows["zone"].count() > 1 else ""
    if tests or (asked and tracks.height == 1):
        tables = [
            line for heading, table in period_tables(verdicts, steps) for line in ("", *table_lines(table, heading))
        ]
        return Screen(opening, blocks, asked=tables[1:], key=TESTS_KEY)
    if asked:
        return Screen(opening, blocks, asked=table_lines(summary_table(verdicts)), key=SUMMARY_KEY)
    if tracks.height == 1:
        heading, table = next(period_tables(verdicts, steps))
        table = table.sort(pl.col("verdict").ne_missing("reject"), maintain_order=True)
        more = partial(and_more, "test", ", which --tests prints.")
        return Screen(opening, [*blocks, table_block(table, more, f"\n{heading}")], key=TESTS_KEY)
    by_model = _by_model(tracks)
    heading = "Each model's lights, over all its series, sides, levels and horizons:"
    return Screen(
        opening,
        blocks,
        extra=table_lines(by_model, heading) if tracks.height > len(ordered) else (),
        key=_KEY,
    )


def _standings(verdicts: pl.DataFrame) -> pl.DataFrame:
    """Return for each track its light, and what the tests found over all its days."""

    def of(test: str, period: str, column: str) -> pl.Expr:
        return pl.col(column).filter(test=test, period=period).first()

    whole = pl.col("period") == "all"
    return verdicts.group_by(TRACK, maintain_order=True).agg(
        zone=light_zone().filter(test="traffic_light", period="last_250").first(),
        recent=of("traffic_light", "last_250", "violations"),
        days=of("kupiec", "all", "days"),
        violations=of("kupiec", "all", "violations"),
        finding=of("kupiec", "all", "finding"),
        miscounts=of("kupiec", "all", "verdict").eq_missing("reject"),
        rejected=pl.col("test").filter(whole, pl.col("verdict") == "reject"),
        tests=pl.col("verdict").filter(whole).count(),
    )


def _urgency(row: Row) -> tuple[int, ...]:
    too_many = row["miscounts"] and row["violations"] > row["days"] * (1 - row["level"])
    states = (row["zone"] == "red", too_many, bool(row["also_red"]), row["zone"] == "amber", len(row["rejected"]))
    return tuple(-each for each in states)


def _count_zones(rows: Sequence[Row]) -> str:
    zones = [row["zone"] for row in rows]
    return ", ".join(f"{zones.count(zone):,} {zone or 'without a light'}" for zone in (*_ZONES, None) if zone in zones)


def _describe(row: Row, name: str) -> str:
    subject = f"{name} ({describe_track(row)})"
    if not row["days"]:
        return f"{subject}: no forecast has an outcome yet."
    period = step_of(row) if row["horizon"] == 1 else "period"
    light = f"no light, since that needs 250 {period}s"
    if row["zone"]:
        zone = "RED" if row["zone"] == "red" else row["zone"]
        light = f"{zone}, with {counted(row['recent'], 'violation')} in the last 250 {period}s"
    sentences = [f"Over {counted(row['days'], period)}, {row['finding']}."]
    if rejected := row["rejected"]:
        subjects = list(dict.fromkeys(_SUBJECTS.get(test, "ES") for test in rejected))
        subjects = [each for each in subjects if each != _EITHER or {"count", "timing"}.isdisjoint(subjects)]
        verb = "rejects" if len(rejected) == 1 else "reject"
        sentences.append(f"{len(rejected)} of {row['tests']} tests {verb}, on {listing(subjects)}.")
    elif row["tests"]:
        sentences.append(f"None of {row['tests']} tests rejects.")
    if row["also_red"]:
        red = [
            f"{track['horizon']}-{step_of(row)} {track['side']} {level_name(track['level'])}"
            for track in row["also_red"]
        ]
        sentences.append(f"The model is RED at {listing(red, 2)}.")
    return f"{subject}: {light}.\n    {' '.join(sentences)}"


def _by_model(tracks: pl.DataFrame) -> pl.DataFrame:
    too_many = pl.col("violations") > pl.col("days") * (1 - pl.col("level"))
    table = tracks.group_by("model").agg(
        *((pl.col("zone") == zone).sum().alias(zone) for zone in _ZONES),
        pl.col("zone").null_count().alias("no light"),
        (pl.col("miscounts") & too_many).sum().alias("too many violations"),
        (pl.col("miscounts") & ~too_many).sum().alias("too few"),
    )
    return table.sort("red", "amber", "too many violations", "model", descending=[True, True, True, False])
