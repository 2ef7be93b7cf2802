"""Run the migrations so that users keep their own objects and their rights.

A migration may therefore take any name, and may drop a view to make it anew.
"""

from collections.abc import Iterator
from itertools import count

from sqlalchemy import Connection, NullPool, create_engine

from storage import schema
from storage.database import Database, driver
from storage.upgrading.postgres_objects import PostgresObjects
from storage.upgrading.rights import Rights
from storage.upgrading.sqlite_objects import SqliteObjects

_LOCK = 0x6C6F6B6F
# With a longer path, "drop view if exists" could find a user's view in another schema.
_ONE_AT_A_TIME_AND_IN_ONE_SCHEMA = f"""
    select pg_advisory_xact_lock({_LOCK}),
        set_config('search_path', coalesce(quote_ident(current_schema()), ''), true)"""


def upgrade(connection: Connection, database: Database) -> list[str]:
    """Create the store, or bring it up to date. Gives what to tell the user once that holds."""
    objects: SqliteObjects | PostgresObjects
    if database.path:
        objects = SqliteObjects(connection)
    else:
        driver(connection).execute(_ONE_AT_A_TIME_AND_IN_ONE_SCHEMA)
        objects = PostgresObjects(connection, database.label)
    version = schema.stored_version(connection, database)
    if version == schema.format_versions()[-1]:  # another process came first
        return []
    if not objects.kinds():
        schema.migrate(connection)
        return []

    ours, coming = _names(version)
    notices = _make_room(objects, coming)
    if isinstance(objects, SqliteObjects):
        with objects.keeping_triggers():
            schema.migrate(connection)
        return notices
    rights = Rights(connection, ours)
    schema.migrate(connection)
    return notices + rights.carry_over(ours | coming)


def _make_room(objects: SqliteObjects | PostgresObjects, coming: set[str]) -> list[str]:
    present, notices = objects.kinds(), []
    for name in sorted(coming & present.keys()):
        new_name = next(n for n in _other_names(name) if n not in present and n not in coming)
        objects.rename(name, new_name)
        notices.append(
            f"the {present[name]} {name} is now called {new_name}, since the store needs its "
            "name. Views that use it follow, but your queries must be changed"
        )
    return notices


def _names(version: str | None) -> tuple[set[str], set[str]]:
    """Those that this format has, and those that later ones add. A rehearsal in memory tells."""
    ours: set[str] = set()
    coming: set[str] = set()
    with create_engine("sqlite://", poolclass=NullPool).begin() as rehearsal:
        for step in schema.format_versions():
            schema.migrate(rehearsal, step)
            names = set(SqliteObjects(rehearsal).kinds())
            if version is not None and step <= version:
                ours = names
            else:
                coming |= names - ours
    return ours, coming


def _other_names(name: str) -> Iterator[str]:
    yield f"{name}_renamed"
    yield from (f"{name}_renamed_{number}" for number in count(2))
