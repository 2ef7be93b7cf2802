"""Each test that takes `db` runs on SQLite and on PostgreSQL."""

import socket
import sqlite3
from itertools import accumulate
from pathlib import Path

import pytest
from sqlalchemy import inspect, make_url

import adapters
from scenarios import load_scenario
from storage import Store
from storage.store import database_of
from tests.support import budget, event, history, write_scenario
from twin import simulate

EVENTS = [budget("2027-01-01", 250.5, repeat_months=6), event("2027-11-11", "retire", "s0")]
SETTINGS = {"name": "o'brien; --", "rollout.build_days": 200, "demand.active_share": 0.5}


@pytest.fixture
def file(tmp_path):
    targets = [{"kpi": "gnbs", "at_least": 2}, {"kpi": "max_peb_m", "at_most": 0.1}]
    events = [*EVENTS, event("2027-01-01", "build", "s0")]
    return write_scenario(tmp_path, events, SETTINGS | {"targets": targets})


@pytest.fixture
def run(loko, db, file):
    return loko.json("run", file)


def test_the_views_hold_what_the_twin_played(loko, run, file):
    played = simulate(load_scenario(file))
    kpis = loko.json("query", "select date, gnbs, mean_peb_m from kpi_history order by date")
    assert [tuple(row.values()) for row in kpis] == [
        (str(s.date), s.gnbs, s.mean_peb_m) for s in played.kpis
    ]
    sites = loko.json("query", "select * from deployment_history order by ordered, entry")
    assert [row["site"] for row in sites] == [order.site for order in played.orders]
    assert [row["on_air"] for row in sites] == ["2027-07-20"] * 2 + [None] * 3
    assert (sites[0]["retired"], sites[0]["cost"]) == ("2027-11-11", 100)
    ledger = loko.json("query", "select * from ledger order by date, entry")
    assert list(accumulate(row["amount"] for row in ledger)) == [row["balance"] for row in ledger]
    assert run["balance"] == 1
    assert [row["first_met"] for row in run["targets"]] == ["2027-07-20", None]


def test_points_add_up_to_the_kpis(loko, run):
    sql = "select avg(rate_mbps) as rate from point_history group by date order by date"
    means = [row["rate"] for row in loko.json("query", sql)]
    assert means == pytest.approx([row["mean_rate_mbps"] for row in run["kpis"]])


def test_both_databases_give_the_same_answers(file, postgres_url):
    answers = []
    for location in ("runs.db", postgres_url):
        with Store(location, create=True) as store:
            run = adapters.run(load_scenario(file), store)
            views = sorted(inspect(database_of(store).engine).get_view_names())
            columns = [store.query(f"select * from {view}").columns for view in views]
            points = store.query("select * from point_history order by date, x")
            answers.append((views, columns, history(store, run), points))
    assert answers[0] == answers[1]


def test_the_state_on_any_day(loko, run):
    assert [row["date"] for row in loko.json("kpi", 1, "--at", "2027-07-25")] == ["2027-07-20"]
    place = loko.json("kpi", "latest", "--point", "p3")
    assert [row["date"] for row in place] == [row["date"] for row in run["kpis"]]
    assert loko.json("kpi", SETTINGS["name"], "--point", "p3", "--at", "2027-01-31") == place[:1]
    assert "has no test point 'p33'; did you mean" in loko.refusal("kpi", 1, "--point", "p33")
    assert "200 spent, 50.50 left" in loko("kpi", 1, "--at", "2027-06-30").out
    assert "has no record yet" in loko.refusal("kpi", 1, "--at", "2020-01-01")


def test_compare(loko, run, file):
    other = loko.json("run", file, "--set", "rollout.budget_factor=0.5")
    found = loko.json("compare", 1, 2)
    sites = [{row["site"] for row in result["deployments"]} for result in (run, other)]
    assert set(found["sites_in_common"]) == sites[0] & sites[1]
    assert [(r["spent"], r["years"][0]["date"]) for r in found["runs"]] == [
        (500, "2027-12-31"),
        (200, "2027-12-31"),
    ]


def test_deleting_a_run_leaves_its_replan_whole(loko, run):
    child = loko.json("replan", 1, "--at", "2027-08-01")
    loko("delete", 1)
    assert loko.json("kpi", 2) == child["kpis"]
    assert loko.json("replan", 2, "--at", "2027-02-01")["run_id"] == 3
    loko("delete", 2, 3)
    for table in ("document", "point_state", "snapshot", "run"):
        assert loko.json("query", f"select count(*) as n from {table}") == [{"n": 0}]


def test_a_query_is_passed_on_as_written(loko, run):
    sql = "select 'a:b %s ?' as text, 1.5 as number, 7 % 4 as rest from runs where name like 'o%';"
    assert loko("query", sql, "--csv").out == "text,number,rest\na:b %s ?,1.5,3\n"


def test_results_come_as_frames(run, db):
    with Store(db) as store:
        assert store.kpis().to_pandas()["gnbs"].tolist() == [row["gnbs"] for row in run["kpis"]]


def test_reading_creates_no_store(loko, db, tmp_path):
    assert loko.json("runs") == []
    for command in (["history", 1], ["kpi", 1], ["query", "select 1"], ["report"], ["resume", 1]):
        assert "`loko run` makes one" in loko.refusal(*command)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", ["text", "database"])
def test_a_file_that_is_no_store_is_refused_untouched(loko, file, kind):
    other = Path("other.db")
    if kind == "text":
        other.write_text("id,x,y\n" * 100)
    else:
        sqlite3.connect(other).execute("create table mine (x)").connection.close()
    before = other.read_bytes()
    assert "not a loko-twin store" in loko.refusal("run", file, "--db", other)
    assert other.read_bytes() == before


def test_an_unreachable_server_is_one_line_without_the_password(loko):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"postgresql://me:hunter2@127.0.0.1:{closed.getsockname()[1]}/runs"
        said = loko.attempt("runs", "--db", url)
    assert (said.code, said.err.count("\n")) == (1, 1)
    assert "hunter2" not in said.err


def test_no_password_is_shown_or_stored(loko, file, postgres_url):
    url = make_url(postgres_url).set(password="hunter2").render_as_string(hide_password=False)
    said = [loko("run", file, "--db", url), loko.attempt("kpi", 9, "--db", url)]
    said += [loko("query", f"select * from {t}", "--db", url) for t in ("run", "document")]
    loko("report", "--db", url)
    assert "hunter2" not in str(said) + Path("report.html").read_text(encoding="utf-8")


def test_an_orders_dates_and_accounts_are_found_by_site(loko, tmp_path):
    """By date instead, a country's orders take half a minute to list."""
    loko("run", write_scenario(tmp_path))
    steps = loko.json(
        "query", "explain query plan select * from deployment_history where run_id = 1"
    )
    searches = [step["detail"] for step in steps if step["detail"].startswith("SEARCH")]
    assert [search for search in searches[1:] if "site=?" not in search] == []
