"""Addresses, and keeping their secrets out of sight."""

import os
import re
from urllib.parse import unquote

from ....schemas.errors import InputError

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_PRIVATE = re.compile(r"(?<=://)[^/?#]*(?=@)|(?<=\?).+")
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
        if not re.search(r"[=:]|^\w+$", re.sub(r"\w+=\$\{\w+\}|\$\{\w+\}", "", part[0])):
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


def secrets_of(address: str) -> list[str]:
    literal = re.findall(r"(?i)(?:key|token|secret|pass|auth|sig)\w*=([^&#]+)|://[^/:]*:([^/@]+)@", expanded(address))
    found = [os.environ[name] for name in _VARIABLE.findall(revealed(address))] + ["".join(pair) for pair in literal]
    return [*found, *map(unquote, found)]
