"""What GDAL reads: Shapefiles, GeoPackages, FlatGeobuf and MapInfo, loose or in a zip."""

import logging
import posixpath
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.files.formats.grid import (
    GEOMETRY,
    Grid,
    grid_of_features,
    missing_extra,
    only_sheet,
    sheets_named,
)
from scenarios.files.text import check_bytes, zip_members
from scenarios.keys.settings import TableSpec
from scenarios.limits import MOST_LOADED_BYTES
from scenarios.model.plane import DEGREES

log = logging.getLogger("scenarios")

_OFF_THE_GLOBE = ("LOCAL_CS", "ENGCRS")  # as MapInfo's "NonEarth"


def layer_files(names: list[str]) -> list[str]:
    """Those of a zip's files that GDAL opens. A `.tab` on its own is a table of text."""
    endings = (".shp", ".gpkg", ".fgb", ".mif")
    has_map = any(name.lower().endswith(".map") for name in names)
    return [name for name in names if name.lower().endswith(endings + (".tab",) * has_map)]


def read_layer(path: Path, spec: TableSpec) -> Grid:
    try:
        import pyogrio
    except ImportError:
        raise missing_extra(path, "Shapefiles, GeoPackages and MapInfo files", "pyogrio") from None
    check_bytes(path, path.stat().st_size, MOST_LOADED_BYTES)
    source = _inside_zip(path) if zipfile.is_zipfile(path) else str(path)
    try:
        names = list(pyogrio.list_layers(source)[:, 0])
        layer = only_sheet(path, sheets_named(path, names, spec.sheet))
        read = partial(pyogrio.raw.read, source, layer=layer, datetime_as_string=True)
        meta, _, shapes, fields = _in_its_encoding(path, read, spec.encoding)
    except UnicodeError as error:
        raise InputError(f"{path}: its text cannot be read ({error}); set encoding") from None
    except RuntimeError as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    columns = [[None if cell != cell else cell for cell in field.tolist()] for field in fields]
    headings = list(meta["fields"])
    if shapes is not None:
        columns, headings = [*columns, shapes], [*headings, GEOMETRY]
    crs = (meta["crs"] or "").replace("OGC:CRS84", DEGREES)
    on_globe = crs and not crs.startswith(_OFF_THE_GLOBE)
    return grid_of_features(headings, zip(*columns, strict=True), crs if on_globe else None)


def _in_its_encoding(path: Path, read: Callable[..., Any], stated: str | None) -> Any:
    """MapInfo's charset "Neutral" names no encoding, and GDAL passes such bytes on as they are."""
    try:
        return read(encoding=stated)
    except UnicodeError:
        if stated:
            raise
    layer = read(encoding="cp1252")
    log.warning("%s: not UTF-8; read as cp1252. If its names look wrong, set encoding", path)
    return layer


def _inside_zip(path: Path) -> str:
    """GDAL's address of a zip's one layer file, or of the folder that holds several."""
    names = layer_files([member.filename for member in zip_members(path)])
    inside = names[0] if len(names) == 1 else posixpath.dirname(names[0])
    return f"/vsizip/{{{path}}}/{inside}".rstrip("/")
