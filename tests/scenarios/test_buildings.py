"""Files of footprints, and the people who are put into them."""

import json
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import shapely

from scenarios import load_scenario
from scenarios.model.scenario import positions
from tests.scenarios.support import file_with, warnings, write_shapes
from tests.support import write_scenario

MODEL = {"radio.model": "3gpp"}
ON_EARTH = {
    "test_points": [{"id": "p", "lat": 50.0005, "lon": 8.0005}],
    "candidates": [{"id": "s", "lat": 50.001, "lon": 8.001}],
    "enbs": [],
}


def blocks(count):
    return [shapely.box(100 * i, 0, 100 * i + 20, 30) for i in range(count)]


def scenario_with(buildings, settings=None, **tables):
    keys = MODEL | {"network.buildings": buildings} | (settings or {})
    return write_scenario(Path(), [], keys, **tables)


def read(buildings, **tables):
    return load_scenario(scenario_with(buildings, **tables)).territory.buildings


def test_heights_in_their_usual_spellings():
    heights = ["12 m", "12,5", "40'", "7'4\"", 9.25, None, "tall", 0, None, "30"]
    storeys = [None, None, None, None, None, "4", 2, None, None, "3;4"]
    file = write_shapes("b.geojson", blocks(10), height=heights, **{"building:levels": storeys})
    buildings = read({"file": file, "height_m": 10})
    expected_m = [12, 12.5, 12.192, 2.2352, 9.25, 13, 7, 10, 10, 30]
    assert buildings.height_m.array == pytest.approx(expected_m)
    assert buildings.floors.array.tolist() == [4, 4, 4, 1, 3, 4, 2, 3, 3, 3]


def test_shapes_are_mended_or_counted(loko):
    bow_tie = shapely.Polygon([(0, 100), (20, 120), (20, 100), (0, 120)])
    courtyard = shapely.box(100, 100, 140, 140).difference(shapely.box(110, 110, 130, 130))
    overlap = shapely.MultiPolygon([shapely.box(200, 0, 220, 10), shapely.box(210, 0, 230, 10)])
    others = [
        shapely.box(0, 0, 1, np.inf),
        shapely.Point(1, 2),
        shapely.LineString([(0, 0), (5, 5)]),
        None,
    ]
    file = write_shapes("b.geojson", [bow_tie, courtyard, overlap, *others], height=[9] * 7)
    assert shapely.area(read(file).footprints) == pytest.approx([200, 1200, 300])
    found = loko.json("check", "scenario.toml")
    assert found["buildings"] == 3
    notes = found["files"][-1]["notes"]
    assert notes[:2] == ["mended 2 invalid polygons", "left out 4 features with no whole polygon"]


@pytest.mark.parametrize("name", ["b.shp", "b.gpkg"])
def test_layers_in_a_projected_crs(name):
    square = shapely.box(428_400, 5_539_150, 428_420, 5_539_180)
    pyogrio.raw.write(
        name,
        shapely.to_wkb([square]),
        [np.array([21.0])],
        ["HAUTEUR"],
        geometry_type="Polygon",
        crs="EPSG:32632",
    )
    buildings = read(name, **ON_EARTH)
    assert buildings.height_m.array.tolist() == [21]
    assert shapely.area(buildings.footprints) == pytest.approx([600], rel=2e-3)


def osm_elements():
    """A house, a block with a courtyard in three ways, a house cut off, and a road."""
    corners = [
        (0, 0),
        (2, 0),
        (2, 2),
        (0, 2),
        (4, 0),
        (8, 0),
        (8, 4),
        (4, 4),
        (5, 1),
        (6, 1),
        (6, 2),
    ]
    nodes = [
        {"type": "node", "id": -i, "lon": 8 + x / 1e4, "lat": 50 + y / 1e4}
        for i, (x, y) in enumerate(corners, 1)
    ]
    ways = [
        ([1, 2, 3, 4, 1], {"building": "house", "building:levels": "2"}),
        ([5, 6, 7], {}),
        ([7, 8, 5], {}),
        ([9, 10, 11, 9], {}),
        ([1, 2, 99, 1], {"building": "yes"}),
        ([1, 5, 8, 1], {"highway": "residential", "building": "no"}),
    ]
    ways = [
        {"type": "way", "id": i, "nodes": [-n for n in refs], "tags": tags}
        for i, (refs, tags) in enumerate(ways, 1)
    ]
    members = [{"type": "way", "ref": ref, "role": "outer"} for ref in (2, 3, 4)]
    tags = {"building": "yes", "height": "18 m", "type": "multipolygon"}
    return [{"type": "relation", "id": 1, "members": members, "tags": tags}, *ways, *nodes]


def as_xml(element):
    def attributes(values):
        return " ".join(f'{k}="{v}"' for k, v in values.items() if not isinstance(v, list | dict))

    inner = [f'<nd ref="{ref}"/>' for ref in element.get("nodes", ())]
    inner += [f"<member {attributes(member)}/>" for member in element.get("members", ())]
    inner += [f'<tag k="{k}" v="{v}"/>' for k, v in element.get("tags", {}).items()]
    return f"<{element['type']} {attributes(element)}>{''.join(inner)}</{element['type']}>"


@pytest.mark.parametrize("name", ["b.osm", "b.json"])
def test_openstreetmap_with_the_nodes_last(name):
    as_osm = f"<osm>{''.join(map(as_xml, osm_elements()))}</osm>"
    file = file_with(as_osm if name == "b.osm" else json.dumps({"elements": osm_elements()}), name)
    scenario = load_scenario(scenario_with(file, {"network.streets": file}, **ON_EARTH))
    buildings, square_m2 = scenario.territory.buildings, 7.170 * 11.123
    assert buildings.height_m.array.tolist() == [18, 7]
    assert shapely.area(buildings.footprints) / square_m2 == pytest.approx([15.5, 4], rel=1e-3)
    assert "left out 1 feature with no whole polygon" in scenario.sources[-1].notes
    assert list(map(len, scenario.territory.streets)) == [4]


def test_far_buildings_are_counted_but_not_kept(loko):
    file = write_shapes("b.geojson", [*blocks(2), shapely.box(9000, 0, 9020, 20)], height=[9] * 3)
    assert len(read(file).footprints) == 2
    assert loko.json("check", "scenario.toml")["buildings"] == 3


def test_what_is_doubtful_or_wrong_is_said(loko):
    scenario = scenario_with(write_shapes("b.geojson", blocks(2), H_X=[9, 12]))
    assert "no height or storeys found, so all are 15 m high" in warnings(loko("check", scenario))
    assert "does not use network.buildings" in loko("check", scenario, "--set", "radio.model=").err
    write_shapes("b.geojson", [shapely.Point(0, 0)])
    assert "b.geojson: holds no building's footprint" in loko.refusal("check", scenario)
    write_shapes("b.geojson", [shapely.box(8, 50, 8.0002, 50.0002)])
    assert "If they are in degrees" in loko.refusal("check", scenario)


def test_people_go_into_footprints_by_floor_area():
    low, tall = shapely.box(0, 0, 60, 40), shapely.box(170, 160, 200, 200)
    file = write_shapes("b.geojson", [low, tall], storeys=[1, 6])
    district = [{"id": "d", "weight": 2000, "wkt": shapely.box(0, 0, 200, 200).wkt}]
    spec = {"file": "test_points.csv", "people_per_point": 1, "crs": "local"}
    keys = {"network.test_points": spec, "demand.indoor_share": 0.6}
    points = load_scenario(scenario_with(file, keys, test_points=district)).territory.points
    counts = [shapely.intersects_xy(shape, positions(points)).sum() for shape in (low, tall)]
    assert len(points) == 2000
    assert sum(counts) == 1200
    assert counts == pytest.approx([300, 900], abs=15)
