"""Statements in XML, OFX or JSON, as a tree of records."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any
from xml.etree.ElementTree import Element, ParseError, fromstring

from ...schemas.errors import InputError
from ...schemas.settings.sources import Source
from ..tables.decoding import to_utf8
from ..tables.grid import Row
from ..tables.sources import limits
from ..tables.sources.unpacking import File, is_workbook
from ..tables.spreadsheet_xml import is_spreadsheet_xml

_DEEPEST = 40
# Each record has a copy of these.
_OUTER_FIELDS = 100


def tree_of(file: File, source: Source) -> Element | None:
    """Return the tree of a file in XML or JSON, without namespaces, or None for a file of any other format."""
    if file.data.startswith(b"PAR1") or is_workbook(file.data):
        return None
    data = to_utf8(file.data, file.place, source.encoding)[0].strip()
    if data.startswith(b"OFXHEADER") or re.match(rb"(<\?[^>]*>\s*)*<OFX>", data):
        # OFX 1 is SGML, in which a leaf is not closed and & may stand bare.
        body = re.sub(rb"&(?!(amp|lt|gt|quot|apos|#\d+);)", b"&amp;", data[data.find(b"<OFX>") :])
        data = re.sub(rb"<([\w.]+)>(?=\s*+[^<])([^<]++)(?!</\1>)", rb"<\1>\2</\1>", body)
    if not re.match(rb'<|\{\s*"|\[\s*\{', data) or is_spreadsheet_xml(data):
        return None
    limits.check_size(file.place, len(data), limits.JSON_BYTES, "is XML or JSON, and larger than")
    text = data.decode(errors="replace")
    if re.search(r"<!DOCTYPE|<!ENTITY|<html", text, re.IGNORECASE):
        raise InputError(f"{file.place} is a web page, or XML with definitions of its own. Export it as CSV.")
    try:
        if text.startswith("<"):
            root = fromstring(re.sub(r"^<\?xml.*?\?>", "", text))
        else:
            root = Element("")
            root.extend(_elements("records", json.loads(text, parse_float=str, parse_int=str)))
    except (ParseError, ValueError, RecursionError) as error:
        raise InputError(f"{file.place} cannot be read as a table ({error}). Export it again.") from None
    level = [root]
    for _ in range(_DEEPEST):
        for element in level:
            element.tag = element.tag.rpartition("}")[2]
        level = [child for element in level for child in element]
    if level:
        raise InputError(f"{file.place} has records nested more than {_DEEPEST} deep. Export it as CSV.")
    return root


def _elements(name: str, value: Any) -> Iterator[Element]:
    if isinstance(value, list):
        for item in value:
            yield from _elements(name, item)
        return
    element = Element(name)
    if isinstance(value, dict):
        element.extend([child for key, item in value.items() for child in _elements(key, item)])
    elif value is not None:
        element.text = str(value)
    yield element


def records_in(root: Element, name: str, place: str) -> tuple[list[str], list[Row]]:
    """Return the header and the rows of the records with any of some names, which `|` separates.

    A field's header is its path in the record.
    """
    names = {each for each in name.split("|") if next(root.iter(each), None) is not None}
    records = list(_records(root, names, {})) if names else []
    header = list(dict.fromkeys(key for record in records for key in record))
    limits.check_count(place, len(header), limits.COLUMNS, "columns")
    limits.check_cells(place, len(header) * len(records), sum(map(len, records)))
    return header, [Row(at, [record.get(key, "") for key in header]) for at, record in enumerate(records, 1)]


def _records(element: Element, names: set[str], outer: dict[str, str]) -> Iterator[dict[str, str]]:
    if element.tag in names:
        fields = {"record": element.tag}
        for path, text in fields_of(element):
            fields.setdefault(path, text)
        yield fields | outer
    elif inner := [child for child in element if len(child) or child.tag in names]:
        leaves = {child.tag: child.text.strip() for child in element if not len(child) and child.text}
        own = {f"../{key}": text for key, text in islice((element.attrib | leaves).items(), _OUTER_FIELDS)}
        outer = dict(islice((outer | own).items(), _OUTER_FIELDS))
        for child in inner:
            yield from _records(child, names, outer)


def fields_of(element: Element, skipped: frozenset[str] = frozenset(), path: str = "") -> Iterator[tuple[str, str]]:
    """Yield the path and the text of each attribute and leaf, but for those within the `skipped` records."""
    yield from ((path + key, text.strip()) for key, text in element.attrib.items())
    for child in element:
        if child.tag not in skipped:
            if child.text and child.text.strip():
                yield path + child.tag, child.text.strip()
            yield from fields_of(child, skipped, f"{path}{child.tag}/")
