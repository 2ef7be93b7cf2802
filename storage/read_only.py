"""Run a user's SQL so that the database itself forbids any write."""

import re
import sqlite3
from typing import Any

from sqlalchemy import inspect

from storage.database import Database, driver
from storage.errors import StoreError
from storage.rows import Rows

_READING = {
    sqlite3.SQLITE_SELECT,
    sqlite3.SQLITE_READ,
    sqlite3.SQLITE_FUNCTION,
    sqlite3.SQLITE_RECURSIVE,
}
# As a rule, a pragma with an argument sets something and one without reports it. These break it.
_PRAGMAS_THAT_ACT = {"incremental_vacuum", "optimize", "shrink_memory", "wal_checkpoint"}
_PRAGMAS_THAT_DESCRIBE = {
    *("table_info", "table_xinfo", "table_list", "index_info", "index_xinfo", "index_list"),
    *("foreign_key_list", "foreign_key_check", "integrity_check", "quick_check"),
}
_REPORT = re.compile(r"(\s|--[^\n]*|/\*.*?\*/)*+(explain|show)\b", re.IGNORECASE | re.DOTALL)


def query(database: Database, sql: str) -> Rows:
    with database.transaction() as connection:
        inspector, raw = inspect(connection), driver(connection)
        views = ", ".join(sorted({*inspector.get_view_names(), *inspector.get_temp_view_names()}))
        try:
            rows = _on_sqlite(raw, sql) if database.path else _on_postgres(raw, sql)
        except database.engine.dialect.loaded_dbapi.Error as error:
            if getattr(raw, "broken", False):
                raise
            raise StoreError(
                f"SQL: {database.one_line(error)}. One read-only query is allowed. "
                f"The views are: {views}"
            ) from None
        if rows is None:
            raise StoreError(f"the SQL holds no query. The views are: {views}")
        connection.rollback()  # and with it, any setting that a function changed
        return rows


def _on_sqlite(connection: sqlite3.Connection, sql: str) -> Rows | None:
    connection.set_authorizer(
        lambda *request: sqlite3.SQLITE_OK if _only_reads(*request[:3]) else sqlite3.SQLITE_DENY
    )
    try:
        return _rows(connection.execute(sql))
    finally:
        connection.set_authorizer(None)


def _only_reads(action: int, subject: str | None, argument: str | None) -> bool:
    if action == sqlite3.SQLITE_PRAGMA:
        name = str(subject).lower()
        if argument is None:
            return name not in _PRAGMAS_THAT_ACT
        return name in _PRAGMAS_THAT_DESCRIBE
    # SQLite asks this as it sets up a table function like json_each. It refuses a real such update.
    return action in _READING or (action, subject) == (sqlite3.SQLITE_UPDATE, "sqlite_master")


def _on_postgres(connection: Any, sql: str) -> Rows | None:
    connection.execute("set transaction read only")
    if not _REPORT.match(sql):
        with connection.cursor("loko") as cursor:  # a named cursor takes one query, and no command
            return _rows(cursor.execute(sql))
    rows = _rows(connection.execute(sql, binary=True))  # binary results allow one statement only
    # "explain analyze create table … as" gets past a read-only transaction.
    (wrote,) = connection.execute("select txid_current_if_assigned() is not null").fetchone()
    if wrote:
        raise connection.ProgrammingError("it would write")
    return rows


def _rows(cursor: Any) -> Rows | None:
    if cursor.description is None:
        return None
    return Rows((column[0] for column in cursor.description), cursor.fetchall())
