"""OpenStreetMap's binary extracts, as the elements that its other formats give.

GDAL reads them too, but closes a footprint that the extract's edge has cut, and does not say so.
"""

from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.files.formats.grid import Grid, Opening, Peeked, missing_extra
from scenarios.files.formats.osm import Item, grid_of_items, keys_for, whole_shapes
from scenarios.files.formats.text import check_bytes, plain_file
from scenarios.limits import MOST_LOADED_BYTES


def opened(file: Peeked) -> Opening:
    return read_osm_pbf(file.path, file.osm_key) if file.head[6:15] == b"OSMHeader" else None


def read_osm_pbf(path: Path, key: str) -> Grid:
    """The shapes that have the tag `key`. Without one, the nodes that have any tag."""
    try:
        import osmium
    except ImportError:
        raise missing_extra(path, "OpenStreetMap's .pbf files", "osmium") from None
    check_bytes(path, path.stat().st_size, MOST_LOADED_BYTES)
    try:
        with plain_file(path, MOST_LOADED_BYTES) as plain:
            items = _items(osmium, osmium.io.File(str(plain.resolve()), "pbf"), key)
    except (RuntimeError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    return whole_shapes(path, items, key) if key else grid_of_items(path, items)


def _items(osmium: Any, file: Any, key: str) -> list[Item]:
    osm, filters = osmium.osm, osmium.filter
    if not key:
        nodes = osmium.FileProcessor(file, osm.NODE).with_filter(filters.EmptyTagFilter())
        return [_item(node, "node", lon=node.lon, lat=node.lat) for node in nodes]
    keys = keys_for(key)
    relations = osmium.FileProcessor(file, osm.RELATION).with_filter(filters.KeyFilter(*keys))
    items = [_item(found, "relation", members=_members(found)) for found in relations]
    parts = {member["ref"] for item in items for member in item["members"]}
    ways = osmium.FileProcessor(file, osm.NODE | osm.WAY).with_locations()
    return items + [
        _item(way, "way", geometry=list(map(_vertex, way.nodes)))
        for way in ways.with_filter(filters.EntityFilter(osm.WAY))
        if way.id in parts or any(name in way.tags for name in keys)
    ]


def _item(element: Any, kind: str, **more: Any) -> Item:
    return {"type": kind, "id": element.id, "tags": dict(element.tags), **more}


def _members(relation: Any) -> list[Item]:
    return [
        {"type": "way", "ref": m.ref, "role": m.role} for m in relation.members if m.type == "w"
    ]


def _vertex(node: Any) -> dict[str, float] | None:
    return {"lon": node.lon, "lat": node.lat} if node.location.valid() else None
