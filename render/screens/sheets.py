"""A study: what it found, and as many of its tables as there is room for."""

from ...schemas.wording import listing
from ..sheet import Sheet
from .layout import Block, Lines, more_with_all, share, table_block, wrap

_LEAST_PART = 12


def sheet_lines(sheet: Sheet, room: int | None) -> Lines:
    """With no `room`, every table is whole."""
    notes = [wrap(text) for text in (*sheet.paragraphs, *sheet.findings)]
    text = Block(notes, more_with_all("note"), wrap(sheet.title))
    # The last lines are kept for naming the tables that are left out.
    lines, left_out = share([text], room - 3)[0] if room else text.lines(), list[str]()
    for heading, table in sheet.shown_tables().items():
        block = table_block(table, more_with_all("row"), f"\n{heading}")
        whole = block.lines()
        if not room or len(whole) <= room - 3 - len(lines):
            lines += whole
        elif room - 3 - len(lines) >= _LEAST_PART and len(whole) > room // 2 and not left_out:
            lines += share([block], room - 3 - len(lines))[0]
        else:
            left_out.append(heading)
    return lines + (["", *wrap(f"Add --all for the other tables: {listing(left_out, 7)}.")] if left_out else [])
