"""From bytes in any usual encoding to UTF-8."""

import re

from ...schemas.errors import InputError

# Lines of plain ASCII read alike in every code page, and would drown the few letters of a header. Nor do the Western
# bytes for €, £, ¥ and a fixed space show a language, and they would be taken for letters such as the Polish Ł.
_PLAIN_LINE = re.compile(rb"(?<![^\r\n])[\t -~\x80\xa0\xa3\xa5]*(?:[\r\n]|\Z)")


def to_utf8(data: bytes, place: str, encoding: str | None = None) -> tuple[bytes, str]:
    """Return the text as UTF-8 with no byte-order mark, and the encoding that it had."""
    if not encoding and data.isascii() and not re.search(rb"\x00|\x1b\$", data[:4096]):
        return data, "utf-8"
    found = encoding or _detected(data)
    try:
        text = data.decode(found)
    except LookupError:
        raise InputError(f"There is no encoding {found!r}. Give one such as utf-8, cp1252 or shift_jis.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{place}, line {line}: this is not {found} text. Give its --encoding, or export it as CSV in UTF-8."
        ) from None
    if "\0" in text[:4096].rstrip("\0"):
        raise InputError(f"{place} is not text, a workbook, Parquet or JSON. Export it as CSV.")
    return text.replace("\ufeff", "").rstrip("\0").encode(), found


def encoding_note(data: bytes, encoding: str | None) -> str:
    """Return a sentence that names the code page, if one has to be guessed for these bytes."""
    is_binary = data.startswith((b"PK\x03", b"PAR1", b"\xd0\xcf\x11"))
    if encoding or is_binary or data.isascii() or (found := _detected(data)).startswith("utf"):
        return ""
    return f"The text was taken for {found}. If that garbles its letters, give its --encoding, such as cp1252."


def _detected(data: bytes) -> str:
    import chardet

    sample = _PLAIN_LINE.sub(b"", data.rstrip(b"\x1a"))
    # A pound sign before a number is often taken for a Thai letter, and Portuguese for a Baltic language.
    found = chardet.detect(
        sample, encoding_era=chardet.EncodingEra.MODERN_WEB, exclude_encodings=["cp874", "tis-620", "cp1257"],
        prefer_superset=True, empty_input_encoding="windows-1252", max_bytes=len(sample) + 1,
    )  # fmt: skip
    return (found["encoding"] or "utf-8").lower()
