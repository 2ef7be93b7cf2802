"""Roll-outs in the 3GPP model: whose draws count where, and that all else works in it."""

import json

import pytest

from scenarios import load_scenario
from tests.support import budget, history, read_csv, timeless, write_csv, write_scenario
from twin import simulate
from twin.one_step import pose

MONEY = [budget("2027-01-01", 200, repeat_months=6)]
MODEL = {"radio.model": "3gpp", "planner.tail": 0.3, "planner.tpr": 1, "demand.active_share": 0.2}


@pytest.fixture
def file(tmp_path):
    return write_scenario(tmp_path / "town", MONEY, MODEL)


def orders(result):
    return [(order.date, order.site) for order in result.orders]


@pytest.mark.parametrize("policy", ["myopic", "lookahead"])
def test_no_choice_depends_on_the_reported_draws(file, policy):
    scenario = load_scenario(file, {"rollout.policy": policy})
    first, *others = (simulate(scenario, replicate) for replicate in range(4))
    assert len(first.orders) == 4
    for other in others:
        assert orders(other) == orders(first)
        assert other.kpis[-1].objective != first.kpis[-1].objective


def test_every_stored_figure_is_on_the_reported_draws(loko, file):
    run = loko.json("run", file)
    sites = [row["site"] for row in run["deployments"]]

    def objective(sites):
        found = loko.json("evaluate", file, "--sites", ",".join(sites))["kpis"]["objective"]
        return pytest.approx(found)

    last = run["deployments"][-1]
    assert run["kpis"][-1]["objective"] == last["objective_with"] == objective(sites)
    assert last["objective_without"] == objective(sites[:-1])
    assert last["objective_with_alternative"] == objective([*sites[:-1], last["alternative"]])
    decision = loko.json("history", "--decisions")[-1]
    assert decision["objective_before"] == objective(sites[:2])
    assert decision["objective_after"] == objective(sites)
    plan = loko.json("plan", file, "--count", 2)
    assert plan["kpis"]["objective"] == objective(plan["sites"])


def test_the_planner_has_draws_of_its_own_unless_nothing_is_drawn(file):
    drawn = pose(load_scenario(file), count=2)
    assert drawn.problem.evaluate([0, 1]).objective != drawn.judged.evaluate([0, 1]).objective
    undrawn = pose(load_scenario(file, {"radio.draws": False}), count=2)
    assert undrawn.problem is undrawn.judged


def test_draws_follow_from_ids_and_positions_alone(loko, file):
    def points(*sets):
        found = loko.json("evaluate", file, "--sites", "s1,s5", "--points", *sets)["points"]
        return {point.pop("id"): point for point in found}

    before = points()
    for table in ("test_points", "candidates", "enbs"):
        rows = read_csv(file.parent / f"{table}.csv")
        more = [{"id": "far", "x": 5, "y": 5}] * (table == "candidates")
        write_csv(file.parent / f"{table}.csv", [*more, *rows[::-1]])
    assert points() == {name: pytest.approx(point) for name, point in before.items()}
    assert (
        points("--set", "seed=5", "--set", "radio.seed=0") == points() != points("--set", "seed=5")
    )


def test_the_draws_never_change(loko, file):
    """Stored runs are replayed on them."""
    kpis = loko.json("evaluate", file, "--sites", "s1,s2,s5")["kpis"]
    assert (kpis["mean_rate_mbps"], kpis["mean_peb_m"]) == pytest.approx((370.9431, 166.9429))


@pytest.mark.parametrize("method", ["auto", "exact", "search", "greedy", "random"])
def test_each_general_method_plans(loko, file, method):
    plan = loko.json("plan", file, "--budget", 300, "--set", f"planner.method={method}")
    assert (len(plan["sites"]), plan["optimal"]) == (3, method in ("auto", "exact"))


@pytest.mark.parametrize(
    "flags", [["--bound"], *(["--set", f"planner.method={m}"] for m in ("sdr", "sdr-toa", "bse"))]
)
def test_what_rests_on_the_papers_model_points_to_replay(loko, file, flags):
    assert "loko replay" in loko.refusal("plan", file, "--count", 2, *flags)


def test_a_replan_with_no_news_repeats_the_run_and_reports(loko, db, file):
    from storage import Store

    loko("run", file)
    loko("replan", 1, "--at", "2027-03-15")
    with Store(db) as store:
        assert history(store, 2) == history(store, 1)
    loko("report", 2)
    assert loko.json("kpi", 2, "--point", "p3")[-1]["rate_mbps"] == pytest.approx(
        loko.json(
            "evaluate",
            file,
            "--points",
            "--sites",
            ",".join(r["site"] for r in loko.json("history")),
        )["points"][3]["rate_mbps"]
    )


def test_a_studys_replicates_redraw_the_radio(loko, file):
    study = file.with_name("study.toml")
    study.write_text(f"scenario = {json.dumps(file.name)}\nreplicates = 3")
    bands = loko.json("study", study)["summary"]["bands"]
    last = [row for row in bands if row["kpi"] == "mean_rate_mbps"][-1]
    assert last["p10"] < last["median"] < last["p90"]
    assert timeless(loko.json("kpi", 1)) == timeless(loko.json("run", file)["kpis"])


@pytest.mark.parametrize("model", ["loko", "3gpp"])
def test_a_link_beyond_the_range_does_not_exist(loko, tmp_path, model):
    tables = {
        "test_points": [{"id": "near", "x": 100, "y": 0}, {"id": "lost", "x": 0, "y": 900}],
        "candidates": [{"id": "a", "x": 0, "y": 0}, {"id": "b", "x": 500, "y": 0}],
    }
    settings = {"radio.model": model, "radio.range_m": 300}
    file = write_scenario(tmp_path, settings=settings, enbs=[], **tables)
    both, alone = (loko.json("evaluate", file, "--sites", s, "--points") for s in ("a,b", "a"))
    assert both["points"] == alone["points"]
    near, lost = both["points"]
    assert (near["tier"], near["server"], both["kpis"]["coverage_share"]) == ("nr", "a", 0.5)
    assert [lost[key] for key in ("tier", "server", "rate_mbps", "peb_m", "sinr_db")] == [
        *("none", None, 0, 1000, None)
    ]


def test_an_imported_gain_is_the_whole_coupling_loss_or_only_the_path(loko, tmp_path):
    tables = {
        "test_points": [{"id": "p", "x": 0, "y": 200, "indoor": 1}],
        "candidates": [{"id": "a", "x": 0, "y": 0, "equipment": "small"}],
        "nr_gains": [{"site": "a", "point": "p", "gain_db": -100}],
    }
    settings = {"radio.model": "3gpp", "radio.draws": False}
    file = write_scenario(tmp_path, settings=settings, enbs=[], **tables)

    def loss_db(*sets):
        found = loko.json("evaluate", file, "--sites", "a", "--points", *sets)
        return found["points"][0]["coupling_loss_db"]

    assert loss_db() == pytest.approx(100)
    path_only = loss_db("--set", "network.nr_gains.includes_antenna=false")
    assert path_only == pytest.approx(100 + 12.70 + 25 / 6 - 5, abs=0.01)
