"""From bytes in any usual encoding to UTF-8."""

import codecs
import re
from contextlib import suppress

from ...schemas.errors import InputError
from .words import is_known, words_of

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_CODE_PAGES = (
    "cp1252", "gb18030", "cp932", "cp949", "cp950", "euc_jp", "cp1250", "cp1251", "cp1254", "cp1253", "koi8_r", "cp866",
    "cp1255", "cp1256", "cp874", "iso8859_2", "cp850", "mac_roman",
)  # fmt: skip
_SAMPLE_BYTES = 200_000


def to_utf8(data: bytes, place: str, encoding: str | None = None) -> tuple[bytes, str]:
    """Return the text as UTF-8 with no byte-order mark, and the encoding that it had."""
    if not encoding and data.isascii() and not re.search(rb"\x00|\x1b\$", data[:4096]):
        return data, "utf-8"
    found = encoding or _detect(data)
    try:
        text = data.decode(found)
    except LookupError:
        raise InputError(f"There is no encoding {found!r}. Give one such as utf-8, cp1252 or shift_jis.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{place}, line {line}: the text is not valid {found}. Give its --encoding.") from None
    if "\0" in text[:4096].rstrip("\0"):
        raise InputError(f"{place} is not text, a workbook, Parquet or JSON. Export it as CSV.")
    return text.replace("\ufeff", "").rstrip("\0").encode(), found


def _detect(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    if start.count(0) > len(start) / 4:
        order = "le" if start[1::2].count(0) > start[::2].count(0) else "be"
        return f"utf-{32 if start.count(0) > 0.6 * len(start) else 16}-{order}"
    if b"\x1b$" in start:
        return "iso2022_jp"
    return "utf-8" if data.startswith(codecs.BOM_UTF8) or _decodes(data, "utf-8") else _code_page(data)


def _decodes(data: bytes, encoding: str) -> bool:
    with suppress(UnicodeError):
        data.decode(encoding)
        return True
    return False


def _code_page(data: bytes) -> str:
    """Prefer the code page in which the header makes sense: a price file has too few letters for statistics alone."""
    sample = b"\n".join([line for line in data[:_SAMPLE_BYTES].splitlines()[:-1] if not line.isascii()][:200]) or data

    def sense(encoding: str) -> int:
        text = sample[:4000].decode(encoding, "ignore")
        spelled = {word for word in re.findall(r"[^\W\d_]{2,}", text) if not word.isascii()}
        dated = bool(re.search(r"\d[年년] ?\d+[月월]|\d ?(円|元|원|zł|Kč|руб)", text))
        return dated + sum(any(map(is_known, words_of(word))) for word in spelled)

    possible = [encoding for encoding in _CODE_PAGES if _decodes(sample, encoding)]
    best = max(possible, key=sense)
    # Western text has its accents and currency signs one or two at a time.
    if sense(best) or (best == "cp1252" and not re.search(rb"[\x80-\xff]{3}", sample)):
        return best
    from charset_normalizer import from_bytes

    guess = from_bytes(sample[:_SAMPLE_BYTES], cp_isolation=possible).best()
    return guess.encoding if guess else best
