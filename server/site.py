"""What answers on a workspace's port, and to whom. Whoever reaches Prefect's API can run code on this machine."""

import base64
import hmac
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from starlette.datastructures import URL, Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from ..schemas.workspace import LOOPBACK_NAMES
from .lifecycle import REPORT_ROUTE


class Site:
    """Prefect's API and UI, with the report beside them and behind the same password.

    Pages of other sites are refused, except those of `origins`, such as a proxy's address.
    """

    def __init__(
        self, prefect: ASGIApp, reports: Path, host: str, password: str | None, origins: Collection[str] = ()
    ) -> None:
        self._prefect, self._reports, self._host, self._origins = prefect, reports, host, origins
        self._credentials = b"Basic " + base64.b64encode(password.encode()) if password else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_unembeddable(message: Message) -> None:
            # Beyond loopback and without TLS, a browser does not say which site asks for a script or a frame.
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers["Cross-Origin-Resource-Policy"], headers["X-Frame-Options"] = "same-origin", "SAMEORIGIN"
            await send(message)

        await (self._prefect if scope["type"] == "lifespan" else self._route(scope))(scope, receive, send_unembeddable)

    def _route(self, scope: Scope) -> ASGIApp:
        if reason := self._refusal(scope):
            return PlainTextResponse(reason, 403) if scope["type"] == "http" else WebSocketClose(1008)
        if scope["type"] != "http" or not f"{scope['path']}/".startswith(f"{REPORT_ROUTE}/"):
            return self._prefect
        given = Headers(scope=scope).get("authorization", "").encode()
        if self._credentials and not hmac.compare_digest(given, self._credentials):
            return PlainTextResponse("Unauthorized", 401, {"WWW-Authenticate": 'Basic realm="tailcast"'})
        if scope["path"] == REPORT_ROUTE:
            return RedirectResponse(f"{REPORT_ROUTE}/")
        return self._report

    def _refusal(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        # With no password, a web page whose own name resolves to loopback would otherwise pass for one of ours.
        if not self._credentials and URL(scope=scope).hostname not in (self._host, *LOOPBACK_NAMES):
            return "Without a password, this server answers only as localhost."
        if (origin := headers.get("origin")) is not None:
            own = origin in self._origins or origin.partition("://")[2] == headers.get("host")
        else:
            # A script or an image is asked for with no origin. A link that a person follows is let through.
            followed = scope.get("method") == "GET" and headers.get("sec-fetch-dest") == "document"
            own = followed or headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        return None if own else "This server does not answer the pages of other sites."

    async def _report(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope = {**scope, "root_path": REPORT_ROUTE}
        response: Response = PlainTextResponse("There is no such page. The first run writes the report.", 404)
        if self._reports.is_dir():
            files = StaticFiles(directory=self._reports, html=True)
            with suppress(HTTPException):
                response = await files.get_response(files.get_path(scope), scope)
        # A browser must not show yesterday's numbers.
        response.headers["Cache-Control"] = "no-cache"
        await response(scope, receive, send)
