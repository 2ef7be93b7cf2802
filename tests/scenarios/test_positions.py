"""A position is read right in each form, or the doubt is named."""

import shutil

import pytest

from tests.scenarios.support import FAULTS, column, file_with, near, positions, warnings
from tests.support import write_scenario

SANTIAGO = (-33.5, -70.6)  # 33° 30' S, 70° 36' W


@pytest.mark.parametrize(
    ("file", "options", "first"),
    [
        ("hemisphere-column.csv", [], (48.5, -2.75)),
        ("split-degrees.csv", [], (48.5, -2.75)),
        ("bracket-position.csv", [], (48.85, 2.35)),
        ("bracket-position.csv", ["--axes", "north-first"], (2.35, 48.85)),
        ("dict-position.csv", [], (48.8583, 2.2795)),
        ("address-position.csv", [], (37.781, -122.411)),
        ("two-positions.csv", [], (52.20572, 0.12067)),
        ("grid-codes.csv", [], (48.85648, 2.34849)),
        ("old-datum.csv", ["--crs", "EPSG:4301"], (35.68324, 139.75677)),
        ("northing-first.csv", ["--crs", "EPSG:2180", "--axes", "north-first"], (52.23, 21.01)),
    ],
)
def test_registers_forms(loko, file, options, first):
    sites = loko.json("sites", FAULTS / file, *options)
    assert positions(sites)[:1] == near(first, within_deg=1e-5)


@pytest.mark.parametrize(
    "content",
    [
        "Lat,Lat Dir,Lon,Lon Dir\n33.5,S,70.6,W",
        "Latitude,Longitude,NS,EW\n33.5,70.6,South,West",
        "Latitude (°S),Longitude (°W)\n33.5,70.6",
        "LAT_DEG,LAT_MIN,LAT_SEC,LAT_DIR,LON_DEG,LON_MIN,LON_SEC,LON_DIR\n33,30,0,S,70,35,60,W",
        "Latitude,Min,Sec,Longitude,Min,Sec\n-33,30,0,-70,36,0",
        "lat,lon\n333000S,0703600W",
        "lat,lon\n3330.000S,07036.000W",
        "lat,lon\n33-30-00S,70-36-00W",
        "X,Y,tx_lat,tx_lng\n1,2,-33.5,-70.6",
        "X,Y,WGS84_N,WGS84_E\n1,2,-33.5,-70.6",
        'Location\n"{""latitude"": ""-33.5"", ""longitude"": ""-70.6""}"',
        'geometry\n"c(-70.6, -33.5)"',
        'Link\n"https://maps.example/?q=-33.5,-70.6"',
        "geom\nSRID=4326;POINT(-70.6 -33.5)",
        "geom\n01010000006666666666A651C00000000000C040C0",
    ],
)
def test_other_forms_of_one_place(loko, content):
    header, row = content.split("\n")
    file = file_with(f"id,{header}\na,{row}")
    assert positions(loko.json("sites", file)) == near(SANTIAGO)


def test_less_than_a_degree_west_keeps_its_sign(loko):
    file = file_with("LatDeg,LatMin,LonDeg,LonMin\n51,30,-0,6")
    assert positions(loko.json("sites", file)) == near((51.5, -0.1))


def test_bare_e_and_n(loko):
    """The Swiss grid's origin is the old observatory of Bern."""
    sites = loko.json("sites", file_with("id,E,N\na,2600000,1200000"), "--crs", "EPSG:2056")
    assert positions(sites) == near((46.95108, 7.43864), within_deg=2e-5)


def test_a_grid_cells_short_code_is_its_long_one(loko):
    long = loko.json("sites", FAULTS / "grid-codes.csv")
    assert column(long, "weight") == [21400, 25100]
    assert loko.json("sites", file_with("GRD_ID,TOT_P\n1kmN2889E3760,21400")) == long[:1]


@pytest.mark.parametrize(
    ("content", "crs", "doubt"),
    [
        ('coordinates\n"[2.35, 48.85]"', None, "is read as longitude, then latitude"),
        ('coordinates\n"2.35,48.85"', None, "is read as latitude, then longitude"),
        ("X,Y\n486786.4,637231.1", "EPSG:2180", "surveyors' X is the northing"),
        ("X,Y\n1200000,2600000", "EPSG:2056", "far outside the region that its CRS is made for"),
        ("lat,NS,lon,EW\n48.5,N,2.7,W\n48.6,N,2.8,", None, "no EW in row 3; taken as east"),
        ("Lat (NAD27),Lon (NAD27)\n35.7,-100", None, 'set crs = "EPSG:4267"'),
        ("lat,lon,Datum\n35.7,139.8,Tokyo", None, 'set crs = "EPSG:4301"'),
        ("x,y,EPSG\n448251,5411932,25832", "EPSG:25831", 'set crs = "EPSG:25832"'),
        ("x,y,Zone\n448251,5411932,31N\n448000,5411000,32N", "EPSG:32631", "'Zone' has 31N, 32N"),
        ("x,y,Huso\n448251,4411932,29\n448000,4411000,30", "EPSG:25830", "'Huso' has 29, 30"),
    ],
)
def test_a_doubt_is_named(loko, content, crs, doubt):
    file = file_with("\n".join(f"{i or 'id'},{row}" for i, row in enumerate(content.split("\n"))))
    assert doubt in warnings(loko("sites", file, *(["--crs", crs] if crs else [])))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("lat,lon,Datum\n52.5,13.4,01.03.2027", []),
        ("lat,lon,Datum\n35.7,-100,NAD83", []),
        ("lat,lon,Datum\n35.7,139.8,Tokyo", ["--crs", "EPSG:4301"]),
        ("x,y,SRID\n650000,6860000,2154", ["--crs", "EPSG:2154"]),
        ("x,y,Zone\n650000,6860000,1\n651000,6860000,2", ["--crs", "EPSG:2154"]),
        ("Easting,Northing\n637231.1,486786.4", ["--crs", "EPSG:2180"]),
    ],
)
def test_no_doubt_where_there_is_none(loko, content, options):
    assert warnings(loko("sites", file_with(content), *options)) == ""


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lat,NS,lon,EW\n-33.5,N,70.6,W", "row 2: NS 'N' contradicts the minus sign of lat"),
        ("lat,NS,lon,EO\n33.5,N,70.6,O", "O is east in German and west in French"),
        ("LatDeg,LatMin,LonDeg,LonMin\n51,75,1,6", "LatMin '75' is not a number from 0 to 60"),
    ],
)
def test_parts_that_do_not_fit_are_refused(loko, content, message):
    assert message in loko.refusal("sites", file_with(content))


def test_other_files_show_that_x_is_the_northing(loko, tmp_path):
    shutil.copy(FAULTS / "northing-first.csv", "masts.csv")
    warsaw = dict.fromkeys(("test_points", "candidates"), ({"lat": 52.231, "lon": 21.011},))
    masts = {"network.enbs": {"file": "masts.csv", "crs": "EPSG:2180"}}
    file = write_scenario(tmp_path, [], masts, **warsaw)
    assert "masts.csv: lies 212 km from test_points.csv" in loko.refusal("check", file)
    assert warnings(loko("check", file, "--set", "network.enbs.axes=north-first")) == ""
