"""The Python library: scenarios from tables in memory, one step, and methods of one's own."""

import datetime as dt
import json
import os
import subprocess
import sys
from pathlib import Path

import geopandas
import pandas
import pytest
import shapely

import adapters
from adapters import evaluate, plan
from planner import PlanningError
from scenarios import InputError, load_scenario, make_scenario
from storage import Store
from tests.support import LOKO, ROOT, budget, timeless, write_scenario
from twin import simulate

MONEY = [budget("2027-01-01", 200, repeat_months=6)]
KEYS = {"start": "2027-01-01", "end": "2027-12-31", "costs": {"site": 100}, "events": MONEY}
ROLES = ("test_points", "candidates", "enbs")


@pytest.fixture
def file(tmp_path):
    own = {
        "s1": {"cost": 80.5, "available_from": "2027-03-01"},
        "s7": {"available_from": "2030-01-01"},
    }
    return write_scenario(
        tmp_path, MONEY, {"planner.spend": "useful", "planner.tail": 0.5}, own=own
    )


def one_at_a_time(choice):
    affordable = [site for site in choice.available if choice.cost(site) <= choice.budget]
    return sorted(affordable, key=lambda site: -choice.evaluate([site]).objective)[:1]


FORMS = {
    "frame": lambda frame: frame,
    "indexed": lambda frame: frame.set_index("id"),
    "nullable": lambda frame: frame.convert_dtypes(),
    "records": lambda frame: frame.to_dict("records"),
    "with options": lambda frame: {"file": frame.rename(columns={"x": "u"}), "columns": {"x": "u"}},
    "two tables": lambda frame: [frame[:2], frame[2:]],
    "geo": lambda f: geopandas.GeoDataFrame(
        f.drop(columns=["x", "y"]), geometry=shapely.points(f.x, f.y)
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_tables_in_memory_give_what_their_files_do(file, form):
    frames = {role: pandas.read_csv(f"{role}.csv") for role in ROLES}
    frames["candidates"]["available_from"] = pandas.to_datetime(
        frames["candidates"]["available_from"]
    )
    made = make_scenario(network={r: FORMS[form](f) for r, f in frames.items()}, **KEYS)
    assert made.territory == load_scenario(file).territory
    assert made.events == load_scenario(file).events


def test_a_geodataframe_brings_its_crs_and_its_shapes():
    def layer(shapes, **columns):
        return geopandas.GeoDataFrame(columns, geometry=shapes, crs=4326).to_crs(2154)

    districts = layer([shapely.box(2.3, 48.8, 2.32, 48.82)], name=["A"], population=[900])
    network = {
        "test_points": {"file": districts, "people_per_point": 100},
        "candidates": layer([shapely.Point(2.31, 48.81)], id=["roof"]),
        "enbs": [],
        "zones": districts,
        "buildings": layer([shapely.box(2.31, 48.81, 2.311, 48.811)], height=[20]),
    }
    events = pandas.DataFrame(
        [*MONEY, {"date": dt.date(2027, 2, 1), "kind": "lapse", "site": "roof"}]
    )
    scenario = make_scenario(**KEYS | {"events": events}, network=network, radio={"model": "3gpp"})
    assert (scenario.territory.plane.lon, scenario.territory.plane.lat) == pytest.approx(
        (2.31, 48.81), abs=1e-4
    )
    assert (
        repr(scenario)
        == "<Scenario scenario, 2027-01-01 to 2027-12-31: 9 test points, 1 candidates, 0 eNBs>"
    )
    assert set(simulate(scenario).to_pandas("zones")["zone"]) == {"A"}


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        (
            [{"x": 0, "y": 0, "cost": "dear"}],
            {},
            "<candidates>, record 1: cost 'dear' is not a number",
        ),
        ([{"id": 1, "x": 0, "y": 0}] * 2, {}, "record 2: id '1' repeats record 1"),
        ([{"x": 0}], {}, "<candidates>: no column for y"),
        ([{"x": 0, "y": 0}], {"planner": {"trp": 5}}, "unknown key planner.trp; did you mean"),
    ],
)
def test_the_checks_are_those_of_files(rows, keys, message):
    with pytest.raises(InputError, match=message):
        make_scenario(network={"test_points": [{"x": 5, "y": 5}], "candidates": rows}, **keys)


def test_evaluate_and_plan_agree_with_the_commands(loko, file):
    scenario = load_scenario(file)
    found = loko.json("evaluate", file, "--sites", "s0,s3", "--points")
    result = evaluate(scenario, ["s0", "s3"])
    assert (vars(result.kpis), result.to_pandas().to_dict("records")) == (
        found["kpis"],
        found["points"],
    )
    chosen, printed = (
        plan(scenario, budget=200, fixed=["s0"]),
        loko.json("plan", file, "--budget", 200, "--fixed", "s0"),
    )
    assert (chosen.sites, chosen.cost, chosen.optimal) == (printed["sites"], printed["cost"], True)
    assert list(chosen.to_pandas()["site"]) == chosen.sites
    scenario = load_scenario(file, {"planner.spend": "all"})
    assert plan(scenario, count=1, method=one_at_a_time).sites == plan(scenario, count=1).sites
    with pytest.raises(InputError, match="sites: unknown site 'roof'"):
        evaluate(scenario, ["roof"])


def test_results_print_shortly_and_show_in_a_notebook():
    site = {"id": "<script>", "x": 0, "y": 0}
    scenario = make_scenario(
        network={"test_points": [{"x": 9, "y": 9}], "candidates": [site]}, **KEYS
    )
    run = simulate(scenario)
    assert list(run.to_pandas("orders")["cost"]) == [100]
    for result in (run, plan(scenario, count=1), evaluate(scenario, ["<script>"])):
        assert len(repr(result)) < 140
        assert "<svg" in result._repr_html_() and "<script>" not in result._repr_html_()


@pytest.mark.parametrize("policy", ["myopic", "lookahead"])
def test_a_method_of_ones_own_plans_the_run(file, policy):
    seen = []

    def first_on_offer(choice):
        seen.append((choice.date, choice.budget, choice.fixed))
        return choice.available[:1]

    run = simulate(load_scenario(file, {"rollout.policy": policy}), method=first_on_offer)
    assert seen[0] == (dt.date(2027, 1, 1), 200, [])
    if policy == "myopic":
        assert [order.site for order in run.orders] == ["s0", "s1", "s2"]
        assert {decision.method for decision in run.decisions} == {"first_on_offer"}


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (
            ["s0", "s2", "s3", "s4", "s5"],
            "overspends: its sites cost 500.00, and the budget is 400.00",
        ),
        (["s0", "s2", "s3"], "breaks a cap: the cap on gNBs is 2, with 3 on air or on order"),
        (["s7"], "not on offer: s7"),
        (["roof"], "no site is called 'roof'"),
        (["s0", "s0"], "it names s0 twice"),
        ("s0", "expected a list of ids"),
        (None, "it returned None"),
    ],
)
def test_a_bad_answer_is_named_and_the_days_before_stay(file, answer, message):
    def rash(choice):
        return answer if choice.date.month == 7 else []

    with Store("loko.db", create=True) as store:
        with pytest.raises(PlanningError, match=f"the method rash on 2027-07-01: .*{message}"):
            adapters.run(load_scenario(file, {"caps.gnbs": 2}), store, method=rash)
        assert (store.runs()[0]["status"], store.kpis()[-1]["date"]) == ("failed", "2027-06-01")


def test_its_run_is_read_without_it_and_a_replan_asks_for_one(loko, file):
    with Store("loko.db", create=True) as store:
        adapters.run(load_scenario(file), store, method=one_at_a_time)
        adapters.replan(store, 1, dt.date(2027, 2, 1), method=one_at_a_time)
        kpis = timeless(store.kpis(1))
        assert kpis == timeless(store.kpis(2)) == timeless(loko.json("replay", 1)["kpis"])
    loko("report", 1)
    assert "--set planner.method=auto" in loko.refusal("replan", 1, "--at", "2027-02-01")
    assert (
        loko.json("replan", 1, "--at", "2027-02-01", "--set", "planner.method=auto")["run_id"] == 4
    )


@pytest.mark.slow
def test_an_installed_method_works_in_a_study_on_dask(loko, file, tmp_path):
    (about := tmp_path / "site" / "mine-1.dist-info").mkdir(parents=True)
    (about / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[loko.methods]\nLast_One = mine:last\n")
    (about.parent / "mine.py").write_text(
        "def last(choice):\n    return [s for s in choice.available if choice.fits([s])][-1:]\n"
    )
    Path("study.toml").write_text('scenario = "scenario.toml"\nset.planner.method = "Last_One"')
    with_it = os.environ | {"PYTHONPATH": str(about.parent)}
    subprocess.run(
        [*LOKO, "study", "study.toml", "--workers", "1"],
        env=with_it,
        check=True,
        capture_output=True,
    )
    assert loko.json("history", 1)[0]["site"] == "s6"
    loko("replay", 1, "--set", "planner.tpr=1")
    assert "no installed package offers the method 'Last_One'" in loko.refusal(
        "replan", 1, "--at", "2027-02-01"
    )
    assert "is none of auto" in loko.refusal("run", file, "--set", "planner.method=mine:last")


@pytest.mark.slow
def test_the_notebook():
    cells = json.loads((ROOT / "docs" / "your-own-method.ipynb").read_text("utf-8"))["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    check = "\nprint(len(ends), len(axes.lines))"
    printed = subprocess.check_output(
        [sys.executable, "-c", code + check], env=os.environ | {"MPLBACKEND": "agg"}
    )
    assert printed.split()[-2:] == [b"20", b"2"]
