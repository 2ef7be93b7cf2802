"""Run a user's SQL so that the database itself forbids any write."""

import sqlite3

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


def query(database: Database, sql: str) -> Rows:
    with database.transaction() as connection:
        views = ", ".join(sorted(inspect(connection).get_view_names()))
        raw = driver(connection)
        try:
            if database.path:
                raw.set_authorizer(
                    lambda action, *_: 0 if action in _READING else sqlite3.SQLITE_DENY
                )
                cursor = raw.cursor()
            else:
                raw.execute("set transaction read only")
                cursor = raw.cursor("loko")  # a named cursor takes one query, and no command
            cursor.execute(sql)
            if cursor.description is None:
                raise StoreError(f"the SQL holds no query. The views are: {views}")
            rows = Rows((column[0] for column in cursor.description), cursor.fetchall())
            cursor.close()
            return rows
        except database.engine.dialect.loaded_dbapi.Error as error:
            if getattr(raw, "broken", False):
                raise
            raise StoreError(
                f"SQL: {database.one_line(error)}. One read-only query is allowed. "
                f"The views are: {views}"
            ) from None
        finally:
            if database.path:
                raw.set_authorizer(None)
