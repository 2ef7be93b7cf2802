"""KML and KMZ: a row for each placemark, with its data, its folder and its description's table."""

import html
import logging
import math
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, tostring

import shapely

from scenarios.errors import InputError
from scenarios.files.formats.grid import (
    GEOMETRY,
    Grid,
    Opening,
    Peeked,
    grid_of_records,
    sheets_named,
)
from scenarios.files.formats.markup import read_elements
from scenarios.files.formats.text import open_bytes
from scenarios.files.spelling.notation import LARGEST_COORDINATE
from scenarios.keys.tables import TableSpec
from scenarios.model.plane import DEGREES

log = logging.getLogger("scenarios")

_TABLE_ROW = re.compile(r"<tr\b", re.I)
_TABLE_CELL = re.compile(r"<t[dh]\b[^<>]*>", re.I)
_LINE_BREAK = re.compile(r"<(?:br|/p|/li|/div)\b[^<>]*>|\n", re.I)
_TAG = re.compile(r"<[^<>]*>")
_LABELLED = re.compile(r"([^:=]{1,40})[:=](?!//)(.+)")
_OVERLONG_REFERENCE = re.compile(r"&#\d{20,};?")  # html.unescape raises on thousands of digits
_MOST_FIELDS = 1000


def opened(file: Peeked) -> Opening:
    documents = [name for name in file.members if name.lower().endswith(".kml")]
    is_kml = documents or file.xml_root not in (None, b"osm")
    return read_kml(file.path, file.spec, documents) if is_kml else None


def read_kml(path: Path, spec: TableSpec, zipped: list[str]) -> Grid:
    """`zipped` names the documents in a KMZ. `sheet` picks a folder, with those inside it."""
    placemarks = [found for root in _roots(path, zipped) for found in _placemarks(root)]
    if not placemarks:
        raise InputError(f"{path}: holds no placemark; a network link is not followed")
    if spec.sheet:
        names = list(dict.fromkeys(name for folders, _ in placemarks for name in folders))
        wanted = set(sheets_named(path, names, spec.sheet))
        placemarks = [(folders, mark) for folders, mark in placemarks if wanted & set(folders)]
    records = []
    for number, (folders, placemark) in enumerate(placemarks, 1):
        try:
            shape = _shape(placemark)
        except (ValueError, shapely.errors.ShapelyError) as error:
            raise InputError(f"{path}, feature {number}: bad coordinates: {error}") from None
        folder = {"folder": folders[-1]} if folders else {}
        records.append(_fields(placemark) | folder | {GEOMETRY: shapely.to_wkb(shape)})
    return grid_of_records(_with_common_fields(path, records), DEGREES)


def _with_common_fields(path: Path, records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Descriptions such as "Mast 17: on a roof" would give each row a column of its own."""
    counts = Counter(key for record in records for key in record)
    if len(counts) <= _MOST_FIELDS:
        return records
    log.warning(
        "%s: its placemarks have %d different fields; only the %d most common are read",
        *(path, len(counts), _MOST_FIELDS),
    )
    kept = {GEOMETRY, "name", "folder", *dict(counts.most_common(_MOST_FIELDS))}
    return [{key: value for key, value in record.items() if key in kept} for record in records]


def _roots(path: Path, zipped: list[str]) -> Iterator[Element]:
    tags = ("kml", "Document", "Folder")
    with open_bytes(path) as raw:
        if not zipped:
            yield from read_elements(path, raw, tags)
            return
        with zipfile.ZipFile(raw) as archive:
            for name in zipped:
                with archive.open(name) as document:
                    yield from read_elements(path, document, tags)


def _placemarks(root: Element) -> Iterator[tuple[tuple[str, ...], Element]]:
    """In the file's order, each with the names of the folders around it."""
    ahead: list[tuple[tuple[str, ...], Element]] = [((), root)]
    while ahead:
        folders, element = ahead.pop()
        if element.tag == "Placemark":
            yield folders, element
            continue
        if element.tag == "Folder":
            folders += (element.findtext("name", "").strip(),)
        ahead += [(folders, child) for child in reversed(element)]


def _fields(placemark: Element) -> dict[str, Any]:
    own = {tag: text for tag in ("name", "address") if (text := placemark.findtext(tag))}
    data = {item.get("name", ""): item.findtext("value") for item in placemark.iter("Data")}
    data |= {item.get("name", ""): item.text for item in placemark.iter("SimpleData")}
    for item in placemark.iterfind("ExtendedData/*"):
        if item.tag not in ("Data", "SchemaData"):
            data[item.tag] = item.text
    fields: dict[str, Any] = {}
    for source in (data, _described(placemark.find("description")), own):
        known = {key.casefold() for key in fields}  # exports give a field in two places
        fields |= {key: value for key, value in source.items() if key.casefold() not in known}
    return fields


def _described(description: Element | None) -> dict[str, str]:
    """The fields that GIS programs write as a table, or as lines of "heading: value"."""
    if description is None:
        return {}
    text = (description.text or "") + "".join(tostring(tag, "unicode") for tag in description)
    rows = [
        [_plain(cell) for cell in _TABLE_CELL.split(row.split("</table")[0])[1:]]
        for row in _TABLE_ROW.split(text)[1:]
    ]
    if len(rows) == 2 and len(rows[0]) == len(rows[1]) > 2:
        return dict(zip(*rows, strict=True))
    fields = {row[0].rstrip(": "): row[1] for row in rows if len(row) == 2 and row[0]}
    lines = (_LABELLED.fullmatch(_plain(line)) for line in _LINE_BREAK.split(text))
    fields = fields or {line[1].strip(): line[2].strip() for line in lines if line}
    return fields or ({"description": _plain(text)} if text.strip() else {})


def _plain(markup: str) -> str:
    text = html.unescape(_OVERLONG_REFERENCE.sub("\ufffd", _TAG.sub("", markup))).strip()
    return "" if text == "<Null>" else text  # ArcGIS's word for nothing


def _shape(placemark: Element) -> Any:
    """A point beside an outline, such as a mast beside its sectors' wedges, is the position."""
    points = [xy for point in placemark.iter("Point") for xy in _vertices(point)[:1]]
    for model in placemark.iter("Location"):
        points.append(_vertex([model.findtext(axis, "") for axis in ("longitude", "latitude")]))
    parts = [shapely.LineString(_line(line)) for line in placemark.iter("LineString")]
    for polygon in placemark.iter("Polygon"):
        outer = _line(polygon.find("outerBoundaryIs"))
        holes = map(_line, polygon.iterfind("innerBoundaryIs/LinearRing"))
        parts.append(shapely.Polygon(outer, list(filter(None, holes))))
    parts += [shapely.Point(xy) for xy in points if not math.isnan(sum(xy))]  # NaN is no position
    return parts[0] if len(parts) == 1 else shapely.GeometryCollection(parts)


def _line(element: Element | None) -> list[tuple[float, float]]:
    vertices = _vertices(element)
    if any(math.isnan(lon + lat) for lon, lat in vertices):
        raise ValueError("a line has a vertex that is not a number")
    return vertices


def _vertices(element: Element | None) -> list[tuple[float, float]]:
    text = "" if element is None else element.findtext(".//coordinates", "")
    text = " ".join(text.split()).replace(" ,", ",").replace(", ", ",")
    return [_vertex(vertex.split(",")) for vertex in text.split()]


def _vertex(numbers: list[str]) -> tuple[float, float]:
    try:
        lon, lat = map(float, numbers[:2])
    except ValueError:
        lon = lat = math.inf
    if len(numbers) > 3 or abs(lon) >= LARGEST_COORDINATE or abs(lat) >= LARGEST_COORDINATE:
        raise ValueError(f"{','.join(numbers)[:60]!r} is not longitude,latitude")
    return lon, lat
