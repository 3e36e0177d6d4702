"""Each exception of the period: its size, its causes, what else is known of its day, and the user's comment."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from ...readers.actuals import read_comments
from ...render.flags import describe_flag
from ...render.sheet import Sheet
from ...render.validation import Chapter, Reason
from ...schemas.errors import InputError
from ...schemas.settings.root import Settings
from ...schemas.wording import counted, listing, money
from ...store.reader import Reader
from ...tasks.fit.inputs import StoredInputs
from .record import is_restated
from .subject import Subject, is_exception
from .testing import count_sentence

Row = Mapping[str, Any]
_HOLDINGS_KEPT, _HOLDINGS_NAMED = 10, 4
_COLUMNS: dict[str, Any] = {
    "date": pl.Date,
    "origin": pl.Date,
    "basis": pl.String,
    **dict.fromkeys(("loss", "var", "es", "excess", "times_var"), pl.Float64),
    "holdings": pl.List(pl.Struct({"symbol": pl.String, "loss": pl.Float64})),
    "factors": pl.List(pl.Struct({"factor": pl.String, "loss": pl.Float64})),
    **dict.fromkeys(("events", "data_issues", "notes"), pl.List(pl.String)),
    **dict.fromkeys(("flag", "comment"), pl.String),
}


class DayCauses(NamedTuple):
    """A day's hypothetical loss by symbol and by factor, the series that it rests on, and what to know of it."""

    holdings: Mapping[str, float] = {}
    factors: Mapping[str, float] = {}
    series: Sequence[str] = ()
    notes: Sequence[str] = ()


def exceptions_chapter(subject: Subject, reader: Reader, settings: Settings, folder: Path) -> Chapter:
    is_any = is_exception() | is_exception("actual")
    days = subject.period.filter(is_any).with_columns(is_restated=is_restated()).to_dicts()
    causes = _book_causes(subject, reader, settings, days) if subject.book and days else {}
    series = sorted({name for each in causes.values() for name in each.series} or {subject.name})
    events, issues = StoredInputs(reader, settings, series).events(), reader.rows("data_issues", series=series)
    comments, reasons = _comments(subject, reader, folder)
    rows, shown = [], []
    for day in days:
        own = causes.get(day["date"], DayCauses(series=[subject.name]))
        facts = {name: day[name] for name in ("date", "origin", "var", "es", "flag")} | {
            "holdings": _largest(own.holdings, "symbol")[:_HOLDINGS_KEPT],
            "factors": _largest(own.factors, "factor"),
            "events": _events(events, own, day),
            "data_issues": _issues(issues, own, day),
            "notes": [*own.notes, *_notes(subject, reader, day)],
            "comment": comments.get(day["date"]),
        }
        losses = {basis: day[column] for basis, column in subject.bases.items()}
        times = {basis: loss / day["var"] for basis, loss in losses.items() if loss is not None and day["var"] > 0}
        for basis, column in subject.bases.items():
            if subject.period.filter(is_exception(column), date=day["date"]).height:
                loss = losses[basis]
                rows.append(facts | {"basis": basis, "loss": loss, "excess": loss - day["var"]})
                rows[-1]["times_var"] = times.get(basis)
        sizes = {f"{basis} loss" if subject.book else "loss": loss for basis, loss in losses.items()}
        ratio, note = round(max(times.values()), 2) if times else None, "\n".join(_sentences(facts, day))
        shown.append({"date": day["date"], "VaR": day["var"], **sizes, "times VaR": ratio, "note": note or None})
    table, paragraphs = pl.DataFrame(rows or None, _COLUMNS), [count_sentence(subject)]
    if (worst := table.drop_nulls("times_var").sort("times_var").tail(1).to_dicts()) != []:
        day = worst[0]
        size = f"{subject.size(day['loss'])} on {day['date']}, {day['times_var']:.2f} times its VaR"
        paragraphs[0] += f" The largest was a loss of {size}."
    if (earlier := subject.year.filter(is_any, pl.col("date") < subject.start)["date"]).len():
        paragraphs.append(f"The traffic light also covers earlier ones, on {listing(earlier, 12)}.")
    if subject.book and (silent := sum(day["date"] not in comments for day in days)):
        paragraphs.append(f"There is no comment for {silent} of the {counted(len(days), 'day')} below.")
    sheet = Sheet("Exceptions", paragraphs, {"Exceptions": pl.DataFrame(shown, infer_schema_length=None)})
    return Chapter(sheet, [Reason("note", paragraphs[0]), *reasons], {"exceptions": table})


def _book_causes(subject: Subject, reader: Reader, settings: Settings, days: Sequence[Row]) -> dict[date, DayCauses]:
    """Revalue the stored holdings, on these days alone."""
    from ...tasks.book.holding import series_of
    from ...tasks.book.rolling import loss_causes
    from ...tasks.book.runs.figures import valuation_at
    from ...tasks.book.runs.loading import load_inputs, with_left_out
    from ...tasks.book.runs.recipes import made_otherwise

    book, found = settings.books[subject.name], {}
    today, _ = load_inputs(reader, subject.name, book, settings.window, None, None, settings.calendars)
    today, origins = today.with_inputs(settings, reader), [day["origin"] for day in days]
    rows = reader.rows("book_forecasts", series=subject.name, origin=origins)
    made_from = dict.fromkeys(origins, with_left_out(reader, today, origins))
    for earlier, own in made_otherwise(reader, settings, today, rows):
        made_from |= dict.fromkeys(own["origin"], with_left_out(reader, earlier, origins))
    for day in days:
        origin, inputs = day["origin"], made_from[day["origin"]]
        try:
            if not (valued := valuation_at(inputs, inputs.held_on(origin) or inputs.dates[0], origin)):
                raise InputError("A holding that its VaR has is not covered any more.")
            holdings, factors = loss_causes(valued, day["date"])
        except InputError as error:
            found[day["date"]] = DayCauses(notes=[f"The causes are not known. {error}"])
            continue
        total, notes = math.fsum(holdings.values()), []
        if not math.isclose(total, day["loss"], rel_tol=1e-6, abs_tol=0.01):
            notes = [f"The causes add up to {subject.size(total)}: data or settings have changed since the last run."]
        found[day["date"]] = DayCauses(holdings, factors, sorted(series_of(valued.holdings)), notes)
    return found


def _comments(subject: Subject, reader: Reader, folder: Path) -> tuple[dict[date, str], list[Reason]]:
    """The file goes before the store, so that a new comment needs no run."""
    stored = dict(reader.rows("book_comments", ["date", "comment"], series=subject.name).rows())
    if not subject.book or not subject.book.comments:
        return stored, []
    try:
        return dict(read_comments(subject.book.comments.source, folder, subject.name).rows()), []
    except InputError as error:
        return stored, [Reason("note", f"Only stored comments are shown. {error}")]


def _largest(losses: Mapping[str, float], key: str) -> list[dict[str, Any]]:
    ordered = sorted(losses.items(), key=lambda item: -item[1])
    return [{key: name, "loss": loss} for name, loss in ordered if round(loss, 2)]


def _events(events: pl.DataFrame, causes: DayCauses, day: Row) -> list[str]:
    """An event after a close moves the next day, and one of unknown time may."""
    when, time = pl.col("date"), pl.col("time")
    on_day = when.is_between(day["origin"], day["date"], "right") & time.ne_missing("after")
    before = when.is_between(day["origin"], day["date"], "left") & time.ne_missing("before")
    before &= (time == "after") | (pl.col("kind") == "earnings")
    found = events.filter(on_day | before, pl.col("series").is_in(list(causes.series)).fill_null(True)).to_dicts()
    found.sort(key=lambda event: -abs(causes.holdings.get(event["series"], 0.0)))
    return [" ".join(filter(None, (event["series"], event["kind"], f"on {event['date']}"))) for event in found]


def _issues(issues: pl.DataFrame, causes: DayCauses, day: Row) -> list[str]:
    found = issues.filter(pl.col("date").is_between(day["origin"], day["date"]), pl.col("series").is_in(causes.series))
    return [f"{series}: {text}" for series, text in found["series", "message"].unique(maintain_order=True).rows()]


def _notes(subject: Subject, reader: Reader, day: Row) -> Iterator[str]:
    if day["is_restated"] and day["var_now"] is not None:
        yield f"The VaR was later restated to {subject.size(day['var_now'])}."
    if subject.book:
        warnings = reader.rows("book_warnings", ["message"], series=subject.name, origin=day["origin"])["message"]
        yield from warnings.head(_HOLDINGS_NAMED)
        if left_out := reader.rows("book_uncovered", series=subject.name, origin=day["origin"])["symbol"].to_list():
            yield f"The VaR left out {listing(left_out)}."


def _sentences(facts: Row, day: Row) -> Iterator[str]:
    for label, key in (("Holdings", "symbol"), ("Factors", "factor")):
        parts = facts[label.lower()][: _HOLDINGS_NAMED if key == "symbol" else None]
        if named := [f"{part[key]} {money(part['loss'])}" for part in parts]:
            rest = sum(part["loss"] for part in facts["factors"]) - sum(part["loss"] for part in parts)
            yield f"{label}: {'; '.join(named + [f'all others {money(rest)}'] * (abs(rest) >= 0.5))}."
    if day["actual"] is not None:
        yield f"Trades, fees and the rest: {money(day['actual'] - day['loss'])}."
    if facts["events"]:
        yield f"Events: {listing(facts['events'])}."
    yield from (f"Data issue, {text}" for text in facts["data_issues"][:_HOLDINGS_NAMED])
    if more := facts["data_issues"][_HOLDINGS_NAMED:]:
        yield f"The JSON and the workbook have {counted(len(more), 'more data issue')}."
    if facts["flag"]:
        yield f"Flags: {describe_flag(facts['flag'])}"
    yield from facts["notes"]
    if facts["comment"]:
        yield f"Comment: {facts['comment']}"
