"""Sending one message through Prefect's notification blocks.

The blocks are made for the one message and never saved, so Prefect's database holds no secret.
"""

import logging
import os
import re
import smtplib
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import quote, urlencode

import httpx
from prefect.blocks.abstract import NotificationError
from prefect.blocks.notifications import AppriseNotificationBlock, CustomWebhookNotificationBlock
from pydantic import SecretStr

from ...render.alerts import AlertMessage, posted_json
from ...schemas.errors import TailcastError
from ...schemas.settings.alerts import VARIABLE, Channel, Destination

_MAIL_MODES = {"starttls": "starttls", "tls": "ssl", "none": "insecure"}
# The libraries' loggers belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


class NotSentError(TailcastError):
    """The message names no secret."""


def send(destination: Destination, message: AlertMessage) -> list[str]:
    """Return the recipients whom a mail server refused, while it took the mail for the others."""
    listener = _Listener()
    try:
        with _ONE_AT_A_TIME, _diverted("httpx", listener), _diverted("apprise", listener):
            (_mail if destination.kind == "mail" else _post)(destination, message)
    except NotSentError:
        raise
    except Exception as error:
        if isinstance(error, NotificationError) and (refused := re.findall(r"recipient (\S+) was refused", error.log)):
            return refused
        # The libraries' own messages quote the address.
        raise NotSentError(_reason(listener.error or error, destination.kind)) from None
    return []


def _post(destination: Destination, message: AlertMessage) -> None:
    url = _expanded(destination.url).strip()
    if not url.startswith(("https://", "http://")):
        raise NotSentError(f"The address in {destination.url} does not begin with https:// or http://.")
    # As a value, the message is not searched for the block's placeholders.
    content = posted_json(message, destination.kind)
    values = {**{f"part_{key}": value for key, value in content.items()}, "url": url}
    placeholders = {key: f"{{{{part_{key}}}}}" for key in content}
    fields = {"name": "tailcast", "url": "{{url}}", "json_data": placeholders, "secrets": values}
    CustomWebhookNotificationBlock.model_validate(fields).notify("")


def _mail(destination: Destination, message: AlertMessage) -> None:
    first, *others = destination.to
    options = {"smtp": destination.server, "mode": _MAIL_MODES[destination.security], "format": "text", "cto": 20}
    # With copies it is one mail, which the server takes or refuses as a whole.
    options |= {"from": destination.sender, "to": first, "cc": ",".join(others)}
    login = ":".join(quote(_expanded(part), safe="") for part in (destination.user, destination.password) if part)
    scheme, port = "mailto" if destination.security == "none" else "mailtos", destination.port
    place = f"{login and f'{login}@'}{destination.server}{f':{port}' if port else ''}"
    block = AppriseNotificationBlock(url=SecretStr(f"{scheme}://{place}?{urlencode(options, quote_via=quote)}"))
    with block.raise_on_failure():
        block.notify(message.body, message.subject)


def _expanded(text: str | None) -> str:
    def value(name: re.Match[str]) -> str:
        if not os.environ.get(name[1]):
            raise NotSentError(f"The environment variable {name[1]} is not set.")
        return os.environ[name[1]]

    return VARIABLE.sub(value, text or "")


def _reason(error: BaseException, kind: Channel) -> str:
    if isinstance(error, httpx.HTTPStatusError):
        return f"The address answered with status {error.response.status_code}."
    if isinstance(error, httpx.TransportError):
        return f"The address cannot be reached ({type(error).__name__})."
    if isinstance(error, smtplib.SMTPAuthenticationError):
        return f"The mail server refused the user or the password (code {error.smtp_code})."
    if isinstance(error, NotificationError):
        return "The mail server refused the mail. Check `sender` and `to`."
    check = "`server`, `port` and `security`" if kind == "mail" else "the address"
    return f"It cannot be sent ({type(error).__name__}). Check {check}."


class _Listener(logging.Handler):
    """Apprise raises nothing, but it logs a warning while it handles an error."""

    error: BaseException | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if isinstance(error := sys.exception(), OSError):
            self.error = error


@contextmanager
def _diverted(name: str, listener: logging.Handler) -> Iterator[None]:
    """Keep a library's lines, which may quote an address, out of the logs."""
    logger = logging.getLogger(name)
    before = logger.propagate, logger.handlers, logger.level
    logger.propagate, logger.handlers = False, [listener]
    logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        logger.propagate, logger.handlers, level = before
        logger.setLevel(level)
