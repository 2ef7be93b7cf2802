"""OpenStreetMap's tags and Overture's columns, in whatever format they were exported.

An export holds more than was asked for: parks beside buildings, and rivers beside streets.
"""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from planner.arrays import Flags
from scenarios.files.formats.grid import Row
from scenarios.files.spelling.words import as_text, is_blank, squash, words

if TYPE_CHECKING:
    from scenarios.files.tables.table import Table

_FOLDED = ("tags", "othertags", "alltags")
_HSTORE_PAIR = re.compile(r'"((?:[^"\\]|\\.)*+)" ?=> ?"((?:[^"\\]|\\.)*+)"')
_PRINTED_PAIR = re.compile(r"[{,] ?'?([\w:]++)'?(?:=|: )'?([^,'}]*+)")  # by Python or DuckDB
_USED_WHEN_FOLDED = re.compile(
    r"building(:(part|height|levels|levels:underground))?"
    r"|height|highway|location|layer|level|parking|tunnel|underground"
)

_OSM_IDS = {"osm_id", "osm_way_id", "osmid", "@id", "full_id"}
_OSM_KEYS = re.compile(r"(building|roof|addr):.+|leisure|natural|amenity|waterway")
_OVERTURE_COLUMNS = {
    *("sources", "subtype", "has_parts", "is_underground", "is_undergr", "num_floors", "roof_shape")
}
_USUAL_VALUES = {
    "building": words(
        "yes house residential detached apartments garage garages shed hut industrial commercial "
        "retail office school church roof warehouse terrace service parking construction"
    ),
    "highway": words("residential service footway track unclassified path tertiary primary"),
}
_NO = {"", *words("0 no false f none nan demolished destroyed razed collapsed proposed planned")}
_YES = {"1", "yes", "true", "t", "y"}
_BELOW_GROUND = re.compile(r"[-−]\d[\d.]*( ?; ?[-−]\d[\d.]*)*")  # and not -1;0;1
_TELLING = {
    *words("building buildingpart buildingp buildingid highway type theme subtype fclass"),
    *words("location layer level parking tunnel underground isunderground isundergr minheight"),
    *words("buildinglevels buildinglevelsunderground numfloors numfloorsunderground"),
}


def is_a_telling_tag(heading: str) -> bool:
    return squash(heading) in _TELLING


def unfolded(headings: list[str], rows: Iterator[Row]) -> tuple[list[str], Iterator[Row]]:
    """GDAL and others fold the tags into one column. The useful ones get columns of their own."""
    at = next((i for i, heading in enumerate(headings) if squash(heading) in _FOLDED), None)
    if at is None:
        return headings, rows
    tagged = [(number, cells, _useful_tags(cells[at])) for number, cells in rows]
    present = set(map(squash, headings))
    keys = sorted({key for *_, tags in tagged for key in tags if squash(key) not in present})
    width = len(headings)
    wider = ((number, [*cells[:width], *map(tags.get, keys)]) for number, cells, tags in tagged)
    return [*headings, *keys], wider


def _useful_tags(cell: Any) -> dict[str, Any]:
    """From a mapping, a list of pairs, JSON, PostgreSQL's hstore, or a mapping as printed."""
    pairs: Iterable[Any] = ()
    if isinstance(cell, str):
        pairs = _HSTORE_PAIR.findall(cell) or _PRINTED_PAIR.findall(cell)
        with suppress(ValueError, RecursionError):
            cell = json.loads(cell)
    if isinstance(cell, dict | list):
        pairs = cell.items() if isinstance(cell, dict) else cell
    pairs = ((p.get("key"), p.get("value")) if isinstance(p, dict) else p for p in pairs)
    pairs = (pair for pair in pairs if isinstance(pair, tuple | list) and len(pair) == 2)
    return {key: value for key, value in pairs if _USED_WHEN_FOLDED.fullmatch(str(key))}


class Tags:
    """Of a table that was read with its telling tags. Flags are by row."""

    def __init__(self, table: "Table"):
        self._table = table
        self._columns = {squash(table.header.headings[i]): i for i in table.extra_columns}
        headings = {heading.lower() for heading in table.header.headings}
        self._has_osm_ids = bool(headings & _OSM_IDS)
        self._has_osm_keys = any(map(_OSM_KEYS.fullmatch, headings))
        self._is_overture = len(headings & _OVERTURE_COLUMNS) > 1 or {"theme", "type"} <= headings

    @property
    def follow_a_known_schema(self) -> bool:
        """Then heights are in metres, and a roof's height is that of the roof alone."""
        return self._is_overture or self._has_osm_ids or self._is_osm_key("building")

    def _values(self, *keys: str) -> list[str]:
        """Of the first key that the table has, in lower case."""
        column = next((self._columns[key] for key in keys if key in self._columns), None)
        cells = [None] * len(self._table) if column is None else self._table.extra(column)
        return ["" if is_blank(cell) else as_text(cell).lower() for cell in cells]

    def _is_in(self, wanted: set[str], *keys: str) -> Flags:
        return np.array([value in wanted for value in self._values(*keys)], bool)

    def _is_osm_key(self, key: str) -> bool:
        """Elsewhere a column called "building" holds names, and an empty one means nothing."""
        has_its_values = not {"no", *_USUAL_VALUES[key]}.isdisjoint(self._values(key))
        return key in self._columns and (self._has_osm_ids or self._has_osm_keys or has_its_values)

    def streets(self) -> Flags:
        if self._is_osm_key("highway"):
            return ~self._is_in(_NO, "highway")
        is_no_road = self._is_in({"rail", "water"}, "subtype") & self._is_overture
        return ~is_no_road

    def buildings(self) -> Flags:
        """Whole ones, and not their parts."""
        if self._is_osm_key("building"):
            return ~self._is_in(_NO, "building")
        if (in_class := self._is_in({"building"}, "fclass")).any():  # Geofabrik's extracts
            return in_class
        has_its_types = "theme" in self._columns or self._is_in({"building"}, "type").any()
        if self._is_overture and has_its_types:
            return self._is_in({"", "building", "feature"}, "type") & ~self.building_parts()
        return ~self.building_parts()

    def building_parts(self) -> Flags:
        is_tagged = ~self._is_in(_NO, "buildingpart", "buildingp")
        if self._is_osm_key("building"):
            return is_tagged & self._is_in(_NO, "building")
        has_a_parent = ~self._is_in({""}, "buildingid") & self._is_in({""}, "type")
        return is_tagged | self._is_in({"building_part"}, "type") | has_a_parent & self._is_overture

    def underground(self, has_a_height: Flags) -> Flags:
        """A low layer or a basement alone says so only of what has no height above the ground."""
        is_said = self._is_in({"underground", "underwater"}, "location")
        is_said |= self._is_in(_YES, "isunderground", "isundergr", "underground")
        if not self.follow_a_known_schema:
            return is_said
        is_parking_below = self._is_in({"underground"}, "parking")
        is_said |= self._is_in({"underground"}, "building")
        is_said |= is_parking_below & self._is_in({"parking"}, "building")  # whose levels go down
        is_low = np.array(
            [bool(_BELOW_GROUND.fullmatch(v)) for v in self._values("layer", "level")]
        )
        only_basements = self._is_in({"0"}, "buildinglevels", "numfloors") & ~self._is_in(
            _NO, "buildinglevelsunderground", "numfloorsunderground"
        )
        is_hinted = is_low | only_basements | is_parking_below | self._is_in(_YES, "tunnel")
        is_below: Flags = is_said | is_hinted & ~has_a_height
        return is_below
