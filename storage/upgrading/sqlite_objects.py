"""Rename what a user has made in an SQLite file, and keep their triggers on our views."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection

from storage.database import driver

_AS_ON_A_TABLE = "before /* instead of */"


class SqliteObjects:
    def __init__(self, connection: Connection):
        self._run = driver(connection).execute

    def kinds(self) -> dict[str, str]:
        """By name, whose case SQLite ignores. Triggers' names cannot clash with the others."""
        found = """select lower(name), type from sqlite_master
            where type != 'trigger' and name not glob 'sqlite_*'"""
        return dict(self._run(found))

    def rename(self, name: str, new_name: str) -> None:
        found = "select type, sql from sqlite_master where lower(name) = ? and type != 'trigger'"
        kind, definition = self._run(found, [name]).fetchone()
        if kind == "table":
            self._rename_table(name, new_name)
            return
        # SQLite stores these first words in one spelling, and the rest as it was written.
        head = rf"""^(CREATE (?:VIEW|INDEX|UNIQUE INDEX)) ["'`\[]?{name}["'`\]]?"""
        definition = re.sub(head, rf"\1 {new_name}", definition, flags=re.IGNORECASE)
        if kind == "view":
            self._rename_view(name, new_name, definition)
        else:
            self._run(f"drop index {name}")
            self._run(definition)

    def _rename_table(self, name: str, new_name: str) -> None:
        self._run("pragma legacy_alter_table = off")  # so that views and triggers follow
        self._run("pragma writable_schema = on")  # else any broken view would forbid it
        try:
            self._run(f"alter table {name} rename to {new_name}")
        finally:
            self._run("pragma writable_schema = off")

    def _rename_view(self, name: str, new_name: str, definition: str) -> None:
        """SQLite renames only tables. So one stands in, and takes along all that names the view."""
        columns, triggers = self._columns(name), self._triggers(name)
        self._run(f"drop view {name}")
        self._run(f"create table {name} ({columns})")
        for trigger in triggers:
            self._run(re.sub(r"(?i)\binstead\s+of\b", _AS_ON_A_TABLE, trigger, count=1))
        self._rename_table(name, new_name)
        triggers = self._triggers(new_name)
        self._run(f"drop table {new_name}")
        self._run(definition)
        for trigger in triggers:
            self._run(trigger.replace(_AS_ON_A_TABLE, "instead of", 1))

    def _columns(self, view: str) -> str:
        try:
            found = self._run("""select printf('"%w"', name) from pragma_table_info(?)""", [view])
            return ", ".join(column for (column,) in found)
        except sqlite3.OperationalError:  # the view is broken already
            return "unknown"

    def _triggers(self, name: str) -> list[str]:
        found = "select sql from sqlite_master where type = 'trigger' and lower(tbl_name) = ?"
        return [definition for (definition,) in self._run(found, [name])]

    @contextmanager
    def keeping_triggers(self) -> Iterator[None]:
        """A view that is dropped takes its triggers along."""
        before = {name: self._triggers(name) for name in self.kinds()}
        yield
        for name in before.keys() & self.kinds().keys():
            if not self._triggers(name):
                for trigger in before[name]:
                    self._run(trigger)
