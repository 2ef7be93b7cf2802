"""Whatever GDAL reads as a raster is one, and nothing else is."""

import struct
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio.shutil
from scipy.io import netcdf_file

from scenarios.files.rasters.windows import is_raster
from tests.scenarios.support import column, file_with, near, positions, warnings, write_raster
from tests.scenarios.test_formats import as_roofs, written_by_gdal, zipped
from tests.scenarios.test_packed_files import gzipped
from tests.scenarios.test_terrain import altitudes_m


def converted(name, driver, dtype="int16", people=65, **options):
    source = write_raster(
        "source.tif", [[people, 0], [0, 0]], 8, 50, 0.01, "EPSG:4326", dtype=dtype
    )
    rasterio.shutil.copy(source, name, driver=driver, **options)
    Path(source).unlink()
    return name


@pytest.mark.parametrize(
    ("name", "driver", "headers"),
    [
        *[(f"p.{ending}", "EHdr", ["p.hdr"]) for ending in ("bil", "bip", "bsq")],
        *[(name, "ENVI", ["p.hdr"]) for name in ("p.dat", "p")],
        *[("p.sdat", "SAGA", ["p.sgrd"]), ("p.rst", "RST", ["p.rdc"]), ("p.ers", "ERS", [])],
        *[("p.nc", "netCDF", []), ("p.gpkg", "GPKG", []), ("p.jp2", "JP2OpenJPEG", [])],
        *[("p.grd", "GSAG", []), ("p.grd", "GS7BG", []), ("p.grd", "RRASTER", [])],
        ("p.img", "HFA", []),
    ],
)
def test_a_format_loose_zipped_or_by_its_header(loko, name, driver, headers):
    lossless = {"quality": 100, "reversible": True} if driver == "JP2OpenJPEG" else {}
    converted(name, driver, **lossless)
    files = [name, *headers, zipped("a.zip", *Path().iterdir(), file_with("People", "about.txt"))]
    if driver not in ("SAGA", "RST", "ERS", "RRASTER"):
        files.append(gzipped(name))
    for file in files:
        cells = loko.json("sites", file)
        assert (column(cells, "weight"), positions(cells)) == ([65], near((49.995, 8.005))), file


def test_cells_that_look_like_text_and_a_table_beside_their_header(loko):
    write_raster("p.bil", [[65, 66]], 8, 50, 0.01, "EPSG:4326", dtype="uint8", driver="EHdr")
    assert column(loko.json("sites", "p.bil"), "weight") == [65, 66]
    for name in ("p.csv", "grid.asc"):
        file_with("lon,lat,weight\n1,2,3\n2,2,4\n1,1,5\n2,1,6\n", name)
        assert loko.json("sites", name)[0] == {"id": "site-1", "lat": 2, "lon": 1, "weight": 3}


def test_srtm_tiles_by_their_names():
    for name, altitude_m in (("N46E006.hgt", 400), ("N46E007.hgt", 600)):
        np.full((1201, 1201), altitude_m, ">i2").tofile(name)
    tiles = [str(gzipped("N46E006.hgt")), zipped("N46E007.hgt.zip", "N46E007.hgt")]
    assert altitudes_m(tiles, [(46.5, 6.99), (46.5, 7.01)])[0] == pytest.approx([400, 600])


def arc_grid():
    """One block of 2 by 2 floats."""
    Path("grid").mkdir()
    header = bytearray(b"GRID1.2".ljust(308, b"\0"))
    struct.pack_into(">ii", header, 16, 2, 1)
    struct.pack_into(">dd", header, 256, 0.01, 0.01)
    struct.pack_into(">5i", header, 288, 1, 1, 2, 1, 2)
    start = b"\0\0\x27\x0a\xff\xff\xfc\x14".ljust(24, b"\0")
    files = {
        "hdr.adf": header,
        "dblbnd.adf": struct.pack(">4d", 8, 49.98, 8.02, 50),
        "sta.adf": struct.pack(">4d", 0, 65, 16, 28),
        "w001001.adf": start.ljust(100, b"\0") + struct.pack(">h4f", 8, 65, 0, 0, 0),
        "w001001x.adf": (start + struct.pack(">i", 54)).ljust(100, b"\0")
        + struct.pack(">2i", 50, 8),
    }
    for name, content in files.items():
        Path("grid", name).write_bytes(content)


def test_an_arc_grid_by_its_folder_or_any_of_its_files(loko):
    arc_grid()
    for file in ("grid", "grid/hdr.adf", "grid/w001001.adf", zipped("a.zip", *Path().glob("*/*"))):
        assert column(loko.json("sites", file), "weight") == [65], file


def test_sheet_picks_a_file_a_variable_and_a_band(loko):
    with netcdf_file("p.nc", "w") as file:
        for name, values, unit in (
            ("year", [2020, 2030], "years"),
            ("lat", [49.5, 50.5], "degrees_north"),
            ("lon", [259.5, 260.5], "degrees_east"),
        ):
            file.createDimension(name, 2)
            axis = file.createVariable(name, "d", (name,))
            axis[:], axis.units = values, unit
        for name, unit in (("count", "persons"), ("crowding", "persons km-2")):
            variable = file.createVariable(name, "f", ("year", "lat", "lon"))
            variable[:], variable.units = [[[1, 0], [0, 0]], [[2, 0], [0, 0]]], unit
    assert 'rasters (count, crowding) with sheet = "…"' in loko.refusal("sites", "p.nc")
    assert 'bands (1, 2) with sheet = "count/…"' in loko.refusal("sites", "p.nc", "--sheet=count")
    both = zipped("a.zip", "p.nc", converted("other.tif", "GTiff"))
    for file, sheet in (("p.nc", "count/2"), (both, "p.nc/count/2")):
        cells = loko.json("sites", file, "--sheet", sheet)
        assert (column(cells, "weight"), positions(cells)) == ([2], near((49.5, -100.5)))
    assert "set density" in warnings(loko("sites", "p.nc", "--sheet", "crowding/1"))


def test_a_geopackage_of_rasters_and_layers(loko):
    converted("a.gpkg", "GPKG", raster_table="day")
    converted("a.gpkg", "GPKG", people=9, raster_table="night", append_subdataset=True)
    assert "choose one of its rasters (day, night)" in loko.refusal("sites", "a.gpkg").lower()
    assert column(loko.json("sites", "a.gpkg", "--sheet", "night"), "weight") == [9]
    written_by_gdal("a.gpkg", "GPKG", layer="roofs", append=True)
    assert loko.json("sites", "a.gpkg") == as_roofs()
    assert [is_raster(Path("a.gpkg"), sheet) for sheet in ("roofs", "night")] == [False, True]


def test_a_picture_in_a_document_does_not_make_it_a_raster():
    for document in ("doc.kml", "[Content_Types].xml"):
        with zipfile.ZipFile("a.zip", "w") as archive:
            archive.writestr(document, "")
            archive.writestr("media/logo.tiff", "")
        assert not is_raster(Path("a.zip"))


def test_half_a_raster_is_refused_by_name(loko):
    converted("p.bil", "EHdr")
    Path("p.hdr").rename("q.hdr")
    assert "its header, such as a .hdr file, must lie beside it" in loko.refusal("sites", "p.bil")
    assert "no file of cells lies beside it" in loko.refusal("sites", "q.hdr")


@pytest.mark.parametrize(
    "content",
    [
        np.full(16, 10, "<f4").tobytes(),
        np.arange(300, 500, dtype="<i2").tobytes(),
        np.full(99, 200, "<i2").tobytes(),
        np.random.default_rng(0).integers(1, 256, 999, "u1").tobytes(),
        b"\xff" * 99,
        b"\0" * 99,
    ],
    ids=range(6),
)
def test_an_unknown_binary_file_is_not_quoted(loko, content):
    Path("a.csv").write_bytes(content)
    for options in ([], ["--encoding", "latin-1"]):
        assert "a.csv: is not text" in loko.refusal("sites", "a.csv", *options)
