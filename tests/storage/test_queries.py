"""The guard on users' SQL, and where the two databases answer differently."""

import re
from pathlib import Path

import pytest

from storage import Store, StoreError
from storage.store import database_of
from tests.support import ROOT

READS = {
    "with recursive n(i) as (select 1 union all select i + 1 from n where i < 4) "
    "select sum(i) from n": 10,
    "select sum(study_id) over (order by name) from studies": 1,
    "values (7)": 7,
    "-- delete\n/* drop */ select count(*) from studies; -- the end": 1,
}
SQLITE_READS = {
    """select sum(value) from json_each('[1, 2]')""": 3,
    """select fullkey from json_tree('{"a": [5]}') where atom = 5""": "$.a[0]",
    "select name from pragma_table_info('ledger') where cid = 2": "amount",
    "select name from pragma_index_list('run')": "run_of_study",
    "select \"table\" from pragma_foreign_key_list('snapshot')": "run",
    "select type from pragma_table_list where name = 'ledger'": "view",
    "select * from pragma_journal_mode": "wal",
    "PRAGMA Table_Info(ledger)": 0,
    "pragma integrity_check": "ok",
    "pragma foreign_keys": 1,
    "explain select 1": 0,
}
POSTGRES_READS = {
    """select sum(value::int) from json_array_elements_text('[1, 2]')""": 3,
    "select count(*) from information_schema.columns where table_name = 'studies'": 4,
    "/* how? */ -- so:\nexplain (costs off) select 1": "Result",
    "explain (analyze, costs off, timing off) select": "Result (actual rows=1 loops=1)",
    "show transaction_read_only": "on",
}
WRITES = [
    "delete from study",
    "update study set name = 'b' returning name",
    "select 1; delete from study",
    "commit; delete from study",
    "explain select 1; commit; delete from study",
    "explain analyze delete from study",
    "explain analyze create table mine as select 1",
    "with gone as (delete from study returning id) select * from gone",
    "select 1 as x into mine",
    "create temp table mine (x int)",
    "drop view ledger",
    "update sqlite_master set sql = ''",
    "attach 'copy.db' as copy",
    "vacuum into 'copy.db'",
    "analyze",
    "pragma user_version = 3",
    "pragma writable_schema(1)",
    "pragma foreign_keys = ''",
    "pragma wal_checkpoint",
    "select * from pragma_optimize",
    "set search_path = nowhere",
    "select * from kpi_histroy",
    "",
]


@pytest.fixture
def store(db):
    with Store(db, create=True) as store:
        with database_of(store).transaction(writes=True) as connection:
            connection.exec_driver_sql("insert into study values (1, 'a', 'finished', '', '', 1)")
        yield store


def first_cell(store, sql):
    rows = store.query(sql)
    return rows[0][rows.columns[0]]


def test_any_read_is_allowed(store):
    reads = READS | (SQLITE_READS if database_of(store).path else POSTGRES_READS)
    assert {sql: first_cell(store, sql) for sql in reads} == reads


def test_a_query_cannot_write_and_a_mistake_lists_the_views(loko, store):
    for sql in WRITES:
        assert "kpi_history, ledger" in loko.refusal("query", sql), sql
    assert store.query("select name from studies") == [{"name": "a"}]
    assert re.search("no such table|does not exist", loko.refusal("query", "select * from mine"))
    assert not Path("copy.db").exists()


def test_a_query_leaves_no_setting_behind(postgres_url):
    with Store(postgres_url, create=True) as store:
        store.query("select set_config('search_path', 'nowhere', false)")
        assert store.runs() == []


def test_bytes_that_are_no_text_are_refused(loko, store):
    assert "not valid UTF-8" in loko.refusal("query", "select 'caf\udce9'")
    assert "not valid UTF-8" in loko.refusal("kpi", "caf\udce9")


def test_the_databases_differ_as_the_docs_say(store):
    def answer(expression):
        try:
            return repr(first_cell(store, f"select {expression} from (select {names}) as t"))
        except StoreError:
            return "an error"

    names = "cast(2.5 as double precision) as x, date('2027-03-02') as b, date('2027-01-01') as a"
    section = (ROOT / "docs/store.md").read_text("utf-8").split("## Where the databases differ")[1]
    rows = re.findall(r"^\| `(.+?)` \| (.+?) \| (.+?) \|", section.split("\n## ")[0], re.M)
    column = 1 if database_of(store).path else 2
    assert len(rows) > 5
    assert {row[0]: answer(row[0]) for row in rows} == {
        row[0]: row[column].strip("`") for row in rows
    }
