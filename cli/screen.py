"""Printing a command's results and messages on one screen."""

import sys
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from ..render.screens.layout import HEIGHT, Block, Screen, and_more, share, varied, wrap
from ..schemas.workspace import Workspace
from .output import message_lines, print_message

Messages = Mapping[str, Sequence[str]]

# Each label's noun, and its weight when the screen is short of lines. They are printed in this order.
_KINDS = {
    "Limit": ("passed limit", 3),
    "Failed": ("failure", 3),
    "Error": ("error", 3),
    "Problem": ("problem", 3),
    "Alert": ("alert", 1),
    "Warning": ("warning", 1.5),
    "Skipped": ("skipped part", 0.5),
    "Note": ("note", 0.5),
}
_LEAST_ROOM = 24


def labelled_messages(messages: Messages) -> list[str]:
    return [f"{kind}: {text}" for kind in _KINDS for text in dict.fromkeys(messages.get(kind, ()))]


def message_blocks(messages: Messages) -> list[Block]:
    blocks = []
    for kind, (noun, weight) in _KINDS.items():
        entries = [wrap(f"{kind}: {text}") for text in varied(messages.get(kind, ()))]
        blocks.append(Block(entries, partial(and_more, noun, "."), weight=weight))
    return blocks


def show_screen(screen: Screen, messages: Messages, rest: str, closing: Sequence[str] = (), taken: int = 0) -> None:
    """Print results on standard output, messages on standard error, and last what to do next.

    `rest` says where to find the messages that have no room. `taken` counts the lines that are on the screen already
    and were not printed by `print_message`.
    """
    of_messages = message_blocks(messages)
    opening, key = (wrap(text, hanging="") if text else [] for text in (screen.opening, screen.key))
    ending, asked = [line for text in closing for line in wrap(text)], _after_gap(screen.asked)
    # The key and the messages each need a blank line above them.
    room = HEIGHT - message_lines() - taken - len(opening) - len(key) - len(ending) - 2
    if asked:
        room = max(room - len(asked), _LEAST_ROOM)
    blocks = [*screen.blocks, *of_messages]
    spare = room - sum(len(block.lines()) for block in blocks)
    parts = share(blocks, room if spare >= 0 else room - len(wrap(rest)))
    results = [line for part in parts[: len(screen.blocks)] for line in part]
    printed = [line for part in parts[len(screen.blocks) :] for line in part]
    is_cut = printed != [line for block in of_messages for line in block.lines()]
    extra = _after_gap(screen.extra) if len(screen.extra) < spare else []
    if results or opening:
        print(*opening, *results, *asked, *extra, *(_after_gap(key) if asked or extra else key), sep="\n")
        print(end="\n" * bool(printed or ending), flush=True)
    if printed:
        print_message("\n".join([*printed, *wrap(rest)] if is_cut else printed))
    if ending:
        print(*ending, sep="\n", file=sys.stdout if results or opening else sys.stderr)


def _after_gap(lines: Sequence[str]) -> list[str]:
    return ["", *lines] if lines else []


def nearby(path: Path) -> Path:
    """Write a path from the current folder, if it is under it."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def workspace_flag(folder: Path) -> str:
    """Return what a suggested command needs, to find this workspace from the current folder."""
    return "" if Workspace.find(None).folder == folder else f" Give each --workspace {nearby(folder)}."
