"""Files that come gzipped or zipped, or under names that mean something to a library."""

import gzip
import zipfile
from pathlib import Path

import pytest

from scenarios import InputError
from scenarios.files.formats import layers
from scenarios.files.formats.text import plain_file
from tests.scenarios.support import column, near, positions, write_raster
from tests.scenarios.test_formats import (
    LAMBERT_DEG,
    LAMBERT_M,
    as_roofs,
    written_by_gdal,
    zipped,
)


def test_a_packed_file_is_on_disk_while_it_is_needed():
    Path("a.bin").write_bytes(b"x" * 100)
    Path("a.bin.gz").write_bytes(gzip.compress(b"x" * 100))
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.write("a.bin", "export/a.bin")
    with plain_file(Path("a.bin"), 100) as plain:
        assert plain == Path("a.bin")
    for packed in map(Path, ("a.bin.gz", "a.zip")):
        with plain_file(packed, 100) as plain:
            assert (plain.name, plain.read_bytes()) == ("a.bin", b"x" * 100)
        assert not plain.exists()
        with pytest.raises(InputError, match="more than the limit"), plain_file(packed, 99):
            pass


DRIVERS = {"gpkg": "GPKG", "fgb": "FlatGeobuf", "shp": "ESRI Shapefile", "tab": "MapInfo File"}


def gzipped(file, name=None):
    packed = Path(name or f"{file}.gz")
    packed.write_bytes(gzip.compress(Path(file).read_bytes()))
    return packed


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("ending", ["gpkg", "fgb"])
def test_a_packed_layer_is_read_within_the_limit(loko, monkeypatch, ending):
    file = written_by_gdal(f"roofs.{ending}", DRIVERS[ending])
    for name, content in (("about.txt", b"Roofs"), ("download", Path(file).read_bytes())):
        Path(name).write_bytes(content)
    packed = [gzipped(file), gzipped(file, "export.gz"), zipped("b.zip", "download")]
    packed += [zipped("a.zip", file), zipped("c.zip", file, "about.txt")]
    for name in packed:
        assert sorted(loko.json("sites", name), key=lambda site: site["lat"]) == as_roofs()
    monkeypatch.setattr(layers, "MOST_LOADED_BYTES", Path(file).stat().st_size - 1)
    for name in packed:
        assert "more than the limit" in loko.refusal("sites", name)


def test_a_shapefile_whose_files_are_each_gzipped(loko):
    written_by_gdal("roofs.shp", "ESRI Shapefile", [LAMBERT_M], "EPSG:2154")
    for file in list(Path().glob("roofs.*")):
        gzipped(file)
        file.unlink()
    assert positions(loko.json("sites", "roofs.shp.gz")) == near(LAMBERT_DEG)


def test_no_layer_of_a_zip_is_passed_over(loko):
    for folder, lon in (("old", 2), ("new", 3)):
        Path(folder).mkdir()
        written_by_gdal(f"{folder}/roofs.shp", "ESRI Shapefile", [(lon, 48)])
    file = zipped("a.zip", *Path().glob("*/roofs.*"))
    assert "export/new/roofs.shp/roofs" in loko.refusal("sites", file)
    assert column(loko.json("sites", file, "--sheet", "export/new/roofs.shp/roofs"), "lon") == [3]


@pytest.mark.parametrize("odd", ["a!b", "a;b", "a}b{", "a b?#%20é", "zip:a", "a.zip!b", 'a"b,c'])
def test_any_name_of_a_file_or_its_folder(loko, odd):
    for ending, driver in DRIVERS.items():
        written_by_gdal(f"a{ending}.{ending}", driver, [LAMBERT_M], "EPSG:2154")
    cell = [[7]], LAMBERT_M[0] - 5, LAMBERT_M[1] + 5, 10, "EPSG:2154"
    write_raster("atif.tif", *cell)
    write_raster("abil.bil", *cell, driver="EHdr")
    zipped("shp-zip.zip", *Path().glob("ashp.*"))
    zipped("bil-zip.zip", *Path().glob("abil.*"))
    gzipped("abil.bil")
    files = list(Path().iterdir())
    Path(odd).mkdir()
    for file in files:
        file.rename(Path(odd, odd + file.name))
    names = [f"a{ending}.{ending}" for ending in (*DRIVERS, "tif", "bil")]
    for name in (*names, "shp-zip.zip", "bil-zip.zip", "abil.bil.gz"):
        found = positions(loko.json("sites", Path(odd, odd + name)))
        assert found == near(LAMBERT_DEG), name
