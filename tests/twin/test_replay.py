"""A replay keeps a run's money and orders, and judges them under other settings."""

import pytest

from tests.support import budget, event, read_csv, timeless, write_csv, write_scenario

EVENTS = [
    budget("2027-01-01", 400, repeat_months=4),
    budget("2027-06-10", -50),
    event("2027-05-01", "build", "s7"),
    event("2027-02-01", "agreement", "s6", cost=70),
]
SETTINGS = {
    "costs.fibre_per_m": 0.1,
    "rollout.build_days": 20,
    "rollout.crews": 1,
    "uncertainty.budget_sd": 0.1,
    "uncertainty.build_days_sd": 5,
    "demand.active_share": 0.3,
}
FACTS = ("site", "ordered", "on_air", "cost", "fibre_cost", "fibre_m", "chosen_by")


@pytest.fixture
def file(tmp_path):
    own = {"s7": {"available_from": "pending"}}
    return write_scenario(tmp_path / "town", EVENTS, SETTINGS, sites=12, own=own)


def facts(run):
    return [[row[key] for key in FACTS] for row in run["deployments"]]


def test_with_no_change_it_gives_the_same_figures(loko, db, file):
    run, again = loko.json("run", file), loko.json("replay", 1)
    assert {row["chosen_by"] for row in run["deployments"]} == {"planner", "operator"}
    assert (facts(again), again["replayed_run_id"]) == (facts(run), 1)
    assert timeless(again["kpis"]) == timeless(run["kpis"])
    ledgers = [
        loko.json("query", f"select * from ledger where run_id = {n} order by 2, 6") for n in (1, 2)
    ]
    assert timeless(ledgers[0]) == timeless(ledgers[1])
    assert "replay of run 1" in loko("runs").out
    loko("report", 2)
    loko("report", 1, 2)


@pytest.mark.parametrize(
    "change", ["radio.model=3gpp", "demand.active_share=0.6", "costs.site=900"]
)
def test_the_orders_stay_and_the_verdict_is_that_of_the_new_settings(loko, file, change):
    run, again = loko.json("run", file), loko.json("replay", 1, "--set", change)
    assert facts(again) == facts(run)
    sites = ",".join(row["site"] for row in run["deployments"] if row["on_air"])
    wanted = loko.json("evaluate", file, "--sites", sites, "--set", change)["kpis"]
    wanted = {name: value for name, value in wanted.items() if value is not None}
    assert {name: again["kpis"][-1][name] for name in wanted} == pytest.approx(wanted)


def test_a_setting_that_only_choices_follow_is_said_to_be_idle(loko, file):
    loko("run", file)
    assert "keeps the run's money" in loko("replay", 1, "--set", "rollout.budget_factor=2").err


def test_another_scenario_brings_its_points_and_stations_but_not_its_money(loko, file, tmp_path):
    run = loko.json("run", file)
    other = write_scenario(
        tmp_path / "other", [budget("2027-01-01", 5)], {"radio.model": "3gpp"}, seed=1
    )
    candidates = read_csv(file.parent / "candidates.csv")
    write_csv(other.parent / "candidates.csv", candidates[:3])
    again = loko.json("replay", 1, "--scenario", other)
    assert [row[:2] + row[3:5] for row in facts(again)] == [r[:2] + r[3:5] for r in facts(run)]
    write_csv(other.parent / "candidates.csv", candidates)
    wanted = loko.json("evaluate", other, "--sites", ",".join(row[0] for row in facts(run)))
    assert again["kpis"][-1]["objective"] == pytest.approx(wanted["kpis"]["objective"])
    assert again["balance"] == run["balance"]


def test_the_planner_takes_over_in_a_replan_of_a_replay(loko, file):
    run = loko.json("run", file)
    loko("replay", 1)
    fork = loko.json("replan", 2, "--at", "2027-04-01")
    assert facts(fork) == facts(run)
    explained = [row["ordered"] for row in fork["deployments"] if row["objective_with"] is not None]
    assert min(explained) == "2027-05-01"


def test_a_replay_of_a_replan_keeps_its_news(loko, file, tmp_path):
    loko("run", file)
    news = [
        event("2027-04-01", "agreement", "new", x=700, y=700),
        event("2027-04-01", "build", "new"),
    ]
    news.append(budget("2027-04-01", 500))
    fork = loko.json(
        "replan", 1, "--at", "2027-04-01", "--events", write_csv(tmp_path / "news.csv", news)
    )
    for source in ([], ["--scenario", file]):
        again = loko.json("replay", 2, *source)
        assert facts(again) == facts(fork)
        assert again["kpis"][-1]["objective"] == pytest.approx(fork["kpis"][-1]["objective"])


def test_it_outlives_the_run_that_it_replays(loko, file):
    loko("run", file)
    kpis = loko.json("replay", 1)["kpis"]
    loko("delete", 1)
    assert timeless(loko.json("replay", 2)["kpis"]) == timeless(kpis)
    loko("resume", 2)
