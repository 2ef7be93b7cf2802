"""A store in a PostgreSQL database, in the schema that the user's search_path leads to."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event

from storage.database import Database
from storage.errors import ReadOnly, StoreError
from storage.schema import VERSION_TABLE

_NO_RIGHTS = ("42501", "25006")  # insufficient_privilege, read_only_sql_transaction
_NO_SUCH_CHARACTER, _NO_SCHEMA = "22P05", "3F000"

# A store further down the path moves to its front. Else a table of the user's own could stand in
# for one of ours, and an upgrade would put its new tables in another schema than the old.
_STORE_FIRST = f"""
    select set_config(
        'search_path', relnamespace::regnamespace || ', ' || current_setting('search_path'), false)
    from pg_class where oid = to_regclass('{VERSION_TABLE}')"""


class Server(Database):
    def __init__(self, url: URL, **pool: int | None):
        # Left to follow a database in SQL_ASCII, psycopg would return bytes for text.
        options = {"connect_timeout": 10, "client_encoding": "utf8"}
        try:
            engine = create_engine(url, connect_args=options, pool_pre_ping=True, **pool)
        except ImportError:
            raise StoreError(
                "PostgreSQL needs the extra 'postgres' (the psycopg package)"
            ) from None
        event.listen(engine, "connect", _set_up_session, insert=True)
        super().__init__(engine, str(URL.create("postgresql", url.username, None, *url[3:6])))
        self._secrets = [str(s) for s in (url.password, url.query.get("password")) if s]

    def _explain(self, error: Exception) -> Exception:
        state, text = getattr(error, "sqlstate", None), f"{self.label}: {self.one_line(error)}"
        if state in _NO_RIGHTS:
            return ReadOnly(text)
        if state == _NO_SUCH_CHARACTER:
            return StoreError(f"{text}. Use a database that was created with encoding 'UTF8'")
        if state == _NO_SCHEMA:
            return StoreError(f"{text}: search_path names none that exists and that you may use")
        return super()._explain(error)

    def one_line(self, error: object) -> str:
        line = super().one_line(error)
        for secret in self._secrets:
            line = line.replace(secret, "***")
        return line


class ReadOnlyServer(Server):
    """Whatever rights the role has."""

    @contextmanager
    def transaction(self, writes: bool = False) -> Iterator[Connection]:
        if writes:
            raise ReadOnly(f"{self.label}: it is open read-only")
        with super().transaction() as connection:
            yield connection


def _set_up_session(connection: Any, _: object) -> None:
    with connection.cursor() as cursor:
        # Whatever the role's defaults, numbers come back with every digit and dates as ISO.
        cursor.execute(f"set extra_float_digits = 3; set datestyle = 'ISO'; {_STORE_FIRST}")
    connection.commit()
