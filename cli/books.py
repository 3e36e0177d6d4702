"""What `book` is asked, and how books are printed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import ValidationError

from ..readers.tables.sources.unpacking import stem_of
from ..render.screens.book import book_summary
from ..render.text import cells_of, columns_text
from ..schemas.books import TERM_COLUMNS, BookView
from ..schemas.errors import InputError, did_you_mean
from ..schemas.settings.books import BookSettings
from ..schemas.settings.root import Settings, describe_mistake
from ..schemas.wording import counted, printable, quantity
from .options import pairs
from .output import print_message, rows_of, to_json

_HOLDINGS_SHOWN = 20
_NUMERIC = ("quantity", "price", "value", "multiplier")
_COLUMNS_SHOWN = ("symbol", "kind", "currency", *_NUMERIC, *TERM_COLUMNS)


def numbers(given: list[str] | None, flag: str, example: str, *, add: bool = False) -> dict[str, float]:
    """Read NAME=NUMBER. A name that comes twice is an error, unless its numbers are to be added."""
    found = dict[str, float]()
    for name, text in pairs(given, flag, example):
        try:
            number = float(text.removesuffix("%") if flag == "--shock" else text)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise InputError(f"{flag} {name}={text} has no number. Write it like {flag} {example}.")
        if name in found and not add:
            raise InputError(f"{flag} is given twice for {name}. Keep one.")
        found[name] = found.get(name, 0.0) + number
    return found


def column_roles(given: list[str] | None) -> dict[str, str]:
    """Read ROLE=HEADER, where no header takes the role away."""
    dropped = {text[:-1]: "" for text in given or () if text.endswith("=")}
    return dict(pairs([text for text in given or () if not text.endswith("=")], "--column", "symbol=ISIN")) | dropped


def trades_of(given: list[str] | None) -> dict[str, Any]:
    """Read SYMBOL=QUANTITY, which for a contract that is not held may end in @PRICE."""
    parts = [(symbol, *text.partition("@")) for symbol, text in pairs(given, "--trade", "AAPL=-100")]
    trades = numbers([f"{symbol}={quantity}" for symbol, quantity, _, _ in parts], "--trade", "AAPL=-100", add=True)
    prices = numbers([f"{symbol}={price}" for symbol, _, at, price in parts if at], "--trade", "OPTION=2@3.45")
    return trades | {symbol: {"quantity": trades[symbol], "price": price} for symbol, price in prices.items()}


def chosen_book(
    wanted: str, settings: Settings, entries: Mapping[str, Mapping[str, object]], **flags: Any
) -> tuple[str, BookSettings]:
    """Return the name and the settings of a book or a file, with the flags applied.

    `entries` has, under each key of an entry of `symbols`, its value for some symbols.
    """
    if wanted in settings.books:
        name, given = wanted, settings.books[wanted].model_dump(exclude_unset=True)
    elif "://" in wanted or Path(wanted).expanduser().exists() or set(wanted) & set("./\\*?["):
        is_pattern = "://" in wanted or set(Path(wanted).name) & set("*?[")
        stem = "" if is_pattern else stem_of(Path(wanted).resolve().name)
        # A file that is named after its day alone would read as a second date.
        name = stem if any(map(str.isalpha, stem)) else "The book"
        given = {"holdings": wanted if "://" in wanted else str(Path(wanted).expanduser().absolute())}
    else:
        known = f" The books are {', '.join(settings.books)}." if settings.books else ""
        raise InputError(f"There is no book or file {wanted!r}.{did_you_mean(wanted, settings.books)}{known}")
    for key, value in flags.items():
        if value:
            given[key] = given.get(key, {}) | value if isinstance(value, dict) else value
    for key, values in entries.items():
        for symbol, value in values.items():
            symbols = given.setdefault("symbols", {})
            known = next((each for each in reversed(symbols) if each.casefold() == symbol.casefold()), symbol)
            entry = symbols.get(known, symbol)
            symbols[known] = ({"series": entry} if isinstance(entry, str) else entry) | {key: value}
    try:
        return name, BookSettings(**given)
    except ValidationError as error:
        raise InputError(f"In the command's options: {describe_mistake(error)}") from None


def show_reading(settings: BookSettings, folder: Path, as_json: bool, whole: bool) -> None:
    """Print how a book's files are read and reconciled, and their last day's holdings."""
    # It loads numba, which `forecast` and `status` need only for a workspace with books.
    from ..tasks.book.runs.keeping import account_of

    read = account_of(settings, folder)
    last = read.rows.filter(pl.col("date").eq_missing(pl.max("date")))
    if as_json:
        print(to_json({"reading": read.account, "warnings": read.notes, "holdings": rows_of(last)}))
        return
    print("\n".join(map(printable, read.account)))
    day, shown = last["date"][0], last if whole else last.head(_HOLDINGS_SHOWN)
    print(f"\n{counted(last.height, 'holding')}{f' on {day}' if day else ', with no date'}:")
    named = [name for name in _COLUMNS_SHOWN if name in shown.columns and shown[name].count()]
    counts = pl.Series("quantity", [quantity(each) for each in shown["quantity"]])
    print(columns_text({name: cells_of(counts if name == "quantity" else shown[name]) for name in named}, _NUMERIC))
    if shown.height < last.height:
        print("--all lists the others.")
    for note in read.notes:
        print_message(f"Warning: {note}")


def book_as_dict(view: BookView) -> dict[str, Any]:
    plain = (
        "for_date",
        "held_on",
        "currency",
        "value",
        "net_assets",
        "level",
        "horizon",
        "var",
        "es",
        "flag",
        "warnings",
        "unrefreshed",
    )
    frames = {"holdings": view.holdings.drop("level", "horizon"), "uncovered": view.uncovered, "limits": view.limits}
    frames |= {"changes": view.changes, "periods": view.stresses.drop("var", "es")}
    frames |= {"factors": view.factors.drop("level", "horizon"), "grid": view.grid}
    return {
        "book": view.name,
        "as_of": view.origin,
        **{key: getattr(view, key) for key in plain},
        **{key: rows_of(frame.drop("series", "origin")) for key, frame in frames.items()},
        "stressed": view.stressed and {key: view.stressed[key] for key in ("start", "end", "var", "es")},
        "backtest": view.light._asdict(),
        "out_of_date": bool(view.out_of_date),
        "out_of_date_reason": view.out_of_date,
    }


def book_rows(view: BookView, today: date, filters: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield a book's forecasts with the keys of a series'. `var` and `es` are percentages, which a book has not."""
    for row in view.forecasts.to_dicts():
        measured = {"level": row["level"], "horizon": row["horizon"]}
        if all(not filters.get(key) or value in filters[key] for key, value in measured.items()):
            limit = next(iter(view.limits.filter(**measured, measure="var").to_dicts()), {})
            yield {
                **{"series": view.name, "model": "book", "origin": view.origin, "age_days": (today - view.origin).days},
                **{"side": "long", **measured, "var": None, "es": None, "value": view.value, "currency": view.currency},
                **{"var_money": row["var"], "es_money": row["es"], "limit": limit.get("allowed")},
                **{"limit_used": limit.get("used"), "flag": row["flag"], "headline": True},
                **{"out_of_date": bool(view.out_of_date), "out_of_date_reason": view.out_of_date},
                "unit": "money",
                "for_date": row["for_date"],
                "uncovered": view.uncovered["symbol"].to_list(),
            }


def show_books(views: Sequence[BookView]) -> None:
    for view in views:
        print(f"\n{book_summary(view)}")
