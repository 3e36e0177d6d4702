"""The errors and warnings that reach users."""

import inspect
import re
import warnings
from collections.abc import Collection, Iterable

from .wording import listing


class TailcastError(Exception):
    """Something the user can mend. The message names the cause and the remedy."""


class InputError(TailcastError, ValueError):
    """A file, a frame or an argument that cannot be used."""


class SettingsError(InputError):
    """A wrong setting, in `tailcast.toml`, the environment or a flag."""


class UnknownModelError(InputError):
    """A name that is not in the catalogue."""


class ShortHistoryError(InputError):
    """Too few returns for what was asked."""


class FitError(TailcastError):
    """A model that cannot be estimated on these returns."""


class StoreError(TailcastError):
    """A store that cannot be opened or written."""


class DataWarning(UserWarning):
    """A warning about the data or a result, which does not stop the work."""


def warn(*messages: str) -> None:
    """Issue each message as a `DataWarning`, at the line of the user's own code that called tailcast."""
    frame, depth = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("tailcast."):
        frame, depth = frame.f_back, depth + 1
    for message in messages:
        warnings.warn(message, DataWarning, stacklevel=depth)


def no_such(what: str, name: str, known: Collection[str]) -> InputError:
    """Return the error for an unknown name, with the nearest known one and the choices."""
    return InputError(f"There is no {what} {name!r}.{did_you_mean(name, known)} There are: {listing(known, 40)}.")


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return a sentence that names the nearest known word, with a leading space, or nothing if none is really close.

    Close is the same but for case and punctuation, or a slip in every four letters, up to three; or the same but
    for a last part of several.

    >>> [did_you_mean(word, ["sp500", "dax", "nasdaq"]) for word in ("S&P 500", "nasdq", "cac", "nikkei")]
    [" Did you mean 'sp500'?", " Did you mean 'nasdaq'?", '', '']
    """
    typed, parts, near = "".join(_parts(word)), _parts(word), []
    for name in known if typed else ():
        letters = "".join(_parts(name))
        allowed = min(max(len(typed), len(letters)) // 4 or min(len(typed), len(letters)) // 3, 3)
        if abs(len(typed) - len(letters)) <= allowed and (slips := _slips(typed, letters)) <= allowed:
            near.append((slips, _slips(word, name), name))
        elif len(typed) > 2 and _ends_otherwise(parts, _parts(name)):
            near.append((4, len(name), name))
    return f" Did you mean {min(near)[-1]!r}?" if near else ""


def _parts(word: str) -> list[str]:
    return re.findall(r"[^\W_]+", word.casefold())


def _ends_otherwise(typed: list[str], meant: list[str]) -> bool:
    """Whether only the last of several parts is missing, or is longer or shorter."""
    if len(meant) < 2 or typed[: len(meant) - 1] != meant[:-1] or len(typed) > len(meant):
        return False
    short, long = sorted((typed[-1], meant[-1]), key=len)
    return len(typed) < len(meant) or long.startswith(short) or long.endswith(short)


def _slips(typed: str, meant: str) -> int:
    """Count the letters that were added, dropped, changed or swapped with the next (Damerau's distance)."""
    before, last = list[int](), list(range(len(meant) + 1))
    for i, letter in enumerate(typed, 1):
        row = [i]
        for j, other in enumerate(meant, 1):
            row.append(min(last[j] + 1, row[-1] + 1, last[j - 1] + (letter != other)))
            if i > 1 and j > 1 and (letter, other) == (meant[j - 2], typed[i - 2]):
                row[-1] = min(row[-1], before[j - 2] + 1)
        before, last = last, row
    return last[-1]


def describe_failure(error: BaseException) -> str:
    return str(error) if isinstance(error, TailcastError) else f"{type(error).__name__}: {error}"
