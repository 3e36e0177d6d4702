"""All that differs between Linux, macOS and Windows."""

import codecs
import ctypes
import io
import os
import re
import signal
import sys
import threading
import time
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any

# Tests set this to try the other systems' branches.
PLATFORM: str = sys.platform
_CREATE_NEW_PROCESS_GROUP = 0x200
# Windows' errors for a file that another process has open, or has locked.
_SHARING_ERRORS = (32, 33)
_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0)
_PLAIN = {"−": "-", "–": "-", "—": "-", "≤": "<=", "≥": ">=", "≈": "~", "→": "->", "√": "sqrt ", "×": "x", "·": "*"}
# By default Python looks for garbage far more often, and a run makes little.
OBJECTS_BETWEEN_COLLECTIONS = 100_000
# BLAS's threads wait for each other after every small product, which on a busy machine takes many times longer.
ONE_BLAS_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")


def user_cache() -> Path:
    """Return the folder for what all of a user's workspaces share. It may not exist, or be writable."""
    if PLATFORM == "win32":
        usual = os.environ.get("LOCALAPPDATA") or "~/AppData/Local"
    else:
        usual = os.environ.get("XDG_CACHE_HOME") or ("~/Library/Caches" if PLATFORM == "darwin" else "~/.cache")
    return Path(usual).expanduser() / "tailcast"


def core_count() -> int:
    """Count the cores that this process may use. Only Linux can tell that from the machine's number."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def lock_holder(message: str) -> str | None:
    """Return who holds a database that DuckDB could not open; None if its message gives another reason."""
    # Windows words its own part in the user's language. DuckDB's part is in English, and missing if it knows no holder.
    if named := re.search(r"(?:lock is held in|is already open in)\s+(.*?\(PID \d+\))", message):
        return named[1]
    signs = ["Could not set lock", "being used by another process"]
    if describe := getattr(ctypes, "FormatError", None):
        signs += map(describe, _SHARING_ERRORS)
    return "another process" if any(sign in message for sign in signs) else None


def when_closed(change: Callable[[], object]) -> None:
    """Replace or delete a file. Windows refuses while it is open, as it briefly is in a virus scanner or a server."""
    for pause in _PAUSES if PLATFORM == "win32" else ():
        try:
            change()
            return
        except PermissionError:
            time.sleep(pause)
    change()


def why_unwritable(error: OSError) -> str:
    held = PLATFORM == "win32" and isinstance(error, PermissionError)
    return f"{error.strerror}." + (" If it is open in Excel or another program, close it there." if held else "")


def own_process_group() -> dict[str, Any]:
    """Return the options of `Popen` that keep Ctrl-C from a child, so that its parent can stop it in good order."""
    return {"creationflags": _CREATE_NEW_PROCESS_GROUP} if PLATFORM == "win32" else {"start_new_session": True}


def stop_signals() -> list[signal.Signals]:
    """Return the signals that ask a program to stop. On Windows, one program can send another only Ctrl-Break."""
    return [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]


def when_parent_ends(stop: Callable[[], None]) -> None:
    """Call `stop` once the pipe on standard input is closed, which the system does even if the parent is killed."""
    # On Windows, loading numpy or scipy hangs while a thread waits on standard input, so the pipe is moved away.
    pipe, nothing = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)

    def watch() -> None:
        while os.read(pipe, 1):
            pass
        stop()

    threading.Thread(target=watch, daemon=True).start()


def prepare_console() -> None:
    """Spell out what the console cannot show. A Windows pipe or scheduled task has a code page of 256 letters."""
    codecs.register_error("tailcast", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="tailcast")


def console_is_unicode() -> bool:
    return codecs.lookup(sys.stdout.encoding or "utf-8").name.startswith("utf")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_plain, error.object[error.start : error.end])), error.end


def _plain(letter: str) -> str:
    name = unicodedata.name(letter, "")
    if greek := re.fullmatch(r"GREEK SMALL LETTER (\w+)", name):
        return greek[1].lower()
    if name.startswith("BOX DRAWINGS"):
        return "-"
    return _PLAIN.get(letter) or letter.encode("ascii", "backslashreplace").decode()
