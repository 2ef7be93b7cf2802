import shutil

import pytest

import adapters
from scenarios import load_scenario
from storage import Store
from tests.support import budget, day, event, history, timeless, write_csv, write_scenario
from tests.twin.stories import UNCERTAIN, random_story

QUARTERLY = [budget("2027-01-01", 200, repeat_months=3)]


def before(rows, date, key="date"):
    return timeless(row for row in rows if row[key] < date)


@pytest.fixture
def parent(loko, tmp_path):
    """A stored run whose files are gone."""
    file = write_scenario(tmp_path / "files", QUARTERLY, {"rollout.build_days": 100}, sites=12)
    result = loko.json("run", file)
    shutil.rmtree(file.parent)
    return result


@pytest.mark.parametrize("seed", range(6))
def test_no_news_gives_the_parents_result(tmp_path, seed):
    story = random_story(seed)
    story["settings"] |= {"planner.method": "search"} | (UNCERTAIN if seed % 2 else {})
    story["settings"] |= {"rollout.policy": "lookahead"} if seed % 3 == 0 else {}
    file = write_scenario(tmp_path, **story)
    with Store(create=True) as store:
        run = adapters.run(load_scenario(file), store)
        expected = history(store, run)
        for at in ("2027-01-01", story["events"][0]["date"], "2027-06-17", "2027-12-31"):
            run = adapters.replan(store, run, day(at), scenario=file if seed % 4 == 0 else None)
            assert history(store, run) == expected


def test_news_changes_the_future_only(loko, parent):
    planned = [row["site"] for row in parent["deployments"] if row["ordered"] == "2027-07-01"]
    news = [event("2027-05-01", "lapse", planned[0]), budget("2027-05-01", 30)]
    news += [event("2027-05-01", "agreement", "roof", x=700, y=700, cost=30)]
    child = loko.json("replan", 1, "--at", "2027-05-01", "--events", write_csv("news.csv", news))

    assert child["parent_run_id"] == 1
    assert before(child["kpis"], "2027-05-01") == before(parent["kpis"], "2027-05-01")
    earlier = [before(run["deployments"], "2027-05-01", "ordered") for run in (parent, child)]
    assert earlier[0] == earlier[1]
    assert earlier[0][-1]["on_air"] > "2027-05-01"
    assert "roof" in child["changes"]["added"]
    assert planned[0] in child["changes"]["dropped"]
    assert loko.json("kpi", 1) == parent["kpis"]

    again = loko("replan", 2, "--at", "2027-05-01").out
    assert "Order now, on 2027-05-01" in again
    assert timeless(loko.json("history", 3)) == timeless(child["deployments"])


def test_settings_hold_from_that_day(loko, parent):
    child = loko.json("replan", 1, "--at", "2027-05-01", "--set", "rollout.build_days=0")
    waits = [(day(r["on_air"]) - day(r["ordered"])).days for r in child["deployments"]]
    assert waits == [100] * 4 + [0] * 4


def test_an_edited_scenario_replaces_the_calendar(loko, parent, tmp_path):
    events = [budget("2027-01-01", 999), budget("2027-08-15", 100), budget("2028-02-01", 100)]
    edited = write_scenario(tmp_path / "edited", events, {"end": "2028-06-30"}, sites=12)
    child = loko.json("replan", 1, "--at", "2027-05-01", "--scenario", edited)
    ordered = [row["ordered"] for row in child["deployments"]]
    assert ordered == [*["2027-01-01"] * 2, *["2027-04-01"] * 2, "2027-08-15", "2028-02-01"]
    assert child["kpis"][-1]["date"] == "2028-06-30"


def test_bad_forks_are_refused_and_store_nothing(loko, parent):
    news = write_csv("news.csv", [budget("2027-04-30", 5)])
    assert "news.csv, row 2: dated 2027-04-30, before the re-plan" in loko.refusal(
        "replan", 1, "--at", "2027-05-01", "--events", news
    )
    assert "outside the run" in loko.refusal("replan", 1, "--at", "2030-01-01")
    assert "planner.tpr" in loko.refusal(
        "replan", 1, "--at", "2027-05-01", "--set", "planner.trp=1"
    )
    assert "has no run '7'" in loko.refusal("replan", 7, "--at", "2027-05-01")
    assert len(loko.json("runs")) == 1


def test_a_failed_run_can_be_replanned_with_more_money(loko, tmp_path):
    file = write_scenario(tmp_path, [event("2027-03-01", "build", "s1")])
    assert "forced build of 's1'" in loko.refusal("run", file)
    assert loko.json("runs")[0]["status"] == "failed"
    news = write_csv("news.csv", [budget("2027-03-01", 100)])
    child = loko.json("replan", 1, "--at", "2027-03-01", "--events", news)
    assert [row["site"] for row in child["deployments"]] == ["s1"]


def test_a_tpr_set_for_a_replan_overrules_earlier_events(loko, tmp_path):
    loko("run", write_scenario(tmp_path, [event("2027-03-01", "tpr", value=0)]))
    for run, tpr in ((1, 5), (2, 10), (1, 10)):
        last = loko.json("replan", run, "--at", "2027-06-01", "--set", f"planner.tpr={tpr}")[
            "kpis"
        ][-1]
        alone = loko.json("evaluate", "scenario.toml", "--set", f"planner.tpr={tpr}")["kpis"]
        assert last["objective"] == alone["objective"]


@pytest.mark.parametrize("by_event", [True, False])
@pytest.mark.parametrize(
    ("delay_days", "change"),
    [(40, "agreement_delay_days=0"), (0, "agreement_delay_days=90"), (0, "refusal_probability=1")],
)
def test_other_draws_lose_no_agreement(loko, tmp_path, by_event, delay_days, change):
    sites = [f"s{i}" for i in range(8)]
    own = {site: {"available_from": "pending" if by_event else "2027-03-01"} for site in sites}
    events = [event("2027-03-01", "agreement", site) for site in sites if by_event]
    settings = {"uncertainty.agreement_delay_days": delay_days}
    loko("run", write_scenario(tmp_path, [*events, budget("2027-12-01", 800)], settings, own=own))
    child = loko.json("replan", 1, "--at", "2027-03-15", "--set", f"uncertainty.{change}")
    assert len(child["deployments"]) == 8


def test_an_edit_before_the_fork_takes_effect_on_it_and_past_news_stands(loko, tmp_path):
    own = {site: {"available_from": "pending"} for site in ("s0", "s4")}
    money, signed = budget("2027-09-01", 900), event("2027-02-01", "agreement", "s4")
    loko(
        "run",
        write_scenario(
            tmp_path, [money, signed, event("2027-08-01", "agreement", "s0")], sites=5, own=own
        ),
    )
    news = [
        event("2027-04-01", "lapse", "s2"),
        event("2027-04-01", "agreement", "new", x=1.25, y=2.75),
    ]
    loko("replan", 1, "--at", "2027-04-01", "--events", write_csv("news.csv", news))
    edits = [event("2027-05-20", "agreement", "s0", cost=7), event("2027-05-20", "lapse", "s1")]
    edited = write_scenario(tmp_path, [money, *edits], sites=4, own=own)
    child = loko.json("replan", 2, "--at", "2027-06-01", "--scenario", edited)
    assert {r["site"]: r["cost"] for r in child["deployments"]} == {"s0": 7, "s3": 100, "new": 100}
