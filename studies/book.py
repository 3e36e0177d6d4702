"""A book's risk, worked out afresh from its files: after trades, and under scenarios."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from ..models.book.signals import SIGNALS
from ..readers.curves import read_curve_source
from ..readers.events import combined, read_calendar, untimed_notes
from ..readers.prices.reading import read_source
from ..readers.tables.sources.source_files import source_of
from ..schemas.arguments import WindowLength
from ..schemas.books import BookView
from ..schemas.errors import DataWarning, InputError
from ..schemas.settings.books import BookSettings
from ..schemas.settings.root import Settings
from ..schemas.settings.sources import CurveSource
from ..schemas.tables.books import BookForecasts, Holdings
from ..schemas.wording import money
from ..store.database import Store
from ..tasks.book.market.market import NO_PRICES, with_curves
from ..tasks.book.risk import BookRisk
from ..tasks.book.runs.figures import details_of, figures_of, risk_at
from ..tasks.book.runs.inputs import BookInputs, series_in_use
from ..tasks.book.runs.keeping import read_files
from ..tasks.book.runs.loading import known_files, load_inputs, with_calendars
from ..tasks.book.runs.planning import day_before
from ..tasks.book.runs.views import history_of, view_of, with_limit_history
from ..tasks.book.stress import Stress
from ..tasks.fit.events import configured_symbols, exchange_finder, unmatched_notes
from ..tasks.fit.inputs import FileInputs, read_inputs
from ..tasks.ingest.events import configured_events

_LOSSES_NAMED = 3


@dataclass(frozen=True)
class BookQuestion:
    """`period` is a name, or START:END. Trades are as `what_if` takes them, and shocks as `stress` does."""

    as_of: date | None = None
    trades: Mapping[str, Any] = field(default_factory=dict)
    period: str | None = None
    shocks: Mapping[str, float] = field(default_factory=dict)
    spread: bool = True


@dataclass(frozen=True)
class BookAnswer:
    """The `view` is of the book after any trades. `sentences` and `facts` answer the rest of the question."""

    view: BookView
    sentences: list[str]
    facts: dict[str, Any]


def gather_inputs(
    name: str,
    settings: BookSettings,
    window: WindowLength,
    folder: Path,
    store: Store,
    prices: Sequence[str],
    is_kept: bool,
    calendars: Mapping[str, str],
    curves: Mapping[str, CurveSource],
) -> tuple[BookInputs, list[str]]:
    """Read the holdings, and the prices from files or else from the store. Return notes on both too.

    A book that `is_kept` in the store also has the holdings of days whose files are gone. `curves` are read from
    their sources, in place of stored ones.
    """
    known = None
    if is_kept and not prices and store.path.exists():
        with store.reading() as reader:
            known = known_files(reader, name)
    files = read_files(name, settings, folder, known)
    read = {currency: read_curve_source(source, folder) for currency, source in curves.items()}
    yields = {currency: rows for currency, (rows, _) in read.items()}
    files.notes.extend(note for _, notes in read.values() for note in notes)
    if not prices and not curves and not store.path.exists():
        remedy = "Give a file or folder of them with --prices, or run `tailcast ingest` first."
        raise InputError(f"There are no stored prices in {folder}. {remedy}")
    if not prices and store.path.exists():
        with store.reading() as reader:
            stored, _ = load_inputs(
                reader,
                name if is_kept else "",
                settings,
                window,
                files,
                None,
                calendars,
                all_prices=True,
                curves=yields,
            )
        return replace(stored, name=name), files.notes
    with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
        parts = [read_source(source_of(path), Path.cwd()) for path in prices]
    closes = pl.concat(parts or [NO_PRICES])
    if len(parts) > 1:
        closes = closes.unique(["series", "date"], keep="last").sort("series", "date")
    closes = with_curves(closes, yields)
    inputs = BookInputs(name, settings, window, Holdings.frame(), with_calendars(closes, calendars), files.net_assets)
    names = set(closes["series"].unique())
    unused = tuple(f"{each}:" for each in names - series_in_use(files.rows, settings, names)[0].keys())
    notes = [text for each in caught if not (text := str(each.message)).startswith(unused)]
    return replace(inputs, holdings=inputs.with_files(files, None, None).rows), [*files.notes, *notes]


def with_signals(
    inputs: BookInputs, settings: Settings, folder: Path, store: Store | None, events: Sequence[str]
) -> tuple[BookInputs, list[str]]:
    """Add the series' inputs, from the store or else from the settings' files, with notes. `events` replace those."""
    with store.reading() if store else nullcontext() as reader:
        inputs = inputs.with_inputs(settings, reader)
    if store and not events:
        return inputs, []
    symbols, prices = configured_symbols(settings) | inputs.symbols, inputs.prices
    exchange_of = exchange_finder(
        inputs.series, symbols, settings.calendars, lambda name: prices.filter(series=name)["date"].to_numpy()
    )
    given = (read_calendar(source_of(path), Path.cwd(), exchange_of) for path in events)
    calendar = combined(given) if events else configured_events(settings, folder, exchange_of)
    source = FileInputs(prices, calendar, settings, inputs.series, symbols)
    signals = {**inputs.signals, **read_inputs(source, ["events"] if store else SIGNALS)}
    notes = [*untimed_notes(source.events()), *unmatched_notes(calendar, source.series, source.symbols)]
    return replace(inputs, signals=signals), notes


def answer(inputs: BookInputs, question: BookQuestion, store: Store | None) -> BookAnswer:
    """`store` has the book's past figures, for the backtest."""
    inputs = inputs.up_to(question.as_of)
    risk = held = _latest_risk(inputs, question.as_of)
    sentences, facts, earlier = list[str](), dict[str, Any](), None
    if question.trades:
        risk = held.what_if(question.trades)
        sentences.append(_describe_trades(question.trades, held, risk))
        facts |= {"trades": dict(question.trades), "before": {"value": held.value, "var": held.var, "es": held.es}}
    elif before := day_before(inputs, risk.as_of):
        earlier = risk_at(inputs, before)
    if question.period:
        stress = risk.stress(*question.period.split(":", 1))
        sentences.append(_describe_stress(f"With the moves from {stress.start} to {stress.end}", stress, risk))
        facts["stress"] = vars(stress) | {"holdings": stress.holdings.to_dicts()}
    if question.shocks:
        stress = risk.stress(shocks=question.shocks, spread=question.spread)
        shocks = ", ".join(
            f"{name} {size:+g} {'points' if name.lower().split()[-1] == 'rates' else '%'}"
            for name, size in question.shocks.items()
        )
        rest = "the rest moving along" if question.spread else "the rest unmoved"
        sentences.append(_describe_stress(f"With {shocks} and {rest}", stress, risk))
        facts["shock"] = {"shocks": dict(question.shocks), "loss": stress.loss, "holdings": stress.holdings.to_dicts()}
    history = BookForecasts.frame()
    if store:
        with store.reading() as reader:
            history = history_of(reader, inputs.name, risk.as_of, risk.currency)
    view = view_of(inputs.settings, figures_of(inputs, risk) | details_of(inputs.name, risk, earlier), history)
    if store and not question.trades:
        with store.reading() as reader:
            view = with_limit_history(view, reader)
    return BookAnswer(view, sentences, facts)


def _latest_risk(inputs: BookInputs, as_of: date | None) -> BookRisk:
    """Holdings that are newer than the prices are valued at the last prices."""
    day = max(inputs.last_price, inputs.dates[-1]) if as_of is None else as_of
    if (held := inputs.held_on(day)) is None:
        raise InputError(f"The holdings begin on {inputs.dates[0]}, after {as_of}. Choose a later day.")
    days = inputs.calendar(held)
    return risk_at(inputs, max(days[-1].item(), inputs.book(held).held_on(day) or date.min) if days.size else day)


def _describe_trades(trades: Mapping[str, Any], before: BookRisk, after: BookRisk) -> str:
    quantities = {symbol: each["quantity"] if isinstance(each, Mapping) else each for symbol, each in trades.items()}
    named = ", ".join(f"{symbol} {quantity:+,.10g}" for symbol, quantity in quantities.items())
    changes = (
        f"{label} by {money(new - old, after.currency, signed=True)} from {money(old)}"
        for label, old, new in (("VaR", before.var, after.var), ("ES", before.es, after.es))
    )
    return f"That is after trading {named}, which changes the {' and the '.join(changes)}."


def _describe_stress(opening: str, stress: Stress, risk: BookRisk) -> str:
    sign = 1 if stress.loss >= 0 else -1
    parts = stress.holdings.select("symbol", part=sign * pl.col("loss")).filter(pl.col("part") > 0)
    largest = parts.sort("part", descending=True).head(_LOSSES_NAMED).rows()
    named = f" ({', '.join(f'{symbol} {money(part)}' for symbol, part in largest)})" if largest else ""
    guessed = f" The moves of {', '.join(stress.estimated)} are estimated." if stress.estimated else ""
    outcome = f"{'loses' if sign > 0 else 'gains'} {money(abs(stress.loss), risk.currency)}"
    return f"{opening}, the book {outcome}{named}.{guessed}"
