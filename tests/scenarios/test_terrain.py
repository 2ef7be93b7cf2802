"""Terrain: its CRS, its unit, its gaps and its tiles."""

from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio

from scenarios import InputError, load_scenario
from scenarios.files.rasters import terrain
from scenarios.files.spelling.units import unit_named
from scenarios.model.scenario import positions
from tests.scenarios.support import write_raster
from tests.support import write_scenario
from twin.radio_network.surroundings import Scenery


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


def test_no_data_is_not_averaged_into_the_ground(monkeypatch):
    monkeypatch.setattr(terrain, "MOST_TERRAIN_CELLS", 100)
    values = np.full((100, 100), 800)
    values[::7, ::7], values[3::7, 3::7] = -32768, 9999
    file = write_raster("g.tif", values, 8, 50, 1e-4, "EPSG:4326", dtype="int16")
    assert altitudes_m(file, [(49.995, 8.005)])[0] == pytest.approx([800])


@pytest.mark.parametrize(
    ("values", "dtype", "unit", "first_m"),
    [
        ([255, 255, 20, 30], "uint8", "m", 0),
        ([255, 254, 250, 240], "uint8", "m", 255),
        ([255, 255, 255, 255], "int16", "m", 255),
        ([9999, 400, 500, 600], "int16", "ft", 0),
        ([9999, 9980, 10_020, 9900], "int16", "ft", 3047.7),
        ([65535, 400, 500, 600], "uint16", "cm", 0),
        ([-9999, 400, 500, 600], "float32", "cm", 0),
    ],
)
def test_a_code_that_would_pass_for_an_altitude(values, dtype, unit, first_m):
    file = write_raster("g.tif", [values], 8, 50, 0.01, "EPSG:4326", dtype=dtype)
    found_m, _ = altitudes_m({"file": file, "height_unit": unit}, [(49.995, 8.005), (49.995, 8.03)])
    assert found_m[0] == pytest.approx(first_m, abs=0.1)


NEW_YORK = [(40.75, -73.95)]


def in_new_york(crs="EPSG:2263", unit=None, name="g.tif", **more):
    write_raster(name, np.full((40, 40), 500), 992_000, 218_500, 300, crs, **more)
    if unit:
        with rasterio.open(name, "r+") as file:
            file.units = [unit]
    return name


@pytest.mark.parametrize(
    ("written", "options", "altitude_m"),
    [
        ({}, {"crs": "EPSG:2263+6360"}, 152.4),
        ({}, {"crs": "EPSG:6360"}, 152.4),
        ({}, {"crs": "EPSG:2263+5703"}, 500),
        ({}, {"height_unit": "ft"}, 152.4),
        ({}, {"height_unit": "m"}, 500),
        ({"crs": "EPSG:2263+6360"}, {}, 152.4),
        ({"crs": "EPSG:2263+6360"}, {"crs": "EPSG:2263"}, 152.4),
        ({"crs": "EPSG:2263+6360"}, {"height_unit": "m"}, 500),
        ({"crs": "EPSG:2263+6360", "geotiff_version": "1.0"}, {}, 152.4),
        ({"crs": "EPSG:2263+6360", "name": "g.asc", "driver": "AAIGrid"}, {}, 152.4),
        ({"crs": "EPSG:2263+6358"}, {}, -152.4),
        ({"unit": "US survey feet"}, {}, 152.4),
        ({"unit": "British foot (1936)"}, {}, 152.4),
        ({"unit": "dm"}, {}, 50),
        ({"unit": "metres above sea level"}, {}, 500),
        ({"unit": "ells"}, {"height_unit": "cm"}, 5),
    ],
)
def test_the_unit_of_altitudes(caplog, written, options, altitude_m):
    found_m, _ = altitudes_m({"file": in_new_york(**written)} | options, NEW_YORK)
    assert found_m == pytest.approx([altitude_m], abs=0.01)
    assert "height_unit" not in caplog.text


def test_a_doubtful_unit_is_named(caplog):
    assert altitudes_m(in_new_york(), NEW_YORK)[0] == pytest.approx([500])
    assert "its CRS is in feet, and its altitudes state no unit" in caplog.text
    altitudes_m(in_new_york("EPSG:2263+6360", "m"), NEW_YORK)
    assert "but its CRS has another; set height_unit" in caplog.text
    with pytest.raises(InputError, match="in 'ells', an unknown unit; set height_unit"):
        altitudes_m(in_new_york(unit="ells"), NEW_YORK)
    with pytest.raises(InputError, match="height_unit: 'ells' is not a known unit"):
        altitudes_m({"file": "g.tif", "height_unit": "ells"}, NEW_YORK)
    with pytest.raises(InputError, match="unknown CRS 'feet'"):
        altitudes_m({"file": "g.tif", "crs": "feet"}, NEW_YORK)


def test_spellings_of_a_length():
    feet = ("ftUS", "us-ft", "Foot_US", "US survey foot", "feet (US survey)", "international feet")
    assert [unit_named(name, "height_m")(1) for name in feet] == pytest.approx([0.3048] * 6, 1e-5)
    assert unit_named("decimetres", "height_m")(10) == unit_named("Meter", "height_m")(1) == 1
    assert unit_named("m ASL", "height_m") is None


def slope(name, west, columns, cell=0.001, origin=7):
    """It rises by 10 m in a thousandth of a degree to the east, from 500 m at the origin."""
    lon = west + cell * (np.arange(columns) + 0.5)
    values = np.tile(500 + 1e4 * ((lon - origin + 180) % 360 - 180), (round(0.04 / cell), 1))
    return write_raster(name, values, west, 46.02, cell, "EPSG:4326")


def along_the_slope(tiles, origin=7):
    offsets = np.array([-0.004, -0.0003, 0, 0.0003, 0.004])
    found_m, kept = altitudes_m(tiles, [(46, (origin + o + 180) % 360 - 180) for o in offsets])
    assert kept.altitude_m.array.size < 20_000
    return found_m - (500 + 1e4 * offsets)


def test_tiles_are_one_terrain_with_no_step_between_them(monkeypatch):
    west, east, far = slope("w.tif", 6.98, 20), slope("e.tif", 7, 20), slope("f.tif", 9, 2)
    assert along_the_slope([west, far, east]) == pytest.approx(0, abs=1e-3)
    assert along_the_slope([west, slope("e.tif", 6.999, 60, 0.0004)]) == pytest.approx(0, abs=2)
    monkeypatch.setattr(terrain, "MOST_TERRAIN_CELLS", 300)
    assert along_the_slope([west, slope("e.tif", 7, 20)]) == pytest.approx(0, abs=6)


def test_the_first_tile_with_data_counts_whatever_its_crs_and_unit():
    x, y = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform(7, 46)
    values = np.full((40, 40), 1000)
    values[:, 20:] = -1
    fine = write_raster("fine.tif", values, x - 400, y + 400, 20, "EPSG:32632+6360", nodata=-1)
    coarse = write_raster("coarse.tif", np.full((4, 4), 200), 6.98, 46.02, 0.01, "EPSG:4326")
    found_m, _ = altitudes_m([fine, coarse], [(46, lon) for lon in (6.99, 6.998, 7.002, 7.05)])
    assert found_m == pytest.approx([200, 304.8, 200, 0], abs=0.01)


def test_tiles_in_bare_metres():
    tiles = [write_raster(f"{x}.tif", [[x + 100]], x, 1000, 1000) for x in (0, 1000)]
    keys = {"radio.model": "3gpp", "network.terrain": tiles}
    scenery = Scenery.of(load_scenario(write_scenario(Path(), [], keys)).territory)
    assert scenery.ground(np.array([[500.0, 500], [1000, 500]]))[1] == pytest.approx([100, 600])


@pytest.mark.parametrize("west", [0, -180])
def test_terrain_across_the_seam_of_the_globe(west):
    lon = west + 0.01 * (np.arange(36_000) + 0.5)
    values = np.tile(500 + 1e4 * ((lon - west + 180) % 360 - 180).clip(-0.05, 0.05), (4, 1))
    whole = write_raster("g.tif", values, west, 46.02, 0.01, "EPSG:4326")
    tiles = [slope("w.tif", west + 359.98, 20, origin=west), slope("e.tif", west, 20, origin=west)]
    for given in (whole, tiles):
        assert along_the_slope(given, west) == pytest.approx(0, abs=1e-2)


@pytest.mark.parametrize(("crs", "edge_m"), [("EPSG:3857", 20_037_508), ("ESRI:54009", 18_041_000)])
def test_terrain_across_the_edge_of_a_map_of_the_world(crs, edge_m):
    values = np.tile(np.repeat([100, 300], 20_000), (8, 1))
    file = write_raster("g.tif", values, -edge_m, 4000, edge_m / 20_000, crs)
    found_m, kept = altitudes_m(file, [(0, 179.97), (0, 180), (0, -179.97)])
    assert found_m[::2] == pytest.approx([300, 100])
    assert 100 <= found_m[1] <= 300
    assert kept.altitude_m.array.size < 500
