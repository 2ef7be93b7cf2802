"""Rasters of people and of terrain."""

import sys
import zipfile
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio

from scenarios import load_scenario
from scenarios.files import terrain
from scenarios.model.scenario import positions
from tests.scenarios.support import column, near, warnings, write_raster
from tests.scenarios.support import positions as places
from tests.support import write_scenario
from twin.air.surroundings import Scenery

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


def altitudes_m(file, lat_lons):
    rows = [{"id": f"p{i}", "lat": lat, "lon": lon} for i, (lat, lon) in enumerate(lat_lons)]
    keys = {"radio.model": "3gpp", "network.terrain": file}
    scenario = write_scenario(Path(), [], keys, test_points=rows, candidates=rows, enbs=[])
    territory = load_scenario(scenario).territory
    return Scenery.of(territory).ground(positions(territory.points))[1], territory.terrain


@pytest.mark.parametrize("crs", ["EPSG:32632", "ESRI:54009", "EPSG:2263"])
@pytest.mark.parametrize("most_cells", [10**6, 500])
def test_terrain_in_any_crs_is_cut_to_the_scenario(crs, most_cells, monkeypatch):
    monkeypatch.setattr(terrain, "MOST_TERRAIN_CELLS", most_cells)
    lat, lon = (40.7, -74) if crs == "EPSG:2263" else (50, 8)
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    rows, columns = np.mgrid[:500, :500]
    file = write_raster("g.tif", 100 + columns + 2 * rows, x - 200.5 * 40, y + 300.5 * 40, 40, crs)
    found_m, kept = altitudes_m(file, [(lat, lon)])
    assert found_m == pytest.approx([900], abs=0.2)
    assert kept.altitude_m.array.size < min(30_000, 1.3 * most_cells)


def test_no_data_and_what_lies_beyond_are_at_sea_level(caplog):
    file = write_raster("g.tif", [[300, -9999, 32767]], 8, 50, 0.01, "EPSG:4326", nodata=-9999)
    found_m, _ = altitudes_m(file, [(49.995, lon) for lon in (8.001, 8.015, 8.025, 7.9)])
    assert found_m == pytest.approx([300, 0, 0, 0], abs=1e-3)
    assert "taken as sea level" in caplog.text
    with pytest.raises(ValueError, match="lies elsewhere than the scenario"):
        altitudes_m(file, [(10, 10)])
