"""Sight among buildings and the loss behind a ridge, against plain geometry."""

import math
from pathlib import Path

import numpy as np
import pytest
import shapely
from shapely import affinity

from planner.radio import surroundings
from scenarios import load_scenario
from storage import Store
from tests.scenarios.support import write_raster, write_shapes
from tests.support import budget, history, scatter, write_scenario
from twin import simulate
from twin.radio_network.network import Network

PLAIN = {"radio.model": "3gpp", "radio.draws": False, "equipment.macro.antenna": "omni"}
PLAIN |= {"equipment.macro.sectors": 1, "radio.nr.max_coupling_loss_db": 400}
FLAT_EARTH_M = 2 * 4 / 3 * 6_371_000


def snr_db(settings, **tables):
    """By site and point."""
    file = write_scenario(Path(), [], PLAIN | settings, enbs=[], **tables)
    with np.errstate(divide="ignore"):
        return 10 * np.log10(Network(load_scenario(file)).reported.nr.links.snr[:-1].astype(float))


def random_blocks(rng, count):
    sizes = rng.uniform(8, 50, (count, 2))
    blocks = [shapely.box(0, 0, *size) for size in sizes]
    blocks[::4] = [block.difference(block.buffer(-3)) for block in blocks[::4]]  # courtyards
    turned = [affinity.rotate(block, rng.choice([0, rng.uniform(0, 90)])) for block in blocks]
    corners = [shapely.box(-60, -60, -59, -59), shapely.box(660, 660, 661, 661)]
    return [affinity.translate(b, *rng.uniform(0, 560, 2).round()) for b in turned] + corners


def sees(site, point, blocks, tops_m):
    ends = [shapely.Point(end["x"], end["y"]) for end in (point, site)]
    line = shapely.LineString(ends)
    for i in np.flatnonzero(shapely.intersects(blocks, line)):
        if not shapely.intersects(blocks[i], ends).any():
            crossings = shapely.points(shapely.get_coordinates(line.intersection(blocks[i])))
            share = shapely.distance(ends[0], crossings) / line.length
            if (point["height_m"] + share * (site["height_m"] - point["height_m"])).min() <= tops_m[
                i
            ]:
                return False
    return True


@pytest.mark.parametrize("seed", range(3))
def test_sight_among_random_blocks(seed):
    rng = np.random.default_rng(seed)
    blocks = random_blocks(rng, 90)
    tops_m = rng.uniform(4, 30, len(blocks)).round(2).tolist()
    tables = {
        "candidates": [s | {"height_m": rng.uniform(6, 45)} for s in scatter("s", 8, rng, 600)],
        "test_points": [
            p | {"height_m": rng.choice([1.5, 1.5, 10, 22]), "indoor": 0}
            for p in scatter("p", 120, rng, 600)
        ],
    }
    tables["test_points"][0] |= {"x": tables["candidates"][0]["x"]}  # due north or south
    buildings = {"network.buildings": write_shapes("b.geojson", blocks, height=tops_m)}
    seen = np.array(
        [[sees(s, p, blocks, tops_m) for p in tables["test_points"]] for s in tables["candidates"]]
    )
    clear, blocked = (snr_db({"radio.line_of_sight": s}, **tables) for s in ("always", "never"))
    assert 0.1 < seen.mean() < 0.9
    assert snr_db(buildings, **tables) == pytest.approx(np.where(seen, clear, blocked), abs=1e-4)
    in_part = snr_db(buildings | {"radio.nr.sight_share": 0.25}, **tables)
    assert in_part == pytest.approx(blocked + 0.25 * seen * (clear - blocked), abs=1e-4)


def test_outside_the_buildings_box_sight_is_as_without_them():
    file = write_shapes("b.geojson", [shapely.box(20, -10, 30, 10)], height=[90])
    tables = {
        "candidates": [{"id": "s", "x": 0, "y": 0}],
        "test_points": [{"id": "p", "x": 40, "y": 0}],
    }
    assert snr_db({"network.buildings": file}, **tables) == snr_db({}, **tables)


@pytest.mark.parametrize("ridge_m", [0, 110, 130, 260])
@pytest.mark.parametrize("axis", ["x", "y"])
def test_the_loss_behind_a_ridge(ridge_m, axis):
    ground_m = np.full((301, 301), 100.0)
    ground_m[:, 210] = max(100, ridge_m)  # 1,200 m from the site, and 800 m from the point
    values = ground_m if axis == "x" else ground_m.T[::-1]
    terrain = {"network.terrain": write_raster("g.tif", values, -3010, 3010, 20)}
    origin = {"x": 0, "y": 0}
    tables = {
        "candidates": [{"id": "s", "height_m": 30} | origin],
        "test_points": [{"id": "p"} | origin | {axis: 2000}],
    }
    always = {"radio.line_of_sight": "always"}
    above_m = ridge_m + 1200 * 800 / FLAT_EARTH_M - (101.5 + 0.4 * 28.5)
    v = above_m * math.sqrt(2 * (1 / 1200 + 1 / 800) / (0.299792458 / 3.5))

    def knife_edge_db(v):
        return 6.9 + 20 * math.log10(math.sqrt((v - 0.1) ** 2 + 1) + v - 0.1)

    expected = snr_db(always, **tables)
    if above_m > 0:
        never = snr_db({"radio.line_of_sight": "never"}, **tables)
        expected = never - knife_edge_db(v) + knife_edge_db(0)
    assert snr_db(terrain | always, **tables) == pytest.approx(expected, abs=1e-3)


def test_a_panel_looks_down_from_its_hill():
    """Three elements tilted by 6°, in TR 38.901's formula."""
    slope = np.tile(np.linspace(100, 0, 11), (3, 1))
    panel = {"equipment.macro.antenna": "panel", "radio.line_of_sight": "never"}
    tables = {
        "candidates": [{"id": "s", "x": 0, "y": 0, "azimuths_deg": 90}],
        "test_points": [{"id": "p", "x": 500, "y": 0}],
    }

    def gain_db(drop_m):
        e = math.atan2(drop_m, 500)
        phases = np.arange(3) * math.pi * (math.sin(e) - math.sin(math.radians(6)))
        column = abs(np.exp(1j * phases).sum()) ** 2 / 3
        return -12 * (math.degrees(e) / 65) ** 2 + 10 * math.log10(column)

    hill = snr_db(panel | {"network.terrain": write_raster("g.tif", slope, -25, 75, 50)}, **tables)
    expected_db = gain_db(123.5 + 500**2 / FLAT_EARTH_M) - gain_db(23.5)
    assert (hill - snr_db(panel, **tables)).item() == pytest.approx(expected_db, abs=1e-3)


def test_footprints_say_who_is_indoors_and_lift_a_macro_antenna(loko):
    blocks = [shapely.box(-10, -10, 10, 10), shapely.box(190, -10, 210, 10)]
    buildings = {"network.buildings": write_shapes("b.geojson", blocks, height=[40, 7])}
    site = {"id": "s", "x": 0, "y": 0}
    places = [{"id": "in", "x": 200, "y": 0}, {"id": "out", "x": 100, "y": 0}]
    said = [place | {"indoor": int(place["id"] == "in")} for place in places]
    always = {"radio.line_of_sight": "always"}
    by_columns = snr_db(always, candidates=[site | {"height_m": 43}], test_points=said)
    assert snr_db(buildings, candidates=[site], test_points=places) == pytest.approx(by_columns)
    assert "1 NR antenna with no height_m" in loko("check", "scenario.toml").err


def town(settings=None):
    rng = np.random.default_rng(0)
    blocks = random_blocks(rng, 200)
    keys = {
        "radio.model": "3gpp",
        "network.buildings": write_shapes("b.geojson", blocks, height=[20] * len(blocks)),
        "network.terrain": write_raster("g.tif", rng.uniform(0, 25, (30, 30)), -750, 2250, 100),
    }
    return write_scenario(
        Path(), [budget("2027-03-01", 200, repeat_months=6)], keys | (settings or {})
    )


def test_a_stored_run_holds_its_surroundings_once(loko):
    loko("run", town())
    loko("run", town({"network.candidates": {"file": "candidates.csv", "cost": 90}}))
    for file in ("b.geojson", "g.tif"):
        Path(file).unlink()
    loko("replan", 1, "--at", "2027-02-01")
    loko("report", 3)
    with Store("loko.db") as store:
        assert history(store, 3) == history(store, 1)
        contents = [row["content"] for row in store.query("select content from document")]
    assert [sum(key in text for text in contents) for key in ("steps_mm", "altitude_m")] == [1, 1]


def test_futures_share_the_work_of_sight(monkeypatch):
    scenario, views, view = load_scenario(town()), [], surroundings.Skyline._view
    monkeypatch.setattr(surroundings.Skyline, "_view", lambda *a: views.append(a) or view(*a))
    monkeypatch.setattr("twin.radio_network.surroundings._SKYLINE", [])
    monkeypatch.setattr("twin.radio_network.view._LINKS", {})
    first, once = simulate(scenario, 0), len(views)
    assert simulate(scenario, 1).kpis[-1] != first.kpis[-1]
    assert len(views) == once > 0
