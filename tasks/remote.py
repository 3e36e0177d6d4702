"""The digest of the source code, and the call by which a worker computes with the same code.

Workers import this module and that of the function. Neither imports Prefect, which would cost each most of a second.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from ..schemas.digests import digest
from ..schemas.errors import TailcastError


class ClusterError(TailcastError):
    """A Dask cluster that cannot be used."""


@cache
def source_digest(packages: tuple[str, ...] = ("tasks", "readers", "render", "store", "models", "schemas")) -> str:
    folders = [Path(__file__).parents[1] / package for package in packages]
    return digest([path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py"))])


def call_by_name(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return the arguments of `compute`. A decorated function cannot be pickled, as its name refers to its task."""
    return source_digest(), function.__module__, function.__name__, arguments


def compute(code: str, module: str, name: str, arguments: tuple[Any, ...]) -> Any:
    """Run a task's function on a worker, which must have the same code, or it would give other numbers."""
    if code != source_digest():
        raise ClusterError("A Dask worker has another version of tailcast. Install this one there, and restart it.")
    function = getattr(import_module(module), name)
    return getattr(function, "fn", function)(*arguments)
