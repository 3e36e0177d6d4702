"""Replies that come in pages: finding the next one, and joining them into one document."""

import json
import re
from collections.abc import Iterator
from typing import Any

_NEXT = re.compile(r"(odata)?next(page)?(url|uri|link|href)?")
_TOKEN = re.compile(
    r"next(page)?(token|cursor|cursorid|key|offset)|(continuation|pagination)(token|key)|(has|is)(more|next|nextpage)"
)
_PAGE, _PAGES = re.compile(r"(current)?page(number|no)?"), re.compile(r"(total|num|last)pages?|pages|pagecount")
_TOTAL = re.compile(r"total(count|results|records|rows|items|elements)?|count")
_ANY_MARK = re.compile(rb'(?i)"(?:[^"]{0,20}(?:next|more|page|total|continuation|pagination)[^"]{0,20}|count)"')
_HEADER = re.compile(r"(?i)col|field|head|name|schema")


def document_of(data: bytes) -> Any:
    """Return the parsed JSON, or None for anything else."""
    if not data[:100].lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"{", b"[")):
        return None
    try:
        return json.loads(data)
    except (ValueError, RecursionError):
        return None


def next_link(document: Any) -> str | None:
    """Find the address of the next page.

    >>> next_link({"links": {"next": "/eod?page=2"}}), next_link({"next": None})
    ('/eod?page=2', None)
    """
    for key, value in _envelope(document):
        if key == "links" and isinstance(value, list):
            value = next((link for link in value if isinstance(link, dict) and link.get("rel") == "next"), None)
        elif not _NEXT.fullmatch(key):
            continue
        link = value.get("href") or value.get("url") if isinstance(value, dict) else value
        if isinstance(link, str) and re.search(r"^https?://|^\.*/|\?", link):
            return link
    return None


def promises_more(document: Any) -> bool:
    """Whether a document says, by a link, a token or a count, that it is not all there is."""
    fields = list(_envelope(document))

    def counts(name: re.Pattern[str]) -> list[int]:
        return [int(value) for key, value in fields if name.fullmatch(key) and re.fullmatch(r"\d{1,12}", str(value))]

    marks = (value for key, value in fields if _NEXT.fullmatch(key) or _TOKEN.fullmatch(key))
    if next_link(document) or any(mark not in (None, False, "", "false", {}, []) for mark in marks):
        return True
    if (page := counts(_PAGE)) and (pages := counts(_PAGES)):
        return max(page[0], 1) < pages[0] or (page[0] == 0 and pages[0] > 1)
    rows = max((len(value) for _, value in fields if isinstance(value, list)), default=0)
    return bool(rows) and any(total > rows for total in counts(_TOTAL))


def is_one_page(data: bytes) -> bool:
    """The same question of a file's bytes, which are parsed only if their ends hold a word of paging."""
    return bool(_ANY_MARK.search(data[:4000] + data[-4000:])) and promises_more(document_of(data))


def joined(first: Any, second: Any, key: str = "") -> Any:
    """Add a page's rows to those before it. Other values, such as the link to the next page, become the later one's."""
    if isinstance(first, dict) and isinstance(second, dict):
        kept = {name: value for name, value in first.items() if name in second or not _is_paging(name, value)}
        return kept | {name: joined(first.get(name), value, name) for name, value in second.items()}
    if isinstance(first, list) and isinstance(second, list):
        if key.strip("_") == "links" or (_HEADER.search(key) and first == second):
            return second
        if len(first) == len(second) == 1 and _same_wrapper(first[0], second[0]):
            return [joined(first[0], second[0])]
        return first + second
    return first if isinstance(first, list | dict) and not second and not _is_paging(key, first) else second


def _is_paging(key: str, value: Any) -> bool:
    return promises_more({key: value})


def _same_wrapper(first: Any, second: Any) -> bool:
    """Whether two objects hold rows of one instrument, as opposed to being rows."""
    if not (isinstance(first, dict) and isinstance(second, dict)):
        return False
    same_labels = all(second.get(key) == value for key, value in first.items() if isinstance(value, str))
    return same_labels and any(isinstance(value, list) for value in first.values())


def _envelope(node: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Yield the fields around the rows, with their keys in bare lower case."""
    if isinstance(node, list) and depth == 0 and len(node) == 2 and isinstance(node[1], list):
        # A heading, and then the rows.
        yield from _envelope(node[0], 1)
        yield "", node[1]
    elif isinstance(node, dict) and depth < 4 and len(node) < 100:
        for key, value in node.items():
            yield re.sub("[^a-z]", "", key.lower()), value
            yield from _envelope(value, depth + 1)
