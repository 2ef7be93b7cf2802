"""Write runs and studies. Each function works inside the caller's transaction."""

import datetime as dt
import secrets
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import count, repeat
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table, delete, insert, literal, select, update
from sqlalchemy.dialects import postgresql, sqlite

from storage import tables
from storage.database import driver
from storage.errors import StoreError


class RunWriter(NamedTuple):
    """The right to append to one run. Taking a new writer voids the one before."""

    run_id: int
    token: str
    start: dt.date


def begin_run(connection: Connection, documents: Mapping[str, str], **columns: Any) -> RunWriter:
    token, run = secrets.token_hex(8), tables.run
    created = dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
    row = {"status": "unfinished", "writer": token, "created": created, **columns}
    run_id = connection.execute(insert(run).returning(run.c.id), row).scalar_one()
    names = tables.document.c.name
    stored = set(connection.scalars(select(names).where(names.in_(documents))))
    dialect: Any = sqlite if connection.dialect.name == "sqlite" else postgresql
    for name in sorted(documents.keys() - stored):
        new = dialect.insert(tables.document).on_conflict_do_nothing()
        connection.execute(new, {"name": name, "content": documents[name]})
    add_rows(connection, tables.run_document, [{"name": name} for name in documents], run_id=run_id)
    return RunWriter(run_id, token, columns["start_date"])


def take_over(connection: Connection, run_id: int) -> RunWriter:
    """Whoever was writing this run is stopped at their next day."""
    token, run = secrets.token_hex(8), tables.run
    claim = update(run).where(run.c.id == run_id).values(writer=token).returning(run.c.start_date)
    return RunWriter(run_id, token, connection.execute(claim).scalar_one())


def update_run(connection: Connection, writer: RunWriter, **columns: Any) -> None:
    run = tables.run
    mine = update(run).where(run.c.id == writer.run_id, run.c.writer == writer.token)
    if not connection.execute(mine.values(**columns)).rowcount:
        raise StoreError(
            f"run {writer.run_id} was resumed or deleted by another process; this one stops"
        )


def add_rows(
    connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]], **shared: Any
) -> None:
    if rows:
        connection.execute(insert(table), [{**row, **shared} for row in rows])


class DayRows(NamedTuple):
    date: dt.date
    rows: Mapping[Table, Sequence[Mapping[str, Any]]]
    states: Mapping[Table, Mapping[str, Sequence[Any]]]  # of points and cells, column by column


def add_days(connection: Connection, writer: RunWriter, days: Sequence[DayRows]) -> None:
    """One statement for each table, however many days there are."""
    if not days:
        return
    update_run(connection, writer, recorded_through=days[-1].date)
    by_table: dict[Table, list[Mapping[str, Any]]] = defaultdict(list)
    for date, rows, states in days:
        day = (date - writer.start).days
        for table, entries in rows.items():
            by_table[table] += [{**row, "day": day, "entry": i} for i, row in enumerate(entries)]
        for table, columns in states.items():
            into = f"{table.name} (run_id, day, number, {', '.join(columns)})"
            values = zip(repeat(writer.run_id), repeat(day), count(), *columns.values())
            _add_in_bulk(connection, into, 3 + len(columns), values)
    for table, entries in by_table.items():
        add_rows(connection, table, entries, run_id=writer.run_id)


def _add_in_bulk(
    connection: Connection, into: str, width: int, states: Iterable[Sequence[Any]]
) -> None:
    if connection.dialect.name == "sqlite":
        driver(connection).executemany(
            f"insert into {into} values ({', '.join('?' * width)})", states
        )
        return
    with driver(connection).cursor().copy(f"copy {into} from stdin") as copy:
        for state in states:
            copy.write_row(state)


def copy_history(
    connection: Connection, parent_id: int, writer: RunWriter, through: dt.date
) -> None:
    for table in (*tables.HISTORY, *tables.STATES):
        last = (
            table.c.date <= through
            if "date" in table.c
            else table.c.day <= (through - writer.start).days
        )
        old = select(literal(writer.run_id), *list(table.c)[1:]).where(
            table.c.run_id == parent_id, last
        )
        connection.execute(insert(table).from_select(list(table.c), old))
    update_run(connection, writer, recorded_through=through)


def delete_run(connection: Connection, run_id: int) -> None:
    """Its re-plans stay whole, since each holds its own copy of the past."""
    connection.execute(delete(tables.run).where(tables.run.c.id == run_id))
    for table in tables.STATES:
        connection.execute(delete(table).where(table.c.run_id == run_id))
    in_use = select(tables.run_document.c.name)
    connection.execute(delete(tables.document).where(tables.document.c.name.not_in(in_use)))


def open_study(
    connection: Connection, name: str, fingerprint: str, replicates: int
) -> tuple[int, str]:
    """The unfinished study with this fingerprint, or a new one, and the right to write it."""
    study, token = tables.study, secrets.token_hex(8)
    same = (study.c.fingerprint == fingerprint) & (study.c.status == "unfinished")
    resumed = connection.scalar(
        update(study).where(same).values(writer=token).returning(study.c.id)
    )
    if resumed is not None:
        return resumed, token
    row = {"name": name, "fingerprint": fingerprint, "replicates": replicates, "writer": token}
    new = insert(study).values(status="unfinished", **row).returning(study.c.id)
    return connection.execute(new).scalar_one(), token


def update_study(connection: Connection, study_id: int, token: str, status: str) -> None:
    study = tables.study
    mine = update(study).where(study.c.id == study_id, study.c.writer == token)
    if not connection.execute(mine.values(status=status)).rowcount:
        raise StoreError(f"study {study_id} was resumed by another process; this one stops")
