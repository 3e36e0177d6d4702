"""When prices or forecasts are stale: they have missed `stale_after` trading days, up to the last that is due."""

from collections.abc import Mapping
from datetime import date, timedelta

from ...models.calendar import DAYS_OBSERVED, missed_days
from ...schemas.settings.root import Settings
from ...schemas.wording import counted
from ...store.reader import Reader
from ...store.returns import days_up_to

# How `describe_staleness` begins among a book's warnings.
STALE_BOOK = "The book is stale"


def last_due_day(reader: Reader, as_of: date | None) -> date:
    """Return the last day that should have a price. Today's is not missing until a run has looked for it."""
    today = date.today()
    looked = reader.rows("runs", ["day"], state=("completed", "failed", "interrupted"))["day"]
    return as_of or (today if today in looked else today - timedelta(days=1))


def count_missed(
    reader: Reader, last_days: Mapping[str, date], due_day: date, settings: Settings, least: int
) -> dict[str, int]:
    """Count each series' trading days after its last day, up to `due_day`. Return the counts that reach `least`."""
    # A series cannot have missed more days than have passed. A price that is not yet due hides no gap before it.
    late = {name: min(last, due_day) for name, last in last_days.items() if not -1 <= (due_day - last).days < least}
    recent, calendars = days_up_to(reader, late, DAYS_OBSERVED), settings.calendars
    missed = {name: missed_days(days, due_day, calendars.get(name)) for name, days in recent.items()}
    return {name: count for name, count in missed.items() if count >= least}


def stale_series(
    reader: Reader, last_prices: Mapping[str, date], origins: Mapping[str, date], due_day: date, settings: Settings
) -> dict[str, str]:
    """Return a sentence for each series whose prices are stale, or else whose forecasts from these origins are."""
    missed = count_missed(reader, last_prices, due_day, settings, settings.stale_after)
    sentences = {name: describe_staleness(name, last_prices[name], count) for name, count in missed.items()}
    lagging = {name: day for name, day in origins.items() if name not in missed and day < last_prices.get(name, day)}
    for name in count_missed(reader, lagging, due_day, settings, settings.stale_after):
        reach = f"it has prices to {last_prices[name]}, and forecasts only to {origins[name]}"
        sentences[name] = f"{name} is stale: {reach}. Is a run due?"
    return dict(sorted(sentences.items()))


def describe_staleness(name: str, last_price: date, missed: int) -> str:
    return f"{name} is stale: its last price is from {last_price}, {counted(missed, 'trading day')} ago."
