"""Calibration in the 3GPP model, on surveys that are made with plain formulas."""

from pathlib import Path

import numpy as np
import pytest
import shapely

from tests.scenarios.support import warnings, write_shapes
from tests.support import write_csv, write_scenario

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


def scenario(**keys):
    return write_scenario(Path(), [], KEYS | keys, candidates=CELLS, enbs=[])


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
    pasted = {f"radio.nr.{key}": fit[key] for key in ("offset_db", "slope_db", "shadowing_db")}
    again = loko.json("calibrate", scenario(**pasted), "drive.csv")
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
