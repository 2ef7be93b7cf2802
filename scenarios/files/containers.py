"""Each kind of file, opened as rows of cells. A new format gets a line in `open_grid`."""

import csv
import io
import json
import posixpath
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from scenarios.errors import InputError, some_of
from scenarios.files.text import check_bytes, open_bytes, open_text, read_text, zip_members
from scenarios.files.words import as_text, squash
from scenarios.limits import MOST_LOADED_BYTES, MOST_STREAMED_BYTES
from scenarios.plane import DEGREES
from scenarios.settings import TableSpec

Row: TypeAlias = tuple[int, Sequence[Any]]  # the number that the user sees, and the cells
Recogniser: TypeAlias = Callable[[Sequence[Any]], int]  # how many headings a row seems to hold

GEOMETRY = "(geometry)"
TOP_ROWS = 50  # the header must be among these
_SEPARATORS = ",;\t| "
_LAYER_FILES = (".shp", ".gpkg")


class Grid(NamedTuple):
    rows: Iterator[Row]
    unit: str = "row"
    separator: str = ""
    crs: str | None = None


def open_grid(path: Path, spec: TableSpec, recognise: Recogniser) -> AbstractContextManager[Grid]:
    """By what the file holds, since names often lie."""
    with open_bytes(path) as raw:
        head = raw.read(256)
        is_zip = head.startswith(b"PK\x03\x04") and zipfile.is_zipfile(path)
        members = zip_members(path) if is_zip else []
    check_bytes(path, sum(member.file_size for member in members), MOST_LOADED_BYTES)
    if any(member.filename.lower().endswith(_LAYER_FILES) for member in members):
        return nullcontext(_gis_layer(path, spec))
    if head.startswith((b"SQLite format 3", b"\x00\x00\x27\x0a")):
        return nullcontext(_gis_layer(path, spec))
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return nullcontext(_workbook(path, spec, recognise))
    if head.translate(None, b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith((b"{", b"[{")):
        return nullcontext(_geojson(path, spec))
    return _delimited(path, spec, recognise)


@contextmanager
def _delimited(path: Path, spec: TableSpec, recognise: Recogniser) -> Iterator[Grid]:
    csv.field_size_limit(10_000_000)  # a polygon in one cell
    with open_text(path, spec.encoding, MOST_STREAMED_BYTES) as text:
        top = list(islice(text, TOP_ROWS))

        def merit(separator: str) -> tuple[int, int]:
            rows = list(csv.reader(top, delimiter=separator, skipinitialspace=True))
            narrow_but_steady = sorted(map(len, rows))[len(rows) // 2] if rows else 0
            return max(map(recognise, rows), default=0), narrow_but_steady * (separator != " ")

        try:
            separator = max(_SEPARATORS, key=merit)
        except csv.Error as error:
            raise InputError(f"{path}: not a table: {error}") from None
        yield Grid(_split(path, chain(top, text), separator), separator=separator)


def _split(path: Path, lines: Iterable[str], separator: str) -> Iterator[Row]:
    trimmed = (line.strip("\ufeff\x1a\0") for line in lines)
    reader = csv.reader(trimmed, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and cells and cells[-1].endswith("\n"):
                raise csv.Error("a quotation mark is never closed")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: {error}") from None


def _workbook(path: Path, spec: TableSpec, recognise: Recogniser) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    with open_bytes(path) as raw:
        content = raw.read(MOST_LOADED_BYTES + 1)
    check_bytes(path, len(content), MOST_LOADED_BYTES)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in _named(path, book.sheet_names, spec.sheet)
        }
    except CalamineError as error:
        raise InputError(f"{path}: not a readable workbook or zipped Shapefile: {error}") from None
    tables = [
        name for name, rows in sheets.items() if any(recognise(r) > 1 for r in rows[:TOP_ROWS])
    ]
    return Grid(enumerate(sheets[_only(path, tables or list(sheets)[:1])], 1))


def _named(path: Path, names: list[str], wanted: str | None) -> list[str]:
    matches = [name for name in names if wanted is None or squash(name) == squash(wanted)]
    if not matches:
        raise InputError(f"{path}: has no sheet {wanted!r}, only {some_of(names, 10)}")
    return matches


def _only(path: Path, names: list[str]) -> str:
    if len(names) > 1:
        raise InputError(f'{path}: holds several tables ({some_of(names, 10)}); set sheet = "…"')
    return names[0]


def _geojson(path: Path, spec: TableSpec) -> Grid:
    try:
        document = json.loads(read_text(path, spec.encoding, MOST_LOADED_BYTES))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    try:
        if isinstance(document, list):
            features = [item if "geometry" in item else {"properties": item} for item in document]
            crs = None
        else:
            lone = document if document["type"] == "Feature" else {"geometry": document}
            features = document["features"] if document["type"] == "FeatureCollection" else [lone]
            named = (document.get("crs") or {}).get("properties", {})
            crs = named.get("name") or (f"EPSG:{named['code']}" if "code" in named else None)
        records = [
            ({"id": feature["id"]} if "id" in feature else {})
            | (feature.get("properties") or {})
            | ({GEOMETRY: feature["geometry"]} if "geometry" in feature else {})
            for feature in features
        ]
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: not GeoJSON: expected a FeatureCollection of Features") from None
    headings = list(dict.fromkeys(key for record in records for key in record)) or [GEOMETRY]
    rows = ([record.get(heading) for heading in headings] for record in records)
    return Grid(enumerate(chain([headings], rows)), "feature", crs=crs and as_text(crs))


def _inside_zip(path: Path) -> str:
    """GDAL's address of a zip's one layer file, or of the folder that holds several."""
    names = [m.filename for m in zip_members(path) if m.filename.lower().endswith(_LAYER_FILES)]
    inside = names[0] if len(names) == 1 else posixpath.dirname(names[0])
    return f"/vsizip/{{{path}}}/{inside}".rstrip("/")


def _gis_layer(path: Path, spec: TableSpec) -> Grid:
    try:
        import pyogrio
    except ImportError:
        raise InputError(
            f"{path}: Shapefiles and GeoPackages need the extra 'gis' (the pyogrio package)"
        ) from None
    check_bytes(path, path.stat().st_size, MOST_LOADED_BYTES)
    source = _inside_zip(path) if zipfile.is_zipfile(path) else str(path)
    try:
        layer = _only(path, _named(path, list(pyogrio.list_layers(source)[:, 0]), spec.sheet))
        meta, _, shapes, fields = pyogrio.raw.read(
            source, layer=layer, encoding=spec.encoding, datetime_as_string=True
        )
    except RuntimeError as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    columns = [[None if cell != cell else cell for cell in field.tolist()] for field in fields]
    headings = list(meta["fields"])
    if shapes is not None:
        columns, headings = [*columns, shapes], [*headings, GEOMETRY]
    rows = enumerate(chain([headings], zip(*columns, strict=True)))
    return Grid(rows, "feature", crs=meta["crs"] and meta["crs"].replace("OGC:CRS84", DEGREES))
