"""A Prefect server that also serves the report, and ends when its parent does: `python -m ... HOST PORT REPORTS`."""

import asyncio
import os
import sqlite3
import sys
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

import uvicorn

from ..flows.imports import without_garbage_collection
from ..schemas.errors import InputError
from ..schemas.files import write_whole
from ..schemas.system import user_cache, when_parent_ends
from .retry import retrying
from .site import Site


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


def _names_file(url: str, database: Path) -> bool:
    """Tell whether a connection URL is that of a file. On Windows, Prefect writes it with both kinds of slashes."""
    return url.startswith("sqlite") and Path(url.partition(":///")[2]).resolve() == database.resolve()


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

    def stop() -> None:
        if server is None:
            os._exit(0)
        server.should_exit = True

    when_parent_ends(stop)
    with without_garbage_collection():
        from prefect.server.api.server import create_app
        from prefect.settings import get_current_settings

        settings = get_current_settings()
        database, url = settings.home / "prefect.db", settings.server.database.connection_url
        if url and _names_file(url.get_secret_value(), database):
            _prepare_database(database)
        secret, allowed = settings.server.api.auth_string, settings.server.api.cors_allowed_origins
        origins = [origin.strip() for origin in allowed.split(",")]
        site = Site(retrying(create_app()), reports, host, secret.get_secret_value() if secret else None, origins)
    server = uvicorn.Server(uvicorn.Config(site, host, port, log_level="warning", timeout_graceful_shutdown=2))
    server.run()
    # All is flushed by now, and unloading Prefect takes another second.
    os._exit(0 if server.started else 1)


if __name__ == "__main__":
    main()
