"""Re-plans with an edited scenario: what applies, and what is said of the rest."""

import copy
import datetime as dt
import shutil

import numpy as np
import pytest

from scenarios import load_scenario
from scenarios.timelines.forking import fork
from scenarios.timelines.timeline import Timeline
from tests.support import ROOT, budget, day, event, write_csv, write_scenario
from tests.twin.stories import UNCERTAIN, random_story
from twin.catching_up import script_of
from twin.rollout import Rollout
from twin.state.world import World


@pytest.fixture
def edit(loko, tmp_path):
    shutil.copytree(ROOT / "tests/faults/twin", tmp_path, dirs_exist_ok=True)

    def edit(file, *more, at="2027-06-01", how=loko.json):
        return how("replan", "latest", "--at", at, "--scenario", file, *more)

    return edit


def bought(result):
    return [(row["ordered"], row["site"], row["cost"]) for row in result["deployments"]]


def test_a_lapse_in_the_past_stops_a_site_that_was_still_to_come(loko, edit):
    assert bought(loko.json("run", "late.toml")) == [("2028-01-01", "f", 50_000)]
    assert bought(edit("late-lapsed.toml")) == []


@pytest.mark.parametrize("file", ["poor-agreed.toml", "poor-cheaper.toml"])
def test_a_lower_price_calls_the_planner(loko, edit, file):
    assert bought(loko.json("run", "poor.toml")) == []
    assert bought(edit(file)) == [("2027-06-01", "f", 20_000)]


def test_money_moved_across_the_replan_is_named(loko, edit):
    loko("run", "autumn.toml")
    said = edit("spring.toml", how=loko).err
    assert "budget event of 100,000.00 on 2027-05-01" in said
    assert "will not happen" in said
    loko("run", "spring.toml")
    assert "100,000.00 on 2027-05-01" in edit("autumn.toml", how=loko).err
    assert loko.json("kpi", "latest")[-1]["spent"] == 200_000


def test_dropped_news_is_named_unless_it_is_given_again(loko, edit):
    loko("run", "autumn.toml")
    loko("replan", 1, "--at", "2027-03-01", "--events", "money-news.csv")
    assert edit("autumn.toml", "--events", "money-news.csv", how=loko).err == ""
    assert "on 2027-10-01 (money-news.csv, row 2) was news" in edit("autumn.toml", how=loko).err


def test_later_settings_that_an_edit_replaces_are_named(loko, edit):
    loko("run", "autumn.toml")
    loko("replan", 1, "--at", "2028-03-01", "--set", "planner.tpr=7")
    assert "settings that a re-plan gave from 2028-03-01" in edit("autumn.toml", how=loko).err


def test_news_of_the_tpr_stands_until_it_is_set_again(loko, edit):
    plain = loko.json("run", "autumn.toml")["kpis"][-1]["objective"]
    told = loko.json("replan", 1, "--at", "2027-03-01", "--events", "tpr-news.csv")
    assert edit("autumn.toml")["kpis"][-1]["objective"] == told["kpis"][-1]["objective"] < 0
    again = edit("autumn.toml", "--set", "planner.tpr=1", at="2027-07-01")
    assert again["kpis"][-1]["objective"] == plain == pytest.approx(14.2, abs=0.05)


def test_a_new_target_is_checked_on_the_past_too(loko, edit):
    loko("run", "autumn.toml")
    assert edit("target.toml", at="2028-01-15")["targets"][0]["first_met"] == "2027-09-01"


def test_news_of_demand_counts_once_when_the_file_takes_it_in(loko, tmp_path):
    settings, surge = {"demand.active_share": 0.5}, event("2027-03-01", "demand", factor=3)
    loko("run", write_scenario(tmp_path, [], settings))
    told = loko.json("replan", 1, "--at", "2027-03-01", "--events", write_csv("n.csv", [surge]))
    for events in ([], [surge]):
        file = write_scenario(tmp_path, events, settings | {"rollout.build_days": 1})
        edited = loko.json("replan", 2, "--at", "2027-06-01", "--scenario", file)
        assert edited["kpis"][-1]["mean_rate_mbps"] == told["kpis"][-1]["mean_rate_mbps"]


def test_a_candidate_that_is_struck_out_stays_out_despite_its_news(loko, tmp_path):
    money = [budget("2027-09-01", 900)]
    loko("run", write_scenario(tmp_path, money, sites=3))
    news = write_csv("news.csv", [event("2027-02-01", "agreement", "s2", cost=5)])
    loko("replan", 1, "--at", "2027-02-01", "--events", news)
    loko("replan", 2, "--at", "2027-03-01", "--scenario", write_scenario(tmp_path, money, sites=2))
    last = loko.json("replan", 3, "--at", "2027-04-01", "--set", "costs.site=90")
    assert [row["site"] for row in last["deployments"]] == ["s0", "s1"]


def test_a_plan_of_no_sites_says_why(loko, edit):
    assert (
        "The cheapest site, f, costs 20,000."
        in loko("plan", "poor-cheaper.toml", "--budget", 100).out
    )


def states(timeline, since):
    """What a planner that orders nothing would see on each evening from a day on."""
    world, seen = World(timeline.chapters[0].scenario, timeline.replicate), {}

    def look(_):
        offers = {site: world.price_cents(site) for site in world.offers.available}
        seen[world.today] = (
            offers,
            world.goal,
            world.conditions.demand.round(9).tolist(),
            world.scenario.settings,
        )

    rollout = Rollout(world, lambda *_: [], lambda _: None)
    rollout._observer.count_costs = look  # which is called every evening
    agenda, pages = script_of(timeline)
    rollout.play(agenda, timeline.span[1], pages)
    return {date: state for date, state in seen.items() if date >= since}


def edited_story(story, rng):
    """Some of a story's events, columns and settings, and some of another's."""
    other, story = random_story(int(rng.integers(1000, 10**6))), copy.deepcopy(story)
    events = [e for e in story["events"] if rng.random() < 0.7]
    events += [e for e in other["events"] if rng.random() < 0.4 and e["kind"] != "tpr"]
    for site in rng.choice(list(story["own"]), 3):
        story["own"][site] = other["own"][site]
        date = other["events"][rng.integers(10)]["date"]
        events.append(event(date, "agreement", str(site), cost=int(rng.integers(1, 90))))
    price = {"cost": int(rng.integers(1, 90))} if rng.random() < 0.5 else {}
    events.append(event(other["events"][0]["date"], "agreement", "new", x=5, y=5, **price))
    changes = {"planner.tpr": 3, "costs.site": 80, "caps.gnbs": 5, "rollout.budget_factor": 2}
    story["settings"] |= {key: value for key, value in changes.items() if rng.random() < 0.4}
    return story | {"events": [e for e in events if e.get("site") != "new" or e is events[-1]]}


@pytest.mark.parametrize("seed", range(12))
def test_after_any_edit_the_state_is_that_of_a_fresh_run(tmp_path, seed):
    rng, story = np.random.default_rng(seed), random_story(seed)
    story["settings"] |= UNCERTAIN if seed % 2 else {}
    timeline = Timeline.of(load_scenario(write_scenario(tmp_path, **story)))
    for days in np.sort(rng.integers(0, 365, 3)):
        story, at = edited_story(story, rng), day("2027-01-01") + dt.timedelta(int(days))
        file = write_scenario(tmp_path, **story)
        timeline = fork(timeline, at, scenario_file=file)
        assert states(timeline, at) == states(Timeline.of(load_scenario(file)), at) != {}
