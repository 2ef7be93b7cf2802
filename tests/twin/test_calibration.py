"""Calibration in the 3GPP model, on surveys that are made with plain formulas."""

import csv
from pathlib import Path

import numpy as np
import pytest
import shapely

from tests.scenarios.support import warnings, write_shapes
from tests.support import write_csv, write_scenario
from tests.traffic import KEYS as TRAFFIC

CELLS = [
    {"site": "a", "cell": pci, "x": 0, "y": 0, "azimuth": az} for pci, az in ((7, 0), (8, 120))
]
CELLS += [{"site": "b", "cell": 7, "x": 9000, "y": 0, "azimuth": 180}]
KEYS = {
    "radio.model": "3gpp",
    "equipment.macro.elements": 1,
    "network.candidates": {"file": "candidates.csv", "columns": {"id": "site"}},
    "radio.line_of_sight": "never",
}


def rsrp_dbm(xy_m, azimuth_deg, sight_share=0.0):
    """UMa at 3.5 GHz from 25 m, with 200 W on 3,276 subcarriers, 7 dB more loss, and 5 a decade."""
    d = np.hypot(*xy_m.T)
    lg_space = np.log10(np.hypot(d, 23.5))
    clear, blocked = (a + b * lg_space + 20 * np.log10(3.5) for a, b in ((28, 22), (13.54, 39.08)))
    loss_db = blocked - sight_share * (blocked - clear) + 7 + 5 * np.log10(d / 200)
    off_deg = (np.degrees(np.arctan2(*xy_m.T)) - azimuth_deg + 180) % 360 - 180
    gain_db = 8 - np.minimum(30, 12 * (off_deg**2 + np.degrees(np.arctan2(23.5, d)) ** 2) / 65**2)
    return 10 * np.log10(200_000 / 3276) + gain_db - loss_db


def drive(azimuths_deg, sigma_db, share=lambda xy_m: 0.0, heading="PCI"):
    rng, rows = np.random.default_rng(1), []
    for cell, azimuth_deg in zip(CELLS[:2], azimuths_deg, strict=True):
        xy_m = np.unique(rng.integers(-39, 39, (900, 2)), axis=0) * 10.0 + 5
        xy_m = xy_m[np.hypot(*xy_m.T) > 60]
        levels = rsrp_dbm(xy_m, azimuth_deg, share(xy_m)) + rng.normal(0, sigma_db, len(xy_m))
        rows += [
            {heading: cell["cell"], "x": x, "y": y, "rsrp": level + fading_db}
            for (x, y), level in zip(xy_m, levels, strict=True)
            for fading_db in (-6, 6)
        ]
    return write_csv("drive.csv", rows)


def scenario(cells=CELLS, **keys):
    return write_scenario(Path(), [], KEYS | keys, candidates=cells, enbs=[])


def pasted(fit):
    return {f"radio.nr.{key}": fit[key] for key in ("offset_db", "slope_db", "shadowing_db")}


def test_it_recovers_known_values_and_they_then_hold(loko):
    fit = loko.json("calibrate", scenario(), drive((0, 120), 4))
    assert fit["offset_db"] == pytest.approx(7, abs=0.4)
    assert fit["slope_db"] == pytest.approx(5, abs=1.2)
    assert (fit["shadowing_db"], fit["rmse_after_db"]) == pytest.approx((4, 4), abs=0.2)
    assert (fit["sight_share"], fit["rows"]) == (1, 2 * fit["pixels"])
    assert [(c["site"], c["cell"], c["better_azimuth_deg"]) for c in fit["cells"]] == [
        ("a", "7", None),
        ("a", "8", None),
    ]
    again = loko.json("calibrate", scenario(**pasted(fit)), "drive.csv")
    assert again["rmse_before_db"] == pytest.approx(4, abs=0.2)
    assert again["offset_db"] == pytest.approx(fit["offset_db"])
    narrow = loko.json("calibrate", scenario(**{"radio.nr.subcarrier_khz": 15}), "drive.csv")
    assert narrow["offset_db"] == pytest.approx(fit["offset_db"] - 10 * np.log10(2))


def test_it_fits_the_share_of_sight(loko):
    wall, specks = shapely.box(-400, 11, 400, 12), shapely.box(-400, -400, -399, -399)
    shapes = [wall, specks, shapely.box(399, 399, 400, 400)]
    buildings = write_shapes("b.geojson", shapes, height=[90, 1, 1])
    survey = drive((0, 120), 3, lambda xy_m: 0.4 * (xy_m[:, 1] < 11))
    fit = loko.json("calibrate", scenario(**{"network.buildings": buildings}), survey)
    assert fit["sight_share"] == pytest.approx(0.4, abs=0.02)


def test_it_names_a_cell_that_points_elsewhere_and_draws_the_errors(loko):
    said = loko("calibrate", scenario(), drive((0, 210), 4), "-o", "fit.html")
    assert warnings(said).count("fits an azimuth") == 1
    assert "The cell 8 (a) fits an azimuth of 210°" in warnings(said)
    assert "Measured less predicted" in Path("fit.html").read_text("utf-8")


def test_held_back_blocks_do_not_flatter(loko):
    """Two blocks that disagree by 10 dB: each is 10 dB off the other's fit, not 5."""
    xy_m = np.array([(x, y) for x in (5, 15, 25) for y in (305, 315, 325)] * 2, float)
    xy_m[9:, 0] *= -1
    levels = rsrp_dbm(xy_m, 0) + 10 * (xy_m[:, 0] > 0)
    rows = [{"cell": 7, "x": x, "y": y, "rsrp": v} for (x, y), v in zip(xy_m, levels, strict=True)]
    fit = loko.json("calibrate", scenario(), write_csv("drive.csv", rows))
    assert fit["rmse_after_db"] == pytest.approx(10, abs=0.01)
    assert "slope_db stays at 0" in loko("calibrate", "scenario.toml", "drive.csv").out


def test_it_takes_the_flags_of_sites(loko):
    survey = drive((0, 120), 4, heading="Funkzelle")
    assert "no column for site" in loko.refusal("calibrate", scenario(), survey)
    flags = "--column", "cell=Funkzelle", "--where", "Funkzelle=8"
    assert len(loko.json("calibrate", "scenario.toml", survey, *flags)["cells"]) == 1


def circling(levels_dbm, **columns):
    """Rows all around the site a, at the levels that the function gives."""
    rng = np.random.default_rng(2)
    xy_m = np.unique(rng.integers(-59, 59, (1500, 2)), axis=0) * 10.0 + 5
    xy_m = xy_m[np.hypot(*xy_m.T) > 60]
    levels = levels_dbm(xy_m) + rng.normal(0, 3, len(xy_m))
    return [columns | {"x": x, "y": y, "rsrp": v} for (x, y), v in zip(xy_m, levels, strict=True)]


def with_the_fitted_sites(loko, file, survey):
    fit = loko.json("calibrate", file, survey, "--sites-out", "fitted.csv")
    table = {"network.candidates": {"file": "fitted.csv", "columns": {"id": "site"}}}
    return fit, loko.json("calibrate", scenario(**pasted(fit), **table), survey)


def test_it_aims_the_sectors_of_a_site_that_has_no_azimuths(loko):
    true_deg = (50, 150, 280)
    rows = circling(lambda xy_m: np.max([rsrp_dbm(xy_m, a) for a in true_deg], axis=0), site="a")
    sites = [{"site": "a", "x": 0, "y": 0, "cost": 7}, {"site": "b", "x": 9000, "y": 0, "cost": 9}]
    fit, again = with_the_fitted_sites(loko, scenario(sites), write_csv("drive.csv", rows))
    assert fit["cells"][0]["fitted_azimuths_deg"] == pytest.approx(true_deg, abs=5)
    assert again["rmse_before_db"] == pytest.approx(fit["rmse_with_cells_db"], abs=0.1)
    assert fit["rmse_with_cells_db"] < 3.3 < 5 < fit["rmse_after_db"]
    with Path("fitted.csv").open() as file:
        assert [(r["site"], r["cost"]) for r in csv.DictReader(file)] == [
            ("a", "7.0"),
            ("b", "9.0"),
        ]


@pytest.mark.parametrize("names_cells", [True, False])
def test_it_aims_each_named_cell_and_finds_its_offset(loko, names_cells):
    rows = circling(lambda xy_m: rsrp_dbm(xy_m, 75) + 4, site="a", PCI=7)
    rows += circling(lambda xy_m: rsrp_dbm(xy_m, 200) - 4, site="a", PCI=8)
    cells = [{key: cell[key] for key in ("site", "cell", "x", "y")} for cell in CELLS]
    sites = cells if names_cells else [{"site": "a", "x": 0, "y": 0}]
    fit, again = with_the_fitted_sites(loko, scenario(sites), write_csv("drive.csv", rows))
    assert [cell["fitted_azimuths_deg"] for cell in fit["cells"]] == [[75], [200]]
    assert fit["cells"][1]["offset_db"] - fit["cells"][0]["offset_db"] == pytest.approx(8, abs=0.5)
    assert fit["offset_db"] == pytest.approx(7, abs=0.5)  # which other sites get too
    assert again["rmse_before_db"] < 3.3 and fit["rmse_with_cells_db"] < 3.3


def test_a_cell_with_few_samples_keeps_little_of_its_offset(loko):
    rows = circling(lambda xy_m: rsrp_dbm(xy_m, 0), cell=7)
    spot = np.array([(250.0, -150.0)])
    rows.append({"cell": 8, "x": 250, "y": -150, "rsrp": rsrp_dbm(spot, 120)[0] - 12})
    fit = loko.json("calibrate", scenario(), write_csv("drive.csv", rows))
    assert fit["cells"][1]["offset_db"] == pytest.approx(4, abs=0.3)
    assert fit["cells"][1]["rmse_with_cells_db"] == pytest.approx(12, abs=0.5)  # held back


def test_it_names_swapped_cells_and_only_those(loko):
    said = warnings(loko("calibrate", scenario(), drive((120, 0), 4)))
    assert "cells 7 and 8 (a) look swapped" in said and "fits an azimuth" not in said
    assert "loses to distance alone" in said
    assert loko.json("calibrate", scenario(), drive((0, 210), 4))["swapped"] == []


def test_a_fit_that_is_not_physical_is_not_offered_for_pasting(loko):
    assert "Paste this" in loko("calibrate", scenario(), drive((0, 120), 4)).out
    rows = circling(lambda xy_m: rsrp_dbm(xy_m, 0) + 30 * np.log10(np.hypot(*xy_m.T) / 200), cell=7)
    said = loko("calibrate", scenario(), write_csv("drive.csv", rows))
    assert "is not physical" in warnings(said) and "Paste this" not in said.out
    assert "shadowing_db = 0.0 is not" in warnings(
        loko("calibrate", scenario(), drive((0, 120), 0))
    )


def test_each_carrier_is_fitted_on_its_own_stations(loko):
    """700 MHz loses 20 lg 3.5/0.75 less, and sends 40 W on 600 subcarriers."""
    low_db = 20 * np.log10(3.5 / 0.75) + 10 * np.log10(40 / 200 * 3276 / 600)
    rows = circling(lambda xy_m: rsrp_dbm(xy_m, 0), site="a", band="n78")
    rows += circling(lambda xy_m: rsrp_dbm(xy_m, 90) + low_db - 5, site="a", band="n28")[:-1]
    cells = [
        {"site": "a", "x": 0, "y": 0, "band": b, "azimuth": a} for b, a in (("n78", 0), ("n28", 90))
    ]
    keys = TRAFFIC | {f"equipment.{name}.elements": 1 for name in ("nr-3500", "nr-700")}
    arguments = "calibrate", scenario(cells, **keys), write_csv("drive.csv", rows)
    fit = loko.json(*arguments, "--sites-out", "fitted.csv")
    offsets_db = {name: own["offset_db"] for name, own in fit["carriers"].items()}
    assert offsets_db == pytest.approx({"n78": 7, "n28": 12}, abs=0.6)
    assert (fit["carrier"], fit["offset_db"]) == ("nr-3500", offsets_db["n78"])
    assert "[carriers.nr-700]" in loko(*arguments).out
    with Path("fitted.csv").open() as file:
        written = [(row["equipment"], row["azimuths_deg"]) for row in csv.DictReader(file)]
    assert written == [("nr-3500", "0"), ("nr-700", "90")]
