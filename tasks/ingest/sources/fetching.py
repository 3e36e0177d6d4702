"""Fetching a file over http(s). No message or log line may hold the full address, which can carry a secret."""

import logging
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx

from ....schemas.errors import InputError
from ....schemas.version import VERSION
from . import limits
from .addresses import expanded, shown

ATTEMPTS = 3
FIRST_PAUSE_SECONDS = 1.0
TIMEOUT_SECONDS = 30.0
DEADLINE_SECONDS = 600.0
LONGEST_PAUSE_SECONDS = 120.0
_PASSING = (408, 425, 429, 500, 502, 503, 504)
_CHATTY = ("httpx", "httpcore.http11", "httpcore.http2")


def fetch(address: str) -> bytes:
    place, url = shown(address), expanded(address)
    if not url.lower().startswith(("http://", "https://")):
        raise InputError(f"{place} is not an http or https address. Give one that is, or download the file.")

    def silence(_: logging.LogRecord) -> bool:
        return False

    for name in _CHATTY:
        logging.getLogger(name).addFilter(silence)
    try:
        return _with_retries(place, url)
    finally:
        for name in _CHATTY:
            logging.getLogger(name).removeFilter(silence)


def _with_retries(place: str, url: str) -> bytes:
    headers = {"User-Agent": f"tailcast/{VERSION}"}
    for attempt in range(1, ATTEMPTS + 1):
        pause, may_pass = FIRST_PAUSE_SECONDS * 2 ** (attempt - 1), True
        try:
            with httpx.stream("GET", url, headers=headers, timeout=TIMEOUT_SECONDS, follow_redirects=True) as reply:
                if reply.is_success:
                    return _body(place, reply)
                reason = f"the server answered {reply.status_code} {httpx.codes.get_reason_phrase(reply.status_code)}"
                may_pass = reply.status_code in _PASSING
                pause = max(pause, _retry_after(reply.headers.get("Retry-After", "")))
        except httpx.TimeoutException:
            reason = f"there was no answer within {TIMEOUT_SECONDS:g} seconds"
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            reason, may_pass = f"the request failed ({type(error).__name__})", isinstance(error, httpx.TransportError)
        if may_pass and pause > LONGEST_PAUSE_SECONDS:
            reason, may_pass = f"{reason}, and asks for a wait of {pause:.0f} seconds", False
        if not may_pass or attempt == ATTEMPTS:
            break
        time.sleep(pause)
    raise InputError(f"{place} could not be fetched: {reason}. Check the address, or try again later.")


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


def _retry_after(header: str) -> float:
    if header.isdecimal():
        return float(header)
    try:
        return (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0.0
