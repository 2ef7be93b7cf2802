"""OpenStreetMap's binary extracts, as the elements that its other formats give.

GDAL reads them too, but closes a footprint that the extract's edge has cut, and does not say so.
"""

from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.files.formats.grid import Grid, missing_extra
from scenarios.files.formats.osm import Item, grid_of_items, whole_shapes
from scenarios.files.text import check_bytes
from scenarios.limits import MOST_LOADED_BYTES


def read_osm_pbf(path: Path, key: str) -> Grid:
    """The shapes that have the tag `key`. Without one, the nodes that have any tag."""
    try:
        import osmium
    except ImportError:
        raise missing_extra(path, "OpenStreetMap's .pbf files", "osmium") from None
    check_bytes(path, path.stat().st_size, MOST_LOADED_BYTES)

    def elements(kinds: Any) -> Any:
        return osmium.FileProcessor(osmium.io.File(str(path.resolve()), "pbf"), kinds)

    try:
        if not key:
            nodes = elements(osmium.osm.NODE).with_filter(osmium.filter.EmptyTagFilter())
            return grid_of_items(path, [_item(n, "node", lon=n.lon, lat=n.lat) for n in nodes])
        relations = elements(osmium.osm.RELATION).with_filter(osmium.filter.KeyFilter(key))
        items = [_item(found, "relation", members=_members(found)) for found in relations]
        parts = {member["ref"] for item in items for member in item["members"]}
        ways = elements(osmium.osm.NODE | osmium.osm.WAY).with_locations()
        items += [
            _item(way, "way", geometry=list(map(_vertex, way.nodes)))
            for way in ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
            if key in way.tags or way.id in parts
        ]
    except (RuntimeError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    return whole_shapes(path, items, key)


def _item(element: Any, kind: str, **more: Any) -> Item:
    return {"type": kind, "id": element.id, "tags": dict(element.tags), **more}


def _members(relation: Any) -> list[Item]:
    return [
        {"type": "way", "ref": m.ref, "role": m.role} for m in relation.members if m.type == "w"
    ]


def _vertex(node: Any) -> dict[str, float] | None:
    return {"lon": node.lon, "lat": node.lat} if node.location.valid() else None
