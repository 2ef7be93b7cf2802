"""Rasters of people."""

import sys
import zipfile
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import shapely

from scenarios import load_scenario
from scenarios.model.scenario import positions
from tests.scenarios.support import column, near, warnings, write_raster, write_shapes
from tests.scenarios.support import positions as places
from tests.support import write_scenario

PEOPLE = [[0, 10, -200], [2.5, np.nan, 40]]


def people_file(name="people.tif", **more):
    return write_raster(name, PEOPLE, 8, 50, 0.01, "EPSG:4326", nodata=-200, **more)


def zipped():
    with zipfile.ZipFile("people.zip", "w") as archive:
        archive.write(people_file())
        archive.writestr("about.pdf", "")
    return "people.zip"


@pytest.mark.parametrize(
    "file", [people_file, zipped, lambda: people_file("p.asc", driver="AAIGrid")]
)
def test_counts_stand_at_their_cells_centres(loko, file):
    cells = loko.json("sites", file())
    assert column(cells, "id") == ["r1c2", "r2c1", "r2c3"]
    assert column(cells, "weight") == [10, 2.5, 40]
    assert places(cells) == near((49.995, 8.015), (49.985, 8.005), (49.985, 8.025))


def test_densities_count_by_each_cells_true_area(loko):
    area_m2 = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(
        [8, 8.01, 8.01, 8], [49.99, 49.99, 50, 50]
    )[0]
    assert loko.json("sites", people_file(), "--density")[0]["weight"] == pytest.approx(
        area_m2 / 1e5
    )
    mercator = write_raster("density.tif", [[100]], 0, 8_400_500, 1000, "EPSG:3857")  # at 60° north
    assert loko.json("sites", mercator, "--density")[0]["weight"] == pytest.approx(25, rel=0.01)
    assert "if it is for each km², set density" in warnings(loko("sites", mercator))


def test_samples_fill_their_cell_and_no_one_is_lost():
    spec = {"file": write_raster("p.tif", [[0, 950]], 0, 100, 100), "people_per_point": 10}
    points = load_scenario(
        write_scenario(Path(), [], {"network.test_points": spec})
    ).territory.points
    assert (len(points), sum(point.weight for point in points)) == (95, pytest.approx(950))
    assert positions(points).mean(axis=0) == pytest.approx([150, 50], abs=2)
    assert np.ptp(positions(points), axis=0) == pytest.approx([98, 98], abs=2)


def test_a_city_is_cut_out_of_a_raster_that_could_not_be_read_whole(loko):
    shape = {
        "width": 100_000,
        "height": 100_000,
        "count": 1,
        "dtype": "float32",
        "crs": "EPSG:4326",
    }
    sparse = {
        "tiled": True,
        "sparse_ok": True,
        "transform": rasterio.Affine(1e-4, 0, 0, 0, -1e-4, 50),
    }
    with rasterio.open("land.tif", "w", "GTiff", **shape, **sparse) as file:
        file.write(np.full((4, 4), 5, "float32"), 1, window=((50_000, 50_004), (70_000, 70_004)))
    assert "10,000,000,000 cells are over the limit" in loko.refusal("sites", "land.tif")
    cells = loko.json("sites", "land.tif", "--area", "6.99,44.99,7.0002,45.01")
    assert column(cells, "weight") == [5] * 8


def test_a_raster_that_does_not_fit_is_refused(loko, monkeypatch):
    two = write_raster("two.tif", [[[1]], [[7]]], 8, 50, 0.01, "EPSG:4326")
    assert "choose one of its bands (1, 2)" in loko.refusal("sites", two)
    assert column(loko.json("sites", two, "--sheet", 2), "weight") == [7]
    assert "no cell with people in the area" in loko.refusal(
        "sites", people_file(), "--area", "1,1,2,2"
    )
    Path("cut.tif").write_bytes(Path("people.tif").read_bytes()[:60])
    assert "cut.tif: cannot be read as a raster" in loko.refusal("sites", "cut.tif")
    as_sites = write_scenario(Path(), [], {"network.candidates": "people.tif"})
    assert "people.tif: is a raster" in loko.refusal("check", as_sites)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert "pip install 'loko-twin[gis]'" in loko.refusal("sites", "people.tif")


def people_in(loko, *arguments):
    return sum(column(loko.json("sites", *arguments), "weight"))


@pytest.mark.parametrize("west", [0, -180, -360, 20])
@pytest.mark.parametrize("lon", [0, 180, -100, 20])
def test_an_area_finds_its_people_however_longitudes_are_counted(loko, west, lon):
    file = write_raster("p.tif", np.full((4, 7200), 10), west, 51.6, 0.05, "EPSG:4326")
    left, right = ((lon + side + 180) % 360 - 180 for side in (-0.1, 0.1))
    halves = [
        shapely.box(left, 51.45, left + 0.1, 51.55),
        shapely.box(right - 0.1, 51.45, right, 51.55),
    ]
    for area in (f"{left},51.45,{right},51.55", write_shapes("area.geojson", halves)):
        cells = loko.json("sites", file, f"--area={area}")
        assert column(cells, "weight") == [10] * 8
        assert max(map(abs, column(cells, "lon"))) < 180


def test_a_small_raster_east_of_180_and_a_meridian_that_comes_twice(loko):
    file = write_raster("p.tif", np.full((4, 4), 10), 260, 46.002, 0.001, "EPSG:4326")
    assert people_in(loko, file, "--area=-100.01,45.9,-99.9,46.1") == 160
    file = write_raster("p.tif", np.ones((1, 361)), -180.5, 1, 1, "EPSG:4326")
    assert people_in(loko, file) == people_in(loko, file, "--area=-180,0,180,1") == 360


def test_a_map_of_the_world_is_read_at_both_its_edges(loko):
    edge_m = 20_037_508.34
    file = write_raster("p.tif", np.ones((2, 40_000)), -edge_m, 1000, edge_m / 20_000, "EPSG:3857")
    assert people_in(loko, file, "--area=179.1,-1,-179.1,1") == 400


@pytest.mark.parametrize(
    ("dtype", "code"),
    [
        *[("uint8", 255), ("int8", 127), ("int16", 32767), ("uint16", 65535), ("int16", 9999)],
        *[("int32", 99999), ("float32", 65535), ("float32", 99_999_999), ("int16", -9999)],
        *[("uint32", 2**32 - 1), ("float32", 3.4e38)],
    ],
)
def test_no_data_that_is_not_declared(loko, dtype, code):
    file = write_raster("p.tif", [[code] * 4, [10] * 4], 7, 46, 0.001, "EPSG:4326", dtype=dtype)
    assert people_in(loko, file) == 40
    assert "4 cells" in warnings(loko("sites", file))


@pytest.mark.parametrize(
    ("dtype", "values", "people"),
    [
        ("uint8", [250, 253, 255, 255], 1013),
        ("uint16", [255, 10, 20], 285),
        ("float32", [9999, 7000, 30_000], 46_999),
        ("uint16", [9999] * 5 + [7000, 30_000], 37_000),
    ],
)
def test_a_code_is_told_from_an_honest_count(loko, dtype, values, people):
    file = write_raster("p.tif", [values], 7, 46, 0.001, "EPSG:4326", dtype=dtype)
    assert people_in(loko, file) == people
    assert bool(warnings(loko("sites", file))) == (people != sum(values))


@pytest.mark.parametrize(
    ("code", "no_data", "people"), [(255, None, 520), (255, 255, 10), (9999, [], 20_008)]
)
def test_the_option_no_data_settles_a_doubt(caplog, code, no_data, people):
    spec = {"file": write_raster("p.tif", [[code, code, 10]], 0, 100, 100, dtype="int16")}
    if no_data is not None:
        spec["no_data"] = no_data
    scenario = load_scenario(write_scenario(Path(), [], {"network.test_points": spec}))
    assert sum(point.weight for point in scenario.territory.points) == people
    assert ("set no_data = 255" in caplog.text) == (no_data is None)


@pytest.mark.parametrize(("codes", "people"), [("9999", 10), ("", 20_008)])
def test_loko_sites_takes_the_codes_for_no_data(loko, codes, people):
    file = write_raster("p.tif", [[9999, 9999, 10]], 0, 100, 100, dtype="int16")
    assert sum(row["weight"] for row in loko.json("sites", file, "--no-data", codes)) == people
