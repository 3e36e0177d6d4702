"""Alerts as messages, and as each service wants them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..schemas.settings.alerts import Channel, Topic
from ..schemas.wording import printable

_LABELS: dict[Topic | None, str] = {
    "limit": "Limit passed",
    "failure": "Failed",
    "crash": "Crashed",
    "stale": "Stale",
    "near": "Near a limit",
    "violation": "Violation",
    "red": "Red light",
    "warning": "Warning",
    None: "Test",
}
# Slack splits a text of over 4,000 characters, and Teams refuses a card of over 28 kB.
_LONGEST_LINE, _LONGEST_IN_CHAT, _LONGEST_ELSEWHERE = 1500, 3500, 200_000


class AlertLine(NamedTuple):
    key: str
    topic: Topic | None
    text: str


class AlertMessage(NamedTuple):
    subject: str
    lines: list[str]
    keys: list[str]

    @property
    def body(self) -> str:
        return "\n\n".join(self.lines)


def messages(workspace: str, lines: Sequence[AlertLine], kind: Channel) -> Iterator[AlertMessage]:
    """Put the lines, the most pressing first, into as few messages as the service takes."""
    room = _LONGEST_IN_CHAT if kind in ("slack", "teams") else _LONGEST_ELSEWHERE
    part, used = list[AlertLine](), 0
    for line in sorted(lines, key=lambda line: list(_LABELS).index(line.topic)):
        text = f"{_LABELS[line.topic]}: {printable(' '.join(line.text.split()))}"
        text = text if len(text) <= _LONGEST_LINE else f"{text[:_LONGEST_LINE]}…"
        if used + len(text) > room:
            yield _message(workspace, part)
            part, used = [], 0
        part.append(line._replace(text=text))
        used += len(text) + 2
    if part:
        yield _message(workspace, part)


def _message(workspace: str, part: Sequence[AlertLine]) -> AlertMessage:
    counts = Counter(_LABELS[line.topic].lower() for line in part)
    topics = ", ".join(label + f" ({count})" * (count > 1) for label, count in counts.items())
    subject = f"tailcast {printable(workspace)}: {topics}"
    return AlertMessage(subject, [line.text for line in part], [line.key for line in part])


def posted_json(message: AlertMessage, kind: Channel) -> dict[str, Any]:
    """Return what a service is sent. None of them reads markup, a link or a mention in it."""
    text = f"{message.subject}\n\n{message.body}"
    if kind == "slack":
        return {"text": text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;"), "mrkdwn": False}
    if kind == "teams":
        runs = [{"text": message.subject, "weight": "Bolder"}, *({"text": line} for line in message.lines)]
        body = [{"type": "RichTextBlock", "inlines": [{"type": "TextRun", **run}]} for run in runs]
        card = {"type": "AdaptiveCard", "version": "1.2", "body": body}
        attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
        return {"type": "message", "attachments": [attachment]}
    return {"text": text, "subject": message.subject, "alerts": message.lines}
