"""Sending one message to a webhook or a mail server. No error or log line quotes an address or a password."""

import logging
import os
import smtplib
import ssl
from email.message import EmailMessage
from email.utils import formatdate, make_msgid

import httpx

from ...render.alerts import AlertMessage, posted_json
from ...schemas.errors import TailcastError
from ...schemas.settings.alerts import VARIABLE, Channel, Destination

_MAIL_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_TIMEOUT_SECONDS = 20


class NotSentError(TailcastError):
    """Why a message could not be sent. The text holds no secret."""


def send(destination: Destination, message: AlertMessage) -> list[str]:
    """Send a message. Return the recipients whom a mail server refused while it took the mail for the others."""
    if unset := unset_variables(destination):
        raise NotSentError(f"The environment variable {unset[0]} is not set.")
    try:
        if destination.kind == "mail":
            return _mail(destination, message)
        _post(destination, message)
    except NotSentError:
        raise
    except Exception as error:
        # The libraries' own messages quote the address.
        raise NotSentError(_reason(error, destination.kind)) from None
    return []


def unset_variables(destination: Destination) -> list[str]:
    """Return the environment variables that a destination needs and this process lacks."""
    names = VARIABLE.findall(f"{destination.url} {destination.user} {destination.password}")
    return [name for name in names if not os.environ.get(name)]


def _post(destination: Destination, message: AlertMessage) -> None:
    url = _expanded(destination.url).strip()
    if not url.startswith(("https://", "http://")):
        raise NotSentError(f"The address in {destination.url} does not begin with https:// or http://.")

    def drop(record: logging.LogRecord) -> bool:
        return False

    # httpx logs the address of every request.
    logging.getLogger("httpx").addFilter(drop)
    try:
        httpx.post(url, json=posted_json(message, destination.kind), timeout=_TIMEOUT_SECONDS).raise_for_status()
    finally:
        logging.getLogger("httpx").removeFilter(drop)


def _mail(destination: Destination, message: AlertMessage) -> list[str]:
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
        return list(server.send_message(mail))


def _expanded(text: str | None) -> str:
    return VARIABLE.sub(lambda name: os.environ[name[1]], text or "")


def _reason(error: Exception, kind: Channel) -> str:
    if isinstance(error, httpx.HTTPStatusError):
        return f"The address answered with status {error.response.status_code}."
    if isinstance(error, httpx.TransportError):
        return f"The address cannot be reached ({type(error).__name__})."
    if isinstance(error, smtplib.SMTPAuthenticationError):
        return f"The mail server refused the user or the password (code {error.smtp_code})."
    if isinstance(error, smtplib.SMTPSenderRefused | smtplib.SMTPRecipientsRefused | smtplib.SMTPDataError):
        return "The mail server refused the mail. Check `sender` and `to`."
    check = "`server`, `port` and `security`" if kind == "mail" else "the address"
    return f"It cannot be sent ({type(error).__name__}). Check {check}."
