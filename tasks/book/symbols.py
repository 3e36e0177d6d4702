"""From symbols and currencies to the series that price them."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from datetime import date
from numbers import Real
from typing import Any, NamedTuple

import polars as pl

from ...models.book.factors import Price, inverse
from ...schemas.arguments import check_day
from ...schemas.books import KINDS, TERM_COLUMNS, ContractTerms
from ...schemas.currencies import CHEAP, CURRENCIES, DEAR
from ...schemas.errors import InputError, did_you_mean
from .market.market import Market

_PAIR = re.compile(r"([A-Z]{3})[-_/. ]?([A-Z]{3})(?:[=_]X)?")
_CHOICES: dict[str, dict[Any, Any]] = {
    "right": {"call": "call", "put": "put", "c": "call", "p": "put"},
    "style": {"european": "european", "american": "american", "e": "european", "a": "american"},
    "frequency": {count: count for count in (0, 1, 2, 4, 12)},
}


class SymbolEntry(NamedTuple):
    """An entry of `symbols`. `currency` is that of the series; `kind`, `tag` and `terms` replace the file's."""

    series: str
    multiplier: float | None = None
    currency: str | None = None
    kind: str | None = None
    tag: str | None = None
    terms: ContractTerms = ContractTerms()


_ENTRY_KEYS = (*SymbolEntry._fields[:-1], *ContractTerms._fields)


def entry_line(symbol: str, entry: SymbolEntry, **keys: str) -> str:
    """Write an entry of `symbols` as TOML, with some keys replaced by values that are TOML already."""
    fields = entry._asdict() | {"terms": None} | entry.terms.known
    if entry.series == symbol and (entry.terms.known or keys.keys() & TERM_COLUMNS.keys()):
        del fields["series"]
    given = {
        key: str(value) if isinstance(value, date) else json.dumps(value, ensure_ascii=False)
        for key, value in fields.items()
        if value is not None
    }
    pairs = ", ".join(f"{key} = {value}" for key, value in (given | keys).items())
    return f"{json.dumps(symbol, ensure_ascii=False)} = {{ {pairs} }}"


def symbol_entries(symbols: Mapping[str, Any]) -> dict[str, SymbolEntry]:
    """Check the entries, and key them by the symbol in lower case."""
    entries = {}
    for symbol, given in symbols.items():
        fields: Any = {"series": given} if isinstance(given, str) else given
        if not isinstance(fields, Mapping):
            raise InputError(f"symbols gives {given!r} for {symbol}. Give the name of a series.")
        for key in fields.keys() - _ENTRY_KEYS:
            known = ", ".join(_ENTRY_KEYS)
            raise InputError(f"symbols has the unknown key {key!r} for {symbol}. The keys are {known}.")
        own = {key: value for key, value in fields.items() if value is not None and key not in ContractTerms._fields}
        entry = SymbolEntry(str(symbol), terms=checked_terms(str(symbol), fields))._replace(**own)
        if entry.multiplier is not None and not is_number(entry.multiplier):
            raise InputError(f"The multiplier of {symbol} is {entry.multiplier!r}. Give a number, such as 50.")
        if entry.kind not in (None, *KINDS):
            raise InputError(f"The kind of {symbol} is {entry.kind!r}. Give one of {', '.join(KINDS)}.")
        if not all(isinstance(text, str) for text in (entry.series, entry.currency or "", entry.tag or "")):
            raise InputError(f"symbols gives {given!r} for {symbol}. Its series, currency and tag must be text.")
        entries[str(symbol).strip().casefold()] = entry
    return entries


def checked_terms(symbol: str, given: Mapping[str, Any]) -> ContractTerms:
    """Return the terms among an entry's keys or a row's cells, or raise an error that names the wrong one."""
    terms = dict[str, Any]()
    for name in ContractTerms._fields:
        cell = given.get(name)
        value: Any = cell.strip() or None if isinstance(cell, str) else cell
        if value is None or (isinstance(value, float) and math.isnan(value)):
            continue
        dtype, wrong = TERM_COLUMNS.get(name, pl.String), f"The {name} of {symbol} is {value!r}."
        if name in _CHOICES:
            terms[name] = _CHOICES[name].get(value.lower() if isinstance(value, str) else is_number(value) and value)
            if terms[name] is None:
                choices = ", ".join(map(str, dict.fromkeys(_CHOICES[name].values())))
                raise InputError(f"{wrong} Give one of {choices}.")
        elif dtype == pl.Date:
            terms[name] = check_day(value, f"{name} of {symbol}")
        elif dtype == pl.String:
            terms[name] = str(value)
        elif not is_number(value) or (name == "strike" and value <= 0):
            raise InputError(f"{wrong} Give a {'positive ' * (name == 'strike')}number.")
        else:
            terms[name] = float(value)
    return ContractTerms(**terms)


def identified(
    entries: Mapping[str, SymbolEntry], holdings: pl.DataFrame, series: Iterable[str]
) -> dict[str, SymbolEntry]:
    """Add an entry for each holding that has one, or is a share with a series, under another of its identifiers."""
    names, found = {name.casefold() for name in series}, dict(entries)
    for symbol, is_share, aliases in _aliases(holdings):
        key = next((each for each in (symbol, *aliases) if each.casefold() in entries), symbol)
        entry = entries.get(key.casefold(), SymbolEntry(symbol))
        if entry.series.casefold() == key.casefold():
            own = (each for each in (key, symbol, *aliases) if is_share and each.casefold() in names)
            entry = entry._replace(series=next(own, symbol))
        if key != symbol or entry.series.casefold() != symbol.casefold():
            found[symbol.casefold()] = entry
    return found


def tickers_of(holdings: pl.DataFrame) -> dict[str, str]:
    """Return the ticker of each share, unless another holding has it too."""
    return dict(_unshared(holdings, "ticker").filter("is_share").select("symbol", "alias").rows())


def _aliases(holdings: pl.DataFrame) -> list[tuple[str, bool, list[str]]]:
    """Return each symbol, whether it is a share's, and its other identifiers, the surest first."""
    if {"ticker", "exchange"} <= set(holdings.columns):
        holdings = holdings.with_columns(listing=pl.concat_str("ticker", "exchange", separator="."))
    found = pl.concat(_unshared(holdings, name) for name in ("isin", "cusip", "listing", "ticker", "name"))
    return found.group_by("symbol", maintain_order=True).agg(pl.col("is_share").any(), "alias").rows()


def _unshared(holdings: pl.DataFrame, identifier: str) -> pl.DataFrame:
    """Return symbol, is_share and alias. A ticker or a name counts only for a share that alone has it on its day."""
    day, kind, alias = (
        pl.col(name).cast(pl.String) if name in holdings.columns else pl.lit(None, pl.String)
        for name in ("date", "kind", identifier)
    )
    symbol, is_share = pl.col("symbol").cast(pl.String).str.strip_chars(), kind.fill_null("security") == "security"
    rows = holdings.select(symbol, day=day, is_share=is_share, alias=alias).drop_nulls("alias")
    if identifier not in ("isin", "cusip"):
        is_shared = pl.col("symbol").n_unique().over("day", "alias") > 1
        rows = rows.filter("is_share")
        rows = rows.join(rows.filter(is_shared), on=["symbol", "alias"], how="anti", maintain_order="left")
    return rows.drop("day").unique(maintain_order=True)


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def currency_pair(name: str) -> tuple[str, str] | None:
    match = _PAIR.fullmatch(name.strip().upper())
    return (match[1], match[2]) if match else None


def exchange_rates(market: Market, rates: Mapping[str, str], currency: str) -> dict[str, Price]:
    """Return the price in `currency` of each currency that can be reached, through as few series as possible."""
    pairs = {}
    for key, series in rates.items():
        if not (pair := currency_pair(str(key))):
            raise InputError(f"rates has the key {key!r}. Give a pair such as EURUSD, which is dollars for a euro.")
        if not (found := market.find(str(series))):
            near = did_you_mean(str(series), market.series)
            raise InputError(f"rates gives the series {series!r} for {key}, and the prices do not have it.{near}")
        if _is_inverse(pair, found, market.quotes[found].closes[-1]):
            raise InputError(
                f"rates gives {found} for {key}, which is {pair[1]} for one {pair[0]}, and that series is the "
                f"inverse. Write {pair[1]}{pair[0]} in place of {key}."
            )
        pairs[pair] = found
    for name in market.quotes:
        if (pair := currency_pair(name)) and name not in pairs.values() and pair[::-1] not in pairs:
            pairs.setdefault(pair, name)
    routes: dict[str, Price] = {currency: ()}
    reached = [currency]
    for known in reached:
        for (base, quote), name in pairs.items():
            for near, far, leg in ((quote, base, ((name, 1),)), (base, quote, inverse(((name, 1),)))):
                if near == known and far not in routes:
                    routes[far] = (*routes[known], *leg)
                    reached.append(far)
    return routes


def _is_inverse(pair: tuple[str, str], series: str, close: float) -> bool:
    dear, cheap = pair if close < 1 else pair[::-1]
    return currency_pair(series) == pair[::-1] or (dear in DEAR and cheap in CHEAP and not 0.5 < close < 2)


def missing_error(market: Market, symbols: Mapping[str, str], currencies: Iterable[str], currency: str) -> InputError:
    """List all that has no series, with the lines to add. `symbols` gives the name under which each was sought."""
    lines, pairs = [], [f"{currency}{other}" for other in sorted(currencies)]
    if symbols:
        sought = (symbol if name == symbol else f"{symbol} (as {name!r})" for symbol, name in symbols.items())
        near = did_you_mean(next(iter(symbols.values())).lower(), market.series) if len(symbols) == 1 else ""
        lines.append(f"The prices have no series for {', '.join(sought)}.{near}")
    if pairs:
        lines.append(f"There is no exchange rate between {currency} and {', '.join(sorted(currencies))}.")
    lines.append("Add their prices, or name their series in the book's settings (in Python, as dictionaries):")
    for setting, keys in (("symbols", list(symbols)), ("rates", pairs)):
        if keys:
            entries = ", ".join(f'{json.dumps(key, ensure_ascii=False)} = "SERIES"' for key in keys)
            lines.append(f"  {setting} = {{ {entries} }}")
    for pair in pairs[:1]:
        lines.append(f"{pair} is {pair[3:]} for one {pair[:3]}. For the inverse, write {pair[3:]}{pair[:3]}.")
    if codes := [symbol for symbol in symbols if symbol.upper() in CURRENCIES]:
        lines.append(f'If {codes[0]} is cash, write "{codes[0]}" = {{ kind = "cash" }} in symbols.')
    if symbols:
        lines.append("To list shares that have no series as not covered, set allow_unknown = true (--allow-unknown).")
    names = market.series
    listed = f"{', '.join(names[:20])}{f' and {len(names) - 20} more' if names[20:] else ''}"
    lines.append(f"The series are {listed}." if names else "There are no prices at all.")
    return InputError("\n".join(lines))
