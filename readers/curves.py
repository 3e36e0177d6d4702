"""Reading a currency's yield curve by day."""

import re
from functools import partial
from pathlib import Path

import polars as pl

from ..schemas.errors import InputError
from ..schemas.settings.sources import CurveSource
from ..schemas.wording import counted, listing
from .tables.formats import grids_of, read_each
from .tables.layout import NoTableError, find_layouts
from .tables.sources.source_files import source_files_of
from .tables.sources.unpacking import File
from .tables.table import TextTable
from .tables.vocabulary import Terms, Vocabulary, Words, fold, words_of

_YEARS = {
    **dict.fromkeys(re.findall(r"\w+", "y yr yrs year years j jahr jahre an ans ano anos anni ar 年"), 1.0),
    **dict.fromkeys(re.findall(r"\w+", "m mo mos mth mths month months monat monate mois mes meses 月 个月"), 1 / 12),
    **dict.fromkeys(("w", "wk", "wks", "week", "weeks"), 7 / 365),
    **dict.fromkeys(("d", "day", "days"), 1 / 365),
}
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_TERM = re.compile(rf"({_NUMBER.pattern})[\s_-]*([^\W\d_]+)")
# Publishers' codes, and the years in one of their number: FRED, the Federal Reserve, the Bundesbank, Bank of Canada.
_CODES = {
    r"(?:d?gs|riflgfcy|sven(?:y|py))(\d+)(?:_n\.\w)?": 1.0,
    r"(?:riflgfcm|dtb)(\d+)(?:_n\.\w)?": 1 / 12,
    r".*\.r(\d\d)xx\..*": 1.0,
    r"zc(\d{3,4})yr": 0.01,
}
_OTHER_FIGURES = Words(
    """forward fwd fwds change chg spread spreads minus return returns volatility vol high low open volume price prices
    average avg sma ema ma breakeven inflation indexed real display"""
)
_HEADERS = Vocabulary({
    "tenor": Terms("tenor term maturity laufzeit", "years months days series"),
    "rate": Terms("rate yield rendite zins", "value close", unless="change"),
})  # fmt: skip
_PERCENT = {"percent": 1.0, "fraction": 100.0, "bp": 0.01}
_LONGEST_TENOR, _LOWEST_RATE, _HIGHEST_RATE = 100.0, -20.0, 100.0
# Fractions stay within this range and move by less than this in a day. In percent, even Japan's yields moved more.
_FRACTIONS, _FRACTION_MOVE = (0.003, 0.3), 0.0012
# A bad yield is off by this many points, and by this many of the usual moves of so many days up to it.
_LEAST_TICK, _TICK_SIZE, _AROUND = 1.0, 25.0, 21
# A slip is judged by the median of so many days before it, and may miss a power of ten by this much of a digit.
_DAYS_BEFORE, _SLIP_ERROR = 5, 0.04


def read_curve_source(source: CurveSource, folder: Path) -> tuple[pl.DataFrame, list[str]]:
    """Return date, tenor in years and rate in percent, sorted, and warnings.

    Where files overlap, the one that reaches furthest counts.
    """
    read = partial(_read_file, source=source)
    parts = [part for each in source_files_of(source, folder) for part in read_each(each, each.load(), source, read)]
    rows = pl.concat(sorted((rows for rows, _ in parts), key=lambda rows: rows["date"][-1]))
    rows = rows.unique(["date", "tenor"], keep="last").sort("date", "tenor")
    return rows, [*dict.fromkeys(note for _, own in parts for note in own), *bad_yield_notes(rows)]


def checked_curve(rows: pl.DataFrame, place: str, remedy: str | None) -> pl.DataFrame:
    """Return the rows that have a rate, sorted. Without a `remedy` for another unit, the unit is known."""
    rows = rows.select("date", pl.col("tenor").round(4), "rate").filter(pl.col("rate").is_not_nan())
    rows = rows.unique().sort("date", "tenor", "rate")
    if rows.is_empty():
        raise InputError(f"{place} has no yields. Download or export it again.")
    tenor, rate = pl.col("tenor"), pl.col("rate")
    for _, years, _ in rows.remove(tenor.is_between(0, _LONGEST_TENOR)).tail(1).rows():
        raise InputError(f"{place} has the tenor {years}. Give tenors in years, such as 0.25 for three months.")
    for day, years, _ in rows.filter(pl.struct("date", "tenor").is_duplicated()).head(1).rows():
        raise InputError(f"{place} has two yields for {years:g} years on {day}. Give a file with one curve.")
    moves = rate.diff().over("tenor").abs()
    largest, usual = rows.select(rate.abs().max(), move=moves.filter(moves > 0).median()).row(0)
    if remedy and usual and _FRACTIONS[0] < largest < _FRACTIONS[1] and usual < _FRACTION_MOVE:
        raise InputError(f"{place} has yields up to only {largest:g}, which look like fractions. {remedy}")
    if remedy and (usual or 0) >= 0.9 and largest > 25:
        raise InputError(f"{place} has yields up to {largest:g}, which look like basis points. {remedy}")
    wild = with_bad_yields(rows).filter(~rate.is_between(_LOWEST_RATE, _HIGHEST_RATE), ~pl.col("is_wild"))
    for day, years, value, *_ in wild.head(1).rows():
        raise InputError(
            f"{place} has {value:g} % for {years:g} years on {day}, which is no yield. "
            f"{remedy if remedy and wild.height > rows.height / 10 else 'Correct it.'}"
        )
    return rows


def with_bad_yields(rows: pl.DataFrame) -> pl.DataFrame:
    """Add two marks to date, tenor and rate, sorted by date.

    `is_wild` needs no later day: a jump to zero, to what is no yield, or by a slipped decimal point. Any other jump
    is a bad tick only once the next yield undoes it, and `undone_on` is that day.
    """
    rate = pl.col("rate")
    usual = rate.diff().abs().rolling_median(_AROUND, min_samples=1)
    least, before = (_TICK_SIZE * usual).clip(_LEAST_TICK), rate.rolling_median(_DAYS_BEFORE, min_samples=1).shift()
    digits = (rate / before).log10()
    is_slip = (digits.round() != 0) & ((digits - digits.round()).abs() < _SLIP_ERROR)
    is_absurd = (rate == 0) | ~rate.is_between(_LOWEST_RATE, _HIGHEST_RATE) | is_slip
    rows = rows.with_columns(is_wild=(is_absurd & ((rate - before).abs() > least)).over("tenor").fill_null(False))
    there, back = rate.diff(), rate.diff().shift(-1)
    size = pl.min_horizontal(there.abs(), back.abs())
    is_tick = (size > least) & ((there + back).abs() < size / 4) & ~pl.col("is_wild")
    return rows.with_columns(undone_on=pl.when(is_tick).then(pl.col("date").shift(-1)).over("tenor", "is_wild"))


def bad_yield_notes(rows: pl.DataFrame) -> list[str]:
    bad = with_bad_yields(rows).filter(pl.col("is_wild") | pl.col("undone_on").is_not_null())
    return [
        f"The curve has {counted(bad.height, 'yield')} far off the days around, such as {rate:g} % for {years:g} years "
        f"on {day}. A book does without each from the day on which that can be told."
        for day, years, rate in bad.select("date", "tenor", "rate").tail(1).rows()
    ]


def _read_file(file: File, source: CurveSource) -> tuple[pl.DataFrame, list[str]]:
    """A workbook may have the curve's short end on one sheet, the rest on another, and forward rates on others."""
    parts, notes, errors, headings = list[pl.DataFrame](), list[str](), list[InputError](), ""
    for sheet, grid in grids_of(file, source).items():
        try:
            layouts = find_layouts(grid, source.date_format, source.date_column)
        except NoTableError as error:
            errors.append(error)
            continue
        titles = [cell for row in layouts[0].above if len(cells := [*filter(None, row)]) == 1 for cell in cells]
        if Words("forward fwd fwds").among(words_of(" ".join([sheet, *titles]))):
            errors.insert(0, InputError(f"{grid.place} has forward rates. Give spot or par yields."))
            continue
        for table in (TextTable(layout, source) for layout in layouts):
            table.settle_days()
            for line in table.undated[:1]:
                raise InputError(f"{grid.where(line)} has numbers and no date. Fill it in, or remove the row.")
            headings += " ".join([*titles, *(table.layout.header or ())])
            if (rows := _long_form(table)) is not None or (rows := _wide_form(table, notes)) is not None:
                parts.append(rows)
            else:
                found = listing([table.label(column) for column in table.columns], 6) or "no other columns"
                advice = "Head each column of yields with its tenor, such as 3M or 10Y, or give date, tenor and rate."
                errors.insert(0, InputError(f"{grid.place} is no yield curve: it has {found}. {advice}"))
    if not parts:
        raise errors[0]
    unit = source.unit or ("percent" if re.search("%|percent", headings, re.IGNORECASE) else None)
    rows = pl.concat(parts).with_columns(pl.col("tenor").round(4), pl.col("rate") * _PERCENT[unit or "percent"])
    if len(parts) > 1:
        # Sheets that share a tenor agree but for rounding.
        rate = pl.col("rate")
        rows = rows.with_columns(
            pl.when(rate.max() - rate.min() < 1e-3).then(rate.max()).otherwise(rate).over("date", "tenor")
        )
    remedy = 'Say what they are, with unit = "percent", "fraction" or "bp".'
    return checked_curve(rows, file.place, None if unit else remedy), notes


def _long_form(table: TextTable) -> pl.DataFrame | None:
    header = table.layout.header or []
    rates = [column for column in _HEADERS.columns("rate", header) if column in table.numeric]
    for column in _HEADERS.columns("tenor", header):
        if column in table.columns and _years(header[column]) is None and (others := [c for c in rates if c != column]):
            labels = table.text(column).drop_nulls().unique().to_list()
            if all(years := _tenors(labels, header[column], table.place)):
                tenors = table.text(column).replace_strict(labels, years, default=None, return_dtype=pl.Float64)
                return pl.DataFrame({"date": table.dates.days, "tenor": tenors, "rate": table.numbers(others[0])})
    return None


def _wide_form(table: TextTable, notes: list[str]) -> pl.DataFrame | None:
    """Any row above the data may name the tenors: a row of years, say, above one of codes."""
    layout, found = table.layout, dict[int, float]()
    for row in [layout.header, *layout.above] if layout.header else layout.above:
        labels = [row[column] for column in table.numeric]
        is_named = _unit_of(row[layout.date]) or _HEADERS.role(row[layout.date]) == "tenor"
        if row is layout.header or is_named or not any(map(_NUMBER.fullmatch, labels)):
            years = _tenors(labels, row[layout.date], table.place)
            found = max(found, {c: y for c, y in zip(table.numeric, years, strict=True) if y}, key=len)
    if not found or 2 * len(found) < len(table.numeric):
        return None
    if others := [table.label(column) for column in table.numeric if column not in found]:
        notes.append(f"{table.place}: {listing(others, 6)} left out, as the header names no yield for a tenor.")
    table.load(found)
    days = pl.DataFrame({"date": table.dates.days})
    return pl.concat(days.with_columns(tenor=years, rate=table.numbers(column)) for column, years in found.items())


def _tenors(labels: list[str], caption: str, place: str) -> list[float | None]:
    """Return each label's years. Bare numbers take their unit from the `caption`, or from their own range."""
    if not labels or not all(map(_NUMBER.fullmatch, labels)):
        return [_years(label) for label in labels]
    numbers = [float(label.replace(",", ".")) for label in labels]
    if not min(numbers):
        return [None] * len(labels)
    is_years = max(numbers) <= 50 and (any(number % 1 for number in numbers) or {5, 10} & set(numbers))
    is_months = 120 in numbers and max(numbers) <= 600 and min(numbers) <= 24
    if not (unit := _unit_of(caption) or (1.0 if is_years else 1 / 12 if is_months else None)):
        raise InputError(f"{place} does not say if {listing(labels, 4)} are months or years. Write them as 3M or 10Y.")
    return [number * unit for number in numbers]


def _unit_of(caption: str) -> float | None:
    return next((_YEARS[word] for word in words_of(caption) if word in _YEARS and word.endswith(("s", "e"))), None)


def _years(label: str) -> float | None:
    """Return the tenor that a label names.

    >>> _years("1.5 Month"), _years("CMT_10Y"), _years("DGS3MO"), _years("SR_2Y6M"), _years("T10Y2Y")
    (0.125, 10.0, 0.25, 2.5, None)
    """
    text = fold(label).strip()
    for code, unit in _CODES.items():
        if match := re.fullmatch(code, text):
            return int(match[1]) * unit
    if _OTHER_FIGURES.among(words_of(label)) or re.match(r"t\d+y\w|\W?vix", text):
        return None
    if text in ("on", "o/n", "overnight"):
        return _YEARS["d"]
    terms = [(float(n.replace(",", ".")), _YEARS[unit]) for n, unit in _TERM.findall(text) if unit in _YEARS]
    is_one = len(terms) == 1 or ([unit for _, unit in terms] == [1.0, 1 / 12] and re.search(r"y\w* ?\d", text))
    return sum(number * unit for number, unit in terms) if is_one else None
