"""Fetching a file over http(s). No message or log line may hold the full address, which can carry a secret."""

import json
import logging
import re
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx

from ....schemas.errors import InputError
from ....schemas.version import VERSION
from . import limits, paging
from .addresses import expanded, shown

ATTEMPTS = 3
FIRST_PAUSE_SECONDS = 1.0
TIMEOUT_SECONDS = 30.0
DEADLINE_SECONDS = 600.0
LONGEST_PAUSE_SECONDS = 120.0
_PASSING = (408, 425, 429, 500, 502, 503, 504)
_CHATTY = ("httpx", "httpcore.http11", "httpcore.http2")


@dataclass(frozen=True)
class _Page:
    url: httpx.URL
    body: bytes
    link: str | None
    """The next page, where the reply's headers name one."""


class _NotAllowedError(InputError):
    """The server wants a key, or another one."""


def fetch(address: str) -> tuple[bytes, str]:
    """Return the reply with its further pages joined to it, and the reason if a link to one was not followed."""
    place, url = shown(address), expanded(address)
    if not url.lower().startswith(("http://", "https://")):
        raise InputError(f"{place} is not an http or https address. Give one that is, or download the file.")

    def silence(_: logging.LogRecord) -> bool:
        return False

    for name in _CHATTY:
        logging.getLogger(name).addFilter(silence)
    try:
        return _all_pages(place, _with_retries(place, url))
    finally:
        for name in _CHATTY:
            logging.getLogger(name).removeFilter(silence)


def _all_pages(place: str, first: _Page) -> tuple[bytes, str]:
    page, seen, size, unfollowed = first, {first.url}, len(first.body), ""
    whole = document = paging.document_of(first.body)
    lines, header = [first.body], first.body.partition(b"\n")[0] + b"\n"
    while link := page.link or paging.next_link(document):
        try:
            url = page.url.join(link).copy_with(userinfo=first.url.userinfo)
        except (httpx.InvalidURL, ValueError):
            unfollowed = "the link to the next is no address"
            break
        if unfollowed := _why_not(url, first.url, seen):
            break
        seen.add(url)
        where = f"{place}, page {len(seen)},"
        try:
            page = _with_retries(where, url)
        except _NotAllowedError:
            # Some services leave the key out of their links.
            page = _with_retries(where, url.copy_with(params=first.url.params.merge(url.params)))
        size += len(page.body)
        limits.check_size(place, size, limits.FILE_BYTES if whole is None else limits.JSON_BYTES)
        if whole is None:
            lines += [b"" if lines[-1].endswith(b"\n") else b"\n", page.body.removeprefix(header)]
        elif type(document := paging.document_of(page.body)) is type(whole):
            if isinstance(document, dict) and any(document.get(key) for key in ("error", "errors")):
                raise InputError(f"{where} is an error message. Try again later.")
            whole = paging.joined(whole, document)
        else:
            raise InputError(f"{where} is cut short, or unlike the first. Try again later.")
    if whole is None or len(seen) == 1:
        return b"".join(lines), unfollowed
    return json.dumps(whole).encode(), unfollowed


def _why_not(url: httpx.URL, first: httpx.URL, seen: set[httpx.URL]) -> str:
    if (url.scheme, url.host, url.port) != (first.scheme, first.host, first.port):
        return "the next is on another host"
    if url in seen:
        return "the links run in a circle"
    return f"the limit is {limits.PAGES} pages" if len(seen) >= limits.PAGES else ""


def _with_retries(place: str, url: str | httpx.URL) -> _Page:
    headers = {"User-Agent": f"tailcast/{VERSION}"}
    for attempt in range(1, ATTEMPTS + 1):
        pause, may_pass, failure = FIRST_PAUSE_SECONDS * 2 ** (attempt - 1), True, InputError
        try:
            with httpx.stream("GET", url, headers=headers, timeout=TIMEOUT_SECONDS, follow_redirects=True) as reply:
                if reply.is_success and not _is_partial(reply):
                    return _Page(reply.url, _body(place, reply), reply.links.get("next", {}).get("url"))
                reason = f"the server answered {reply.status_code} {httpx.codes.get_reason_phrase(reply.status_code)}"
                reason += ", with only a part of the file" if reply.is_success else ""
                may_pass = reply.status_code in _PASSING or reply.is_success
                failure = _NotAllowedError if reply.status_code in (401, 403) else InputError
                pause = max(pause, pause_asked_for(reply))
        except httpx.TimeoutException:
            reason = f"there was no answer within {TIMEOUT_SECONDS:g} seconds"
        except httpx.RemoteProtocolError:
            reason = "the reply was cut short or garbled"
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            reason, may_pass = f"the request failed ({type(error).__name__})", isinstance(error, httpx.TransportError)
        if may_pass and pause > LONGEST_PAUSE_SECONDS:
            reason, may_pass = f"{reason}, and asks for a wait of {pause:.0f} seconds", False
        if not may_pass or attempt == ATTEMPTS:
            break
        time.sleep(pause)
    raise failure(f"{place} could not be fetched: {reason}. Check the address, or try again later.")


def _is_partial(reply: httpx.Response) -> bool:
    if span := re.fullmatch(r"bytes (\d+)-(\d+)/(\d+)", reply.headers.get("Content-Range", "")):
        return int(span[1]) > 0 or int(span[2]) + 1 < int(span[3])
    return reply.status_code == httpx.codes.PARTIAL_CONTENT


def _body(place: str, reply: httpx.Response) -> bytes:
    declared = reply.headers.get("Content-Length", "")
    limits.check_size(place, int(declared) if declared.isdecimal() else 0, limits.FILE_BYTES)
    body, deadline = bytearray(), time.monotonic() + DEADLINE_SECONDS
    for chunk in reply.iter_bytes():
        body += chunk
        limits.check_size(place, len(body), limits.FILE_BYTES)
        if time.monotonic() > deadline:
            raise InputError(f"{place} had not arrived after {DEADLINE_SECONDS:g} seconds. Try again later.")
    return bytes(body)


def pause_asked_for(reply: httpx.Response) -> float:
    """Return the seconds to wait that a reply gives in Retry-After; 0 or less if it gives none."""
    header = reply.headers.get("Retry-After", "")
    if header.isdecimal():
        return float(header)
    try:
        return (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0.0
