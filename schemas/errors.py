"""The errors and warnings that reach users."""

from collections.abc import Iterable
from difflib import get_close_matches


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


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return a sentence that names the nearest known word, with a leading space, or nothing if none is near."""
    nearest = get_close_matches(word, list(known), n=1, cutoff=0.5)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def describe_failure(error: BaseException) -> str:
    return str(error) if isinstance(error, TailcastError) else f"{type(error).__name__}: {error}"
