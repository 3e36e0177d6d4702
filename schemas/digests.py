"""Digests, which tell whether something has changed, and seeds, which make a simulation repeatable.

Stores keep these values, and a forecast whose digest differs is made again. So no function here may change its results.
The store digests its own rows in SQL (`Reader.digests`), because reading them out would cost more.
"""

import hashlib
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from datetime import date
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import NDArray

    # Arrays of uint64. numpy's stubs do not know that arithmetic with Python's integers keeps that type.
    HashWords = NDArray[Any]

# For content that arrives in parts: call `update` with each, then `digest`.
running_digest = hashlib.sha256
# 32 bits, which is enough to notice damage.
checksum = zlib.crc32


def short_digest(content: bytes | str, length: int = 16) -> str:
    """Return the first `length` hexadecimal digits of the SHA-256 of bytes, or of text as UTF-8.

    >>> short_digest("abc", 8)
    'ba7816bf'
    """
    data = content.encode(errors="replace") if isinstance(content, str) else content
    return hashlib.sha256(data).hexdigest()[:length]


def seed_of(text: str) -> int:
    """Return a 64-bit seed for a random generator."""
    return int(short_digest(text), 16)


def digest(value: object) -> str:
    """Return a digest that equal values share, in any process. A class can give its own bytes as `cache_key`."""
    # In one call, since each gives up the GIL and waits to get it back.
    return short_digest(b"".join(part for piece in _pieces(value) for part in (len(piece).to_bytes(8), piece)), 32)


def scramble(words: "HashWords") -> "HashWords":
    """Hash each 64-bit word as SplitMix64 does. Running sums of such hashes digest every window in one pass."""
    words = (words ^ (words >> 30)) * 0xBF58476D1CE4E5B9
    words = (words ^ (words >> 27)) * 0x94D049BB133111EB
    hashes: HashWords = words ^ (words >> 31)
    return hashes


def price_hashes(series: str, days: "HashWords", closes: "HashWords") -> "HashWords":
    """Hash each day's close for a book's digests. Days and closes are given as their 64 bits."""
    for part in (days, checksum(series.encode()), 0):
        closes = (closes ^ (closes >> 29)) * 0x9E3779B97F4A7C15 + part
    return closes


def _pieces(value: object) -> Iterator[bytes]:
    if isinstance(value, bytes):
        yield value
    elif value is None or isinstance(value, str | int | float | date):
        yield repr(value).encode()
    elif (key := getattr(type(value), "cache_key", None) and value.cache_key) is not None:  # type: ignore[attr-defined]
        yield key
    elif is_dataclass(value):
        yield from _pieces([type(value).__name__, {spec.name: getattr(value, spec.name) for spec in fields(value)}])
    elif isinstance(value, Mapping):
        yield from _pieces([(key, value[key]) for key in sorted(value)])
    elif isinstance(value, list) and set(map(type, value)) <= {str, int, float, type(None)}:
        yield repr(value).encode()
    elif isinstance(value, list | tuple):
        yield f"[{len(value)}".encode()
        for item in value:
            yield from _pieces(item)
    else:
        yield from _library_pieces(value)


def _library_pieces(value: object) -> Iterator[bytes]:
    # These are slow to import, and most users of this module need none of them.
    import numpy as np
    import polars as pl
    from pydantic import BaseModel

    if isinstance(value, np.ndarray):
        yield from (f"{value.dtype.str} {value.shape}".encode(), value.tobytes())
    elif isinstance(value, pl.Series) and value.dtype == pl.String:
        yield from (value.str.len_bytes().to_numpy().tobytes(), value.str.join("").item().encode())
    elif isinstance(value, pl.Series):
        exact = value.dtype.is_numeric() or value.dtype.is_temporal()
        yield value.to_numpy().tobytes() if exact else repr(value.to_list()).encode()
    elif isinstance(value, pl.DataFrame):
        yield from _pieces(value.to_dict())
    elif isinstance(value, BaseModel):
        yield value.model_dump_json().encode()
    else:
        raise TypeError(f"No digest can be made of a {type(value).__name__}.")
