"""How each file was read. Files with a series that was held back come first."""

from collections.abc import Sequence

from ...schemas.wording import counted, printable
from .layout import Block, Lines, Screen, more_with_all, wrap


def account_screen(account: Sequence[str], refused: int) -> Screen:
    """In the account, a table's first line is the only one that is not indented."""
    tables: list[Lines] = []
    for line in account:
        if not tables or not line.startswith(" "):
            tables.append([])
        tables[-1].append(line)
    tables.sort(key=lambda lines: not any(map(_is_held, lines)))
    entries = [wrap(printable(line)) for lines in tables for line in lines]
    counts = [f"Read {counted(len(tables), 'table')}"]
    counts += [f"{held:,} series held back"] if (held := sum(map(_is_held, account))) else []
    counts += [f"{counted(refused, 'file')} refused"] if refused else []
    block = Block(entries, more_with_all("line"), weight=2)
    return Screen(f"{'; '.join(counts)}." if tables[1:] or (tables and counts[1:]) else "", [block])


def _is_held(line: str) -> bool:
    return line.endswith("; held back")
