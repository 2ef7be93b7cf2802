"""What was stored keeps opening. `frozen/` holds a store of each format, and what it said then."""

import gzip
import json
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect, text

from storage import Store, StoreError, schema
from storage.store import database_of
from storage.tables import metadata
from tests.support import timeless, write_scenario

FROZEN = Path(__file__).parent / "frozen"


def assert_same_figures(found, stored):
    for row, old in zip(timeless(found), timeless(stored), strict=True):
        assert row.pop("date") == old.pop("date")
        row, old = ({k: v for k, v in each.items() if v is not None} for each in (row, old))
        assert row == pytest.approx(old, rel=1e-9)


def test_the_migrations_build_the_models(db):
    with Store(db, create=True) as store, database_of(store).transaction() as connection:
        context = MigrationContext.configure(
            connection, opts={"version_table": schema.VERSION_TABLE}
        )
        assert compare_metadata(context, metadata) == []


@pytest.mark.parametrize("version", schema.format_versions())
def test_a_frozen_store_opens_whole(loko, version):
    Path("loko.db").write_bytes(gzip.decompress((FROZEN / f"{version}.db.gz").read_bytes()))
    views = json.loads(gzip.decompress((FROZEN / f"{version}.json.gz").read_bytes()))
    for view, rows in views.items():
        found = loko.json("query", f"select {', '.join(map(json.dumps, rows[0]))} from {view}")
        assert sorted(map(str, found)) == sorted(map(str, rows)), view
    for run in views["runs"]:
        fork = loko.json(
            "replan", run["run_id"], "--at", run["end_date"], "--set", "planner.method=greedy"
        )
        assert fork["status"] == "finished"
    loko("report", 1)
    loko("report", "--study", 1)


def test_the_first_format_gains_its_coverage_and_its_ledgers_kinds(loko):
    Path("loko.db").write_bytes(gzip.decompress((FROZEN / "0001.db.gz").read_bytes()))
    for row in loko.json("query", "select * from ledger"):
        assert row["reason"] == {"order": f"order {row['site']}", "cut": "budget cut"}.get(
            row["kind"], row["kind"]
        )
    for run in loko.json("runs"):
        stored, again = loko.json("kpi", run["run_id"]), loko.json("replay", run["run_id"])["kpis"]
        assert_same_figures(again, stored)


@pytest.mark.slow
def test_a_past_is_played_by_the_rules_that_made_it(loko):
    """These runs of 1.0 have two budgets on a day, and edits that it applied only in part."""
    Path("loko.db").write_bytes(gzip.decompress((FROZEN / "first-rules.db.gz").read_bytes()))
    for run in [row["run_id"] for row in loko.json("runs")]:
        stored = loko.json("kpi", run)
        fork = loko.json("replan", run, "--at", "2028-12-15", "--set", "rollout.crews=9")
        assert timeless(fork["kpis"])[:24] == timeless(stored)[:24]
        if run == 5:  # from the new re-plan on, the price that 1.0 ignored holds
            assert [(r["ordered"], r["cost"]) for r in fork["deployments"]] == [("2028-12-15", 2e4)]
        else:
            assert_same_figures(fork["kpis"], stored)
        loko("report", run)


def test_opening_an_older_store_upgrades_it(loko, db, tmp_path, next_format):
    loko("run", write_scenario(tmp_path))
    next_format("op.execute('create view fresh as select count(*) as n from run')")
    assert loko.json("query", "select * from fresh") == [{"n": 1}]


def test_a_failed_upgrade_changes_nothing(db, next_format):
    with Store(db, create=True) as store:
        next_format("op.execute('create table half (x int)'); 1 / 0")
        with pytest.raises(ZeroDivisionError):
            Store(db)
        assert "half" not in inspect(database_of(store).engine).get_table_names()


def test_a_newer_store_is_refused(db):
    with Store(db, create=True) as store, database_of(store).transaction(writes=True) as connection:
        connection.execute(text(f"update {schema.VERSION_TABLE} set version_num = '9999'"))
    with pytest.raises(StoreError, match="newer than this loko-twin knows"):
        Store(db, create=True)
