"""Rename what a user has made in the store's schema on PostgreSQL."""

from typing import NamedTuple

from sqlalchemy import Connection

from storage.database import driver
from storage.errors import NameTaken

_HERE = "(select oid from pg_namespace where nspname = current_schema())"
# Each table and view is also a type, so a type's name can be in the way as well.
_OBJECTS = f"""
    select found.name, about.type, about.identity, command, owner::regrole::text,
        pg_has_role(owner, 'usage')
    from (
        select relname, tableoid, oid, relowner, 'alter table' from pg_class
        where relnamespace = {_HERE} and relkind != 'c'
        union all
        select typname, t.tableoid, t.oid, typowner, 'alter type'
        from pg_type t left join pg_class c on c.oid = typrelid
        where typnamespace = {_HERE} and coalesce(relkind, 'c') = 'c'
    ) as found (name, catalogue, id, owner, command), pg_identify_object(catalogue, id, 0) about"""


class _Object(NamedTuple):
    kind: str
    full_name: str
    command: str  # "alter table" renames any relation
    owner: str
    may_rename: bool


class PostgresObjects:
    def __init__(self, connection: Connection, label: str):
        self._run, self._label = driver(connection).execute, label

    def kinds(self) -> dict[str, str]:
        return {name: found.kind for name, found in self._objects().items()}

    def rename(self, name: str, new_name: str) -> None:
        found = self._objects()[name]
        if not found.may_rename:
            raise NameTaken(
                f"{self._label}: the store needs the name of the {found.kind} {name}, which only "
                f"its owner, {found.owner}, may rename"
            )
        self._run(f"{found.command} {found.full_name} rename to {new_name}")

    def _objects(self) -> dict[str, _Object]:
        return {name: _Object(*rest) for name, *rest in self._run(_OBJECTS)}
