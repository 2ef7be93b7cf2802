"""The maps that planners are sent. GDAL writes the files, where it can."""

import json
import shutil
import sqlite3
import struct
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import shapely

from tests.scenarios.support import FAULTS, column, file_with, near, positions, warnings

ROOFS = [
    {"id": "Église", "lat": 48.85, "lon": 2.35, "cost": 40_000, "height_m": 30.5},
    {"id": "Mairie", "lat": 48.86, "lon": 2.36, "cost": 55_000, "height_m": 12},
]
# The origin of Lambert-93, by its definition.
LAMBERT_M, LAMBERT_DEG = (700_000, 6_600_000), (46.5, 3.0)


def written_by_gdal(name, driver, points=None, crs="EPSG:4326", **options):
    pyogrio = pytest.importorskip("pyogrio")
    shapes = shapely.to_wkb(shapely.points(points or [(r["lon"], r["lat"]) for r in ROOFS]))
    fields = {"id": object, "cost": np.int32, "height_m": float}
    cells = [np.array(column(ROOFS, key)[: len(shapes)], kind) for key, kind in fields.items()]
    options |= {"driver": driver, "geometry_type": "Point", "crs": crs}
    pyogrio.raw.write(name, shapes, cells, list(fields), **options)
    return name


def zipped(name, *files):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, f"export/{file}")
    return name


def kml(body):
    head = '<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>'
    return file_with(f"{head}{body}</Document></kml>", "doc.kml")


def placemark(name, more="", shape="<Point><coordinates>2.35,48.85,9</coordinates></Point>"):
    return f"<Placemark><name>{name}</name>{more}{shape}</Placemark>"


def as_roofs():
    return [pytest.approx(roof, abs=1e-6) for roof in ROOFS]


def test_kml_and_kmz(loko):
    shutil.copy(FAULTS / "sites.kml", "doc.kml")
    Path("pin.png").write_bytes(b"\x89PNG")
    for file in ("doc.kml", zipped("bare.kmz", "doc.kml"), zipped("a.kmz", "pin.png", "doc.kml")):
        assert loko.json("sites", file) == [
            {"id": "roof-1", "lat": 48.85, "lon": 2.35, "cost": 40_000},
            {"id": "roof-2", "lat": 48.86, "lon": 2.36, "cost": 55_000},
        ]


def test_kml_from_a_gis(loko):
    pytest.importorskip("pyogrio", "0.13")  # earlier ones write values under the wrong fields
    assert loko.json("sites", written_by_gdal("roofs.kml", "KML")) == as_roofs()


@pytest.mark.parametrize(
    "description",
    [
        "<table><tr><td>Height (ft)</td><td>100</td></tr><tr><td>a</td><td>b</td></tr></table>",
        "<b>Owner:</b> City<br>Height (ft): 100",
    ],
)
def test_kml_fields_in_a_description(loko, description):
    file = kml(placemark("a", f"<description><![CDATA[{description}]]></description>"))
    assert column(loko.json("sites", file), "height_m") == [30.48]


def test_kml_folders_are_sheets_and_a_column(loko):
    folders = (f"<Folder><name>{n}</name>{placemark(n[0])}</Folder>" for n in ("Built", "Planned"))
    file = kml("".join(folders))
    for option in (["--sheet", "planned"], ["--where", "folder=Planned"]):
        assert column(loko.json("sites", file, *option), "id") == ["P"]


def test_a_mast_among_its_wedges_is_the_position(loko):
    ring = "<LinearRing><coordinates>2,48 2.1,48 2.1,48.1 2,48</coordinates></LinearRing>"
    wedge = f"<Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon>"
    mast = "<Point><coordinates>2,48</coordinates></Point>"
    file = kml(placemark("a", shape=f"<MultiGeometry>{wedge}{mast}</MultiGeometry>"))
    assert positions(loko.json("sites", file)) == [(48, 2)]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("<NetworkLink><Link><href>more.kml</href></Link></NetworkLink>", "holds no placemark"),
        (placemark("a", shape="<Point><coordinates>2</coordinates></Point>"), "feature 1: bad"),
        (placemark("A & B"), "cannot be read as XML: not well-formed (invalid token): line 1"),
    ],
)
def test_bad_kml_is_refused(loko, body, message):
    assert message in loko.refusal("sites", kml(body))


def test_xml_entities_are_not_expanded(loko):
    file = file_with(f'<!DOCTYPE kml [<!ENTITY a "b">]><kml>{placemark("&a;")}</kml>', "a.kml")
    assert "declares the entity 'a'" in loko.refusal("sites", file)


@pytest.mark.parametrize(("ending", "part"), [("tab", "dat"), ("mif", "mid")])
def test_mapinfo_by_any_of_its_files_or_zipped(loko, ending, part):
    written_by_gdal(f"roofs.{ending}", "MapInfo File", layer_options={"ENCODING": "CP1252"})
    for file in (f"roofs.{ending}", f"roofs.{part}", zipped("a.zip", *Path().glob("roofs.*"))):
        assert loko.json("sites", file) == as_roofs()


def test_mapinfo_in_its_own_crs(loko):
    file = written_by_gdal("roofs.tab", "MapInfo File", [LAMBERT_M], "EPSG:2154")
    assert positions(loko.json("sites", file)) == near(LAMBERT_DEG)


@pytest.mark.parametrize("charset", ["WindowsLatin1", "Neutral"])
def test_mapinfo_as_it_writes_itself(loko, charset):
    pytest.importorskip("pyogrio")
    lines = ["Version 300", f'Charset "{charset}"', 'Delimiter ","']
    lines += ["CoordSys Earth Projection 1, 104", "Columns 2", "  Site_ID Char(20)"]
    lines += ["  Height Float", "Data", "", "Point 2.35 48.85", "    Symbol (35,0,12)", ""]
    Path("A.MIF").write_bytes("\r\n".join(lines).encode())
    Path("A.MID").write_bytes('"Église",30.5\r\n'.encode("cp1252"))
    assert loko.json("sites", "A.MIF") == [
        {"id": "Église", "lat": 48.85, "lon": 2.35, "height_m": 30.5}
    ]


def add_table(file, layer, **columns):
    cells = [np.array(cells) for cells in columns.values()]
    pytest.importorskip("pyogrio").raw.write(file, None, cells, list(columns), layer=layer)


def test_tables_with_no_positions_are_not_layers_to_choose_from(loko):
    file = written_by_gdal("roofs.gpkg", "GPKG")
    add_table(file, "layer_styles", styleName=["plain"])
    add_table(file, "owners", id=[1], name=["City"])
    assert loko.json("sites", file) == as_roofs()
    add_table(file, "masts", lat=[1.5], lon=[2.5])
    assert 'several layers (roofs, masts); set sheet = "…"' in loko.refusal("sites", file)
    assert positions(loko.json("sites", file, "--sheet", "Masts")) == [(1.5, 2.5)]
    assert "has no layer 'poles', only roofs," in loko.refusal("sites", file, "--sheet", "poles")


@pytest.mark.parametrize(
    ("key", "field", "options", "ids"),
    [
        ("id", "name", [], ["17", "42"]),
        ("Site_ID", "owner", [], ["17", "42"]),
        ("id", "site_id", [], ["a", "b"]),
        ("fid", "name", [], ["a", "b"]),
        ("fid", "owner", [], ["site-1", "site-2"]),
        ("OBJECTID", "owner", [], ["site-1", "site-2"]),
        ("fid", "name", ["--column", "id=fid"], ["17", "42"]),
        ("fid", "name", ["--where", "fid=42"], ["b"]),
    ],
)
def test_a_geopackages_primary_key(loko, key, field, options, ids):
    shapes = shapely.to_wkb(shapely.points([(2.35, 48.85), (2.36, 48.86)]))
    cells = [np.array([17, 42]), np.array(["a", "b"], object)]
    more = {"geometry_type": "Point", "crs": "EPSG:4326", "layer_options": {"FID": key}}
    pytest.importorskip("pyogrio").raw.write("a.gpkg", shapes, cells, [key, field], **more)
    with closing(sqlite3.connect("a.gpkg")) as database:
        assert database.execute("SELECT rowid FROM a").fetchall() == [(17,), (42,)]
    assert column(loko.json("sites", "a.gpkg", *options), "id") == ids


def test_overpass_nodes(loko):
    assert loko.json("sites", FAULTS / "overpass.json") == [
        {"id": "11", "lat": 48.85, "lon": 2.35, "height_m": 30},
        {"id": "12", "lat": 48.86, "lon": 2.36, "height_m": None},
    ]


def test_overpass_ways_by_their_centres_and_a_cut_answer(loko):
    elements = [
        {"type": "node", "id": 1, "lat": 1, "lon": 2, "tags": {"height": "100'"}},
        {"type": "way", "id": 1, "center": {"lat": 3, "lon": 4}, "nodes": [7], "tags": {"a": "b"}},
        {"type": "node", "id": 7, "lat": 5, "lon": 6},
    ]
    file = file_with(json.dumps({"elements": elements, "remark": "timed out"}), "a.json")
    assert loko.json("sites", file) == [
        {"id": "node/1", "lat": 1, "lon": 2, "height_m": 30.48},
        {"id": "way/1", "lat": 3, "lon": 4, "height_m": None},
    ]
    assert "may be cut short" in warnings(loko("sites", file))


OSM = """<?xml version='1.0' encoding='UTF-8'?>
<osm version="0.6">
  <node id="1" lat="48.85" lon="2.35"><tag k="man_made" v="mast"/><tag k="height" v="30 m"/></node>
  <node id="2" lat="48.86" lon="2.36"><tag k="highway" v="street_lamp"/></node>
  <node id="3" lat="48.87" lon="2.37"/>
  <node id="4" action="delete" lat="48.88" lon="2.38"><tag k="man_made" v="mast"/></node>
</osm>"""


def test_osm_nodes_with_their_tags_as_columns(loko):
    file = file_with(OSM, "map.osm")
    assert column(loko.json("sites", file), "id") == ["1", "2"]
    assert loko.json("sites", file, "--where", "man_made=mast") == [
        {"id": "1", "lat": 48.85, "lon": 2.35, "height_m": 30}
    ]


def parquet(columns, geometry=None):
    pyarrow, writer = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    geo = {"version": "1.1.0", "primary_column": "shape", "columns": {"shape": geometry}}
    metadata = {"geo": json.dumps(geo)} if geometry else None
    writer.write_table(pyarrow.table(columns, metadata=metadata), "roofs.parquet")
    return "roofs.parquet"


def wkb_point(x, y):
    return struct.pack("<BIdd", 1, 1, x, y)


@pytest.mark.parametrize(
    ("encoding", "encode"), [("WKB", wkb_point), ("point", lambda x, y: {"x": x, "y": y})]
)
def test_geoparquet_is_in_degrees_unless_it_says(loko, encoding, encode):
    columns = {key: column(ROOFS, key) for key in ("id", "cost", "height_m")}
    columns["shape"] = [encode(roof["lon"], roof["lat"]) for roof in ROOFS]
    assert loko.json("sites", parquet(columns, {"encoding": encoding})) == ROOFS


def test_geoparquet_in_its_own_crs(loko):
    import pyproj

    geometry = {"encoding": "WKB", "crs": pyproj.CRS("EPSG:2154").to_json_dict()}
    file = parquet({"shape": [wkb_point(*LAMBERT_M), None]}, geometry)
    assert positions(loko.json("sites", file)) == near(LAMBERT_DEG)
    assert "left out 1 feature with no position: 2" in warnings(loko("sites", file))


def typed_parquet(crs, metadata=None, **shapes):
    """With Parquet's own type for shapes, which pyarrow writes for GeoArrow's."""
    pyarrow = pytest.importorskip("pyarrow", "21")
    writer = pytest.importorskip("pyarrow.parquet")

    class Wkb(pyarrow.ExtensionType):
        def __init__(self, described):
            self.described = described
            super().__init__(pyarrow.binary(), "geoarrow.wkb")

        def __arrow_ext_serialize__(self):
            return json.dumps(self.described).encode()

        @classmethod
        def __arrow_ext_deserialize__(cls, _, described):
            return cls(json.loads(described))

    shapes["shape"] = crs, LAMBERT_DEG[::-1] if "edges" in crs else LAMBERT_M
    table = pyarrow.table(
        {
            name: Wkb(described).wrap_array(pyarrow.array([wkb_point(*xy)]))
            for name, (described, xy) in shapes.items()
        }
    )
    with writer.ParquetWriter("roofs.parquet", table.schema, store_schema=False) as file:
        file.write_table(table)
        file.add_key_value_metadata(metadata or {})
    return "roofs.parquet"


def test_geoparquet_2_has_its_crs_in_the_columns_type(loko):
    import pyproj

    lambert = pyproj.CRS("EPSG:2154")
    geo = {"primary_column": "shape", "columns": {"shape": {"encoding": "WKB"}}}
    for crs, metadata in [
        ({"crs": "EPSG:2154"}, None),
        ({"crs": "srid:2154"}, None),
        ({"crs": lambert.to_json_dict()}, None),
        ({"crs": "projjson:ours"}, {"ours": lambert.to_json()}),
        ({"crs": "EPSG:2154"}, {"geo": json.dumps(geo)}),
        ({"crs": "OGC:CRS84", "edges": "spherical"}, None),
    ]:
        assert positions(loko.json("sites", typed_parquet(crs, metadata))) == near(LAMBERT_DEG)


def test_each_column_of_shapes_has_its_own_crs(loko):
    file = typed_parquet({"crs": "EPSG:2154"}, geometry=({}, (2, 48)))
    assert positions(loko.json("sites", file)) == near((48, 2))
    assert positions(loko.json("sites", file, "--column", "position=shape")) == near(LAMBERT_DEG)


def test_plain_parquet_and_a_cut_one(loko):
    file = parquet({key: column(ROOFS, key) for key in ROOFS[0]})
    assert loko.json("sites", file) == ROOFS
    Path(file).write_bytes(Path(file).read_bytes()[:-20])
    assert "not a readable Parquet file" in loko.refusal("sites", file)


def test_a_missing_extra_is_named(loko, monkeypatch):
    file = parquet({"lat": [1], "lon": [2]})
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    assert "need the extra 'gis'" in loko.refusal("sites", file)
