"""A planner's own masts, predictions and measurements."""

import math
import tomllib

import numpy as np
import pytest

from tests.support import budget, write_csv, write_scenario

POINTS = [{"id": "p", "x": 0, "y": 0}, {"id": "q", "x": 0, "y": 300}]
SITES = [{"id": "a", "x": 200, "y": 0}, {"id": "b", "x": -100, "y": 250}]
NOISE_W = 10**-20.4 * 100e6


@pytest.fixture
def points_under(loko, tmp_path):
    def evaluate(settings=None, sites="a", **own):
        rows = [site | own for site in SITES]
        file = write_scenario(tmp_path, [], settings, test_points=POINTS, candidates=rows, enbs=[])
        return loko.json("evaluate", file, "--sites", sites, "--points")["points"]

    return evaluate


@pytest.mark.parametrize(("key", "value"), [("height_m", 6), ("power_w", 2), ("max_bias_m", 9)])
def test_a_sites_own_value_acts_as_its_tiers_would(points_under, key, value):
    umi = {"radio.path_loss": "umi"}
    own = points_under(umi, "a,b", **{key: value})
    assert own == points_under(umi | {f"radio.nr.{key}": value}, "a,b") != points_under(umi, "a,b")


@pytest.mark.parametrize("file", ["gains.csv", "losses.csv", "gains.npy", "gains.npz"])
def test_predictions_replace_the_formula_for_their_links(points_under, file):
    write_csv("gains.csv", [{"site": "a", "point": "q", "gain_db": -110}])
    write_csv("losses.csv", [{"site": "a", "point": "q", "path_loss_db": 110}])
    np.save("gains.npy", [[np.nan, -110], [np.nan, np.nan]])
    np.savez("gains.npz", gain_db=[[-110]], sites=["a"], points=["q"])
    p, q = points_under({"network.nr_gains": file})
    assert p == points_under()[0]
    assert q["rate_mbps"] == pytest.approx(100 * math.log2(1 + 20e-11 / NOISE_W))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"site": "s99"}, "row 2: site 's99' is an unknown id"),
        ({"point": "p99"}, "row 2: point 'p99' is an unknown id"),
        ({"gain_db": 110}, "row 2: gain_db '110' is not below 0 dB, so it is a loss"),
    ],
)
def test_bad_predictions_are_named(loko, tmp_path, row, message):
    write_csv("gains.csv", [{"site": "s0", "point": "p0", "gain_db": -110} | row])
    file = write_scenario(tmp_path, [], {"network.nr_gains": "gains.csv"})
    assert message in loko.refusal("check", file)


def test_predictions_are_stored_with_the_run(loko, tmp_path):
    gains = write_csv(tmp_path / "gains.csv", [{"site": "e0", "point": "p0", "gain_db": -60}])
    settings = {"network.lte_gains": "gains.csv", "radio.path_loss": "uma"}
    parent = loko.json("run", write_scenario(tmp_path, [budget("2027-06-01", 300)], settings))
    gains.unlink()
    child = loko.json("replan", 1, "--at", "2027-01-01")
    assert [k | {"run_id": 1} for k in child["kpis"]] == parent["kpis"]
    assert loko.json("kpi", 2, "--point", "p0")[0]["rate_mbps"] > 200


def drive(distances_m, column="power_dbm", offset_db=0.0):
    """Around one 30 W eNB, with an exponent of 3.1, a link gain of 12 dB and 7 dB of shadowing."""
    rng = np.random.default_rng(0)
    first_metre_db = 20 * math.log10(4 * math.pi * 1.8e9 / 299_792_458)
    median_dbm = 10 * math.log10(30_000) + 12 - first_metre_db - 31 * np.log10(distances_m)
    received = median_dbm + rng.normal(0, 7, len(distances_m)) - offset_db
    places = distances_m * np.exp(2j * np.pi * rng.random(len(distances_m)))
    rows = [
        {"x": place.real, "y": place.imag, "site": "e", column: level}
        for place, level in zip(places, received, strict=True)
    ]
    return write_csv("drive.csv", rows)


@pytest.fixture
def one_mast(tmp_path):
    return write_scenario(tmp_path, enbs=[{"id": "e", "x": 0, "y": 0}])


@pytest.mark.parametrize(
    ("column", "offset_db"), [("power_dbm", 0), ("RSRP", 10 * math.log10(1200))]
)
def test_calibration_recovers_known_values(loko, one_mast, column, offset_db):
    measurements = drive(np.geomspace(60, 3000, 4000), column, offset_db)
    fit = loko.json("calibrate", one_mast, measurements)
    assert fit["path_loss_exponent"] == pytest.approx(3.1, abs=0.1)
    assert fit["link_gain_db"] == pytest.approx(12, abs=2.5)
    assert fit["shadowing_db"] == pytest.approx(7, abs=0.25)
    assert fit["margin_db"] == pytest.approx(7**2 / 8.686, abs=0.4)
    assert fit["rmse_before_db"] > fit["rmse_after_db"] == pytest.approx(7, abs=0.5)
    pasted = tomllib.loads(loko("calibrate", one_mast, measurements).out.split("\n\n")[1])
    assert pasted["radio"]["lte"]["shadowing_db"] == round(fit["shadowing_db"], 2)


@pytest.mark.parametrize("distances_m", [np.linspace(500, 510, 200), np.geomspace(60, 3000, 5)])
def test_calibration_says_when_the_data_cannot_tell(loko, one_mast, distances_m):
    assert "cannot determine" in loko.refusal("calibrate", one_mast, drive(distances_m))


def test_a_matrix_follows_the_files_whatever_else_the_run_knows(loko, tmp_path):
    points = [POINTS[0] | {"weight": 0}, POINTS[1] | {"weight": 1}]
    events, settings = [budget("2027-06-01", 100)], {"network.nr_gains": "gains.npy"}
    tables = {"test_points": points, "enbs": []}
    np.save("gains.npy", [[-50, -150], [-50, -110]])
    parent = loko.json(
        "run", write_scenario(tmp_path, events, settings, candidates=SITES, **tables)
    )
    np.save("gains.npy", [[-50, -110]])
    edited = write_scenario(tmp_path, events, settings, candidates=SITES[1:], **tables)
    child = loko.json("replan", 1, "--at", "2027-03-01", "--scenario", edited)
    rate_mbps = pytest.approx(100 * math.log2(1 + 20e-11 / NOISE_W))
    assert [run["kpis"][-1]["mean_rate_mbps"] for run in (parent, child)] == [rate_mbps] * 2
