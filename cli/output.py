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

_told: list[int] = []


def tell(message: str) -> None:
    """Print a message on standard error, with any control characters in it escaped."""
    lines = message.split("\n")
    print("\n".join(map(printable, lines)), file=sys.stderr)
    _told.append(len(lines))


def remark(message: str) -> None:
    """Tell a message, wrapped to the screen's width."""
    from ..render.screens.layout import wrap

    tell("\n".join(wrap(message)))


def lines_told() -> int:
    """Count the lines that this command's messages have taken of its screen."""
    return sum(_told)


class MessageHandler(logging.Handler):
    """Tells what is logged. A command starts by making one, and so on an empty screen."""

    def __init__(self) -> None:
        super().__init__()
        _told.clear()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            (tell if record.exc_info else remark)(self.format(record))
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
        room = HEIGHT - lines_told() - (len(wrap(f"Wrote {page}")) if page else 0)
        print(*sheet_lines(sheet, None if asked else room), sep="\n", flush=True)
    if page:
        from ..render.study_page import write_page

        write_page(sheet, page)
        remark(f"Wrote {page}")
