"""PostgreSQL as others have set it up: encodings, search paths and roles."""

import secrets

import psycopg
import pytest
from sqlalchemy import make_url

from storage import Store
from tests.support import budget, history, timeless, write_scenario

pytestmark = pytest.mark.slow
FRESH = (
    "op.execute('alter table run add column note text'); op.execute('create table more (x int)'); "
    "op.execute('create view fresh as select count(*) as n from point_history')"
)


@pytest.fixture
def file(tmp_path):
    return write_scenario(tmp_path, [budget("2027-01-01", 300)], {"planner.method": "greedy"})


@pytest.fixture
def admin(postgres_url, monkeypatch):
    monkeypatch.setenv("LOKO_DB", postgres_url)
    with psycopg.connect(postgres_url, autocommit=True) as connection:
        yield connection


def homes(admin, *tables):
    found = admin.execute("select schemaname from pg_tables where tablename = any(%s)", [[*tables]])
    return {schema for (schema,) in found}


def encoded(postgres, encoding):
    return postgres.new_database(f"encoding '{encoding}' template template0")


@pytest.mark.parametrize(("encoding", "name"), [("SQL_ASCII", "Łódź 東京"), ("LATIN1", "Nîmes")])
def test_text_comes_back_from_other_encodings(loko, postgres, file, encoding, name):
    db = "--db", encoded(postgres, encoding)
    loko("run", file, "--set", f"name={name}", *db)
    assert loko.json("query", "select name from runs", *db) == [{"name": name}]
    assert loko.json("replan", name, "--at", "2027-06-01", *db)["status"] == "finished"


def test_text_that_the_encoding_lacks_is_refused(loko, postgres, file):
    db = "--db", encoded(postgres, "LATIN1")
    message = loko.refusal("run", file, "--set", "name=Łódź", *db)
    assert "\"LATIN1\". Use a database that was created with encoding 'UTF8'" in message
    assert loko.json("runs", *db) == []


@pytest.mark.parametrize("way", ["role", "database", "url", "environment"])
def test_a_new_store_goes_where_the_search_path_says(loko, admin, postgres_url, monkeypatch, way):
    admin.execute('create schema "Mine"; create table public.document (theirs int)')
    path, name = 'search_path="Mine",public', admin.info.dbname
    if way == "url":
        postgres_url += f"&options=-c{path.replace('=', '%3D')}"
    elif way == "environment":
        monkeypatch.setenv("PGOPTIONS", f"-c {path}")
    else:
        admin.execute(
            f"alter {'role current_user in' * (way == 'role')} database {name} set {path}"
        )
    Store(postgres_url, create=True).close()
    assert homes(admin, "loko_format", "run") == {"Mine"}
    assert loko.json("query", "select * from runs", "--db", postgres_url) == []


def test_a_store_further_down_the_path_stays_whole(loko, admin, file, next_format):
    admin.execute(f"alter database {admin.info.dbname} set search_path = mine, public")
    first = loko.json("run", file)
    admin.execute("create schema mine; create table mine.run (x int); create table mine.runs ()")
    admin.execute("create table mine.notes as select 5 as n")
    next_format(FRESH)
    assert timeless(loko.json("replan", 1, "--at", "2027-06-01")["kpis"]) == timeless(first["kpis"])
    assert homes(admin, "loko_format", "more") == {"public"}
    assert loko.json("query", "select n from notes") == [{"n": 5}]


def test_a_store_off_the_path_is_named_and_left_alone(loko, admin, file, monkeypatch):
    Store(create=True).close()
    monkeypatch.setenv("PGOPTIONS", "-c search_path=mine")
    assert "search_path does not reach: public" in loko.refusal("kpi", 1)
    assert "search_path names none that exists" in loko.refusal("run", file)
    admin.execute("create schema mine")
    Store(create=True).close()
    assert homes(admin, "run") == {"public", "mine"}


def test_a_roles_defaults_change_no_figure(loko, admin, file, monkeypatch):
    run = loko.json("run", file)
    monkeypatch.setenv("PGOPTIONS", "-c extra_float_digits=-5 -c datestyle=German")
    assert loko.json("kpi", 1) == run["kpis"]
    start = loko.json("query", "select cast(start_date as text) as day from runs")
    assert start == [{"day": "2027-01-01"}]


@pytest.mark.parametrize("read_only_by_default", ["off", "on"])
def test_a_reader_of_an_older_store_gets_an_upgraded_copy(
    loko, admin, postgres_url, file, next_format, read_only_by_default
):
    loko("run", file)
    with Store() as store:
        before = history(store, 1), store.query("select count(*) as n from point_history")
    role = f"reader_{secrets.token_hex(6)}"
    admin.execute(
        f"create role {role} login; grant select on all tables in schema public to {role}"
    )
    admin.execute(f"alter role {role} set default_transaction_read_only = {read_only_by_default}")
    url = make_url(postgres_url).set(username=role).render_as_string(hide_password=False)
    next_format(FRESH)
    with Store(url) as store:
        assert (history(store, 1), store.query("select n from fresh")) == before
    assert "can only be read until its owner" in loko.attempt("delete", 1, "--db", url).err
    assert "public" not in homes(admin, "more")
    admin.execute(f"revoke temporary on database {admin.info.dbname} from public")
    assert "make temporary ones" in loko.attempt("runs", "--db", url).err
