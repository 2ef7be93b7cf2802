"""Following the real network: `loko sync` and `loko rank`."""

import json
from pathlib import Path

import pytest

from storage import Store
from tests.support import budget, event, history, read_csv, timeless, write_csv, write_scenario
from tests.twin.stories import UNCERTAIN, random_story

LISTS = ("on_plan", "off_plan", "behind", "unknown", "under_way")


@pytest.fixture
def planned(loko, tmp_path):
    """s0 and s1 are on air from 31 January, and s2 is ordered on 1 June. Nothing else is signed."""
    sites = [{"id": f"s{i}", "x": 200 * i, "y": 300, "cost": 100} for i in range(6)]
    for site, since in zip(
        sites[2:], ["2027-06-01", "pending", "pending", "2028-01-01"], strict=True
    ):
        site["available_from"] = since
    events = [budget("2027-01-01", 200), budget("2027-06-01", 100), budget("2027-09-01", 100)]
    keys = {"rollout.build_days": 30, "caps.gnbs": 4, "costs.site": 70}
    return loko.json("run", write_scenario(tmp_path, events, keys, candidates=sites))


def row(name, x, on_air=""):
    return {"id": name, "x": x, "y": 300, "on_air": on_air}


def sync(loko, run, rows, at="2027-06-15", *flags):
    return loko.json("sync", run, write_csv("built.csv", rows), "--at", at, *flags)


def dates(run):
    return {r["site"]: (r["ordered"], r["on_air"], r["cost"]) for r in run["deployments"]}


def test_the_past_becomes_the_registers(db, loko, planned):
    rows = [row("s0", 0, "2027-03-01"), row("X9", 610, "2027-04-01"), row("new", 1400)]
    run = sync(loko, 1, [*rows, row("s4", 800, "2027-07-01")])
    assert [run[key] for key in LISTS] == [["s0"], ["s3"], ["s1"], ["new"], ["s2"]]
    assert dates(run) == {
        "s0": ("2027-01-01", "2027-03-01", 100),
        "s3": ("2027-04-01", "2027-04-01", 100),
        "s2": ("2027-06-01", "2027-07-01", 100),
        "new": ("2027-06-15", "2027-06-15", 70),
    }
    assert run["deployments"][1]["x"] == 600
    assert loko.json(
        "query", "select date, amount, balance from ledger where kind = 'adjustment'"
    ) == [{"date": "2027-06-15", "amount": 70, "balance": 0}]
    for key, sites in (("as_planned", "s0,s1"), ("as_built", "s0,s3,new")):
        assert run[key]["gnbs"] == len(sites.split(","))
    assert run["as_planned"]["objective"] == pytest.approx(planned["kpis"][5]["objective"])
    assert run["as_built"]["objective"] == loko.json("kpi", 2, "--at", "2027-06-15")[0]["objective"]
    loko("report", 2)
    assert "The register on 2027-06-15" in Path("report.html").read_text("utf-8")
    assert timeless(loko.json("replay", 2)["kpis"]) == timeless(run["kpis"])


def test_a_dropped_order_is_on_offer_again(loko, planned):
    said = loko("sync", 1, write_csv("built.csv", [row("s0", 0)]), "--at", "2027-03-01").out
    assert "Order now, on 2027-03-01:" in said
    assert dates(loko.json("resume", 2))["s1"] == ("2027-03-01", "2027-03-31", 100)
    poorer = sync(loko, 1, [row("s0", 0)], "2027-03-01", "--balance", 40)
    assert (poorer["adjustment"], poorer["balance"]) == (-60, 40)


def test_next_months_register_builds_on_the_last(loko, planned):
    first = [row("s0", 0), row("new", 1400)]
    sync(loko, 1, first, "2027-03-01")
    run = sync(loko, 2, [*first, row("s4", 800)], "2027-04-01")
    assert [run[key] for key in LISTS] == [["s0", "new"], ["s4"], [], [], []]
    assert [dates(run)[site][1] for site in ("new", "s4")] == ["2027-03-01", "2027-04-01"]


def test_rows_without_ids_match_one_to_one_by_position(loko, planned):
    run = sync(loko, 1, [{"x": x, "y": 300} for x in (30, 10, 290)], "2027-03-01", "--no-merge")
    assert (run["on_plan"], run["unknown"]) == (["s0"], ["unknown-1", "unknown-2"])
    assert "row-1 is taken as a new site, but s0 is only 30 m away" in run["doubts"]
    wide = sync(loko, 1, [{"x": 290, "y": 300}], "2027-03-01", "--within-m", 120)
    assert wide["doubts"] == ["row-1 is matched with s1, 90 m away, but s2 is 110 m away"]
    assert "lies 900 m from" in sync(loko, 1, [row("s0", 900)])["doubts"][0]


def test_a_technologys_first_date_counts(loko, planned):
    dated = {"5G 700": "2027-05-01", "5G 3500": "2027-04-02", "4G": "1"}
    rows = [row("s0", 0, "2020-01-01") | dated, row("s1", 200, "2020-01-01") | {"4G": "1"}]
    run = sync(loko, 1, rows, "2027-06-15", "--radio", "nr")
    assert (dates(run)["s0"][1], run["behind"]) == ("2027-04-02", ["s1"])


def test_bad_input_stores_nothing(loko, planned):
    file = write_csv("built.csv", [row("s0", 0, "soon")])
    assert "built.csv, row 2: on_air 'soon'" in loko.refusal("sync", 1, file, "--at", "2027-03-01")
    assert "outside the run" in loko.refusal("sync", 1, file, "--at", "2030-01-01")
    assert "--balance -1" in loko.refusal("sync", 1, file, "--at", "2027-03-01", "--balance", -1)
    assert len(loko.json("runs")) == 1


@pytest.mark.parametrize("seed", range(6))
def test_syncing_twice_changes_nothing(loko, tmp_path, seed):
    story = random_story(seed)
    story["settings"] |= UNCERTAIN if seed % 2 else {}
    run, at = loko.json("run", write_scenario(tmp_path, **story)), f"2027-{3 + seed:02}-10"
    built = [r for r in run["deployments"] if (r["on_air"] or "9") <= at]
    rows = [{key: r[key] for key in ("site", "x", "y", "on_air")} for r in built]
    same = sync(loko, 1, rows or [{"site": "s0", "x": 0, "y": 0, "on_air": "2030-01-01"}], at)
    assert same["off_plan"] == same["behind"] == same["unknown"] == []
    assert same["as_built"] == pytest.approx(same["as_planned"])
    before = [
        {s: d for s, d in dates(r).items() if d[0] < at and d[1] and d[1] <= at}
        for r in (run, same)
    ]
    assert before[0] == before[1]
    other = [*rows[1:], {"site": "new", "x": 2000, "y": 2000, "on_air": "2027-02-02"}]
    for parent in (1, 3):
        sync(loko, parent, other, at)
    loko("replan", 3, "--at", "2027-12-01")
    with Store("loko.db") as store:
        assert history(store, 4) == history(store, 3) == history(store, 5)


@pytest.mark.parametrize("settings", [{}, {"radio.model": "3gpp", "radio.draws": False}])
def test_the_ranking_is_each_sites_gain_for_its_price(loko, tmp_path, settings):
    own = {f"s{i}": {"available_from": "pending", "cost": 40 * i} for i in range(2, 8)}
    own["s7"]["available_from"] = "2027-10-01"
    events = [budget("2027-01-01", 200), event("2027-02-01", "agreement", "s2")]
    keys = {"planner.tail": 0.4, "rollout.build_days": 200, "demand.active_share": 0.3} | settings
    file = write_scenario(tmp_path, events, keys, own=own)
    loko("run", file)
    ranking = loko.json("rank", 1, "--at", "2027-03-01", "-o", "rank.geojson")

    def objective(*sites):
        return loko.json("evaluate", file, "--sites", ",".join(["s0", "s1", *sites]))["kpis"][
            "objective"
        ]

    gains = {f"s{i}": objective(f"s{i}") - objective() for i in range(3, 8)}
    assert {r["site"]: r["gain"] for r in ranking} == pytest.approx(gains)
    assert [r["site"] for r in ranking] == sorted(gains, key=lambda s: -gains[s] / own[s]["cost"])
    assert {r["available_from"] for r in ranking} == {None, "2027-10-01"}
    assert len(json.loads(Path("rank.geojson").read_text())["features"]) == 5
    loko("rank", 1, "--at", "2027-10-01", "-o", "rank.csv")
    assert len(read_csv("rank.csv")) == 4
