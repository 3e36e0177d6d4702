"""A Prefect server that also serves the report, and ends when its parent does: `python -m ... HOST PORT REPORTS`."""

import asyncio
import base64
import gc
import hmac
import os
import sqlite3
import sys
import threading
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

import uvicorn
from starlette.datastructures import URL, Headers
from starlette.exceptions import HTTPException
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Receive, Scope, Send

from ..schemas.addresses import LOOPBACK_NAMES
from ..schemas.errors import InputError
from ..schemas.files import write_whole
from ..schemas.workspace import user_cache
from .lifecycle import REPORT_ROUTE
from .retry import retrying


class Site:
    """Prefect's API and UI, with the report beside them and behind the same password."""

    def __init__(self, prefect: ASGIApp, reports: Path, host: str, password: str | None) -> None:
        self._prefect, self._reports, self._host = prefect, reports, host
        self._credentials = b"Basic " + base64.b64encode(password.encode()) if password else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await (self._prefect if scope["type"] == "lifespan" else self._route(scope))(scope, receive, send)

    def _route(self, scope: Scope) -> ASGIApp:
        # With no password, a web page whose own name resolves to loopback could otherwise read and steer all this.
        if not self._credentials and URL(scope=scope).hostname not in (self._host, *LOOPBACK_NAMES):
            return PlainTextResponse("Without a password, this server answers only as localhost.", 403)
        if scope["type"] != "http" or not f"{scope['path']}/".startswith(f"{REPORT_ROUTE}/"):
            return self._prefect
        given = Headers(scope=scope).get("authorization", "").encode()
        if self._credentials and not hmac.compare_digest(given, self._credentials):
            return PlainTextResponse("Unauthorized", 401, {"WWW-Authenticate": 'Basic realm="tailcast"'})
        if scope["path"] == REPORT_ROUTE:
            return RedirectResponse(f"{REPORT_ROUTE}/")
        return self._report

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


def _prepare_database(database: Path) -> None:
    """See that Prefect's database is whole. Making one takes seconds, so an empty one is kept to copy from."""
    unfinished, empty = database.with_suffix(".unfinished"), user_cache() / f"prefect-{version('prefect')}.db"
    if database.exists() and (unfinished.exists() or not _is_sound(database)):
        print(f"{database} is damaged, and was set aside.", flush=True)
        database.replace(database.with_suffix(".damaged"))
    if database.exists():
        return
    for ending in (".db-wal", ".db-shm"):
        database.with_suffix(ending).unlink(missing_ok=True)
    unfinished.touch()
    if empty.is_file() and _is_sound(empty, thorough=True):
        write_whole(database, empty.read_bytes())
    else:
        asyncio.run(_migrate())
        with closing(sqlite3.connect(database)) as connection, suppress(InputError):
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            write_whole(empty, database.read_bytes())
    unfinished.unlink()


async def _migrate() -> None:
    from prefect.server.database import provide_database_interface

    interface = provide_database_interface()
    await interface.create_db()
    await (await interface.engine()).dispose()


def _is_sound(database: Path, thorough: bool = False) -> bool:
    try:
        with closing(sqlite3.connect(database)) as connection:
            migrated = connection.execute(
                "SELECT count(*) FROM sqlite_master WHERE name = 'alembic_version'"
            ).fetchone()
            return bool(migrated[0]) and (
                not thorough or connection.execute("PRAGMA quick_check").fetchone()[0] == "ok"
            )
    except sqlite3.OperationalError:
        # Locked, or on a full disk: no reason to give up a workspace's history.
        return not thorough
    except sqlite3.DatabaseError:
        return False


def main() -> None:
    host, port, reports = sys.argv[1], int(sys.argv[2]), Path(sys.argv[3])
    server: uvicorn.Server | None = None

    def watch_parent() -> None:
        # The parent holds the other end of standard input, which the system closes even after `kill -9`.
        while os.read(0, 1):
            pass
        if server is None:
            os._exit(0)
        server.should_exit = True

    threading.Thread(target=watch_parent, daemon=True).start()
    # What is imported lives for ever, so looking for garbage in it only slows the start.
    gc.disable()
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    database, url = settings.home / "prefect.db", settings.server.database.connection_url
    if url and url.get_secret_value().endswith(str(database)):
        _prepare_database(database)
    password = settings.server.api.auth_string
    site = Site(retrying(create_app()), reports, host, password.get_secret_value() if password else None)
    gc.freeze()
    gc.enable()
    server = uvicorn.Server(uvicorn.Config(site, host, port, log_level="warning", timeout_graceful_shutdown=2))
    server.run()
    # All is flushed by now, and unloading Prefect takes another second.
    os._exit(0 if server.started else 1)


if __name__ == "__main__":
    main()
