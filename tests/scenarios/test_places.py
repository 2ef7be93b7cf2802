"""Positions, registers, grids, limits, and files that could be misread."""

import gzip
import json
import math
from pathlib import Path

import pyproj
import pytest
import shapely

from scenarios import load_scenario
from scenarios.files.formats import text
from tests.scenarios.support import file_with
from tests.support import write_scenario

LAT, LON = 40.7125, -74.005


def projected(crs):
    return pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(LON, LAT)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (f'id,position\na,"{LAT}, {LON}"', []),
        (f'id,lon_lat\na,"{LON},{LAT}"', []),
        (f"id,WKT\na,POINT ({LON} {LAT})", []),
        ("id;lat;lon\na;40°42'45\"N;74°0'18\"W", []),
        ("id;lon;lat\na;74W00'18\";40N42'45\"", []),
        (f"id,x,y,lat,lon\na,5000,5000,{LAT},{LON}", []),
        (f"id,x,y\na,{LON},{LAT}", ["--crs", "EPSG:4326"]),
        *(
            ("id,easting,northing\na,{},{}".format(*projected(crs)), ["--crs", crs])
            for crs in ("EPSG:2263", "EPSG:3857", "EPSG:32618")  # feet, Web Mercator, UTM
        ),
    ],
)
def test_every_notation_gives_the_same_place(loko, content, options):
    place = {"id": "a", "lat": pytest.approx(LAT, abs=1e-7), "lon": pytest.approx(LON, abs=1e-7)}
    assert loko.json("sites", file_with(content), *options) == [place]


def test_geojson_may_name_its_crs(loko):
    geometry = {"type": "Point", "coordinates": projected("EPSG:2263")}
    document = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2263"}},
        "features": [{"type": "Feature", "geometry": geometry, "properties": None}],
    }
    (site,) = loko.json("sites", file_with(json.dumps(document), "sites.geojson"))
    assert (site["lat"], site["lon"]) == pytest.approx((LAT, LON))


@pytest.mark.parametrize(("lat", "lon"), [(48.85, 2.35), (-16.8, 179.999), (69.6, 18.9)])
def test_the_plane_is_true_to_scale_even_across_the_180th_meridian(tmp_path, lat, lon):
    far_lon, far_lat, _ = pyproj.Geod(ellps="WGS84").fwd(lon, lat, 70, 5000)
    rows = [{"lat": lat, "lon": lon}, {"lat": far_lat, "lon": far_lon}]
    file = write_scenario(tmp_path, test_points=rows, candidates=rows, enbs=rows)
    one, other = load_scenario(file).territory.points
    assert math.hypot(one.x_m - other.x_m, one.y_m - other.y_m) == pytest.approx(5000, abs=0.01)


CELLS = """\
LTE,222,1,10,256001,0,7.0,45.0,500,1,1,0,0,0
LTE,222,1,10,256002,0,7.04,45.04,500,3,1,0,0,0
LTE,222,10,10,256001,0,8.0,46.0,500,1,1,0,0,0
GSM,222,1,10,77,0,9.0,47.0,500,1,1,0,0,0
"""
HEADER = (
    "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal\n"
)


@pytest.mark.parametrize("header", [HEADER, ""])
def test_opencellid_cells_merge_into_sites(loko, header):
    file = file_with(header + CELLS)
    assert len(loko.json("sites", file, "--radio", "lte")) == 2
    for only in (["--operator", "222-1"], ["--area", "6,44,7.5,45.5"]):
        sites = loko.json("sites", file, "--radio", "lte", *only)
        assert sites == [{"id": "222-1-1000", "lat": 45.03, "lon": 7.03}]


def test_an_unknown_countrys_register_is_filtered_and_merged(loko):
    rows = [
        "A;Télé Sud SA;LTE 800;1,5;2,5",
        "A;Télé Sud SA;5G NR;1,5;2,5",
        "B;Télé Sud SA;4G;1,6;2,6",
    ]
    file = file_with(
        "\n".join(["Site ID;Operador;Tecnología;Latitud;Longitud", *rows, "C;Nord;LTE;1;2"])
    )

    def ids(*options):
        return [site["id"] for site in loko.json("sites", file, *options)]

    assert ids() == ids("--radio", "lte") == ["A", "B", "C"]
    assert (ids("--operator", "tele sud"), ids("--radio", "nr")) == (["A", "B"], ["A"])
    assert "only Nord, Télé Sud SA" in loko.refusal("sites", file, "--operator", "west")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lat,lon,available_from\n1,2,03/04/2027", 'or 2027-03-04; set dates = "day-first"'),
        (
            "x,y\n2.3512,48.8566\n2.36,48.86",
            "row 2: x '2.3512' and its y look like degrees; set crs",
        ),
        ("x;y;weight\n1000;2000;1,234", "could be 1234 or 1.234; set decimal"),
        ("lat,lon\n151.2,-33.8", "are the two swapped"),
        ("lat,lon,pop_2015,pop_2020\n1,2,3,4", "weight could be 'pop_2015' or 'pop_2020'"),
        ("id,lat,lon\na,48,85,2,35", "row 2: has 5 cells, the header 3"),
        ('id,lat,lon\n"a,1,2\nb,1,2\n', "row 2: a quotation mark is never closed"),
        ("", "is empty"),
    ],
)
def test_an_ambiguous_file_is_refused(loko, content, message):
    assert message in loko.refusal("sites", file_with(content))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"candidates": [{"lat": 2.35, "lon": 48.85}]}, "but near them when swapped"),
        ({"candidates": [{"x": 650_000, "y": 6_860_000}]}, "candidates.csv has bare metres"),
        ({"test_points": [{"lat": 48.8, "lon": 2.3, "hab": 70}]}, "whether the weight is in 'hab'"),
    ],
)
def test_files_that_do_not_fit_together_are_refused(loko, tmp_path, tables, message):
    paris = dict.fromkeys(("test_points", "candidates", "enbs"), ({"lat": 48.85, "lon": 2.35},))
    assert message in loko.refusal("check", write_scenario(tmp_path, **paris | tables))


def test_a_boundary_and_a_spacing_lay_a_grid(tmp_path):
    corner = [(0, 0), (1000, 0), (1000, 500), (500, 500), (500, 1000), (0, 1000), (0, 0)]
    file_with(json.dumps({"type": "Polygon", "coordinates": [corner]}), "town.geojson")
    grid = {"network.test_points": {"boundary": "town.geojson", "spacing_m": 100}}
    assert len(load_scenario(write_scenario(tmp_path, [], grid)).territory.points) == 75


def test_thinning_keeps_the_people(tmp_path):
    rows = [{"x": x, "y": y, "hab": x + y} for x in range(5, 400, 10) for y in range(5, 200, 10)]
    thinned = {"file": "test_points.csv", "spacing_m": 100, "columns": {"weight": "hab"}}
    file = write_scenario(tmp_path, [], {"network.test_points": thinned}, test_points=rows)
    weights = [point.weight for point in load_scenario(file).territory.points]
    assert (len(weights), sum(weights)) == (8, sum(row["hab"] for row in rows))


def test_limits_count_what_is_unpacked(loko, monkeypatch):
    Path("bomb.csv.gz").write_bytes(gzip.compress(b"x,y\n" + b"1,2\n" * 1_000_000))
    monkeypatch.setattr("scenarios.files.formats.delimited.MOST_STREAMED_BYTES", 2_000_000)
    assert "limit of 2 MB, unpacked" in loko.refusal("sites", "bomb.csv.gz")
    monkeypatch.setattr(text, "MOST_ROWS", 1000)
    assert "limit of 1,000 rows" in loko.refusal("sites", "bomb.csv.gz")


def test_letters_in_angles_and_dates_without_end(loko):
    file = file_with("id,lat,lon,available_until\na,48d30m00s,2d15m00sW,9999-12-31")
    assert loko.json("sites", file) == [
        {"id": "a", "lat": 48.5, "lon": -2.25, "available_until": "9999-12-31"}
    ]
    assert "write E or W" in loko.refusal("sites", file_with("lat;lon\n52°30'N;13°24'O"))


def test_areas_and_boundaries_may_be_in_the_files_crs(loko, tmp_path):
    file = file_with("id,x,y\nin,650500,6860500\nout,652000,6860500")
    box = "650000,6860000,651000,6861000"
    assert [s["id"] for s in loko.json("sites", file, "--crs", "EPSG:2154", "--area", box)] == [
        "in"
    ]
    file_with(json.dumps(shapely.box(*map(float, box.split(","))).__geo_interface__), "box.json")
    settings = {"network.boundary": {"file": "box.json", "crs": "EPSG:2154"}}
    settings |= {f"network.{role}": {"spacing_m": 250} for role in ("test_points", "candidates")}
    assert loko.json("check", write_scenario(tmp_path, [], settings, enbs=[]))["candidates"] == 16


def test_shapes_that_make_no_sense_are_refused(loko, tmp_path):
    file_with('{"type": "LineString", "coordinates": [[2.2, 48.8], [2.5, 48.9]]}', "streets.json")
    file = write_scenario(tmp_path, [], {"network.streets": "streets.json"})
    assert "streets.json: its shapes span 0.3 m. If they are in degrees" in loko.refusal(
        "run", file
    )
    point = file_with('{"type": "Point", "coordinates": 5}', "point.json")
    assert "is not a position" in loko.refusal("sites", point)
