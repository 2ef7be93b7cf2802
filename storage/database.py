"""Connections and transactions on SQLite and PostgreSQL, with errors that hold no password."""

import os
import re
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote

from sqlalchemy import URL, Connection, create_engine, event, exc, make_url

from storage.errors import StoreError, StoreFailure

_NOT_A_STORE = (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT)
_WAIT_S = 120  # for another writer's day to end


class Database:
    def __init__(self, location: str | os.PathLike[str]):
        """`location` is the path of an SQLite file, or a SQLAlchemy URL."""
        url = _url(os.fspath(location))
        self.path = Path(url.database or "") if url.get_backend_name() == "sqlite" else None
        self._secrets = [str(s) for s in (url.password, url.query.get("password")) if s]
        public = URL.create(url.get_backend_name(), url.username, None, *url[3:6])
        self.label = str(self.path or public)
        if self.path:
            self.engine = create_engine(url, creator=self._connect_to_file)
            event.listen(self.engine, "begin", _begin_on_sqlite)
        else:
            try:
                self.engine = create_engine(
                    url, connect_args={"connect_timeout": 10}, pool_pre_ping=True
                )
            except ImportError:
                raise StoreError(
                    "PostgreSQL needs the extra 'postgres' (the psycopg package)"
                ) from None

    def _connect_to_file(self) -> sqlite3.Connection:
        assert self.path
        # Reading a write-ahead log needs a file beside it, which a read-only folder forbids.
        has_log = Path(f"{self.path}-wal").exists()
        frozen = self.path.exists() and not has_log and not os.access(self.path.parent, os.W_OK)
        uri = f"file:{quote(str(self.path))}{'?immutable=1' if frozen else ''}"
        connection = sqlite3.connect(
            uri, _WAIT_S, isolation_level=None, check_same_thread=False, uri=True
        )
        connection.execute("pragma foreign_keys = on")
        # With the write-ahead log, a crash then loses whole days only.
        connection.execute("pragma synchronous = normal")
        return connection

    def share_file(self) -> None:
        """Let readers and a writer work at once. SQLite does not wait its turn for this switch."""
        with self._translated(), self.engine.connect() as connection:
            for _ in range(_WAIT_S * 20):
                try:
                    driver(connection).execute("pragma journal_mode = wal")
                    return
                except sqlite3.OperationalError as error:
                    if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                        raise
                    time.sleep(0.05)

    @contextmanager
    def transaction(self, writes: bool = False) -> Iterator[Connection]:
        with (
            self._translated(),
            self.engine.connect() as connection,
            connection.execution_options(writes=writes).begin(),
        ):
            yield connection

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except (exc.DBAPIError, self.engine.dialect.loaded_dbapi.Error) as error:
            cause = getattr(error, "orig", error)
            if getattr(cause, "sqlite_errorcode", None) in _NOT_A_STORE:
                raise StoreError(f"{self.label}: not a loko-twin store, or damaged") from None
            raise StoreFailure(f"{self.label}: {self.one_line(cause)}") from None

    def one_line(self, error: object) -> str:
        line = str(error).strip().partition("\n")[0]
        for secret in self._secrets:
            line = line.replace(secret, "***")
        return line


def driver(connection: Connection) -> Any:
    """The sqlite3 or psycopg connection underneath."""
    return connection.connection.driver_connection


def _begin_on_sqlite(connection: Connection) -> None:
    # A writer takes the lock at once. One that upgrades a read lock is refused, not kept waiting.
    writes = connection.get_execution_options().get("writes")
    connection.exec_driver_sql("begin immediate" if writes else "begin")


def _url(location: str) -> URL:
    if not re.match(r"[\w+]+:/|.*\bpassword=", location):
        return URL.create("sqlite", database=str(Path(location).expanduser()))
    try:
        url = make_url(re.sub(r"^postgres(ql)?:", "postgresql+psycopg:", location))
    except (exc.ArgumentError, ValueError):
        url = URL.create("unreadable")
    # What follows an unescaped @ in a password would be shown as the host.
    if "@" in (url.host or "") or url.get_backend_name() not in ("sqlite", "postgresql"):
        raise StoreError(
            "--db: expected a file's path or postgresql://user:password@host/database, "
            "with @ in a password written as %40"
        )
    if url.get_backend_name() == "sqlite" and url.database in (None, "", ":memory:"):
        raise StoreError("--db: an SQLite store needs a file")
    return url
