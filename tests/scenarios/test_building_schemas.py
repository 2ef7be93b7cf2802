"""What counts as a building or a street, and how high, in OpenStreetMap's and Overture's terms."""

import gzip
import json
from pathlib import Path

import numpy as np
import osmium
import pyogrio
import pytest
import shapely

from scenarios import load_scenario
from tests.scenarios.support import FAULTS, file_with, warnings, write_shapes
from tests.scenarios.test_buildings import ON_EARTH, as_xml, blocks, read, scenario_with

IN_SIGHT_DB, HIDDEN_DB = 93.41, 121.28


@pytest.mark.parametrize(
    ("case", "loss_db"),
    [
        ("roof-height", HIDDEN_DB),
        ("underground-building", IN_SIGHT_DB),
        ("not-a-building", IN_SIGHT_DB),
        ("building-part", HIDDEN_DB),
    ],
)
def test_the_loss_past_what_stands_on_the_path(loko, case, loss_db):
    (point,) = loko.json("evaluate", FAULTS / case, "--sites", "s", "--points")["points"]
    assert point["coupling_loss_db"] == pytest.approx(loss_db, abs=0.01)


# Each row's tags, and its height if it is a building above the ground.
OSM = [
    ({"building": "yes", "building:levels": "10", "roof:height": "3"}, 31),
    ({"building": "house", "roof:height": "2"}, 15),
    ({"building": "yes", "layer": "-1", "height": "12"}, 12),
    ({"building": "apartments", "parking": "underground", "building:levels": "2"}, 7),
    ({"building": "yes", "location": "underground", "height": "6"}, None),
    ({"building": "parking", "parking": "underground"}, None),
    ({"building": "parking", "parking": "underground", "building:levels": "3"}, None),
    ({"building": "underground"}, None),
    ({"building": "train_station", "tunnel": "yes"}, None),
    ({"building": "yes", "layer": "-1;0;1"}, 15),
    ({"building": "yes", "layer": "-2"}, None),
    ({"building": "yes", "building:levels": "0", "building:levels:underground": "3"}, None),
    ({"building": "no", "height": "5"}, None),
    ({"building": "demolished"}, None),
    ({"leisure": "park"}, None),
    ({"natural": "wood", "height": "20"}, None),
]
OVERTURE = [
    ({"type": "building", "num_floors": 10, "roof_height": 3, "is_underground": False}, 31),
    ({"type": "building", "height": 12, "roof_height": 2, "level": -1}, 12),
    ({"type": "building", "is_underground": True, "height": 4}, None),
    ({"type": "building", "level": -1}, None),
    ({"type": "land_use"}, None),
]


def as_columns(tags):
    return {key: [row.get(key) for row in tags] for row in tags for key in row}


def laundered(tags):
    return {key.replace(":", "_"): cells for key, cells in as_columns(tags).items()}


def as_duckdb_map(row):
    return "{" + ", ".join(f"{key}={value}" for key, value in row.items()) + "}"


def as_records(row):
    return [{"key": key, "value": value} for key, value in row.items()]


def as_hstore(tags):
    rest = [",".join(f'"{k}"=>"{v}"' for k, v in row.items() if k != "building") for row in tags]
    return {"building": [row.get("building") for row in tags], "other_tags": rest}


@pytest.mark.parametrize(
    ("rows", "layout"),
    [
        *((OSM, layout) for layout in (as_columns, laundered, as_hstore)),
        (OSM, lambda tags: {"tags": tags}),
        (OSM, lambda tags: {"tags": list(map(json.dumps, tags))}),
        (OSM, lambda tags: {"tags": list(map(str, tags))}),
        (OSM, lambda tags: {"tags": list(map(as_duckdb_map, tags))}),
        (OSM, lambda tags: {"all_tags": list(map(as_records, tags))}),
        (OVERTURE, as_columns),
    ],
)
def test_tags_in_any_layout(rows, layout):
    file = write_shapes("b.geojson", blocks(len(rows)), **layout([tags for tags, _ in rows]))
    assert read(file).height_m.array.tolist() == [height for _, height in rows if height]


@pytest.mark.parametrize(
    ("columns", "heights_m"),
    [
        ({"building": ["university", None], "leisure": [None, "park"]}, [15]),
        ({"building": ["hotel", "hospital"], "roof:height": [7, 8]}, [15, 15]),
        ({"building": ["yes", "nan"]}, [15]),
        ({"num_floors": [10, None], "subtype": ["civic"] * 2, "roof_height": [None, 3]}, [31, 15]),
        ({"num_floors": [10, None], "is_undergr": ["F", "T"]}, [31]),
        ({"num_floors": [10, 2], "roof_shape": ["flat"] * 2, "type": ["flats", "shop"]}, [31, 7]),
    ],
    ids=str,
)
def test_a_schema_is_told_from_a_few_columns(columns, heights_m):
    assert (
        read(write_shapes("b.geojson", blocks(2), **columns)).height_m.array.tolist() == heights_m
    )


def test_a_column_of_buildings_names_is_no_tag():
    file = write_shapes("b.geojson", blocks(2), building=["Town hall", None], height=[9, 12])
    assert read(file).height_m.array.tolist() == [9, 12]


def test_a_roofs_height_in_other_registers(loko):
    file = write_shapes("b.geojson", blocks(2), RoofHeight=[21, 9])
    assert read(file).height_m.array.tolist() == [21, 9]
    write_shapes(file, blocks(2), RoofHeight=[3, 2], floors=[10, 2])
    assert read(file).height_m.array.tolist() == [31, 7]
    write_shapes(file, blocks(2), RoofHeight=[3, 2])
    assert 'building_height_m = ""' in warnings(loko("check", "scenario.toml"))


@pytest.mark.parametrize(
    "columns",
    [
        {"building": ["yes", None, None], "building:part": [None, "yes", "yes"]},
        {"theme": ["buildings"] * 3, "type": ["building", "building_part", "building_part"]},
        {"has_parts": [True, None, None], "building_id": [None, "a", "a"], "sources": [""] * 3},
    ],
)
def test_a_tower_on_a_podium(columns):
    whole, tower = shapely.box(0, 0, 100, 40), shapely.box(0, 0, 20, 40)
    podium = shapely.box(0, 0.1, 99.9, 40)
    file = write_shapes("b.geojson", [whole, podium, tower], height=[90, 8, 90], **columns)
    buildings = read(file)
    places_m = np.array([(10, 20), (60, 20), (99.95, 20)])
    assert buildings.roofs_at(places_m).tolist() == [90, 8, 0]


def layer_in_feet(**columns):
    square = shapely.box(998_000, 212_000, 998_100, 212_100)
    fields = [np.array([float(value)]) for value in columns.values()]
    wkb = shapely.to_wkb([square])
    Path("b.gpkg").unlink(missing_ok=True)
    pyogrio.raw.write(
        "b.gpkg", wkb, fields, list(columns), geometry_type="Polygon", crs="EPSG:2263"
    )
    place = [{"id": "p", "lat": 40.7486, "lon": -73.9503}]
    return {"test_points": place, "candidates": place, "enbs": []}


def test_heights_that_may_be_in_feet(loko):
    tables = layer_in_feet(HEIGHT=30)
    assert 'height_unit = "ft"' in warnings(loko("check", scenario_with("b.gpkg", **tables)))
    in_feet = read({"file": "b.gpkg", "height_unit": "ft"}, **tables)
    assert in_feet.height_m.array == pytest.approx([9.144])
    assert not warnings(loko("check", "scenario.toml"))
    layer_in_feet(height_m=30)
    assert not warnings(loko("check", scenario_with("b.gpkg", **tables)))
    file = write_shapes("b.geojson", blocks(2), height=[33, 52], floors=[3, 5])
    assert "a storey 11 m high" in warnings(loko("check", scenario_with(file)))


def street_with_a_gap(form):
    nodes = {i: {"lon": 8 + i / 1e3, "lat": 50} for i in (1, 2, 4, 5)}
    way = {"type": "way", "id": 9, "nodes": [1, 2, 3, 4, 5], "tags": {"highway": "primary"}}
    elements = [*({"type": "node", "id": i, **at} for i, at in nodes.items()), way]
    if form == "overpass":
        way["geometry"] = [nodes.get(i) for i in way["nodes"]]
        return file_with(json.dumps({"elements": [way]}), "s.json")
    xml = f"<osm version='0.6'>{''.join(map(as_xml, elements))}</osm>"
    if form == "inline":
        for i, at in nodes.items():
            xml = xml.replace(f'<nd ref="{i}"', f'<nd ref="{i}" lon="{at["lon"]}" lat="50"')
    file = file_with(xml, "s.osm")
    if form != "gzipped pbf":
        return file
    with osmium.SimpleWriter("s.osm.pbf") as writer:
        for element in osmium.FileProcessor(file):
            writer.add(element)
    Path("s.osm.pbf.gz").write_bytes(gzip.compress(Path("s.osm.pbf").read_bytes()))
    return "s.osm.pbf.gz"


def streets_of(file):
    block = write_shapes("b.geojson", [shapely.box(8, 50, 8.001, 50.001)], height=[9])
    return load_scenario(
        scenario_with(block, {"network.streets": file}, **ON_EARTH)
    ).territory.streets


@pytest.mark.parametrize("form", ["osm", "inline", "overpass", "gzipped pbf"])
def test_a_street_is_split_where_it_lacks_nodes(form, caplog):
    lengths_m = [shapely.LineString(line).length for line in streets_of(street_with_a_gap(form))]
    assert lengths_m == pytest.approx([71.7, 71.7], abs=0.1)
    assert "1 incomplete street" in caplog.text


def test_a_river_is_no_street():
    lines = [shapely.LineString([(8, 50 + i / 1e3), (8.001, 50)]) for i in range(2)]
    file = write_shapes("s.geojson", lines, highway=["primary", None], waterway=[None, "river"])
    assert len(streets_of(file)) == 1
