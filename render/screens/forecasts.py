"""The latest forecasts: a sentence for each book and then for each series, those that need attention first."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from ...schemas.books import BookView
from ...schemas.units import describe_units
from ...schemas.wording import counted, describe_end, describe_measure, loss_size, money, share_used, step_of
from ..flags import warnings_in
from .book import book_summary
from .layout import Block, Lines, Screen, and_more, short_names, table_lines, wrap

_MOST_EXTRA_ROWS = 18


def forecasts_screen(
    table: pl.DataFrame,
    latest: pl.DataFrame,
    headlines: pl.DataFrame,
    books: Sequence[BookView],
    book_table: pl.DataFrame,
    failed_series: Collection[str | None],
    asked: bool,
    command: str,
) -> Screen:
    """`table` and `book_table` are what `command` prints in full. `failed_series` are the series with a failure."""
    rows = sorted(headlines.to_dicts(), key=lambda row: _urgency(row, failed_series))
    names = short_names(row["series"] for row in rows)
    entries = [_headline(row | {"series": names[row["series"]]}, row["series"] in failed_series) for row in rows]

    def rest(count: int) -> str:
        hidden = rows[-count:]
        counts = {
            "over a limit": sum(map(_is_over, hidden)),
            "with a failure": sum(_has_failed(row, failed_series) for row in hidden),
            "out of date": sum(row["out_of_date"] for row in hidden),
            "flagged": sum(_is_flagged(row) for row in hidden),
            "in the red zone": sum(row["zone"] == "red" for row in hidden),
        }
        return and_more("series", f". `{command}` shows them.", count, counts)

    blocks = [books_block(books, command), Block(entries, rest, weight=4)]
    of_books = table_lines(book_table) if asked and book_table.height else []
    if latest.is_empty():
        return Screen(blocks=blocks, asked=of_books)
    own = table.filter(latest["headline"])
    own = own.drop(name for name in own.columns if not own[name].count()).drop("age_days")
    is_brief = not asked and len(rows) < own.height <= _MOST_EXTRA_ROWS
    return Screen(
        blocks=blocks,
        asked=[*table_lines(table), *[""] * bool(of_books), *of_books] if asked else (),
        extra=table_lines(own) if is_brief else (),
        key=f"{describe_units(set(latest['unit']))} {_describe_ages(headlines['age_days'].to_list())}",
    )


def describe_headline(row: dict[str, Any]) -> str:
    def amount(name: str) -> str:
        if row[name] is None:
            return "none"
        in_money = f" ({money(row[f'{name}_money'], row['currency'])})" if row["value"] else ""
        return loss_size(row[name], row["unit"]) + in_money

    what = describe_measure("var", row["level"], row["horizon"], row["side"], step_of(row))
    used = "" if row["limit_used"] is None else f", {share_used(row['limit_used'])} of the limit"
    source = f"headline model {row['model']}, from {row['origin']}{describe_end(row['for_date'], row['horizon'])}"
    name = row["series"] + (" (OUT OF DATE)" if row["out_of_date"] else "")
    return f"{name}: {what} is {amount('var')}{used}, ES {amount('es')} ({source})."


def books_block(books: Sequence[BookView], command: str, head: Sequence[str] = ()) -> Block:
    """The books come in order of how much of a limit they use."""

    def rest(count: int) -> str:
        over = sum(view.is_over_a_limit for view in books[-count:])
        return and_more("book", f". `{command}` shows them.", count, {"over a limit": over})

    names = short_names(view.name for view in books)
    return Block(
        [book_summary(replace(view, name=names[view.name])).split("\n") for view in books], rest, head, weight=3
    )


def _is_over(row: Mapping[str, Any]) -> bool:
    return bool(row["limit_state"] == "over")


def _has_failed(row: Mapping[str, Any], failed_series: Collection[str | None]) -> bool:
    return row["var"] is None or row["series"] in failed_series


def _warnings(row: Mapping[str, Any]) -> list[str]:
    return warnings_in(row["flag"], row["model"])


def _is_flagged(row: Mapping[str, Any]) -> bool:
    return bool(_warnings(row) or row["price_warning"])


def _urgency(row: Mapping[str, Any], failed_series: Collection[str | None]) -> tuple[float, ...]:
    used = row["limit_used"] or 0
    states = (_has_failed(row, failed_series), row["out_of_date"], _is_flagged(row), row["zone"] == "red")
    return tuple(-each for each in (used * _is_over(row), *states, row["age_days"], used, row["zone"] == "amber"))


def _headline(row: dict[str, Any], has_failure: bool) -> Lines:
    remarks = ["OVER THE LIMIT."] * _is_over(row) + ["A part of its run failed."] * has_failure
    if row["out_of_date"]:
        remarks.append(f"It is out of date: {row['out_of_date_reason']}")
    remarks += [row["price_warning"]] * bool(row["price_warning"])
    remarks += [f"Flagged: {meaning}." for meaning in _warnings(row)]
    if row["zone"] in ("amber", "red"):
        remarks.append(
            f"{row['zone'].capitalize()} zone: {row['violations']} violations in {row['days']} {step_of(row)}s."
        )
    sentence = describe_headline(row)
    together = wrap(" ".join([sentence, *remarks]))
    apart = [*wrap(sentence), *wrap(f"    {' '.join(remarks)}")]
    return apart if remarks and len(apart) == len(together) else together


def _describe_ages(ages: Sequence[int]) -> str:
    if max(ages, default=0) <= 0:
        return ""
    if min(ages) == max(ages):
        return f"The origin is {counted(ages[0], 'day')} old."
    return f"The origins are {max(min(ages), 0):,} to {counted(max(ages), 'day')} old."
