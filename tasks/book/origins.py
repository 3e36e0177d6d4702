"""The origins of a book's forecasts, for the API and the pipeline alike."""

from dataclasses import dataclass, field
from datetime import date
from typing import Protocol

import numpy as np

from ...models.arrays import Days
from ...schemas.errors import InputError
from .valuation import LEAST_DAYS

# No market closes for a month, so older holdings cannot have an origin just before a period's start.
_LONGEST_CLOSURE_DAYS = 31


class DatedHoldings(Protocol):
    """A `Book`, or the pipeline's `BookInputs`."""

    @property
    def dates(self) -> list[date]: ...
    @property
    def last_price(self) -> date: ...
    def held_on(self, day: date) -> date | None: ...
    def calendar(self, held: date) -> Days: ...
    def sessions(self, held: date) -> Days: ...


@dataclass
class BookDays:
    """Origins in order, and the error of each date whose holdings cannot be valued."""

    origins: list[date] = field(default_factory=list)
    errors: dict[date, str] = field(default_factory=dict)


def book_days(book: DatedHoldings, first: date | None, end: date | None = None, least: int = 0) -> BookDays:
    """Return the origins whose next day lies from `first` to `end`, and earlier ones until there are `least`."""
    found, dates, first, end = BookDays(), book.dates, first or date.max, end or date.max
    for held, until in reversed(list(zip(dates, [*dates[1:], date.max], strict=True))):
        begins = date.min if book.held_on(date.min) == held else held
        if begins >= end or begins > book.last_price:
            continue
        if len(found.origins) + len(found.errors) >= least and (first - until).days > _LONGEST_CLOSURE_DAYS:
            break
        try:
            days = book.calendar(held)
        except InputError as error:
            if len(found.origins) < least or first == date.max or until >= first:
                found.errors[held] = str(error)
            continue
        following = np.append(days[1:], book.sessions(held)[:1])
        own = (days >= np.datetime64(begins)) & (days < np.datetime64(until)) & (np.arange(days.size) >= LEAST_DAYS)
        own &= following <= np.datetime64(end)
        chosen = own & (following >= np.datetime64(first))
        chosen |= own & (own[::-1].cumsum()[::-1] <= least - len(found.origins))
        found.origins[:0] = days[chosen].tolist()
    return found


def horizon_end(book: DatedHoldings, origin: date, horizon: int) -> date | None:
    """Return the last day of an origin's horizon, once it has prices."""
    if (held := book.held_on(origin)) is None:
        return None
    days = book.calendar(held)
    row = int(days.searchsorted(np.datetime64(origin), side="right")) + horizon - 1
    return days[row].item() if row < days.size else None
