"""Statements in XML or JSON, which hold records of several kinds."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any
from xml.etree import ElementTree

from ...schemas.errors import InputError
from .grid import Grid, grid_of_rows


def records_grid(place: str, text: str) -> Grid:
    """Lay each kind of record out as a table, whose rows begin with its name and then "Header" or "Data"."""
    if re.search(r"<!DOCTYPE|<!ENTITY|<html", text, re.IGNORECASE):
        raise InputError(f"{place} is a web page, or XML with definitions of its own. Export it as CSV.")
    is_xml, groups, rows = text.lstrip().startswith("<"), dict[str, list[dict[str, str]]](), []
    try:
        for name, record in _xml_records(text) if is_xml else _json_records("", json.loads(text)):
            groups.setdefault(name or "records", []).append(record)
    except (ElementTree.ParseError, ValueError, RecursionError) as error:
        raise InputError(f"{place} cannot be read as a table ({error}). Export it again.") from None
    for name, group in groups.items():
        keys = list(dict.fromkeys(key for record in group for key in record))
        rows += [[name, "Header", *keys], *([name, "Data", *(record.get(key, "") for key in keys)] for record in group)]
    return grid_of_rows(place, "XML" if is_xml else "JSON", rows)


def _xml_records(text: str) -> Iterator[tuple[str, dict[str, str]]]:
    for element in ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text)).iter():
        leaves = {child.tag.rpartition("}")[2]: child.text for child in element if not len(child) and child.text}
        if record := {**element.attrib, **{tag: text for tag, text in leaves.items() if text.strip()}}:
            yield element.tag.rpartition("}")[2], record


def _json_records(name: str, value: Any) -> Iterator[tuple[str, dict[str, str]]]:
    if isinstance(value, list):
        for item in value:
            yield from _json_records(name, item)
    elif isinstance(value, Mapping):
        plain = {
            key: "" if item is None else str(item) for key, item in value.items() if not isinstance(item, list | dict)
        }
        yield from [(name, plain)] if plain else []
        for key, item in value.items():
            yield from _json_records(key, item)
