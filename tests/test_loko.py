"""`import loko` does what the commands do."""

import json
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pandas
import pytest

import loko as api
from tests.support import budget, history, write_csv, write_scenario
from tests.traffic import town_file

PACKAGES = ("adapters", "planner", "scenarios", "storage", "twin")


def as_printed(value):
    return json.loads(json.dumps(value, default=str))


@pytest.fixture
def file(tmp_path):
    events = [budget("2027-01-01", 200, repeat_months=6)]
    pending = {"s0": {"available_from": "pending"}}
    return write_scenario(tmp_path, events, {"planner.method": "greedy"}, own=pending)


@pytest.fixture
def store(file):
    with api.Store("loko.db", create=True) as store:
        api.run(api.load_scenario(file), store)
        yield store


def test_it_offers_the_public_names_of_all_packages():
    public = {name: getattr(p, name) for p in map(import_module, PACKAGES) for name in p.__all__}
    assert {name: getattr(api, name) for name in dir(api)} == public
    assert not hasattr(api, "solve")


def test_importing_it_loads_nothing_else():
    code = "import loko, sys; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "loko" in loaded.split() and not {*PACKAGES, "numpy"} & set(loaded.split())


def test_reading_gives_what_the_commands_print(loko, store, file):
    api.replan(store, 1, "2027-03-01", overrides={"rollout.budget_factor": 2})
    answers = {
        ("orders", 1, "--from", "2027-02-01"): api.orders(store, 1, since="2027-02-01"),
        ("why", 1, "s0"): api.why(store, 1, "s0"),
        ("rank", 1, "--at", "2027-02-01"): api.rank(store, 1, at="2027-02-01"),
        ("rank", 1, "--outages"): api.rank(store, 1, outages=True),
        ("check", file): api.check(api.load_scenario(file)),
        ("sites", "enbs.csv"): api.sites("enbs.csv"),
    }
    for command, answer in answers.items():
        assert as_printed(answer) == loko.json(*command), command
        assert len(answer.to_pandas()), command
    compared = api.compare(store, 1, 2)
    assert as_printed(compared).items() >= loko.json("compare", 1, 2).items()
    assert compared.to_pandas().spent.tolist() == [400, 600]


def test_a_replay_and_a_sync_store_what_the_commands_do(loko, store):
    built = [{"id": "depot", "x": 700, "y": 700, "on_air": "2027-02-01"}]
    own = (
        api.replay(store, 1, overrides={"demand.active_share": 0.5}),
        api.sync(store, 1, pandas.DataFrame(built), at="2027-03-01", balance=300),
    )
    loko("replay", 1, "--set", "demand.active_share=0.5")
    loko("sync", 1, write_csv("built.csv", built), "--at", "2027-03-01", "--balance", 300)
    assert [store.kpis(run).to_pandas().objective.tolist() for run in own] == [
        [day["objective"] for day in store.kpis(run)] for run in (4, 5)
    ]
    assert history(store, own[0]) != history(store, 1) != history(store, own[1])
    assert api.delete(store, *own) == [2, 3]
    assert [run["run_id"] for run in store.runs()] == [1, 4, 5]


def test_the_least_money(loko, tmp_path):
    targets = [{"kpi": "gnbs", "at_least": 3, "by": "2027-06-01"}]
    file = write_scenario(tmp_path, [budget("2027-01-01", 600)], {"targets": targets})
    found = api.budget(api.load_scenario(file))
    assert found.money == pytest.approx(300, rel=0.03) and not Path("loko.db").exists()
    assert found.budget_factor == loko.json("budget", file)["budget_factor"]
    assert set(found.to_pandas("trials").outcome) == {"met", "missed"}


def test_a_fit_to_counters_in_a_frame_finds_the_efficiency_that_made_them():
    true = api.load_scenario(file := town_file(), {"carriers.lte-1800.efficiency": 0.5})
    counters = pandas.DataFrame(api.evaluate(true, [], at="2027-01-01").cells)
    fit = api.calibrate(api.load_scenario(file), counters.drop(columns="power_draw_w"))
    assert fit.efficiency["lte-1800"] == pytest.approx(0.5, rel=0.05)


def test_a_first_scenario():
    api.init("files", example="register")
    files = {"sites": "files/antennas.csv", "people": "files/population.geojson"}
    with pytest.raises(api.InputError, match="2 operators"):
        api.init("town", **files)
    scenario = api.load_scenario(api.init("town", **files, operator="beta", start="2030-02-01"))
    assert str(scenario.span[0]) == "2030-02-01"
    assert {site.id[0] for site in scenario.standing} == {"B"}


def test_a_querys_parameters_stay_values(db, file):
    with api.Store(db, create=True) as store:
        run = api.run(api.load_scenario(file, {"name": "x' or '1'='1"}), store)
        named = "select run_id, '50% :free' as note from runs where name = :name and run_id = :run"
        assert store.query(named, name="x' or '1'='1", run=run) == [
            {"run_id": run, "note": "50% :free"}
        ]
        assert store.query(named, name="y' or '1'='1", run=run) == []
        with pytest.raises(api.StoreError, match="name"):
            store.query(named, run=run)
