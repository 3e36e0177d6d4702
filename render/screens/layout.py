"""Fitting sentences and tables into a screen. Names may be cut, numbers never are, and what is left out is counted."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl
from rich.cells import cell_len, chop_cells

from ...schemas.wording import counted, printable
from ..text import CONTINUATION, aligned_rows, cells_of, numeric_columns

WIDTH, HEIGHT = 120, 45
LONGEST_NAME = 40
_SHORTEST_NAME, _LONGEST_ENTRY, _LEAST_PROSE = 24, 5, 32
_PROSE = ("note", "flag", "finding", "description")
# A command in backticks stays on one line, and so do a number and its percent sign.
_WORD = re.compile(r"(?:`[^`]{1,60}`|\S)+(?: %\S*)?")
# The first word is usually a name.
_PARTICULARS = re.compile(r"^\S+|\S*\d\S*|'[^']*'")
ALL_OR_SERIES = ". Add --all, or --series NAME, to see them."

Lines = list[str]


def wrap(text: str, width: int = WIDTH, hanging: str = CONTINUATION) -> Lines:
    """Break text at spaces, counting a wide letter as two columns. Its own line ends and indents stay.

    >>> wrap("a loss of 4.2 % or more", 14)
    ['a loss of', '    4.2 % or', '    more']
    """
    lines = []
    for paragraph in map(printable, text.split("\n")):
        if cell_len(paragraph) <= width:
            lines.append(paragraph)
            continue
        line = paragraph[: min(len(paragraph) - len(paragraph.lstrip()), len(hanging))]
        for word in _WORD.findall(paragraph):
            for piece in chop_cells(word, width - len(hanging)):
                if not line.strip():
                    line += piece
                elif cell_len(line) + 1 + cell_len(piece) <= width:
                    line += f" {piece}"
                else:
                    lines.append(line)
                    line = hanging + piece
        lines.append(line)
    return lines


def short_names(names: Iterable[str], width: int = LONGEST_NAME) -> dict[str, str]:
    """Cut the middle out of long names. Those that would then look alike keep the part where they differ.

    >>> list(short_names(["a_long_name_1_of_a_series", "a_long_name_2_of_a_series"], 16).values())
    ['a_lo...1_...ries', 'a_lo...2_...ries']
    """
    whole = {name: printable(name) for name in names}
    alike: dict[str, list[str]] = {}
    for name, text in whole.items():
        alike.setdefault(_cut(text, width), []).append(name)
    short: dict[str, str] = {}
    for text, group in alike.items():
        columns = zip(*(whole[name] for name in group), strict=False)
        start = next((at for at, letters in enumerate(columns) if len(set(letters)) > 1), 0)
        lead = f"{chop_cells(text or ' ', width // 4)[0]}..."
        cuts = [lead + _cut(whole[name][start:], width - cell_len(lead)) for name in group]
        if len(set(cuts)) < len(group) or max(map(cell_len, cuts)) > width:
            cuts = [f"{_cut(text, width - 2 - len(str(len(group))))} #{place + 1}" for place in range(len(group))]
        short |= dict(zip(group, cuts if group[1:] else [text], strict=True))
    return {name: short[name] for name in whole}


def _cut(text: str, width: int) -> str:
    if cell_len(text) <= width:
        return text
    end = (width - 3) * 2 // 3
    return f"{chop_cells(text, width - 3 - end)[0]}...{chop_cells(text[::-1], end)[0][::-1]}"


def varied(messages: Iterable[str]) -> list[str]:
    """Move the first message of each wording to the front, so that a thousand similar ones cannot hide another.

    >>> varied(["a is 3 days late", "b is 5 days late", "c has no limit"])
    ['a is 3 days late', 'c has no limit', 'b is 5 days late']
    """
    seen, turns = Counter[str](), {}
    for message in dict.fromkeys(messages):
        wording = _PARTICULARS.sub("", message)
        turns[message] = seen[wording]
        seen[wording] += 1
    return sorted(turns, key=lambda message: turns[message] > 0)


def and_more(noun: str, advice: str, count: int, pressing: Mapping[str, int] | None = None) -> str:
    """Say how many entries found no room, how many of those are in each `pressing` state, and where to see them.

    >>> and_more("book", ", which --all prints.", 3, {"over a limit": 1, "stale": 0})
    '... and 3 more books (1 over a limit), which --all prints.'
    """
    states = ", ".join(f"{number:,} {state}" for state, number in (pressing or {}).items() if number)
    return f"... and {counted(count, f'more {noun}')}{f' ({states})' if states else ''}{advice}"


def more_with_all(noun: str) -> Callable[[int], str]:
    return partial(and_more, noun, ", which --all prints.")


@dataclass(frozen=True)
class Block:
    """Entries of a line or more each, the most pressing first. `rest(n)` is the sentence for n that are left out.

    When blocks compete, each gets lines in proportion to its `weight`.
    """

    entries: Sequence[Lines]
    rest: Callable[[int], str]
    head: Sequence[str] = ()
    weight: float = 1.0

    def lines(self, count: int | None = None) -> Lines:
        """Write all the entries, or the first `count`, of which a very long one is cut."""
        if count is None:
            return [*self.head, *(line for entry in self.entries for line in entry)] if self.entries else []
        lines = list(self.head) if count else []
        for entry in self.entries[:count]:
            cut = CONTINUATION + more_with_all("line")(len(entry) - _LONGEST_ENTRY + 1)
            lines += entry if len(entry) <= _LONGEST_ENTRY else [*entry[: _LONGEST_ENTRY - 1], cut]
        return lines + (wrap(self.rest(len(self.entries) - count)) if count < len(self.entries) else [])


def share(blocks: Sequence[Block], room: int) -> list[Lines]:
    """Give each block its lines, so that together they take no more than `room`."""
    if sum(map(len, whole := [block.lines() for block in blocks])) <= room:
        return whole
    counts, shown = [0] * len(blocks), [block.lines(0) for block in blocks]
    growing = [place for place, block in enumerate(blocks) if block.entries]
    while growing:
        place = min(growing, key=lambda place: (counts[place] > 0, len(shown[place]) / blocks[place].weight))
        longer = blocks[place].lines(counts[place] + 1)
        if fits := sum(map(len, shown)) - len(shown[place]) + len(longer) <= room:
            counts[place], shown[place] = counts[place] + 1, longer
        if not fits or counts[place] == len(blocks[place].entries):
            growing.remove(place)
    return shown


def table_block(table: pl.DataFrame, rest: Callable[[int], str], heading: str = "") -> Block:
    """Lay out a table in the screen's width.

    If it is too wide, the columns that never change move above it, a last column of prose is wrapped, long names are
    cut, and in the end each row takes several lines.
    """
    numeric = numeric_columns(table)
    columns = {each.name: cells_of(each) for each in table.iter_columns() if each.count() or each.name not in _PROSE}
    head = wrap(heading.rstrip()) if heading else []
    constants: list[str] = []
    # The first columns say what a row is about, so they are the last to go.
    for name in reversed(list(columns)[1:]) if table.height > 1 else ():
        if name not in _PROSE and len(set(columns[name])) == 1 and _least_width(columns) > WIDTH:
            constants[:0] = [f"{name} {text}"] if (text := columns.pop(name)[0]) else []
    head += wrap(f"In every row: {', '.join(constants)}.") if constants else []
    last = list(columns)[-1]
    prose = columns.pop(last) if last in _PROSE and len(columns) > 1 and _width(columns) > WIDTH else None
    for name in sorted(set(columns) - numeric, key=lambda name: -_width({name: columns[name]})):
        if (excess := _width(columns) - WIDTH) > 0:
            short = short_names(columns[name], max(_width({name: columns[name]}) - excess, _SHORTEST_NAME))
            columns[name] = [short[text] for text in columns[name]]
    titles = short_names(columns)
    titled = {titles[name]: cells for name, cells in columns.items()}
    header, rule, *rows = aligned_rows(titled, {titles[name] for name in numeric & set(titles)}, WIDTH)
    if prose:
        start = cell_len(rule[-1]) + 2
        if WIDTH - start >= _LEAST_PROSE:
            header[-1], rule[-1] = f"{header[-1]}  {last}", f"{rule[-1]}  {'-' * len(last)}"
        for row, text in zip(rows, prose, strict=True):
            if WIDTH - start >= _LEAST_PROSE:
                first, *others = wrap(text, WIDTH - start, "  ")
                row[-1:] = [f"{row[-1]}  {first}", *(" " * start + line for line in others)]
            elif text:
                row += wrap(f"{CONTINUATION}{last}: {text}")
    tidy = [[line.rstrip() for line in row] for row in (header, rule[-1:], *rows)]
    return Block(tidy[2:], rest, [*head, *tidy[0], *tidy[1]])


def table_lines(table: pl.DataFrame, heading: str = "") -> Lines:
    return table_block(table, str, heading).lines()


def _width(columns: dict[str, Lines]) -> int:
    return sum(max(map(cell_len, (name, *cells))) + 2 for name, cells in columns.items()) - 2


def _least_width(columns: dict[str, Lines]) -> int:
    return _width(
        {name: [text[:_LEAST_PROSE] for text in cells] if name in _PROSE else cells for name, cells in columns.items()}
    )


@dataclass(frozen=True)
class Screen:
    """A command's results, from top to bottom.

    `asked` are rows that options asked for, and are all printed. `extra` is printed only if there is room to spare.
    """

    opening: str = ""
    blocks: Sequence[Block] = ()
    asked: Sequence[str] = ()
    extra: Sequence[str] = ()
    key: str = ""
