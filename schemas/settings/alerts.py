"""Where alerts go. No error quotes an address or a password, in case a secret was written out in the file."""

import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..errors import did_you_mean
from ..workspace import LOOPBACK_NAMES
from .section import Section

Topic = Literal["limit", "failure", "crash", "stale", "near", "violation", "red", "warning"]
Channel = Literal["webhook", "slack", "teams", "mail"]
# The most pressing first.
TOPICS: tuple[Topic, ...] = get_args(Topic)
VARIABLE = re.compile(r"\$\{(\w+)\}")
_MAILBOX = re.compile(r"[\w.+'-]+@[\w-]+(\.[\w-]+)*")
_OF_MAIL = ("to", "sender", "server", "port", "security", "user", "password")


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


def _topics(given: Any) -> Any:
    for topic in given if isinstance(given := _listed(given), list | tuple) else ():
        if topic not in TOPICS:
            nearest = did_you_mean(str(topic), TOPICS)
            raise ValueError(f"There is no topic {topic!r}.{nearest} There are: {', '.join(TOPICS)}.")
    return given


def _text(given: Any) -> Any:
    if not isinstance(given, str | None):
        raise ValueError('Give a text in quotes, such as "${NAME}" for an environment variable.')
    return given


def _check_name(name: str) -> str:
    if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", name):
        raise ValueError('A name has lower-case letters, digits and dashes, as "risk-desk" has.')
    return name


class Destination(Section):
    kind: Channel
    name: Annotated[str, AfterValidator(_check_name)]
    """By default the kind."""
    on: Annotated[tuple[Topic, ...], BeforeValidator(_topics), Field(min_length=1)] = TOPICS[:-1]
    url: Annotated[str | None, BeforeValidator(_text)] = None
    to: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    sender: str | None = None
    server: str | None = Field(default=None, pattern=r"^[\w.-]+$")
    port: int | None = Field(default=None, ge=1, le=65535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    user: Annotated[str | None, BeforeValidator(_text)] = None
    password: Annotated[str | None, BeforeValidator(_text)] = None

    @model_validator(mode="before")
    @classmethod
    def _name_after_kind(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            raise ValueError("Write each alert as a table under [[alerts]].")
        return {"name": given["kind"], **given} if "kind" in given else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind == "mail":
            self._check_mail()
            return self
        for key in (key for key in _OF_MAIL if getattr(self, key) != Destination.model_fields[key].default):
            raise ValueError(f"`{key}` is for mail, and this alert's kind is {self.kind}.")
        is_plain = self.kind == "webhook" and re.fullmatch(r"https?://[^@?\s]+", self.url or "")
        if not (is_plain or VARIABLE.search(self.url or "")):
            raise ValueError(
                'Give url = "${NAME}", and put the address in the environment variable NAME, since it is a secret.'
            )
        return self

    def _check_mail(self) -> None:
        if self.url:
            raise ValueError("Mail takes a `server`, and no `url`.")
        if not (self.to and self.sender and self.server):
            raise ValueError("Mail needs `to`, `sender` and `server`.")
        if not all(map(_MAILBOX.fullmatch, (*self.to, self.sender))):
            raise ValueError('`to` and `sender` take plain addresses, as in to = ["a@example.com", "b@example.com"].')
        if bool(self.user) != bool(self.password):
            raise ValueError("Give both `user` and `password`, or neither.")
        if self.password and not VARIABLE.fullmatch(self.password):
            raise ValueError('Give password = "${NAME}", and put the password in the environment variable NAME.')
        if self.password and self.security == "none" and self.server not in LOOPBACK_NAMES:
            raise ValueError('With security = "none" the password would cross the network as it is. Use "starttls".')


def check_tables(given: Any) -> Any:
    if not isinstance(given, list | tuple):
        raise ValueError("Write each alert as a table under [[alerts]], with two pairs of brackets.")
    return given


def check_distinct(destinations: tuple[Destination, ...]) -> tuple[Destination, ...]:
    names = [each.name for each in destinations]
    for name in (name for name in names if names.count(name) > 1):
        raise ValueError(f"Two alerts are named {name!r}. Give each a `name` of its own.")
    return destinations
