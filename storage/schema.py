"""The formats of a store: which one a database holds, and the migrations between them."""

from pathlib import Path

from sqlalchemy import Connection, inspect, text

from storage.database import Database
from storage.errors import NoStore, StoreError
from storage.tables import metadata

MIGRATIONS = Path(__file__).parent / "migrations"
VERSION_TABLE = "loko_format"


def find_store(database: Database, create: bool) -> str | None:
    """Its format, or None if it is yet to be created."""
    path = database.path
    if path and path.is_dir():
        raise StoreError(f"{path}: is a folder; a store is a file")
    if path and not path.exists() and not (create and path.parent.is_dir()):
        cause = "its folder does not exist" if create else "no such store; `loko run` makes one"
        raise NoStore(f"{path}: {cause}")
    with database.transaction() as connection:
        version = stored_version(connection, database)
        if version is None and not create:
            raise NoStore(
                f"{database.label}: holds no store yet; `loko run` makes one"
                + ("" if path else _stores_off_the_path(connection))
            )
    return version


def format_versions() -> list[str]:
    """From the files' names, which spares every command the import of Alembic."""
    return sorted(file.name.partition("_")[0] for file in MIGRATIONS.glob("versions/[0-9]*.py"))


def stored_version(connection: Connection, database: Database) -> str | None:
    """None where there is room for a new store."""
    inspector = inspect(connection)
    names = set(inspector.get_table_names(inspector.default_schema_name))
    if VERSION_TABLE not in names:
        # A server's schema may hold other things beside a store. A file may not.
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


def _stores_off_the_path(connection: Connection) -> str:
    homes = text("select schemaname from pg_tables where tablename = :name order by 1")
    found = ", ".join(connection.scalars(homes, {"name": VERSION_TABLE}))
    return found and f". Schemas that hold one, but that your search_path does not reach: {found}"


def migrate(connection: Connection, version: str = "head") -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, version)
