"""Azimuths count from true north at each mast, except in runs that were stored before that rule."""

import gzip
from pathlib import Path

import pyproj
import pytest

from tests.storage.test_formats import FROZEN, assert_same_figures
from tests.support import write_scenario

GLOBE = pyproj.Geod(ellps="WGS84")


@pytest.mark.parametrize(("lat", "own"), [(60, {"azimuth": 40}), (-45, {})])
def test_a_sector_points_where_its_azimuth_says_far_from_the_centre(loko, lat, own):
    """Two people stand 30° to either side of it, and a third draws the centre far away."""
    sides = (GLOBE.fwd(20, lat, own.get("azimuth", 0) + off_deg, 300) for off_deg in (-30, 30))
    people = [{"lon": x, "lat": y} for x, y, _ in sides] + [{"lon": -2, "lat": lat}]
    keys = {"radio.model": "3gpp", "radio.draws": False}
    mast = [{"id": "s", "lon": 20, "lat": lat} | own]
    file = write_scenario(Path(), [], keys, test_points=people, candidates=mast, enbs=[])
    left, right, _ = loko.json("evaluate", file, "--sites", "s", "--points")["points"]
    assert left["coupling_loss_db"] == pytest.approx(right["coupling_loss_db"], abs=0.05)


@pytest.fixture
def second_rules():
    """Release 1.1 stored a wide run, and a study of it that it left after its first future."""
    Path("loko.db").write_bytes(gzip.decompress((FROZEN / "second-rules.db.gz").read_bytes()))
    for file in (FROZEN / "second-rules").iterdir():
        Path(file.name).write_bytes(file.read_bytes())


def test_a_stored_run_keeps_the_north_of_its_plane(loko, second_rules):
    stored = loko.json("kpi", 1)
    assert_same_figures(loko.json("replay", 1)["kpis"], stored)
    for change in (["--set", "rollout.crews=9"], ["--scenario", "scenario.toml"]):
        fork = loko.json("replan", 1, "--at", "2027-02-15", *change)
        assert_same_figures(fork["kpis"], stored)
        assert_same_figures(loko.json("replay", fork["run_id"])["kpis"], stored)
    anew = loko.json("run", "scenario.toml")["kpis"]
    assert anew[-1]["mean_rate_mbps"] != pytest.approx(stored[-1]["mean_rate_mbps"], rel=1e-3)


def test_an_unfinished_study_goes_on_by_the_rules_that_began_it(loko, second_rules):
    study = loko.json("study", "study.toml")
    assert (study["study_id"], [run["run_id"] for run in study["runs"]]) == (1, [2, 3])
    assert_same_figures(loko.json("kpi", 3), loko.json("kpi", 2))
