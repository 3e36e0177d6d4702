"""The store's format, and the steps from each version to the next.

The SQL files in `formats/N/` take a store from version N − 1 to N. A released folder never changes: a new column is a
new folder. Tables have no primary key, whose index would make large stores slow to open and write; every write
replaces by key instead.
"""

from pathlib import Path

from duckdb import DuckDBPyConnection

from ..schemas.errors import StoreError

FORMATS = Path(__file__).parent / "formats"


def latest_version() -> int:
    return max(int(folder.name) for folder in FORMATS.iterdir() if folder.name.isdecimal())


def stored_version(connection: DuckDBPyConnection, path: Path) -> int:
    """Return the format of an open store, 0 if it is empty. Refuse a newer store, or another program's database."""
    tables = {name for (name,) in connection.execute("SHOW TABLES").fetchall()}
    if not tables:
        return 0
    if "store_format" not in tables:
        raise StoreError(f"{path} is a database, but not a tailcast store. Move it, or choose another workspace.")
    version = int(connection.execute("SELECT max(version) FROM store_format").fetchall()[0][0])
    if version > latest_version():
        raise StoreError(
            f"{path} has store format {version}, and this tailcast knows formats up to {latest_version()}. "
            "It was left untouched. Upgrade tailcast to open it."
        )
    return version


def migrate(connection: DuckDBPyConnection, path: Path) -> None:
    """Bring a store to the latest format, inside the caller's transaction."""
    for version in range(stored_version(connection, path) + 1, latest_version() + 1):
        connection.execute("CREATE TABLE IF NOT EXISTS store_format (version BIGINT NOT NULL)")
        for script in sorted((FORMATS / str(version)).glob("*.sql")):
            connection.execute(script.read_text(encoding="utf-8"))
        connection.execute("INSERT INTO store_format VALUES (?)", [version])
