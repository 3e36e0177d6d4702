"""The day that a file's positions are of, where no column gives it."""

import re
from collections.abc import Iterable
from datetime import date

from ...schemas.errors import InputError
from ..tables.spellings import DAY_FIRST, MONTH_FIRST, MONTHS, YEAR_FIRST, formatted, readings
from ..tables.vocabulary import Words, words_of

_DATE = re.compile(
    r"(?<!\d)(?:\d{1,4}([-/.])\d\d?\1\d{2,4}|20\d{6}|[^\W\d_]{3,}\.?[- ]\d\d?,?[- ]\d{4}"
    r"|\d\d?(?:\.? |[-/.])[^\W\d_]{3,}(?:\.? |[-/.])\d{4})(?!\d)"
)
_OF_THE_BOOK = Words("as asof period to positions holdings valuation report stichtag stand per bestand au al")
_OF_THE_FILE = Words("generated downloaded exported printed created erstellt")
_OTHER = Words("inception opened since birth from copyright expiry maturity")


def day_in(texts: Iterable[str], place: str, date_format: str | None) -> date | None:
    """Return the day that the lines of text give: one said to be the book's, else any, else that of the download."""
    found = []
    for text in texts:
        dates = [match[0] for match in _DATE.finditer(text) if set(readings(match[0])) - {MONTHS}]
        words = words_of(text)
        if dates and len(text) < 200 and (len(dates) > 1 or not _OTHER.among(words)):
            rank = 2 if _OF_THE_FILE.among(words) else 0 if _OF_THE_BOOK.among(words) else 1
            found.append((rank, -max(readings(dates[-1]).values()).toordinal(), dates[-1], text))
    if not found:
        return None
    *_, spelled, text = min(found)
    return day_of(spelled, text, place, date_format)


def day_of(spelled: str, text: str, place: str, date_format: str | None) -> date | None:
    """Read a lone date, which stands in a line of `text`."""
    if date_format and (day := formatted(spelled, date_format)):
        return day
    days = {order: day for order, day in readings(spelled).items() if order != MONTHS and day <= date.today()}
    if len(days) > 1 and len(re.split(r"\D", spelled)[0]) < 4 and not spelled.isdecimal():
        days.pop(YEAR_FIRST, None)
    if len(set(days.values())) > 1:
        order = DAY_FIRST if "." in spelled else MONTH_FIRST if re.search(r"\b[ECP][SD]?T\b", text) else YEAR_FIRST
        if order not in days:
            raise InputError(
                f"{place}: its date {spelled!r} may be {' or '.join(map(str, days.values()))}. Give the date format "
                "(--date-format), such as %d/%m/%Y or %m/%d/%Y."
            )
        return days[order]
    return next(iter(days.values()), None)
