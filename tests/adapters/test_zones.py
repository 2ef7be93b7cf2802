"""Zones in the store, the commands and studies."""

from pathlib import Path

import pytest
import shapely
from scipy.stats import binomtest

from tests.scenarios.support import write_shapes
from tests.support import budget, read_csv, write_scenario
from tests.twin.test_obligations import case

MONEY = [budget("2027-01-01", 200, repeat_months=6)]
EACH = {"kpi": "peb_m", "at_most": 30, "share": 0.5, "zone": "*", "by": "2027-09-15"}


@pytest.fixture
def file(tmp_path):
    halves = [
        shapely.box(0, 0, 700, 700),
        shapely.box(800, 0, 1500, 1500),
        shapely.box(0, 700, 700, 1500),
    ]
    zones = write_shapes("zones.geojson", halves, nom=["<b>west", "east", "<b>west"])
    return write_scenario(tmp_path, MONEY, {"network.zones": zones, "targets": [EACH]})


def test_each_zone_has_its_own_history(loko, db, file):
    run = loko.json("run", file)
    points = loko.json("query", "select * from point_history where date = '2027-09-15'")
    east = [point for point in points if point["x"] >= 800]
    (stored,) = loko.json("kpi", "--zone", "east", "--at", "2027-09-20")
    assert stored["people"] == len(east)
    assert stored["mean_rate_mbps"] == pytest.approx(sum(p["rate_mbps"] for p in east) / len(east))
    assert stored["gnbs"] == sum(row["x"] >= 800 for row in run["deployments"])
    assert [(row["zone"], row["by"]) for row in run["targets"]] == [
        ("<b>west", "2027-09-15"),
        ("east", "2027-09-15"),
    ]
    assert run["targets"][1]["value"] == pytest.approx(
        sum(p["peb_m"] <= 30 for p in east) / len(east)
    )
    outside = sum(700 < point["x"] < 800 for point in points)
    assert loko.json("check", file)["points_in_no_zone"] == outside > 0
    assert f"in no zone: {outside}," in loko("resume", 1).out
    loko("export", 1, "-o", "east.csv", "--zone", "east")
    assert len(read_csv("east.csv")) == len(run["kpis"])
    for flags in ([], ["--zone", "<b>west"]):
        loko("report", *flags)
        assert "<b>west" not in Path("report.html").read_text("utf-8")
    assert "has no zone 'north', only <b>west, east" in loko.refusal("kpi", "--zone", "north")


def test_a_replan_can_bring_an_obligation(loko, tmp_path):
    case(0)[0](MONEY, [])
    loko("run", "scenario.toml")
    added = 'targets=[{kpi="peb_m", at_most=30, share=0.5, zone="*", by=2027-02-10}]'
    run = loko.json("replan", 1, "--at", "2027-05-01", "--set", added)
    assert [(row["zone"], row["date"]) for row in run["targets"]] == [
        ("east", "2027-02-10"),
        ("west", "2027-02-10"),
    ]


def test_a_zone_column_that_gives_the_ids_still_does(loko, tmp_path):
    rows = [{"zone": name, "x": x, "y": 0} for name, x in (("a", 0), ("b", 900))]
    loko("run", file := write_scenario(tmp_path, test_points=rows))
    assert loko.json("check", file)["zones"] == []
    assert loko.json("kpi", "--point", "b")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"zone": "eats"}, "targets.1: no zone with people is called 'eats'; did you mean 'east'?"),
        ({"share": 98}, "write 95 % as 0.95"),
        ({"kpi": "mean_peb_m"}, "with a share, kpi is rate_mbps or peb_m"),
        ({"kpi": "rate_mbps"}, "rate_mbps takes at_least"),
    ],
)
def test_a_target_that_makes_no_sense(loko, file, tmp_path, change, message):
    keys = {"network.zones": "zones.geojson", "targets": [EACH | change]}
    assert message in loko.refusal("check", write_scenario(tmp_path, MONEY, keys))


def test_a_study_gives_each_obligations_chance(loko, db, file):
    Path("study.toml").write_text(
        'scenario = "scenario.toml"\nreplicates = 6\nset.uncertainty.refusal_probability = 0.6'
    )
    study = loko.json("study", "study.toml", "--zone", "east")
    (row,) = study["summary"]["obligations"]
    met = sum(
        bool(r["met"])
        for r in loko.json("query", "select met from target_history where zone = 'east'")
    )
    interval = binomtest(met, 6).proportion_ci(method="wilson")
    assert (row["chance"], row["ci_low"], row["ci_high"]) == pytest.approx(
        (met / 6, *interval), abs=1e-6
    )
    assert {band["zone"] for band in study["summary"]["bands"]} == {"east"}
    loko("report", "--study", 1, "--zone", "east")
    assert "chance of meeting each obligation" in Path("report.html").read_text("utf-8")


def test_a_zones_name_matches_however_it_was_saved(loko, tmp_path):
    names = ["Süd Ost", "Su\u0308d\xa0Ost", "7", "7.0"]
    rows = [{"id": i, "x": 300 * i, "y": 0, "zone": name} for i, name in enumerate(names)]
    file = write_scenario(tmp_path, [], {"targets": [EACH | {"zone": names[1]}]}, test_points=rows)
    assert loko.json("check", file)["zones"] == ["7", "Süd Ost"]
