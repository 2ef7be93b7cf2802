"""Zones and areas hold the people that a map shows in them, however large and wherever they are."""

from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely

from scenarios import load_scenario
from tests.scenarios.support import FAULTS, column, warnings, write_shapes
from tests.support import write_csv, write_scenario


def people_at(*lon_lat):
    return [{"id": f"p{i}", "lon": lon, "lat": lat} for i, (lon, lat) in enumerate(lon_lat)]


def scenario_with(zones, people):
    tables = {"test_points": people, "candidates": people[:1], "enbs": []}
    return write_scenario(Path(), [], {"network.zones": zones}, **tables)


def members(zones, people):
    territory = load_scenario(scenario_with(zones, people)).territory
    return {zone.name: zone.points.array.tolist() for zone in territory.zones}


@pytest.mark.parametrize(("case", "zone"), [("zone-long-edge", "North"), ("zone-far-side", "Home")])
def test_a_town_is_in_its_own_zone(loko, case, zone):
    found = loko.json("check", FAULTS / case)
    assert (found["zones"], found["points_in_no_zone"]) == ([zone], 0)


@pytest.mark.parametrize("seed", range(12))
def test_random_boxes_against_their_bounds(seed):
    """Four large zones meet at the town, and the rest of the world comes first."""
    rng = np.random.default_rng(seed)
    lon, lat = rng.choice([180, 179.9, 0, *rng.uniform(-180, 180, 2)]), rng.uniform(-65, 65)
    lon_lat = (lon, lat) + rng.choice([-1, 1], (40, 2)) * 10 ** rng.uniform(-4, 0, (40, 2))
    reach = rng.uniform(2, 20)
    quarters = {f"{x}{y}": (x * reach, y * reach) for x in (-1, 1) for y in (-1, 1)}
    boxes = [shapely.box(lon + 150, -lat - 9, lon + 210, -lat + 9)]
    boxes += [shapely.box(lon, lat, lon + dx, lat + dy) for dx, dy in quarters.values()]
    first = rng.choice([-180, 0])  # of the longitudes, as the file writes them
    boxes = shapely.transform(boxes, lambda xy: np.c_[(xy[:, 0] - first) % 360 + first, xy[:, 1]])
    file = write_shapes("z.geojson", boxes, name=["far", *quarters])
    sides = ["{:.0f}{:.0f}".format(*side) for side in np.sign(lon_lat - (lon, lat))]
    lon_lat[:, 0] = (lon_lat[:, 0] + 180) % 360 - 180
    expected = {name: [i for i, side in enumerate(sides) if side == name] for name in set(sides)}
    assert members(file, people_at(*lon_lat)) == expected


@pytest.mark.parametrize(("east", "north"), [(180, 90), (179.9, 85)])
def test_a_zone_for_the_rest_of_the_world(east, north):
    boxes = [shapely.box(6, 45, 7, 47), shapely.box(-east, -north, east, north)]
    file = write_shapes("z.geojson", boxes, name=["Home", "Rest"])
    assert members(file, people_at((6.9, 46), (7.1, 46))) == {"Home": [0], "Rest": [1]}


def test_long_edges_are_straight_in_their_own_crs(loko):
    to_degrees = pyproj.Transformer.from_crs(2154, 4326, always_xy=True).transform
    people = people_at(to_degrees(700_000, 6_600_020), to_degrees(700_000, 6_599_980))
    file = write_shapes("z.json", [shapely.box(400e3, 6600e3, 1000e3, 6900e3)], name=["North"])
    assert members({"file": file, "crs": "EPSG:2154"}, people) == {"North": [0]}
    inside = loko.json("sites", "test_points.csv", "--area", file, "--crs", "EPSG:2154")
    assert column(inside, "id") == ["p0"]


def test_an_area_with_land_overseas(loko):
    lands = [(-4, 43, 8, 51), (164, -23, 167, -20), (-150, -18, -149, -17), (178, -15, -177, -13)]
    area = write_shapes("a.geojson", [shapely.MultiPolygon([shapely.box(*b) for b in lands])])
    places = (-1, 47), (2, 48), (166, -22), (-149.5, -17.5), (-178, -14), (100, 47), (0, -14)
    inside = loko.json("sites", write_csv("p.csv", people_at(*places)), "--area", area)
    assert column(inside, "id") == ["p0", "p1", "p2", "p3", "p4"]


def test_namesakes_are_named_and_the_advice_parts_them(loko):
    said = warnings(loko("check", FAULTS / "zone-same-name"))
    assert 'one zone: Neuville. To keep them apart, set columns = { id = "id" }' in said
    for role, zones in (("id", ["0101", "0202"]), ("name", ["Neuville"])):
        flags = "check", FAULTS / "zone-same-name", "--set", f"network.zones.columns.{role}={role}"
        assert loko.json(*flags)["zones"] == zones
        assert not warnings(loko(*flags))


@pytest.mark.parametrize("code", ["GEOID", "insee"])
def test_neighbours_that_share_a_name_but_not_a_code(loko, code):
    boxes = [shapely.box(6, 45, 7, 47), shapely.box(7, 45, 8, 47)]
    file = write_shapes("z.json", boxes, name=["Union"] * 2, **{code: ["01", "02"]})
    people = people_at((6.99, 46), (7.01, 46))
    assert f'columns = {{ id = "{code}" }}' in warnings(loko("check", scenario_with(file, people)))
    assert members({"file": file, "columns": {"id": code}}, people) == {"01": [0], "02": [1]}


def test_a_town_that_its_region_hides_is_named(loko):
    boxes = [shapely.box(6, 45, 8, 47), shapely.box(6.9, 45.9, 7.1, 46.1)]
    scenario = scenario_with(
        write_shapes("z.json", boxes, name=["Region", "Town"]), people_at((7, 46))
    )
    assert "'Town' is left out, since all its people are in 'Region'" in loko("check", scenario).err


def test_an_area_may_count_its_longitudes_from_0_to_360():
    write_csv(Path("people.csv"), people_at((-3.5, 40.4), (-3.51, 40.41), (-2.0, 40.4)))
    people = {"file": "people.csv", "area": [356, 40, 357, 41]}
    tables = {"candidates": people_at((-3.5, 40.4)), "enbs": []}
    file = write_scenario(Path(), [], {"network.test_points": people}, **tables)
    assert [point.id for point in load_scenario(file).territory.points] == ["p0", "p1"]
