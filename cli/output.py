"""Results go to standard output, and everything else to standard error."""

import json
import logging
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from ..schemas.system import console_is_unicode
from ..schemas.wording import printable

if TYPE_CHECKING:
    import polars as pl

    from ..render.sheet import Sheet

_line_counts: list[int] = []


def print_message(message: str) -> None:
    """Print a message on standard error, with any control characters in it escaped."""
    lines = message.split("\n")
    print("\n".join(map(printable, lines)), file=sys.stderr)
    _line_counts.append(len(lines))


def print_wrapped(message: str) -> None:
    """Print a message, wrapped to the screen's width."""
    from ..render.screens.layout import wrap

    print_message("\n".join(wrap(message)))


def message_lines() -> int:
    """Return how many lines of messages this command has printed so far."""
    return sum(_line_counts)


class MessageHandler(logging.Handler):
    """Prints what is logged. Making one resets the count of printed lines, as at the start of a command."""

    def __init__(self) -> None:
        super().__init__()
        _line_counts.clear()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            (print_message if record.exc_info else print_wrapped)(self.format(record))
        except (OSError, ValueError):
            self.handleError(record)


def to_json(value: object) -> str:
    """Write JSON with dates as YYYY-MM-DD and floats in full."""
    return json.dumps(value, default=str, ensure_ascii=not console_is_unicode(), allow_nan=False)


def rows_of(table: "pl.DataFrame") -> list[dict[str, object]]:
    return table.fill_nan(None).to_dicts()


def show_table(table: "pl.DataFrame", as_json: bool) -> None:
    from ..render.text import text_table

    print(to_json(rows_of(table)) if as_json else text_table(table))


def sheet_as_dict(sheet: "Sheet") -> dict[str, object]:
    tables = {"_".join(re.findall(r"\w+", heading.lower())): rows_of(table) for heading, table in sheet.tables.items()}
    return {"title": sheet.title, "notes": list(sheet.paragraphs), **tables}


def show_sheet(sheet: "Sheet", as_json: bool, page: Path | None, whole: bool, *, asked: bool = False) -> None:
    """Print a study, and write its page if a path is given. If its rows were `asked` for, none is left out."""
    from ..render.screens.layout import HEIGHT, wrap
    from ..render.screens.sheets import sheet_lines

    if as_json or whole:
        print(to_json(sheet_as_dict(sheet)) if as_json else sheet.text())
    else:
        room = HEIGHT - message_lines() - (len(wrap(f"Wrote {page}")) if page else 0)
        print(*sheet_lines(sheet, None if asked else room), sep="\n", flush=True)
    if page:
        from ..render.study_page import write_page

        write_page(sheet, page)
        print_wrapped(f"Wrote {page}")
