"""Finding what a column holds from the words of its header. Each kind of file declares its own vocabulary."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Generic, TypeVar

R = TypeVar("R")
_PLAIN_LETTERS = str.maketrans({"ł": "l", "ø": "o", "ı": "i", "đ": "d", "æ": "ae"})
_IDEOGRAPHS = re.compile("[\u0e00-\u0e7f\u3040-\u9fff\uac00-\ud7af]")
WORD = re.compile(r"(?:[^\W_]|[\u0900-\u0963\u0e31-\u0e4e])+|%")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")


def fold(text: str) -> str:
    """Drop case, accents and width."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters)).translate(_PLAIN_LETTERS)


def words_of(label: str) -> list[str]:
    spaced = _CAMEL.sub(" ", label)
    return WORD.findall(spaced.lower() if spaced.isascii() else fold(spaced))


class Words:
    """Words to look for in a label. Scripts without spaces are searched for as parts of it."""

    def __init__(self, text: str) -> None:
        self.all = frozenset(fold(text).split())
        self._unspaced = [word for word in self.all if _IDEOGRAPHS.match(word)]

    def has(self, word: str) -> bool:
        return word in self.all or (not word.isascii() and any(part in word for part in self._unspaced))

    def among(self, words: Iterable[str]) -> bool:
        return any(map(self.has, words))


class Terms:
    """The words that name a role, in tiers with the best first, and the words that rule it out."""

    def __init__(self, *tiers: str | Words | re.Pattern[str], unless: str = "") -> None:
        self.tiers = [Words(tier) if isinstance(tier, str) else tier for tier in tiers]
        self.unless = Words(unless)
        self.words = Words(" ".join(tier for tier in tiers if isinstance(tier, str)))

    def tier(self, words: Sequence[str]) -> int | None:
        """Return the best tier that the words fit. A pattern is searched for in each of them."""
        fits = (tier.among(words) if isinstance(tier, Words) else any(map(tier.search, words)) for tier in self.tiers)
        return None if self.unless.among(words) else next((at for at, does in enumerate(fits) if does), None)


class Vocabulary(Generic[R]):
    """The roles that columns can have, with the terms for each. `split` gives the words of a header.

    >>> known = Vocabulary({"rate": Terms("yield", "rate", unless="change"), "tenor": Terms("tenor term")})
    >>> known.role("Term (years)"), known.columns("rate", ["Term", "Rate", "Yield change", "Par yield"])
    ('tenor', [3, 1])
    """

    def __init__(self, roles: Mapping[R, Terms], split: Callable[[str], list[str]] = words_of) -> None:
        self.roles, self._split = roles, split
        self._ranks = lru_cache(maxsize=4096)(self._rank)

    def role(self, label: str) -> R | None:
        """Return the first role that a header fits, in the order in which they were declared."""
        return next(iter(self._ranks(label)), None)

    def roles_in(self, header: Sequence[str]) -> set[R]:
        return {role for label in header for role in self._ranks(label)}

    def columns(self, role: R, header: Sequence[str]) -> list[int]:
        """Return the positions of the columns that could have a role: the best tier first, then the shortest header."""
        fitting = [column for column, label in enumerate(header) if role in self._ranks(label)]
        return sorted(fitting, key=lambda column: self._ranks(header[column])[role])

    def _rank(self, label: str) -> dict[R, tuple[int, int]]:
        words = self._split(label)
        tiers = {role: terms.tier(words) for role, terms in self.roles.items()}
        return {role: (tier, len(words)) for role, tier in tiers.items() if tier is not None}
