"""Trying a request again when Prefect's database was busy.

On SQLite, a request that reads and then writes fails at once with 503 if another wrote in between. Prefect's own client
tries again, but a person who starts a run in the UI, or with curl, would get the error.
"""

import asyncio
from http import HTTPStatus

from starlette.types import ASGIApp, Message, Receive, Scope, Send

PAUSES = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0)


def retrying(app: ASGIApp) -> ASGIApp:
    async def patient(scope: Scope, receive: Receive, send: Send) -> None:
        received: list[Message] = []
        for pause in PAUSES if scope["type"] == "http" else ():
            if await _answered(app, dict(scope), _replaying(received, receive), send):
                return
            await asyncio.sleep(pause)
        await app(scope, _replaying(received, receive), send)

    return patient


def _replaying(received: list[Message], receive: Receive) -> Receive:
    """Give the messages that earlier tries have read, and then new ones."""
    earlier = iter(list(received))

    async def replay() -> Message:
        if (message := next(earlier, None)) is None:
            received.append(message := await receive())
        return message

    return replay


async def _answered(app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> bool:
    """Pass the app's response on, unless it is a 503."""
    busy = False

    async def unless_busy(message: Message) -> None:
        nonlocal busy
        busy = busy or message.get("status") == HTTPStatus.SERVICE_UNAVAILABLE
        if not busy:
            await send(message)

    try:
        await app(scope, receive, unless_busy)
    except Exception:
        # Starlette raises the error again after its handler has answered.
        if not busy:
            raise
    return not busy
