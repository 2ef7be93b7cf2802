"""An upgrade keeps what users have made of a store: their own objects, and their roles' rights."""

import secrets
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

import psycopg
import pytest
from psycopg.sql import Identifier
from sqlalchemy import make_url

from storage import Store, StoreFailure, schema
from storage.postgres import Server
from storage.sqlite import File
from storage.store import ReadOnlyStore, database_of

pytestmark = pytest.mark.slow
ADDS = (
    "op.execute('create table more (id serial, x int)'); "
    "op.execute('create view fresh as select x from more')"
)
REMAKES = (
    "op.execute('drop view studies'); "
    "op.execute('create view studies as select id as study_id, name from study')"
)


def make_first_format(location):
    is_url = str(location).startswith("postgresql:")
    database = (
        Server(make_url(location).set(drivername="postgresql+psycopg"))
        if is_url
        else File(Path(location))
    )
    with closing(database), database.transaction(writes=True) as connection:
        schema.migrate(connection, "0001")


@pytest.fixture
def sql(db):
    """Runs a statement as the administrator would, in the database's own client."""

    def run(statement):
        if db.startswith("postgresql:"):
            connection = psycopg.connect(db, autocommit=True)
        else:
            connection = sqlite3.connect(db, isolation_level=None)
        with closing(connection):
            cursor = connection.execute(statement)
            return cursor.description and cursor.fetchall()

    return run


@pytest.fixture
def old(db):
    make_first_format(db)


on_postgres = pytest.mark.parametrize("db", ["postgresql"], indirect=True)
on_sqlite = pytest.mark.parametrize("db", ["sqlite"], indirect=True)


@pytest.mark.parametrize("kind", ["view", "table"])
@pytest.mark.parametrize("name", ["zone_history", "Zone_History", "zone_snapshot", "fresh"])
def test_a_users_object_steps_aside(old, sql, next_format, caplog, kind, name):
    sql(f"create {kind} {name} as select 7 as n")
    sql(f"create view on_top as select {name}.n + 1 as n from {name}")
    sql(f"create view {name}_renamed as select 9 as n")
    next_format(ADDS)
    with Store() as store:
        assert store.query(f"select * from {name}") == []
        assert store.query(f"select n from {name}_renamed_2") == [{"n": 7}]
        assert store.query("select n from on_top") == [{"n": 8}]
        assert store.query(f"select n from {name}_renamed") == [{"n": 9}]
    (said,) = caplog.messages
    assert f"the {kind} {name} is now called {name}_renamed_2".lower() in said.lower()


def test_a_format_has_the_same_names_on_both_databases(postgres_url):
    """The names that an upgrade needs are learnt on SQLite."""
    on_file = "select name from sqlite_master where name not like 'sqlite%'"
    on_server = """select relname as name from pg_class where relkind != 'S'
        and relnamespace = 'public'::regnamespace
        and oid not in (select conindid from pg_constraint)"""
    with Store("new.db", create=True) as file, Store(postgres_url, create=True) as server:
        assert sorted(map(str, file.query(on_file))) == sorted(map(str, server.query(on_server)))


@pytest.mark.parametrize("is_old", [True, False])
def test_a_store_that_is_open_read_only_stays_as_it_is(old, sql, db, is_old):
    sql("create view zone_history as select 7")
    if not is_old:
        Store().close()

    def state():
        if db.startswith("postgresql:"):
            return sql("select oid, relname from pg_class where relnamespace = 2200 order by 1")
        return {file: file.read_bytes() for file in Path().iterdir()}

    before = state()
    with ReadOnlyStore() as store, ThreadPoolExecutor(4) as threads:
        assert not any(threads.map(store.query, ["select zone from zone_history"] * 8))
        with (
            pytest.raises(StoreFailure, match="open read-only"),
            database_of(store).transaction(writes=True),
        ):
            pass
    assert state() == before


@pytest.mark.parametrize("ends", [["", "-wal"], ["", "-wal", "-shm"]])
def test_read_only_leaves_the_log_of_a_killed_owner(first_store, ends):
    with closing(sqlite3.connect(first_store, isolation_level=None)) as owner:
        owner.execute("pragma journal_mode = wal")
        owner.execute("update run set name = 'logged'")
        left = [Path(shutil.copy(f"{first_store}{end}", ".")) for end in ends]
    before = [file.read_bytes() for file in left[:2]]
    with ReadOnlyStore("loko.db") as store:
        assert {run["name"] for run in store.runs()} == {"logged"}
    assert [file.read_bytes() for file in left[:2]] == before


def test_a_users_index_steps_aside(old, sql):
    sql("create table notes as select 1 as n")
    sql("create unique index check_of_target on notes (n)")
    Store().close()
    with pytest.raises((sqlite3.IntegrityError, psycopg.IntegrityError)):
        sql("insert into notes values (1)")


def test_a_failed_upgrade_renames_nothing(old, sql, next_format, caplog):
    sql("create view zone_history as select 7 as n")
    row = "('twice', '', 1, 'finished', '')"
    sql(f"insert into study (name, fingerprint, replicates, status, writer) values {row}, {row}")
    next_format("op.execute('create unique index one_name on study (name)')")
    with pytest.raises(StoreFailure):
        Store()
    assert (sql("select * from zone_history"), caplog.messages) == ([(7,)], [])


@on_sqlite
@pytest.mark.parametrize("name", ['"ZONE_history"', "[zone_history]", "main.`zone_history`"])
def test_sqlite_keeps_triggers_and_minds_no_broken_view(old, sql, name):
    sql("create table notes (n int)")
    sql("create view broken as select * from gone")
    sql("create view study_obligations as select * from gone")
    sql(f"create view if not exists {name}(\"a b\") as select n from notes -- 'zone_history'")
    sql("create view target_checks as select *, 'zone_history' as word from zone_history")
    for view in ("zone_history", "ledger"):
        sql(
            f"create trigger add_to_{view} instead of insert on {view} "
            "begin insert into notes select count(*) from zone_history; end"
        )
    Store().close()
    sql("insert into zone_history_renamed values (5)")
    sql("insert into ledger (amount) values (5)")
    assert sql("select * from target_checks_renamed") == [(0, "zone_history"), (1, "zone_history")]
    assert sql("pragma integrity_check") == [("ok",)]


@on_postgres
@pytest.mark.parametrize("is_new", [False, True])
def test_postgres_keeps_every_kind_of_object(db, sql, caplog, is_new):
    if not is_new:
        make_first_format(db)
    sql("create materialized view zone_history as select 7 as n")
    sql("create view study_zone_bands as select n from zone_history")
    sql("create type target_checks as enum ('a'); create sequence zone_snapshot")
    sql('create type study_obligations as (n int); create view "Zone_History" as select 8')
    Store(create=True).close()
    assert sql("select * from study_zone_bands_renamed") == [(7,)]
    assert sql("select 'a'::target_checks_renamed, nextval('zone_snapshot_renamed')") == [("a", 1)]
    assert sql('select * from "Zone_History"') == [(8,)]
    assert len(caplog.messages) == 5


@on_postgres
def test_a_migration_reaches_no_other_schema(old, sql, next_format, monkeypatch):
    sql("create schema mine; create view mine.fresh as select 7")
    monkeypatch.setenv("PGOPTIONS", "-c search_path=mine,public")
    next_format(f"op.execute('drop view if exists fresh'); {ADDS}")
    Store().close()
    assert sql("select * from mine.fresh") == [(7,)]


class Role:
    def __init__(self, name, db):
        self.name = name
        self.url = db.replace("//postgres@", f"//{quote(name)}@")

    def __str__(self):
        return Identifier(self.name).as_string()


@pytest.fixture
def role(db, sql):
    def make():
        made = Role(f'An "odd": 100%s role; {secrets.token_hex(4)}', db)
        sql(f"create role {made} login")
        return made

    return make


@pytest.fixture
def may(db):
    def ask(role, right, relation):
        with psycopg.connect(db) as connection:
            given = [getattr(role, "name", role), relation, right]
            return connection.execute("select has_table_privilege(%s, %s, %s)", given).fetchone()[0]

    return ask


def all_in(sql, catalogue):
    return ", ".join(row[1] for row in sql(f"select * from {catalogue}") if row[0] == "public")


@on_postgres
def test_who_read_every_view_reads_the_new_ones(old, sql, role, may, next_format, caplog):
    reader, sharer, member, narrow, mixed = (role() for _ in range(5))
    views = all_in(sql, "pg_views")
    sql("create view their_own as select 1")
    sql(f"grant select on {views}, loko_format to {reader}, {narrow}, {mixed}")
    sql(f"grant select on {views} to {sharer} with grant option")
    sql(f"grant select on runs to {reader} with grant option")
    sql(f"grant {reader} to {member}; grant select on ledger to {member}")
    sql(f"revoke select on ledger from {narrow}; grant select (date) on ledger to {narrow}")
    sql(f"revoke select on studies from {mixed}; grant select on studies to public")
    next_format(ADDS)
    Store().close()
    for each in (reader, member, mixed):
        with Store(each.url) as store:
            assert store.query("select * from zone_history, fresh") == []
        assert not may(each, "select with grant option", "fresh")
        assert not may(each, "select", "more")
    assert may(sharer, "select with grant option", "fresh")
    assert not may(narrow, "select", "fresh")
    assert not may("public", "select", "fresh")
    (said,) = caplog.messages
    assert str(narrow) in said
    assert str(member) not in said
    sql(f"revoke {reader} from {member}")
    assert not may(member, "select", "fresh")


@on_postgres
def test_public_and_writers_keep_their_rights(old, sql, role, may, next_format):
    writer = role()
    sql(f"grant select on {all_in(sql, 'pg_views')} to public")
    sql(f"grant select, insert, delete on {all_in(sql, 'pg_tables')} to {writer}")
    sql(f"revoke insert, delete on loko_format from {writer}; grant update on run to {writer}")
    sql(f"grant usage on all sequences in schema public to {writer}")
    next_format(ADDS)
    Store().close()
    assert may("public", "select", "fresh")
    assert not may("public", "select", "more")
    assert not may(writer, "update", "more")
    with psycopg.connect(writer.url) as connection:
        connection.execute("insert into more (x) values (1); delete from zone_snapshot")


@on_postgres
def test_a_view_that_is_made_anew_keeps_its_rights(old, sql, role, may, next_format):
    whole, column, barred = role(), role(), role()
    sql(f"grant select on studies to {whole} with grant option")
    sql(f"grant select (name, replicates) on studies to {column}")
    sql(f"alter default privileges grant select on tables to {barred}")
    next_format(REMAKES)
    Store().close()
    assert may(whole, "select with grant option", "studies")
    assert [may(each, "select", "studies") for each in (column, barred)] == [False, False]
    assert may(barred, "select", "zone_history")
    with psycopg.connect(column.url) as connection:
        connection.execute("select name from studies")


@on_postgres
def test_row_security_is_not_undone(old, sql, role, may):
    reader = role()
    sql(f"grant select on all tables in schema public to {reader}")
    sql("alter table run enable row level security")
    for view in all_in(sql, "pg_views").split(", "):
        sql(f"alter view {view} set (security_invoker)")
    Store().close()
    assert not may(reader, "select", "zone_snapshot")
    found = sql("select reloptions from pg_class where relname in ('runs', 'zone_history')")
    assert found == [(["security_invoker=true"],)] * 2


@on_postgres
@pytest.mark.parametrize("upgrader", ["superuser", "member"])
def test_what_is_new_belongs_to_the_stores_owner(db, sql, role, next_format, upgrader):
    owner, member = role(), role()
    sql(f"grant create on schema public to {owner}; grant {owner} to {member}")
    make_first_format(owner.url)
    next_format(f"{ADDS}; {REMAKES}")
    Store(member.url if upgrader == "member" else db).close()
    owners = "select pg_get_userbyid(relowner) from pg_class where relnamespace = 2200"
    assert set(sql(owners)) == {(owner.name,)}


@on_postgres
def test_an_owner_who_may_own_nothing_new_may_still_use_it(sql, role, may):
    owner, member = role(), role()
    sql(f"grant create on schema public to {owner}, {member}; grant {owner} to {member}")
    make_first_format(owner.url)
    sql(f"revoke create on schema public from {owner}, public")
    Store(member.url).close()
    assert may(owner, "insert", "zone_snapshot")
    assert may(owner, "select", "zone_history")


@on_postgres
def test_a_view_that_we_may_not_rename_is_named_and_the_store_is_read(sql, role, caplog):
    owner, analyst = role(), role()
    sql(f"grant create on schema public to {owner}")
    make_first_format(owner.url)
    sql(f"create view zone_history as select 7; alter view zone_history owner to {analyst}")
    with Store(owner.url) as store:
        assert store.query("select zone from zone_history") == []
    with pytest.raises(StoreFailure, match="the view zone_history") as refusal:
        Store(owner.url, create=True)
    assert str(refusal.value) in caplog.text
    assert str(analyst) in caplog.text
    assert sql("select * from zone_history, loko_format") == [(7, "0001")]
