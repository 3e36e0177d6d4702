"""What the store records of the period: restatements, breaches of limits, and what the figures rest on."""

import json
import shlex
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from ...render.sheet import Sheet
from ...render.validation import Chapter, Reason
from ...schemas.digests import short_digest
from ...schemas.settings.root import Settings
from ...schemas.version import VERSION
from ...schemas.wording import counted, describe_measure, listing, money, share_used, step_of
from ...store.issued import first_stored
from ...store.reader import Reader
from ...store.writer import TOLERANCE
from ...tasks.forecast.positions import with_positions
from .subject import Subject, is_exception

_BOOK_INPUTS = ("corrected holdings", "revised prices or other market data", "revised net assets")
_MOST_SHOWN = 5


def is_restated() -> pl.Expr:
    pairs = [(pl.col(name), pl.col(f"{name}_now")) for name in ("var", "es")]
    return pl.any_horizontal(((old - new).abs() > TOLERANCE).fill_null(old.ne_missing(new)) for old, new in pairs)


def restatements_chapter(subject: Subject) -> Chapter:
    days = subject.longer
    changed = days.filter(is_restated())
    why = [listing(_causes(row, bool(subject.book))) for row in changed.to_dicts()]
    table = changed.select("date", "origin", "var", "var_now", "es", "es_now", why=pl.Series(why, dtype=pl.String))
    within = changed.filter(pl.col("date") >= subject.start).height
    text = f"The figures are judged as first issued. None of the {days.height:,} has been restated since."
    if changed.height:
        causes = listing(f"{count:,} for {cause}" for cause, count in Counter(why).most_common())
        old, new = (
            max(days.filter(is_exception(column, var)).height for column in subject.bases.values())
            for var in ("var", "var_now")
        )
        text = (
            f"The figures are judged as first issued. Since then {changed.height:,} of {days.height:,} have been "
            f"restated, {within:,} of them in the period: {causes}. Today's figures give "
            f"{counted(new, 'exception')} on those {days.height:,} days, and the issued ones {old}."
        )
    if late := int(days["is_late"].sum()):
        text += f" Computed after their day, from the data up to it: {'all' if late == days.height else f'{late:,}'}."
    largest = table.sort((pl.col("var") - pl.col("var_now")).abs(), descending=True).head(_MOST_SHOWN)
    shown = largest.sort("date").select("date", **{"VaR issued": "var", "VaR today": "var_now"}, why="why")
    sheet = Sheet("Restatements", [text], {"The largest restatements": shown}) if changed.height else None
    facts = {"restated": within, "made_later": int(subject.period["is_late"].sum())}
    return Chapter(sheet, [Reason("note", text)], {"restatements": table}, facts)


def _causes(row: Mapping[str, Any], is_book: bool) -> list[str]:
    """Compare the digests of what the issued figure and today's were made from."""
    old, new = (row[name].partition(".")[0] for name in ("settings", "settings_now"))
    causes = ["other settings"] * (old != new)
    if is_book:
        parts = zip(_BOOK_INPUTS, row["inputs"].split("."), row["inputs_now"].split("."), strict=False)
        found = [cause for cause, before, after in parts if before != after]
        # Other holdings, or other settings, draw on other prices too.
        causes += [cause for cause in found[:1] if not causes or cause == _BOOK_INPUTS[0]]
    elif row["inputs"] != row["inputs_now"] and not causes:
        causes.append(_BOOK_INPUTS[1])
    if row["version"] != row["version_now"]:
        # Another version may digest the same prices differently.
        version = "another version of tailcast" + " or revised prices" * (_BOOK_INPUTS[1] in causes)
        causes = [*(cause for cause in causes if cause != _BOOK_INPUTS[1]), version]
    return causes or ["an unrecorded cause"]


def limits_chapter(subject: Subject, reader: Reader, settings: Settings) -> Chapter:
    """A breach is a run of origins over a limit. One that reaches into the period counts with its whole length."""
    rows = _limit_states(subject, reader, settings).filter(pl.col("origin") <= subject.end)
    runs = rows.sort("limit", "origin").with_columns(run=pl.struct("limit", "state").rle_id())
    breaches = (
        runs.with_columns(is_last=pl.col("origin") == pl.max("origin"))
        .filter(state="over")
        .group_by("run", maintain_order=True)
        .agg(
            pl.first("limit"),
            first_day=pl.min("origin"),
            last_day=pl.max("origin"),
            days=pl.len().cast(pl.Int64),
            peak=pl.max("figure"),
            peak_used=pl.max("used"),
            open=pl.any("is_last"),
        )
        .filter(pl.col("last_day") >= subject.start)
        .drop("run")
        .sort("first_day", "limit")
    )
    period = rows.filter(pl.col("origin") >= subject.start)
    if period.is_empty():
        return Chapter(None, [], {"limit_breaches": breaches})
    text = f"No limit was breached; the highest use was {share_used(period['used'].max()) or 'not known'}."  # type: ignore[arg-type]
    if breaches.height:
        longest, times = breaches.sort("days").row(-1, named=True), counted(breaches.height, "time")
        times = "once," if breaches.height == 1 else f"{times}, the longest"
        text = f"A limit was breached {times} for {counted(longest['days'], 'day')}"
        text += f" from {longest['first_day']}." + " A breach was still open at the end." * breaches["open"].any()
    if unknown := period.filter(state="unknown")["origin"].n_unique():
        text += f" On {counted(unknown, 'day')} a limit could not be checked."
    text += " The limit is today's." * (not subject.book)
    use = pl.Series([share_used(used) for used in breaches["peak_used"]], dtype=pl.String)
    shown = breaches.select("limit", **{"from": "first_day", "to": "last_day"}, days="days", peak="peak", used=use)
    sheet = Sheet("Limits", [text], {"Limit breaches": shown}) if breaches.height else None
    return Chapter(sheet, [Reason("note", text)], {"limit_breaches": breaches})


def _limit_states(subject: Subject, reader: Reader, settings: Settings) -> pl.DataFrame:
    position = settings.positions.get(subject.name)
    if subject.book or not position or not position.limit:
        return first_stored(reader, "book_limits", series=subject.name)["limit", "origin", "figure", "used", "state"]
    track = subject.track | {"side": position.side, "level": position.level, "horizon": position.horizon}
    rows = with_positions(reader.with_units(first_stored(reader, "forecasts", **track)), settings.positions)
    measure = describe_measure("var", position.level, position.horizon, step=step_of(subject.days.row(-1, named=True)))
    name = f"{measure} up to {money(position.limit)}"
    state = pl.col("limit_state").fill_null("unknown")
    return rows.select("origin", limit=pl.lit(name), figure="var_money", used="limit_used", state=state)


def provenance_chapter(subject: Subject, reader: Reader, settings: Settings) -> Chapter:
    days, track = subject.longer, subject.track
    options = {"start": subject.start, "end": subject.end, "level": track["level"]}
    options |= {} if subject.book else {"model": track["model"], "side": track["side"]}
    command = shlex.join(
        ["tailcast", "validate", subject.name, *(f"--{key}={value}" for key, value in options.items())]
    )
    items = {
        "command": command,
        "version": f"tailcast {VERSION}; the forecasts were made by {listing(days['version'].unique().sort())}",
        **dict(_settings(subject, reader, settings)),
        "settings digests": listing(days["settings"].unique(maintain_order=True)),
        "forecasts": f"{days.height:,}, for {days['date'][0]} to {days['date'][-1]}, from "
        + counted(days["run_id"].n_unique(), "run"),
        **dict(_data(subject, reader)),
        "digest of the figures": short_digest(days["date", "var", "es", "loss", "actual"].write_csv().encode()),
    }
    table = pl.DataFrame({"item": list(items), "value": list(items.values())})
    method = _method(subject)
    sheet = Sheet("Method, settings, version and data", method, {"Settings and data": table})
    return Chapter(sheet, [], {"provenance": table, "days": _days(subject)}, {"method": method})


def _days(subject: Subject) -> pl.DataFrame:
    own = ["actual", "model_loss"] if subject.book else []
    return subject.longer.select("date", "origin", "var", "es", "loss", *own, "flag")


def _settings(subject: Subject, reader: Reader, settings: Settings) -> Iterator[tuple[str, str]]:
    if subject.book:
        yield from (("window", str(settings.window)), ("model", subject.book.model))
        for key, value in subject.book.model_dump(mode="json", exclude={"model"}, exclude_defaults=True).items():
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            is_long = isinstance(value, dict) and len(value) > 2 * _MOST_SHOWN
            yield key, f"{len(value):,} entries, with the digest {short_digest(text.encode())}" if is_long else text
    else:
        recipes = reader.rows("recipes", settings=subject.longer["settings"].unique().to_list())
        yield from (
            (f"settings {key}", text) for key, text in recipes["settings", "recipe"].unique().sort("settings").rows()
        )


def _data(subject: Subject, reader: Reader) -> Iterator[tuple[str, str]]:
    for table in ("holdings", "book_pnl") if subject.book else ("returns",):
        days = reader.rows(table, ["date"], series=subject.name)["date"].unique().sort()
        if (days := days.filter(days <= subject.end)).len():
            yield f"stored {table.removeprefix('book_')}", f"{counted(days.len(), 'day')}, {days[0]} to {days[-1]}"
    if subject.book:
        yield "market data digest", subject.days["inputs"][-1].split(".")[1]


def _method(subject: Subject) -> list[str]:
    of_book = (
        "The book's VaR and ES rest on the holdings and prices up to the day before. The hypothetical loss is "
        "that of those holdings, unchanged for a day, at today's stored prices. The actual loss is the desk's own. "
        "Causes split the hypothetical loss, and a negative one is a gain."
    )
    of_series = "VaR and ES are forecast from the returns up to the day before, and set against today's stored returns."
    return [
        of_book if subject.book else of_series,
        "An exception is a loss above the VaR that was first issued for it. The traffic light covers the 250 days to "
        "the period's end. The count is tested by Kupiec's test, the timing by Christoffersen's, and the size of ES by "
        "McNeil and Frey's, with exact or simulated p-values.",
        "The verdict is that of the worst reason: a red one fails the model, and an amber one calls for review. "
        "Limits and challengers do not enter it. The zones follow the Basel framework; tailcast claims no compliance.",
    ]
