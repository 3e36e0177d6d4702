"""Addresses, and keeping their secrets out of sight."""

import html
import json
import os
import re
from collections.abc import Collection
from urllib.parse import quote, quote_plus, unquote, unquote_plus

from ....schemas.errors import InputError

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_PRIVATE = re.compile(r"(?<=://)[^/?#]*(?=@)|(?<=\?).+")
_QUOTED = re.compile(r"""(?<!\w)(['"`])(?:\\.|(?!\1).)*(?:\1|$)""")
_KEY_NAME = re.compile(r"(?i)key|token|secret|pass|auth|sig")
_INSTRUMENT_NAME = re.compile(r"(?i)sym|tick|series|isin|code|instr|secur|fund|pair|name|^(s|q|ids?)$")
_DAY = re.compile(r"\d{4}-?\d\d-?\d\d")
_KEY_LENGTH = 8
_hidden: dict[str, str] = {}


def shown(address: str) -> str:
    """Return the address with no login and no query.

    >>> shown("https://me:pw@example.org/${KEY}/dax.csv?token=abc")
    'https://example.org/${KEY}/dax.csv'
    """
    return re.sub(r"(?<=://)[^/?#]*@|[?#].*", "", address)


def concealed(address: str) -> str:
    """Swap an address's login and query for names that only this process can resolve, so a flow may record it."""

    def hide(part: re.Match[str]) -> str:
        if not re.sub(r"\w+=\$\{\w+\}|\$\{\w+\}|[&:]", "", part[0]):
            return part[0]
        name = f"hidden_{len(_hidden) + 1}"
        _hidden[name] = part[0]
        return f"${{{name}}}"

    return _PRIVATE.sub(hide, address)


def revealed(address: str) -> str:
    return _VARIABLE.sub(lambda name: _hidden.get(name[1], name[0]), address)


def expanded(address: str) -> str:
    def value(name: re.Match[str]) -> str:
        if not os.environ.get(name[1]):
            raise InputError(f"{shown(address)} needs the environment variable {name[1]}, which is not set.")
        return os.environ[name[1]]

    return _VARIABLE.sub(value, revealed(address))


def keys_of(address: str) -> set[str]:
    """Return the secrets that no table of prices would hold, in each spelling that a server may repeat."""
    login = re.findall(r"://(?:[^/:@]*:)?([^/@]+)@", expanded(address))
    variables = {os.environ[name] for name in _VARIABLE.findall(revealed(address))}
    keys = set(login) | variables
    for name, value in _values(address):
        is_data = _INSTRUMENT_NAME.search(name) or _DAY.fullmatch(value)
        if _KEY_NAME.search(name) or (len(value) >= _KEY_LENGTH and not is_data):
            keys.add(value)
        elif is_data:
            keys.discard(value)
    return _spellings(keys)


def masked(text: str, address: str, names: Collection[str] = ()) -> str:
    """Take an address's secrets out of a message about its reply, but for the `names` of the series that it gave.

    A message quotes what it takes from a reply. Outside quotes, a short value is one of the message's own words.

    >>> masked("line 1: 'no key 1 or ab12' is not a date", "https://example.org/a.csv?k=ab12&v=1")
    "line 1: 'no key *** or ***' is not a date"
    """
    keys, values = keys_of(address), _spellings([value for _, value in _values(address)])
    secrets = sorted((keys | values) - set(names), key=len, reverse=True)
    parts = text.split(shown(address))
    for secret in secrets:
        # A quotation may be cut in the middle of a key.
        start = re.escape(secret[:_KEY_LENGTH]) + r"[^\s'\"`]*" if secret in keys else re.escape(secret)
        found = re.compile(start if len(secret) >= _KEY_LENGTH else rf"(?<![^\W_]){start}(?![^\W_])", re.IGNORECASE)
        is_no_word = len(secret) > 2 and bool(re.search(r"[a-zA-Z]\d|\d[a-zA-Z]", secret))
        parts = [_mask(part, found, is_no_word or (secret in keys and len(secret) > 3)) for part in parts]
    return shown(address).join(parts)


def _mask(text: str, secret: re.Pattern[str], anywhere: bool) -> str:
    return secret.sub("***", text) if anywhere else _QUOTED.sub(lambda quoted: secret.sub("***", quoted[0]), text)


def _values(address: str) -> list[tuple[str, str]]:
    pairs = (part.partition("=") for part in expanded(address).partition("?")[2].partition("#")[0].split("&"))
    return [(name, value) if equals else ("", name) for name, equals, value in pairs]


def _spellings(values: Collection[str]) -> set[str]:
    plain = {read(value) for value in values for read in (str, unquote, unquote_plus)}
    writers = (str, quote, quote_plus, html.escape, lambda text: json.dumps(text)[1:-1].replace("/", "\\/"))
    return {write(value) for value in plain for write in writers} - {""}
