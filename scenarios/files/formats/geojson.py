"""JSON: GeoJSON, ArcGIS's features, Overpass's elements, or a plain list of records."""

import json
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.files.formats.grid import (
    GEOMETRY,
    OFF_THE_GLOBE,
    Grid,
    Opening,
    Peeked,
    grid_of_records,
)
from scenarios.files.formats.osm import read_overpass
from scenarios.files.formats.text import read_text
from scenarios.files.spelling.words import as_text
from scenarios.keys.tables import TableSpec
from scenarios.limits import MOST_LOADED_BYTES
from scenarios.model.plane import BARE_METRES


def opened(file: Peeked) -> Opening:
    is_json = file.text.startswith((b"{", b"[{"))
    return read_json(file.path, file.spec, file.osm_key) if is_json else None


def read_json(path: Path, spec: TableSpec, osm_key: str = "") -> Grid:
    try:
        document = _parse(read_text(path, spec.encoding, MOST_LOADED_BYTES))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    try:
        if isinstance(document, list):
            return grid_of_records(list(map(_record, document)), None)
        if "elements" in document:
            return read_overpass(path, document, osm_key)
        return grid_of_records(list(map(_record, _features(document))), _crs(document))
    except (KeyError, TypeError, AttributeError):
        raise InputError(
            f"{path}: not GeoJSON: expected a FeatureCollection of Features, or a list of records"
        ) from None


def _parse(text: str) -> Any:
    """One value, or one on each line."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return [json.loads(line) for line in text.split("\n") if line.strip()]


def _features(document: dict[str, Any]) -> Any:
    if "features" in document:
        return document["features"]
    if "type" in document:
        return [document if document["type"] == "Feature" else {"geometry": document}]
    lists = [v for v in document.values() if isinstance(v, list) and v and isinstance(v[0], dict)]
    return lists[0] if len(lists) == 1 else None  # a portal's answer, as under "results"


def _record(item: dict[str, Any]) -> dict[str, Any]:
    nested = [key for key in ("properties", "attributes") if key in item]
    if nested and isinstance(item[nested[0]], dict | None):
        beside = {"id": item["id"]} if "id" in item else {}
        fields = beside | (item[nested[0]] or {})
    else:
        is_feature = item.get("type") == "Feature"
        fields = {
            k: v for k, v in item.items() if k != "geometry" and (k == "id" or not is_feature)
        }
    return fields | ({GEOMETRY: item["geometry"]} if "geometry" in item else {})


def _crs(document: dict[str, Any]) -> str | None:
    named = (document.get("crs") or {}).get("properties", {})
    esri = document.get("spatialReference") or {}
    code = named.get("code") or esri.get("latestWkid") or esri.get("wkid")
    authority = "ESRI" if isinstance(code, int) and code > 32767 else "EPSG"
    crs = as_text(named.get("name") or (code and f"{authority}:{code}"))
    return BARE_METRES if crs.startswith(OFF_THE_GLOBE) else crs or None
