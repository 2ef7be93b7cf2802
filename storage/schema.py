"""Create a store, or bring an older one up to date, in one transaction."""

from pathlib import Path

from sqlalchemy import Connection, inspect, text

from storage.database import Database
from storage.errors import NoStore, StoreError
from storage.tables import metadata

MIGRATIONS = Path(__file__).parent / "migrations"
VERSION_TABLE = "loko_format"
_LOCK = 0x6C6F6B6F


def prepare(database: Database, create: bool) -> None:
    path = database.path
    if path and path.is_dir():
        raise StoreError(f"{path}: is a folder; a store is a file")
    if path and not path.exists() and not (create and path.parent.is_dir()):
        cause = "its folder does not exist" if create else "no such store; `loko run` makes one"
        raise NoStore(f"{path}: {cause}")
    with database.transaction() as connection:
        version = _version(connection, database)
    if version == format_versions()[-1]:
        return
    if version is None and not create:
        raise NoStore(f"{database.label}: holds no store yet; `loko run` makes one")
    if path:
        database.share_file()
    with database.transaction(writes=True) as connection:
        if not path:
            connection.execute(text("select pg_advisory_xact_lock(:key)"), {"key": _LOCK})
        _version(connection, database)  # another process may have come first
        _migrate(connection)


def format_versions() -> list[str]:
    """From the files' names, which spares every command the import of Alembic."""
    return sorted(file.name.partition("_")[0] for file in MIGRATIONS.glob("versions/[0-9]*.py"))


def _version(connection: Connection, database: Database) -> str | None:
    names = set(inspect(connection).get_table_names())
    if VERSION_TABLE not in names:
        # A server's database may hold other things beside a store. A file may not.
        if names if database.path else names & set(metadata.tables):
            raise StoreError(f"{database.label}: not a loko-twin store; it was left untouched")
        return None
    version: str | None = connection.scalar(text(f"select version_num from {VERSION_TABLE}"))
    if version not in format_versions():
        raise StoreError(
            f"{database.label}: its format, {version}, is newer than this loko-twin knows; "
            "upgrade to open it. It was left untouched"
        )
    return version


def _migrate(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, "head")
