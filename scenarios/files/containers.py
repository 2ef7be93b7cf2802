"""Tell a file's format and open it as rows of cells. A new format gets a line in `open_grid`."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import chain, islice
from pathlib import Path

from scenarios.errors import InputError
from scenarios.files.formats.geojson import read_json
from scenarios.files.formats.grid import TOP_ROWS, Grid, Recogniser, Row
from scenarios.files.formats.kml import read_kml
from scenarios.files.formats.layers import LAYER_MARKS, layer_files, read_layer
from scenarios.files.formats.memory import is_held, read_held
from scenarios.files.formats.osm import read_osm
from scenarios.files.formats.osm_pbf import read_osm_pbf
from scenarios.files.formats.parquet import open_parquet
from scenarios.files.formats.workbook import read_workbook
from scenarios.files.text import check_bytes, open_bytes, open_text, peek
from scenarios.keys.tables import TableSpec
from scenarios.limits import MOST_LOADED_BYTES, MOST_STREAMED_BYTES

_SEPARATORS = ",;\t| "
_MAPINFO = re.compile(rb"!table|version\d+(charset|delimiter|coordsys|columns)", re.I)
_MAPINFO_PARTS = {".mid": ".mif", ".dat": ".tab", ".map": ".tab", ".id": ".tab"}
_XML_ROOT = re.compile(rb"<(?:\w+:)?(kml|osm|Document|Folder)")


def open_grid(
    path: Path, spec: TableSpec, recognise: Recogniser, osm_key: str = ""
) -> AbstractContextManager[Grid]:
    """By what the file holds, since names often lie."""
    if is_held(path):
        return nullcontext(read_held(path))
    path = _mapinfo_header(path) or path
    head, members = peek(path)
    check_bytes(path, sum(member.file_size for member in members), MOST_LOADED_BYTES)
    names = [member.filename for member in members]
    text = head.translate(None, b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n")  # in any Unicode form
    if layer_files(names) or head.startswith(LAYER_MARKS) or _MAPINFO.match(text):
        return nullcontext(read_layer(path, spec))
    if documents := [name for name in names if name.lower().endswith(".kml")]:
        return nullcontext(read_kml(path, spec, documents))
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return nullcontext(read_workbook(path, spec, recognise))
    if head.startswith(b"PAR1") and not head[4:5].isalnum():
        return open_parquet(path, spec)
    if head[6:15] == b"OSMHeader":
        return nullcontext(read_osm_pbf(path, osm_key))
    if text.startswith((b"{", b"[{")):
        return nullcontext(read_json(path, spec, osm_key))
    if text.startswith(b"<") and (root := _XML_ROOT.search(text)):
        is_osm = root[1] == b"osm"
        return nullcontext(read_osm(path, osm_key) if is_osm else read_kml(path, spec, []))
    if text.lower().startswith((b"<?xml", b"<!doctype", b"<html")):
        raise InputError(f"{path}: is XML or a web page, but neither KML nor OpenStreetMap's")
    return _delimited(path, spec, recognise)


def _mapinfo_header(path: Path) -> Path | None:
    """Any of a MapInfo table's files stands for the one that describes it."""
    ending = _MAPINFO_PARTS.get(path.suffix.lower())
    if ending is None or not path.is_file():
        return None
    header = path.with_suffix(ending.upper() if path.suffix.isupper() else ending)
    if not header.is_file():
        return None
    with open_bytes(header) as raw:
        return header if _MAPINFO.match(b"".join(raw.read(256).split())) else None


@contextmanager
def _delimited(path: Path, spec: TableSpec, recognise: Recogniser) -> Iterator[Grid]:
    csv.field_size_limit(10_000_000)  # a polygon in one cell
    with open_text(path, spec.encoding, MOST_STREAMED_BYTES) as text:
        top = list(islice(text, TOP_ROWS))

        def merit(separator: str) -> tuple[int, int]:
            rows = list(csv.reader(top, delimiter=separator, skipinitialspace=True))
            narrow_but_steady = sorted(map(len, rows))[len(rows) // 2] if rows else 0
            if separator == " ":  # it would cut "Cell Name, Band" into more known words
                rows = [row for row in rows if not set("".join(row)) & set(_SEPARATORS[:-1])]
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
