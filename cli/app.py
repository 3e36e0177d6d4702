"""The `tailcast` command."""

import atexit
import gc
import logging
import os
import pkgutil
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from ..schemas.errors import DataWarning, TailcastError
from ..schemas.system import OBJECTS_BETWEEN_COLLECTIONS, ONE_BLAS_THREAD, prepare_console
from ..schemas.version import VERSION
from ..schemas.workspace import WORKSPACE_VARIABLE
from . import commands
from .options import Folder
from .output import MessageHandler, print_message

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for _found in pkgutil.iter_modules(commands.__path__):
    app.command(_found.name)(import_module(f"{commands.__name__}.{_found.name}").command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"tailcast {VERSION}")
        raise typer.Exit


@app.callback()
def _before(
    workspace: Folder = None,
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Daily Value-at-Risk and Expected Shortfall, and the tests of whether they held. Start with `tailcast demo`."""
    if workspace:
        os.environ[WORKSPACE_VARIABLE] = str(workspace)


def main() -> None:
    """Exit 0; 1 if part of a run failed; 2 for bad input, with a message and no traceback."""
    prepare_console()
    os.environ |= {name: count for name, count in ONE_BLAS_THREAD.items() if name not in os.environ}
    # Searching the imported modules for garbage, on the way and again at the exit, would take a third of a second.
    gc.freeze()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    logger = logging.getLogger("tailcast")
    logger.addHandler(MessageHandler())
    logger.setLevel(logging.INFO)
    logger.propagate = False
    warnings.simplefilter("always", DataWarning)
    warnings.showwarning = lambda message, *_, **__: print_message(f"Warning: {message}")
    try:
        # On Windows, Typer would put the folder's files in place of `--column *`. The readers expand globs themselves.
        app(prog_name="tailcast", windows_expand_args=False)
    except TailcastError as error:
        print_message(f"Error: {error}")
        sys.exit(2)
