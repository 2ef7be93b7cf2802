"""OpenStreetMap's elements, from `.osm` or Overpass: a row each, with tags as columns."""

import logging
from collections import Counter
from collections.abc import Mapping
from itertools import groupby
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree.ElementTree import Element

import shapely

from scenarios.errors import InputError, counted, some_of
from scenarios.files.formats.grid import GEOMETRY, Grid, Opening, Peeked, grid_of_records
from scenarios.files.formats.markup import read_elements
from scenarios.files.formats.text import open_bytes
from scenarios.model.plane import DEGREES

log = logging.getLogger("scenarios")

Item: TypeAlias = dict[str, Any]  # an element, as Overpass writes it in JSON


def opened(file: Peeked) -> Opening:
    return read_osm(file.path, file.osm_key) if file.xml_root == b"osm" else None


def read_osm(path: Path, key: str = "") -> Grid:
    with open_bytes(path) as raw:
        items = [
            _as_item(element)
            for element in read_elements(path, raw, ("node", "way", "relation"))
            if element.get("action") != "delete" and element.get("visible") != "false"
        ]
    if key:
        return whole_shapes(path, items, key)
    # An extract is cut through ways, so even a bare node that no way names is only a vertex.
    return grid_of_items(path, [item for item in items if item["tags"]] or items)


def read_overpass(path: Path, document: Mapping[str, Any], key: str = "") -> Grid:
    if remark := document.get("remark"):
        log.warning("%s: may be cut short, as Overpass remarks: %s", path, remark)
    items = [item for item in document["elements"] if item["type"] in ("node", "way", "relation")]
    if key:
        return whole_shapes(path, items, key)
    vertices = {node for item in items for node in item.get("nodes", ())}
    kept = [i for i in items if i.get("tags") or i["type"] != "node" or i["id"] not in vertices]
    return grid_of_items(path, kept)


def _as_item(element: Element) -> Item:
    item: Item = dict(element.attrib, type=element.tag)
    item["tags"] = {tag.get("k", ""): tag.get("v") for tag in element.iter("tag")}
    item["geometry"] = _own_vertices(element)
    item["nodes"] = [vertex.get("ref") for vertex in element.iterfind("nd")]
    item["members"] = [
        member.attrib | {"geometry": _own_vertices(member)} for member in element.iterfind("member")
    ]
    return item | {part.tag: part.attrib for part in element if part.tag in ("center", "bounds")}


def _own_vertices(way: Element) -> list[dict[str, str] | None]:
    """Overpass can give a way's positions in it, and leaves out those beyond the query's box."""
    vertices = [vertex.attrib if "lat" in vertex.attrib else None for vertex in way.iterfind("nd")]
    return vertices if any(vertices) else []


def keys_for(key: str) -> tuple[str, ...]:
    return (key, "building:part") if key == "building" else (key,)


def _has_tag(tags: Mapping[str, Any], key: str) -> bool:
    return any(tags.get(name) not in (None, "", "no") for name in keys_for(key))


def _stretches(corners: list[list[float] | None]) -> list[list[Any]]:
    """The runs of a line between the nodes that it lacks."""
    runs = (list(run) for is_known, run in groupby(corners, bool) if is_known)
    return [run for run in runs if len(run) > 1]


def whole_shapes(path: Path, items: list[Item], key: str) -> Grid:
    """Ways and relations, put together from their parts in whatever order those come.

    An outline that lacks a part, as at an extract's edge, has no shape. A street is split there.
    """
    known: dict[tuple[str, Any], Item] = {}
    for item in items:  # Overpass repeats elements without their tags
        name = item["type"], item.get("id")
        known[name] = known[name] if known.get(name, {}).get("tags") else item

    def corners(way: Item) -> list[list[float] | None]:
        vertices = way.get("geometry") or [known.get(("node", n)) for n in way.get("nodes", ())]
        return [_lon_lat(vertex) if vertex else None for vertex in vertices]

    incomplete = []

    def shape(item: Item) -> Any:
        if key == "highway":
            if not all(line := corners(item)):
                incomplete.append(item.get("id"))
            return shapely.MultiLineString(_stretches(line)).wkb
        members = [
            member if member.get("geometry") else known.get(("way", member["ref"]), {})
            for member in item.get("members", ())
            if member["type"] == "way" and member.get("role") != "part"
        ]
        lines = [corners(way) for way in members or [item]]
        if not all(len(line) > 1 and all(line) for line in lines):
            return None
        rings = shapely.union_all([shapely.LineString(line) for line in lines])
        return shapely.build_area(rings).wkb

    kinds = ("way",) if key == "highway" else ("way", "relation")
    ways = [item for item in known.values() if item["type"] in kinds]
    wanted = [item for item in ways if _has_tag(item.get("tags") or {}, key)]
    records = []
    for item in wanted or (ways if key == "highway" else []):
        try:
            records.append((item.get("tags") or {}) | {"id": item.get("id"), GEOMETRY: shape(item)})
        except (KeyError, ValueError, TypeError):
            place = f"{item['type']} {item.get('id')}"
            raise InputError(f"{path}, {place}: has a bad lat or lon") from None
    if incomplete:
        log.warning(
            "%s: %s with nodes missing, split where those are: %s",
            *(path, counted(len(incomplete), "incomplete street"), some_of(incomplete)),
        )
    return grid_of_records(records, DEGREES)


def grid_of_items(path: Path, items: list[Item]) -> Grid:
    unique = {(item["type"], item.get("id")): item for item in items}  # a query may repeat one
    if not unique:
        raise InputError(f"{path}: holds no node or way")
    uses = Counter(number for _, number in unique)  # nodes and ways are numbered apart
    records = []
    for (kind, number), item in unique.items():
        try:
            geometry = _geometry(item)
        except (KeyError, ValueError, TypeError):
            raise InputError(f"{path}, {kind} {number}: has a bad lat or lon") from None
        name = number if uses[number] == 1 else f"{kind}/{number}"
        records.append((item.get("tags") or {}) | {"id": name, GEOMETRY: geometry})
    if any(record[GEOMETRY] is None for record in records):
        log.warning("%s: a way has a position only if Overpass is asked for 'out center'", path)
    return grid_of_records(records, DEGREES)


def _geometry(item: Item) -> dict[str, Any] | None:
    if point := (item if "lat" in item else item.get("center")):
        return {"type": "Point", "coordinates": _lon_lat(point)}
    line = [_lon_lat(vertex) if vertex else None for vertex in item.get("geometry") or ()]
    is_ring = len(line) > 3 and all(line) and line[0] == line[-1]
    if is_ring and "highway" not in (item.get("tags") or {}):
        return {"type": "Polygon", "coordinates": [line]}
    if stretches := _stretches(line):
        return {"type": "MultiLineString", "coordinates": stretches}
    if box := item.get("bounds"):
        middle = [(float(box[f"min{k}"]) + float(box[f"max{k}"])) / 2 for k in ("lon", "lat")]
        return {"type": "Point", "coordinates": middle}
    return None


def _lon_lat(point: Mapping[str, Any]) -> list[float]:
    return [float(point["lon"]), float(point["lat"])]
