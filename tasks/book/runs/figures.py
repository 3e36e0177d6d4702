"""From a book's inputs to the rows of its tables. Each origin depends on its own holdings and prices alone."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import reduce
from typing import Any

import polars as pl

from ....schemas.books import CHALLENGERS, BookTables
from ....schemas.errors import InputError, describe_failure, did_you_mean
from ....schemas.tables import books as tables
from ....schemas.tables.base import Table
from ...batches import BatchError, one_at_a_time
from ..origins import horizon_end
from ..risk import BookRisk, risk_on
from ..rolling import Outcome, hypothetical_loss
from ..symbols import SymbolEntry
from ..valuation import Valuation
from .inputs import BookInputs
from .limits import check_limit

LevelAndHorizon = tuple[float, int]
_FIGURES = ("level", "horizon", "var", "es", "value", "net_assets", "currency", "flag", "held_on", "days", "for_date")
WORST_DAYS = "worst 250 days"
# What is not covered has a table of its own, and stands beside every figure.
_LEFT_OUT = "The figures leave out"
OF_EACH_ORIGIN = (
    tables.BookForecasts, tables.BookContributions, tables.BookUncovered, tables.BookWarnings, tables.BookLimits,
)  # fmt: skip
OF_LAST_ORIGIN = (tables.BookChanges, tables.BookCauses, tables.BookStresses, tables.BookFactors, tables.BookGrid)


def risk_at(inputs: BookInputs, origin: date) -> BookRisk:
    """Return the risk at the level and horizon of the book's summaries, from the prices of that day."""
    book, settings = inputs.book_on(inputs.held_on(origin) or inputs.dates[0], origin), inputs.settings
    return risk_on(book, origin, settings.level, settings.horizon, inputs.net_assets_on(origin))


def valuation_at(inputs: BookInputs, held: date, origin: date) -> Valuation | None:
    """Value the holdings of one of the inputs' `dates` at the prices of an origin's day, as far as its VaR covers them.

    Another version may cover more, or less. Return None if it lacks a holding that the VaR has.
    """
    stored, book = inputs.left_out.get(origin), inputs.book_on(held, origin)
    valued = Valuation.of(book, book.holdings_of(held if book.dated else date.min, origin), origin)
    left_out = {holding.symbol for holding in valued.left_out}
    if stored is None or left_out == set(stored):
        return valued
    added = set(stored) - left_out
    covered = [holding for holding in valued.holdings if holding.symbol not in added]
    return valued.with_holdings(covered) if left_out.issubset(stored) else None


def rows_of(series: str, inputs: BookInputs, due: Mapping[date, Sequence[LevelAndHorizon]]) -> BookTables:
    """Return the `figures_of` each origin, with the losses that are known. An origin that fails costs only itself."""
    parts, failures = [], []
    with one_at_a_time:
        for origin, tracks in due.items():
            try:
                risk = risk_at(inputs, origin)
                outcomes = {each: _outcome(inputs, risk._valued, each) for each in {horizon for _, horizon in tracks}}
                parts.append(figures_of(inputs, risk, tracks, outcomes))
            except Exception as error:
                failures.append(describe_failure(error))
    if failures:
        raise BatchError(joined(parts), {(series, None): failures[-1]})
    return joined(parts)


def figures_of(
    inputs: BookInputs,
    risk: BookRisk,
    tracks: Iterable[LevelAndHorizon] = (),
    outcomes: Mapping[int, Mapping[str, Any]] = {},
) -> BookTables:
    """Return one origin's rows, at these levels and horizons and at those that are watched."""
    settings, labels = inputs.settings, {"series": inputs.name, "origin": risk.as_of}
    forecasts, parts, warnings = dict[LevelAndHorizon, dict[str, Any]](), [], list[str]()
    for track in dict.fromkeys([*settings.levels_and_horizons, *tracks]):
        own = risk if track == (risk.level, risk.horizon) else risk.at(*track)
        forecasts[track] = labels | {name: getattr(own, name) for name in _FIGURES}
        forecasts[track] |= {"uncovered": risk.uncovered.height, "settings": inputs.settings_digest}
        forecasts[track] |= outcomes.get(own.horizon, {})
        for name, figures in own.challengers.items():
            forecasts[track].update(zip(CHALLENGERS[name], figures, strict=True))
        if track in settings.levels_and_horizons:
            parts.append(_labelled(tables.BookContributions, own.holdings, **labels, level=track[0], horizon=track[1]))
            warnings += [text for text in own.warnings if not text.startswith(_LEFT_OUT)]
    if risk.net_assets_remark and any(not limit.money for limit in settings.limits):
        warnings.append(risk.net_assets_remark)
    if limit := settings.relative_limit:
        track = limit.level_and_horizon
        forecasts[track]["reference_var"] = _reference_var(inputs, risk, limit.reference or "", track)
    limits = [check_limit(limit, forecasts[limit.level_and_horizon], settings.warn_at) for limit in settings.limits]
    return {
        "book_forecasts": tables.BookForecasts.frame(list(forecasts.values())),
        # `concat` would wake polars' threads, which takes longer than a day's figures.
        "book_contributions": reduce(pl.DataFrame.vstack, parts),
        "book_uncovered": _labelled(tables.BookUncovered, risk.uncovered, **labels),
        "book_warnings": tables.BookWarnings.frame([labels | {"message": text} for text in dict.fromkeys(warnings)]),
        "book_limits": tables.BookLimits.frame(limits),
    }


def details_at(series: str, inputs: BookInputs, origin: date, before: date | None) -> BookTables:
    return details_of(series, risk_at(inputs, origin), risk_at(inputs, before) if before else None)


def details_of(name: str, risk: BookRisk, earlier: BookRisk | None) -> BookTables:
    """Return why the figures moved, the parts of the factors, and the stress results."""
    labels, changes = {"series": name, "origin": risk.as_of}, tables.BookChanges.frame()
    causes = tables.BookCauses.frame()
    if earlier and earlier.currency == risk.currency:
        period = {"level": risk.level, "horizon": risk.horizon, "since": earlier.as_of}
        changes = _labelled(tables.BookChanges, risk.change_from(earlier), **labels, **period)
        causes = _labelled(tables.BookCauses, risk.explain(earlier), **labels, **period)
    stresses = risk.stress_periods().rename({"period": "scenario"}).to_dicts()
    stresses.append({"scenario": WORST_DAYS, **vars(risk.stressed())})
    return {
        "book_changes": changes,
        "book_causes": causes,
        "book_stresses": tables.BookStresses.frame([labels | row for row in stresses]),
        "book_factors": _labelled(
            tables.BookFactors, risk.by("factor"), **labels, level=risk.level, horizon=risk.horizon
        ),
        "book_grid": _labelled(tables.BookGrid, risk.stress_grid(), **labels),
    }


def outcomes_of(series: str, inputs: BookInputs, wanted: Mapping[date, Sequence[int]]) -> pl.DataFrame:
    """Return origin, horizon, date and the loss of the origin's quantities, where the horizon has ended."""
    rows = []
    for origin, horizons in wanted.items():
        if (held := inputs.held_on(origin)) and (valued := valuation_at(inputs, held, origin)):
            outcomes = ((horizon, _outcome(inputs, valued, horizon)) for horizon in horizons)
            rows += [{"origin": origin, "horizon": horizon} | outcome for horizon, outcome in outcomes if outcome]
    dtypes = tables.BookForecasts.dtypes()
    return pl.DataFrame(rows, {name: dtypes[name] for name in ("origin", "horizon", "date", *Outcome._fields)})


def _outcome(inputs: BookInputs, valued: Valuation, horizon: int) -> dict[str, Any]:
    """Return the `date` on which a horizon ends and the fields of its `Outcome`; nothing if that is not known."""
    end = horizon_end(inputs, valued.day, horizon)
    outcome = hypothetical_loss(valued, end) if end else None
    return {"date": end} | outcome._asdict() if outcome and math.isfinite(outcome.loss) else {}


def joined(parts: Iterable[BookTables]) -> BookTables:
    frames = defaultdict[str, list[pl.DataFrame]](list)
    for part in parts:
        for name, frame in part.items():
            frames[name].append(frame)
    return {name: pl.concat(each, rechunk=True) for name, each in frames.items()}


def _reference_var(inputs: BookInputs, risk: BookRisk, reference: str, track: LevelAndHorizon) -> float | None:
    """Return the VaR that the book's net assets would have in the reference."""
    book = inputs.book_of(pl.DataFrame({"symbol": [reference], "quantity": [1.0]}), risk.currency)
    if reference.casefold() not in book.symbols and not book.market.find(reference):
        near = did_you_mean(reference, book.market.quotes)
        raise InputError(f"The reference {reference!r} is no stored series or portfolio.{near}")
    # The size cancels, so nothing need be known of the series' unit.
    entry = book.symbols.get(reference.casefold(), SymbolEntry(reference))
    book.symbols[reference.casefold()] = entry._replace(multiplier=1.0, kind=entry.kind or "security")
    unit = risk_on(book, risk.as_of, *track)
    if unit.value <= 0:
        raise InputError(f"The reference {reference!r} has no value, or too few prices, on {risk.as_of}.")
    return None if risk.net_assets is None else max(risk.net_assets, 0.0) * unit.var / unit.value


def _labelled(table: type[Table], frame: pl.DataFrame, **labels: Any) -> pl.DataFrame:
    dtypes = table.dtypes()
    # Series are put together much sooner than expressions are evaluated.
    added = {name: pl.Series(name, [value] * frame.height, dtypes[name]) for name, value in labels.items()}
    return pl.DataFrame([added[name] if name in added else frame[name] for name in dtypes])
