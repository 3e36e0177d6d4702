"""The ways in which one piece of text can be read as a day."""

import re
from datetime import date, datetime
from functools import lru_cache

from .vocabulary import fold

DAY_FIRST, MONTH_FIRST, YEAR_FIRST, MONTHS = "day first", "month first", "year first", "months"
ORDERS = (DAY_FIRST, MONTH_FIRST, YEAR_FIRST)
# A time of day, with its zone. Taking it away leaves the local day.
CLOCK = (
    r"(?:[T_]|[\s,]+(?:-\s)?|^)(?:(?:上午|下午|午前|午後|오전|오후)\s*)?(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?"
    r"\s*([AaPp]\.?[Mm]\.?)?\s*(?:Uhr|[A-Z][a-z]+/\w+|[A-Z]{1,5})?\s*(?:[-+]\d\d?(?::?\d\d)?)?(?:\s*[A-Z]{3,4}$|\[.*\])?"
)
# Italian and Finnish write 17.30.00.
DOTTED_CLOCK = r"^(\d\d?[-/.]\d\d?[-/.]\d{4}|\d{4}-\d\d-\d\d),? (?:klo )?(\d\d?)\.(\d\d)(?:\.\d\d)?$"
ROC = "ROC"
"""The date format of Taiwan, whose years count from 1912."""
# The year before each era's first.
_ERAS = {"s": 1925, "昭和": 1925, "昭": 1925, "h": 1988, "平成": 1988, "平": 1988, "r": 2018, "令和": 2018, "令": 2018}
_ERAS |= {"民國": 1911, "民国": 1911, "中華民國": 1911}
_ERA_DATE = re.compile(rf"({'|'.join(_ERAS)})?\.? ?(\d{{1,3}}|元) ?[-/.年] ?(\d\d?) ?[-/.月] ?(\d\d?) ?日?\*?")
_BUDDHIST_YEARS = range(2450, 2700)
_MONTH_NAMES = """
    january february march april may june july august september october november december
    januar februar märz april mai juni juli august september oktober november dezember
    jänner feber maerz april mai juni juli august september oktober november desember
    janvier février mars avril mai juin juillet août septembre octobre novembre décembre
    enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
    janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro
    gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre
    januari februari maart april mei juni juli augustus september oktober november december
    jan feb mrt apr maj jun jul augusti sep okt nov dec
    januari pebruari mrz apr mei jun jul agustus sep okt nopember des
    jan feb maret apr mei jun jul agt sep okt nov des
    ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie decembrie
    január február március április május június július augusztus szeptember október november december
    stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada grudnia
    ledna února března dubna května června července srpna září října listopadu prosince
    ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık
    января февраля марта апреля мая июня июля августа сентября октября ноября декабря
    январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь
    tammikuuta helmikuuta maaliskuuta huhtikuuta toukokuuta kesäkuuta heinäkuuta elokuuta syyskuuta lokakuuta
    marraskuuta joulukuuta
"""
_WEEKDAYS = """
    monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag freitag samstag sonntag
    lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miércoles jueves viernes sábado domingo
    segunda terça quarta quinta sexta feira lunedì martedì mercoledì giovedì venerdì sabato domenica
    maandag dinsdag woensdag donderdag vrijdag zaterdag zondag
"""
_MONTH = {
    name[:length]: position % 12 + 1
    for position, name in reversed(list(enumerate(fold(_MONTH_NAMES).split())))
    for length in range(3, len(name) + 1)
    if name[:length] not in ("jui", "cer", "cerv", "cerve")
}
_IGNORED = {name[:length] for name in fold(_WEEKDAYS).split() for length in range(2, len(name) + 1)}
_IGNORED |= {"st", "nd", "rd", "th", "er", "of", "de", "del", "г", "r", "z", "年", "月", "日", "년", "월", "일"}
_DIGITS_ONLY = re.compile(r"(\d{8})(?:[T ]?\d{4}(?:\d\d)?Z?|\.0+)?|(\d{6})")
_DECIMAL = re.compile(r"-?\d{1,7}\.\d+")
_PLAIN_NUMBER = re.compile(r"[-+(]?\D{0,3}(\d*[.,]?\d*|\d{1,3}([., ']\d\d\d?)*[., ']\d{3}([.,]\d+)?)\D{0,4}")


def without_clock(cell: str) -> str:
    if len(cell) > 100:
        return cell
    if ":" in cell:
        return re.sub(CLOCK, " ", cell).strip()
    return re.sub(DOTTED_CLOCK, r"\1", cell) if " " in cell else cell


def _in_era(text: str, is_roc: bool = False) -> date | None:
    """Read a day whose year counts from the start of an era: H31.4.30 in Japan, 113/01/05 or 1130105 in Taiwan."""
    if len(text) in (7, 7 - is_roc) and text.isdecimal():
        text = f"{text[:-4]}/{text[-4:-2]}/{text[-2:]}"
    if not (found := _ERA_DATE.fullmatch(text.lower() if text.isascii() else fold(text))):
        return None
    era, year = found[1], 1 if found[2] == "元" else int(found[2])
    if not era and not is_roc and not 100 <= year <= date.today().year - 1910:
        return None
    return _day(str(year + _ERAS.get(era, 1911)), found[3], found[4])


@lru_cache(maxsize=2**15)
def readings(text: str) -> dict[str, date]:
    """Return the day that the text means under each order that it allows.

    >>> {order: str(day) for order, day in readings("02/03/2021").items()}
    {'day first': '2021-03-02', 'month first': '2021-02-03'}
    """
    text = text.strip("'=\"")
    if len(text) > 50:
        return {}
    if day := _in_era(text):
        return _whatever_the_order(day)
    if found := _DIGITS_ONLY.fullmatch(text):
        return _compact(found[1] or found[2])
    tokens = re.findall(r"\d+|[^\W\d_]+", re.sub(r"\(.*\)|星期.|.曜日|.요일", "", fold(text)))
    numbers = [token for token in tokens if token.isdecimal()]
    names = [token for token in tokens if not token.isdecimal() and (token in _MONTH or token not in _IGNORED)]
    if any(name not in _MONTH for name in names):
        return {}
    # A month may follow a weekday that is spelled like one, as the Spanish "mar" is.
    if names and len(numbers) == 2:
        month, (first, last) = str(_MONTH[names[-1]]), numbers
        if len(first) == 4:
            return _whatever_the_order(_day(first, month, last))
        day = _day(last, month, first)
        if len(last) == 4 or not tokens[0].isdecimal():
            return _whatever_the_order(day)
        return _valid({DAY_FIRST: day, MONTH_FIRST: day, YEAR_FIRST: _day(first, month, last)})
    if names and len(numbers) == 1 and len(numbers[0]) == 4:
        return _valid({MONTHS: _day(numbers[0], str(_MONTH[names[-1]]), "1")})
    if re.fullmatch(r"\d{4}[-/]\d\d", text):
        return _valid({MONTHS: _day(numbers[0], numbers[1], "1")})
    if len(numbers) != 3 or _PLAIN_NUMBER.fullmatch(text) or ":" in text:
        return {}
    return _ordered(*numbers)


def _ordered(first: str, middle: str, last: str) -> dict[str, date]:
    if len(first) == 4:
        return _whatever_the_order(_day(first, middle, last))
    year_first = _day(first, middle, last)
    return _valid(
        {DAY_FIRST: _day(last, middle, first), MONTH_FIRST: _day(last, first, middle), YEAR_FIRST: year_first}
    )


def _compact(digits: str) -> dict[str, date]:
    if len(digits) == 8 and int(digits[:4]) in _BUDDHIST_YEARS and 1900 < int(digits[4:]) < 2100:
        return _ordered(digits[:2], digits[2:4], digits[4:])
    if len(digits) == 6:
        return _ordered(digits[:2], digits[2:4], digits[4:]) | _valid({MONTHS: _day(digits[:4], digits[4:], "1")})
    return _ordered(digits[:2], digits[2:4], digits[4:]) | _valid(
        {YEAR_FIRST: _day(digits[:4], digits[4:6], digits[6:])}
    )


def _whatever_the_order(day: date | None) -> dict[str, date]:
    return dict.fromkeys(ORDERS, day) if day else {}


def _valid(days: dict[str, date | None]) -> dict[str, date]:
    return {order: day for order, day in days.items() if day}


def _day(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    number = int(year) if len(year) == 4 else _in_century(2000 + int(year))
    number -= 543 if number in _BUDDHIST_YEARS else 0
    try:
        return date(number, int(month), int(day)) if 1600 < number < 2300 else None
    except ValueError:
        return None


def _in_century(year: int) -> int:
    """Prices are of the past, so a two-digit year is the latest that is not beyond next year."""
    year = 2000 + year % 100
    return year - 100 if year > date.today().year + 1 else year


def formatted(text: str, date_format: str) -> date | None:
    """Read a day in the user's format, whose time of day may be absent from the text."""
    if date_format.upper() == ROC:
        return _in_era(text, is_roc=True)
    for pattern in (date_format, re.sub(r"[ T]*%[HIT].*", "", date_format)):
        try:
            day = datetime.strptime(text, pattern.replace("%-", "%").replace("%F", "%Y-%m-%d")).date()
            return day.replace(year=_in_century(day.year)) if "%y" in pattern else day
        except (ValueError, re.error):
            continue
    return None


# A folder's files have the same dates.
@lru_cache(maxsize=2**15)
def is_spelled_date(cell: str, date_format: str | None = None) -> bool:
    if not date_format and _DECIMAL.fullmatch(cell):
        return False
    text = without_clock(cell)
    return bool(readings(text) or (date_format and formatted(text, date_format)))


def is_counted_date(cell: str) -> bool:
    """Whether a cell could be a spreadsheet's serial day or a Unix time."""
    return bool(re.fullmatch(r"(\d{5}|-?\d{8,19})([.,]\d+)?|\d\.\d+[eE]\+?(0?9|1\d)", cell, re.ASCII))
