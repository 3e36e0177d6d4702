"""Joining the rows of all files into the table of holdings."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import Any

import polars as pl

from ...schemas.books import IDENTITY_COLUMNS, TERM_COLUMNS, ContractTerms
from ...schemas.currencies import major_unit
from ...schemas.errors import InputError
from ..tables.vocabulary import words_of
from .entries import HoldingRow
from .kinds import is_isin
from .ledger import Trade
from .terms import terms_of

_TYPES = {"date": pl.Date, "symbol": pl.String, "quantity": pl.Float64, "currency": pl.String, "kind": pl.String}
_EXTRAS = {"price": pl.Float64, "value": pl.Float64, "name": pl.String, "tag": pl.String}
_DETAILS = {"multiplier": pl.Float64, "kind_assumed": pl.Boolean, "total": pl.Float64, "total_currency": pl.String}
_NO_CURRENCY = "CASH"
_SPELLINGS = {text: word for word in ("call", "put", "american", "european") for text in (word, word[0])}


@dataclass
class FileRead:
    place: str
    positions: list[HoldingRow] = field(default_factory=list)
    trades: list[Trade] = field(default_factory=list)


def joined_trades(ledgers: Sequence[FileRead]) -> list[Trade]:
    """Equal rows within a file are several fills, but exports that overlap list the same trade twice."""
    seen, trades = Counter[object](), []
    for ledger in ledgers:
        own = Counter[object]()
        for trade in ledger.trades:
            key = trade.entry.day, trade.entry.symbol, trade.entry.quantity, trade.cash, trade.entry.account
            own[key] += 1
            trades += [trade] * (own[key] > seen[key])
        seen |= own
    return trades


def joined_books(books: Sequence[FileRead], notes: list[str]) -> list[HoldingRow]:
    """Files of the same day and account are versions of one book, of which the last by name counts."""
    parts: dict[object, tuple[str, list[HoldingRow]]] = {}
    for book in books:
        if len(books) > 1 and not all(entry.day for entry in book.positions):
            raise InputError(
                f"{book.place} has no date, and is one of several files. Put one in its name, as 2024-02-16."
            )
        own: dict[tuple[object, str], list[HoldingRow]] = {}
        accounts = " ".join(sorted({entry.account for entry in book.positions}))
        for entry in book.positions:
            own.setdefault((entry.day, accounts), []).append(entry)
        for key, entries in own.items():
            if key in parts:
                if not accounts and not _are_versions(entries, parts[key][1]):
                    raise InputError(
                        f"{book.place} and {parts[key][0]} are both of {key[0]}, and differ so much that they may be "
                        "two accounts. If they are, give each a column `account`. If one corrects the other, remove "
                        "the old one."
                    )
                notes.append(f"{book.place} and {parts[key][0]} are both of {key[0]}, so only the former counts.")
            parts[key] = book.place, entries
    return [entry for _, entries in parts.values() for entry in entries]


def _are_versions(one: Sequence[HoldingRow], other: Sequence[HoldingRow]) -> bool:
    """A correction leaves most quantities as they were, while two accounts hardly ever share them."""
    first, second = ({(row.symbol, row.quantity) for row in rows if row.kind != "cash"} for rows in (one, other))
    return 2 * len(first & second) >= max(len(first), len(second), 1)


def keep_firms_apart(entries: Sequence[HoldingRow]) -> None:
    """Where firms share a symbol, make it their ticker, and add to it what tells them apart: BA (BOEING)."""
    sharing = defaultdict[object, list[HoldingRow]](list)
    for entry in entries:
        if entry.kind not in ("cash", "other"):
            sharing[entry.day, entry.symbol].append(entry)
    marks: dict[str, str] = {}
    for rows in (rows for rows in sharing.values() if len(rows) > 1):
        if mark := _telling_mark(rows):
            marks[rows[0].symbol] = mark
    for entry in entries:
        if (mark := marks.get(entry.symbol)) and (own := entry.details.get(mark) or (mark != "terms" and entry.name)):
            is_ticker = entry.symbol != entry.name and entry.symbol not in map(entry.details.get, ("isin", "cusip"))
            entry.details = {"ticker": entry.symbol} | entry.details if is_ticker else entry.details
            entry.symbol = f"{entry.symbol} ({own})"


def _telling_mark(rows: Sequence[HoldingRow]) -> str | None:
    """Return what shows that rows of one symbol are different things. Accounts spell one firm's name in many ways."""
    for role in ("isin", "cusip", "sedol"):
        codes = [row.details.get(role) for row in rows]
        if len(set(codes) - {None}) > 1:
            return role
        if all(codes):
            return None
    terms = {tuple(map(row.details.get, ("right", "strike", "expiry", "coupon", "maturity"))) for row in rows}
    if len(terms) > 1:
        for row in (row for row in rows if row.kind != "security"):
            row.details["terms"] = " ".join(str(row.details[name]) for name in TERM_COLUMNS if name in row.details)
        return "terms"
    if rows[0].price and len({(row.price, row.currency) for row in rows}) == 1:
        return None
    names = {tuple(words_of(row.name)) for row in rows if row.name and row.name != row.symbol}
    is_listed_apart = len({(row.details.get("exchange"), row.currency) for row in rows}) > 1
    if len({name[: 1 + is_listed_apart] for name in names}) > 1:
        return "name"
    exchanges = {row.details.get("exchange") for row in rows}
    return "exchange" if not names and None not in exchanges and len(exchanges) > 1 else None


def _details(entry: HoldingRow) -> dict[str, Any]:
    """Return a holding's identifiers, and the terms that its kind has."""
    found = {name: entry.details.get(name) for name in IDENTITY_COLUMNS}
    if is_isin(entry.symbol):
        found["isin"] = found["isin"] or entry.symbol
    elif any(found.values()) and entry.symbol not in (entry.name, *found.values(), entry.details.get("sedol")):
        found["ticker"] = found["ticker"] or entry.symbol
    found["notional"] = entry.details.get("notional")
    if entry.kind not in ("security", "cash", "other"):
        found |= {name: entry.details[name] for name in TERM_COLUMNS if name in entry.details}
        for name in found.keys() & {"right", "style"}:
            found[name] = _SPELLINGS.get(str(found[name]).lower())
        if "frequency" in found:
            found["frequency"] = int(found["frequency"]) if found["frequency"] in (1, 2, 4, 12) else None
        # An option whose terms are in columns may go by its underlying's ticker.
        if entry.kind == "option" and re.fullmatch(r"[A-Z.]{1,6}", ticker := found["ticker"] or entry.symbol):
            found.setdefault("underlying", ticker)
        named = _named_terms(entry.symbol, entry.name, entry.kind, entry.day and entry.day.year, entry.currency)
        found |= {name: term for name, term in named.known.items() if found.get(name) is None}
    return found


@lru_cache(maxsize=4096)
def _named_terms(symbol: str, name: str | None, kind: str, year: int | None, currency: str | None) -> ContractTerms:
    return terms_of(symbol, name, kind, date(year, 1, 1) if year else None, currency)[1]


def holdings_frame(found: Iterable[HoldingRow]) -> pl.DataFrame:
    entries = list(found)
    currencies = {major_unit(entry.currency)[0] for entry in entries if entry.currency}
    # Where only the cash names a currency, or only the securities do, it is the account's.
    shared = currencies.pop() if len(currencies) == 1 else None
    named_by_code = any(entry.kind == "cash" and entry.symbol.upper() == shared for entry in entries)
    # A total is the book's only if its table is the whole book.
    rows, totals = [], Counter(day for day, _ in {(entry.day, entry.total) for entry in entries})
    for entry in entries:
        # A converted value shows a holding that may be foreign.
        is_converted = entry.kind != "cash" and entry.value is None and entry.stated.value is not None
        currency = entry.currency or (None if named_by_code or is_converted else shared)
        symbol = (currency or _NO_CURRENCY) if entry.kind == "cash" else entry.symbol
        total = entry.total if entry.total and totals[entry.day] == 1 else (None, None)
        own = (entry.price, entry.value, entry.name, entry.tag, entry.multiplier, entry.kind_assumed or None, *total)
        rows.append((entry.day, symbol, entry.quantity, currency, entry.kind, *own))
    table = pl.DataFrame(rows, _TYPES | _EXTRAS | _DETAILS, orient="row")
    further = IDENTITY_COLUMNS | TERM_COLUMNS | {"notional": pl.Float64}
    details = [_details(entry) if entry.kind != "cash" else {} for entry in entries]
    table = table.with_columns(
        pl.Series(name, [row.get(name) for row in details], kind) for name, kind in further.items()
    )
    sums = (
        pl.when(pl.col(name).count() >= least).then(pl.col(name).sum().round(9)).alias(name)
        for name, least in (
            ("quantity", pl.lit(1)),
            ("value", pl.col("quantity").count().clip(1)),
            ("notional", pl.lit(1)),
        )
    )
    firsts = pl.col("price", "name", "tag", *_DETAILS, *IDENTITY_COLUMNS, *TERM_COLUMNS).drop_nulls().first()
    table = table.group_by("date", "symbol", "currency", "kind", maintain_order=True).agg(*sums, firsts)
    extras = [name for name in _EXTRAS if table.filter(pl.col("kind") != "cash")[name].count()]
    extras += [name for name in (*_DETAILS, *further) if table[name].count()]
    return table.select(*_TYPES, *extras).sort("date", maintain_order=True)
