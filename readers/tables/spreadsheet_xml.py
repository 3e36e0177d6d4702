"""Workbooks in Excel 2003 XML, which fund houses offer under the name .xls."""

import re
from xml.etree import ElementTree

from ...schemas.errors import InputError
from .sources import limits

Sheet = list[list[str | None]]
_NAMESPACE = "{urn:schemas-microsoft-com:office:spreadsheet}"


def is_spreadsheet_xml(data: bytes) -> bool:
    return bool(re.search(rb"<(\w+:)?Workbook\b[^>]*urn:schemas-microsoft-com:office:spreadsheet", data[:4000]))


def xml_sheets(place: str, data: bytes) -> dict[str, Sheet]:
    """Return each sheet's rows, from text in UTF-8."""
    limits.check_size(place, len(data), limits.JSON_BYTES, "is XML, and larger than")
    if re.search(rb"<!(DOCTYPE|ENTITY)", data):
        raise InputError(f"{place} declares XML entities, which no workbook does. Save it again as .xlsx or CSV.")
    # Such files are often written by hand-made code, which leaves the & of "S&P" bare.
    text = re.sub(r"&(?!(?:amp|lt|gt|quot|apos|#\w+);)", "&amp;", data.decode(errors="replace"))
    try:
        book = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
        sheets = book.iter(f"{_NAMESPACE}Worksheet")
        return {sheet.get(f"{_NAMESPACE}Name", str(at + 1)): _rows(place, sheet) for at, sheet in enumerate(sheets)}
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{place} is a damaged workbook ({error}). Save it again.") from None


def _rows(place: str, sheet: ElementTree.Element) -> Sheet:
    rows, size, given = [], 0, 0
    for row in sheet.iter(f"{_NAMESPACE}Row"):
        cells: list[str | None] = []
        for cell in row.iter(f"{_NAMESPACE}Cell"):
            position = int(cell.get(f"{_NAMESPACE}Index", len(cells) + 1))
            merged = int(cell.get(f"{_NAMESPACE}MergeAcross", 0))
            limits.check_count(place, max(position, len(cells)) + max(merged, 0), limits.COLUMNS, "columns")
            value = cell.find(f"{_NAMESPACE}Data")
            cells += [None] * (position - 1 - len(cells))
            cells += [None if value is None else "".join(value.itertext()), *[None] * merged]
        size, given = size + len(cells), given + len(row)
        limits.check_cells(place, size, given)
        rows.append(cells)
    return rows
