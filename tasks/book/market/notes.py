"""What is doubtful about the prices behind a book's figures, as flags and in sentences."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np

from ....models import flags
from ....models.arrays import Days
from ....models.book.factors import Price
from ....models.book.rates import curve_or_series
from ....models.book.signals import PriceSignals
from ....models.engine.cleaning import HALT_SKIPPED, TICK_REPAIRED
from ....models.engine.splits import SPLIT_REPAIRED, days_in_question
from ....schemas.splits import answer_line
from ....schemas.wording import listing
from ...forecast.defects import describe_defect
from .quotes import Quotes, YieldQuotes, date_at

SELDOM = flags.note("seldom_priced")
CARRIED = flags.note("price_carried")
STOPPED = flags.warning("price_stopped", "a holding's prices have stopped, so it is valued at its last one")
HALTED = flags.warning("holding_halted", "a holding's price has stopped moving, and a reopening may be worse")
UNADJUSTED = flags.warning("split_in_prices", "a move in a holding's prices may be a split, and counts as real")
JUMPED = flags.warning("price_jumped", "a last price or rate is far from the one before, and nothing confirms it yet")
HELD_BACK = flags.warning("price_held_back", "a last price or rate is too wild to be true, so the one before is used")
CURVE_STALE = flags.warning("curve_stale", "a yield curve has stopped, so its last yields are used")
CURVE_JUMPED = flags.warning("curve_jumped", "a last yield is far from the one before, and nothing confirms it yet")
# In points.
_WILD_RISE = 1.0


class BookNote(NamedTuple):
    """A flag, and a sentence about it if the user should read one."""

    flag: str
    message: str = ""


def signal_notes(signals: Mapping[Price, tuple[str, PriceSignals]]) -> Iterator[tuple[Price, BookNote]]:
    """Yield the notes on each price's named signals. Many series may share an index, so a flag has one sentence."""
    marked = dict[str, dict[Price, str]]()
    for price, (name, found) in signals.items():
        for flag in found.marks():
            marked.setdefault(flag, {})[price] = name
    for flag, names in marked.items():
        meaning = flags.MEANINGS.get(flag)
        note = BookNote(flag, f"For {listing(sorted(set(names.values())), 3)}, {meaning}." if meaning else "")
        yield from ((price, note) for price in names)


def price_notes(name: str, quotes: Quotes, edges: Days, day: date) -> Iterator[BookNote]:
    """Yield the notes on one series, for the window between the edges and a valuation on a day."""
    last_day, kept = edges[-1].item(), "It is valued at that price, and its risk is estimated as if it still traded."
    count, since = quotes.count(day), quotes.awaited_since(day)
    if isinstance(quotes, YieldQuotes):
        yield from _curve_notes(curve_or_series(name), quotes, edges, day)
        return
    if since:
        opening = f"{name} is priced less often than daily, last on {since}. It is valued at that price, and its days"
        yield BookNote(SELDOM, f"{opening} are estimated from its own returns and the other holdings'.")
    elif quotes.has_stopped(day):
        yield BookNote(STOPPED, f"{name} has no price after {quotes.days[count - 1]}. {kept}")
    elif quotes.days[count - 1] < edges[-1] or quotes.missed(day):
        yield BookNote(CARRIED)
    if jump := quotes.jump(last_day):
        (before, after), when = quotes.closes[jump.row : jump.row + 2], quotes.days[jump.row + 1]
        move, line = f"{name} moves from {before:g} to {after:g} on {when}", answer_line(name, when, 1)
        if jump.held_back:
            remedy = f"If it is real, add {line}, or a split's ratio in place of the 1."
            yield BookNote(HELD_BACK, f"{move}, which is too wild to be true, so the figures leave that out. {remedy}")
        else:
            yield BookNote(JUMPED, f"{move}, far more than is usual. The figures rest on that price: check it.")
    describe = partial(describe_defect, name, quotes.days[1:], quotes.returns)
    for defect in quotes.defects(last_day):
        kind, first, last, _ = defect
        if kind == "halt" and last == count - 2 and not since:
            kept = kept if first else "It is taken to be fixed, and to have no risk of its own."
            yield BookNote(HALTED, f"The price of {name} has not moved since {quotes.days[first]}. {kept}")
        elif quotes.days[last + 1] <= edges[0] or (jump and jump.held_back and jump.row == first):
            continue
        elif kind in ("halt", "tick"):
            yield BookNote(HALT_SKIPPED if kind == "halt" else TICK_REPAIRED)
        elif kind == "split":
            is_declared = quotes.splits.size and not np.isnan(quotes.splits[first + 1])
            yield BookNote(SPLIT_REPAIRED, "" if is_declared else describe(defect))
        elif count - 2 - first < days_in_question(quotes.returns[first]):
            yield BookNote(UNADJUSTED, describe(defect))


def _curve_notes(name: str, quotes: YieldQuotes, edges: Days, day: date) -> Iterator[BookNote]:
    """All tenors word their notes alike, so that a curve is named once."""
    last = quotes.days[(count := quotes.count(day)) - 1]
    if quotes.has_stopped(day) or quotes.awaited_since(day):
        yield BookNote(CURVE_STALE, f"The curve of {name} ends on {last}. The figures use the yields of that day.")
    elif last < edges[-1]:
        yield BookNote(CARRIED)
    if quotes.curve.held_back[count - 1].any():
        yield BookNote(HELD_BACK, f"Some {name} of {last} are too wild to be true, so the yields before them are used.")
    if quotes.curve.has_repairs(quotes.count(date_at(edges, 0)), count):
        yield BookNote(TICK_REPAIRED)
    if count > 1 and abs(quotes.repaired(day)[-1]) > _WILD_RISE:
        message = f"Some {name} move by more than {_WILD_RISE:g} point on {last}. The figures rest on that: check it."
        yield BookNote(CURVE_JUMPED, message)
