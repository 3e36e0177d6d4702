"""Sending one message to a webhook or a mail server. No error or log line quotes an address or a password."""

import logging
import os
import re
import smtplib
import ssl
import time
from collections.abc import Sequence
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from typing import NamedTuple

import httpx

from ...readers.tables.sources.fetching import pause_asked_for
from ...render.alerts import AlertMessage, posted_json
from ...schemas.errors import TailcastError
from ...schemas.settings.alerts import VARIABLE, Channel, Destination

_MAIL_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_TIMEOUT_SECONDS = 20
_LONGEST_WAIT_SECONDS = 86_400
# Microsoft's codes. It also gives 5.7.139 for a password that is only wrong.
_NO_PASSWORD_LOGINS = re.compile(rb"5\.7\.30 Basic|5\.7\.139 (?!.*credentials were incorrect)", re.DOTALL)


class NotSentError(TailcastError):
    """Why a message could not be sent. The text holds no secret. `retry_after` is in seconds, if it was given."""

    def __init__(self, reason: str, retry_after: float | None = None) -> None:
        super().__init__(reason)
        self.retry_after = retry_after


class Receipt(NamedTuple):
    """How a service took a message. A mail server may leave recipients out: `refused` for good, `deferred` for now."""

    refused: Sequence[str] = ()
    deferred: Sequence[str] = ()
    only_accepted: bool = False


def send(destination: Destination, message: AlertMessage, recipients: Sequence[str] = ()) -> Receipt:
    """Send a message. A mail goes to `recipients`, or without any to all of the destination's."""
    if unset := unset_variables(destination):
        raise NotSentError(f"The environment variable {unset[0]} is not set.")
    try:
        return _mail(destination, message, recipients) if destination.kind == "mail" else _post(destination, message)
    except NotSentError:
        raise
    except Exception as error:
        # The libraries' own messages quote the address.
        raise NotSentError(_reason(error, destination.kind)) from None


def unset_variables(destination: Destination) -> list[str]:
    """Return the environment variables that a destination needs and this process lacks."""
    names = VARIABLE.findall(f"{destination.url} {destination.user} {destination.password}")
    return [name for name in names if not os.environ.get(name)]


def _post(destination: Destination, message: AlertMessage) -> Receipt:
    url = _expanded(destination.url).strip()
    if not url.startswith(("https://", "http://")):
        raise NotSentError(f"The address in {destination.url} does not begin with https:// or http://.")

    def drop(record: logging.LogRecord) -> bool:
        return False

    # httpx logs the address of every request.
    logging.getLogger("httpx").addFilter(drop)
    try:
        answer = httpx.post(url, json=posted_json(message, destination.kind), timeout=_TIMEOUT_SECONDS)
    finally:
        logging.getLogger("httpx").removeFilter(drop)
    if answer.is_success:
        return Receipt(only_accepted=answer.status_code == httpx.codes.ACCEPTED)
    reason = f"The address answered with status {answer.status_code}"
    if (seconds := min(pause_asked_for(answer), _LONGEST_WAIT_SECONDS)) <= 0:
        raise NotSentError(f"{reason}.")
    until = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(time.time() + seconds))
    raise NotSentError(f"{reason} and asked for a pause, so nothing is sent before {until} UTC.", seconds)


def _mail(destination: Destination, message: AlertMessage, recipients: Sequence[str]) -> Receipt:
    mail = EmailMessage()
    mail["From"], mail["To"], mail["Subject"] = destination.sender, ", ".join(destination.to), message.subject
    mail["Date"], mail["Message-ID"] = formatdate(localtime=True), make_msgid(domain=destination.server)
    mail.set_content(message.body, cte="quoted-printable")
    host, port = str(destination.server), destination.port or _MAIL_PORTS[destination.security]
    # smtplib checks certificates only if it is given a context.
    context = ssl.create_default_context()
    with (
        smtplib.SMTP_SSL(host, port, timeout=_TIMEOUT_SECONDS, context=context)
        if destination.security == "tls"
        else smtplib.SMTP(host, port, timeout=_TIMEOUT_SECONDS)
    ) as server:
        if destination.security == "starttls":
            server.starttls(context=context)
        if destination.user:
            server.login(_expanded(destination.user), _expanded(destination.password))
        left_out = server.send_message(mail, to_addrs=list(recipients) or None)
    deferred = [address for address, (code, _) in left_out.items() if _is_temporary(code)]
    return Receipt([address for address in left_out if address not in deferred], deferred)


def _is_temporary(smtp_code: int) -> bool:
    return 400 <= smtp_code < 500


def _expanded(text: str | None) -> str:
    return VARIABLE.sub(lambda name: os.environ[name[1]], text or "")


def _reason(error: Exception, kind: Channel) -> str:
    if isinstance(error, httpx.TransportError):
        return f"The address cannot be reached ({type(error).__name__})."
    replies = list(error.recipients.values()) if isinstance(error, smtplib.SMTPRecipientsRefused) else []
    if isinstance(error, smtplib.SMTPResponseException):
        replies = [(error.smtp_code, os.fsencode(error.smtp_error))]
    for code, text in replies:
        if _is_temporary(code):
            return f"The mail server cannot take the mail for now (code {code})."
        if _NO_PASSWORD_LOGINS.search(text):
            return (
                "Microsoft 365 does not let this account send mail with a password, and is ending such logins. "
                'Use kind = "teams", or as `server` a relay that needs no Microsoft login, such as your company\'s.'
            )
    if isinstance(error, smtplib.SMTPAuthenticationError):
        return f"The mail server refused the user or the password (code {error.smtp_code})."
    if isinstance(error, smtplib.SMTPSenderRefused | smtplib.SMTPRecipientsRefused | smtplib.SMTPDataError):
        return "The mail server refused the mail. Check `sender` and `to`."
    check = "`server`, `port` and `security`" if kind == "mail" else "the address"
    return f"It cannot be sent ({type(error).__name__}). Check {check}."
