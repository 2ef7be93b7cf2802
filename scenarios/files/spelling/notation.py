"""The ways in which one cell gives an angle, a position or a shape."""

import json
import math
import re
import struct
from typing import Any, Literal, NamedTuple

import numpy as np
import shapely

from scenarios.files.spelling.words import as_figures, as_text

# These patterns see single spaces only: on a long run, several would backtrack for hours.
_NUMBER = r"(\d++(?:[.,]\d++)?)"  # possessive, or the 30 of 48°30" would be cut into 3' 0"
_SEXAGESIMAL = re.compile(
    rf"([NSEW+-])?\s*{_NUMBER}\s*(?:[°º˚D:]|([NSEW])|\s)?\s*(?:{_NUMBER}\s*['′’M:\s]?\s*)?"
    rf"(?:{_NUMBER}\s*(?:\"|″|”|''|′′|’’)?)?\s*([NSEW])?"
)
_SECONDS_AS_S = re.compile(r"(M\s*[\d.,]+)S")  # as in 48d51m30s, where it does not mean south
_PACKED = re.compile(r"^(\d{2,3})(\d\d)(\d\d(?:[.,]\d+)?) ?([NSEW])$")  # as in 485130N
_NMEA = re.compile(r"^(\d{2,3})(\d\d[.,]\d+) ?([NSEW])$")  # as in 4851.500N
_DASHED = re.compile(r"(?<=\d)-(\d\d?)-(?=\d)")  # as in 48-51-30N
_PAIR_SPLITS = [
    re.compile(split, re.I)
    for split in (
        *(r" ?[;/|] ?", ", ", ","),
        *(r"(?<=[NS]) ", r" (?=[EW] ?\d)", r"(?<=[EW]) ", r" (?=[NS] ?\d)", " "),
    )
]

_DECIMAL = r"([-+]?\d+\.\d+)"
_QUOTE = re.compile(r"(?<!\d)['\"]|['\"](?!\d)")
_WITH_ALTITUDE = re.compile(rf"{_DECIMAL}\s*,\s*{_DECIMAL}\s*,\s*[-+]?[\d.]+")
_IN_A_TEXT = re.compile(rf"(?:\(\s*|geo:|[@=]){_DECIMAL}°?\s*,\s*{_DECIMAL}")
_WKT_AT_THE_END = re.compile(r"POINT\s*\([^()]*\)$")
_KEYED_ANGLE = (
    r"[-+]?[\d.,]*\d(?:e[-+]?\d+)?"
    r"(?: ?°(?: ?[\d.,]+['′’](?: ?[\d.,]+(?:[\"″”]|''))?)?)?"
    r"(?: ?(?-i:[NSEW])\b(?! ?[:=]))?"  # a hemisphere, unless the letter is the next key
)
_KEYED = [
    [re.compile(rf"\b(?:{key})['\"]? ?[:=] ?['\"]?({_KEYED_ANGLE})", re.I) for key in keys]
    for keys in (("lon|lng|long|longitude", "lat|latitude"), ("x", "y"))
]
_SRID = re.compile(r"SRID=(\d+);\s*", re.I)
_HEX_WKB = re.compile(r"(?:\\x)?(0[01][0-9a-f]{40,})", re.I)
_CURVED = re.compile("CIRCULAR|CURVE|SURFACE")  # GEOS reads these, but Shapely cannot hold them
_CELL_SIZE = r"([1-9]\d{0,8})(k?m)"
_INSPIRE_CELL = re.compile(rf"(?:[A-Z]{{2}}_)?CRS(\d+)RES{_CELL_SIZE}N(\d+)E(\d+)", re.I)
_SHORT_CELL = re.compile(rf"{_CELL_SIZE}(?=.*N(\d+))(?=.*E(\d+))[NE]\d+[NE]\d+", re.I)
EUROPEAN_GRID = "EPSG:3035"

LARGEST_COORDINATE = 1e100  # a centroid takes its cube, which must not overflow
_DEEPEST_SHAPE = 32  # GEOS recurses without a limit, and a full stack kills the process
_WKB_POINT, _WKB_LINE, _WKB_POLYGON, _WKB_COLLECTION = 1, 2, 3, 7
_WKB_HAS_Z, _WKB_HAS_M, _WKB_HAS_SRID = 1 << 31, 1 << 30, 1 << 29


class Reading(NamedTuple):
    """Two coordinates. A "pair" or a "list" has them as written; in the rest, east is first."""

    first: float
    second: float
    form: Literal["pair", "list", "address", "named", "shape", "cell"]
    crs: str | None = None


class _Angle(NamedTuple):
    degrees: float
    axis: Literal["lat", "lon"] | None = None  # if a hemisphere's letter tells


def read_angle(cell: object) -> float | None:
    """Degrees, from 48.85, "48,85", "48°51'N" or "20E47'02". None if it is not an angle.

    A float that is NaN stays so: typed columns mark a missing value by it.
    """
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return None if abs(cell) >= LARGEST_COORDINATE else float(cell)
    try:
        degrees = _decimal(str(cell))
    except ValueError:
        angle = _angle(_single_spaced(cell))
        return angle.degrees if angle else None
    return degrees if abs(degrees) < LARGEST_COORDINATE else None


def _single_spaced(cell: object) -> str:
    return " ".join(as_figures(cell).split())


def _decimal(text: str) -> float:
    return float(text.replace(",", ".").replace("_", "?"))  # Python would read 1_0


def _angle(text: str) -> _Angle | None:
    try:
        angle: _Angle | None = _Angle(_decimal(text))
    except ValueError:
        angle = _sexagesimal(text.strip().upper())
    return angle if angle and abs(angle.degrees) < LARGEST_COORDINATE else None


def _sexagesimal(text: str) -> _Angle | None:
    text = _SECONDS_AS_S.sub(r'\1"', text)
    text = _NMEA.sub(r"\1 \2\3", _PACKED.sub(r"\1 \2 \3\4", text))
    if not (match := _SEXAGESIMAL.fullmatch(_DASHED.sub(r" \1 ", text))):
        return None
    before, *texts, after = match.groups()
    between = texts.pop(1)
    degrees, minutes, seconds = (_decimal(text or "0") for text in texts)
    signs = {before, between, after}
    letters = signs & set("NSEW")
    if minutes >= 60 or seconds > 60 or len(letters) > 1:
        return None
    if (any(texts[1:]) and not degrees.is_integer()) or (seconds and not minutes.is_integer()):
        return None  # only the last part may have a fraction
    value = (degrees + minutes / 60 + seconds / 3600) * (-1 if signs & set("SW-") else 1)
    if not letters:
        return _Angle(value)
    return _Angle(value, "lat" if letters & set("NS") else "lon")


def read_position(cell: Any) -> Reading | None:
    """From a shape, a grid cell's code, a pair of numbers, or a text that holds one.

    An empty shape is at NaN, which stands for a row with no position.
    """
    is_point = isinstance(cell, dict) and cell.get("type") == "Point"
    if is_point and isinstance(given := cell.get("coordinates"), list) and len(given) > 1:
        east, north = map(read_angle, given[:2])
        return None if east is None or north is None else Reading(east, north, "shape")
    if (shape := read_shape(cell)) is not None:
        return Reading(*_centre(shape), "shape", crs_of(shape))
    text = _single_spaced(cell)
    found = _pair(text) or _grid_cell(text) or _keyed(text) or _in_a_text(text)
    if found and (
        abs(found.first) >= LARGEST_COORDINATE or abs(found.second) >= LARGEST_COORDINATE
    ):
        return None
    return found


def _pair(text: str) -> Reading | None:
    if text.startswith("c("):  # as R writes a point
        text = f"[{text[2:]}"
    inside = text.strip("()[] ")
    if triple := _WITH_ALTITUDE.fullmatch(inside):
        return Reading(float(triple[1]), float(triple[2]), "list")
    is_list = text.startswith("[")
    if is_list:  # its items may be quoted; a mark between two digits is that of the minutes
        inside = " ".join(_QUOTE.sub("", inside).split())
    for split in _PAIR_SPLITS:
        halves = split.split(inside, maxsplit=2)
        if len(halves) != 2:
            continue
        first, second = map(_angle, halves)
        if first is None or second is None or (first.axis and first.axis == second.axis):
            continue
        if first.axis == "lon" or second.axis == "lat":
            return Reading(first.degrees, second.degrees, "named")
        if first.axis or second.axis:
            return Reading(second.degrees, first.degrees, "named")
        return Reading(first.degrees, second.degrees, "list" if is_list else "pair")
    return None


def _grid_cell(text: str) -> Reading | None:
    """The code gives the south-west corner. A short one drops as many zeros as the size has."""
    if long := _INSPIRE_CELL.fullmatch(text):
        code, size, unit, north, east = long.groups()
    elif short := _SHORT_CELL.fullmatch(text):
        code, (size, unit, north, east) = None, short.groups()
    else:
        return None
    size_m = int(size) * (1000 if unit.lower() == "km" else 1)
    step_m = 1 if code else 10 ** (len(str(size_m)) - len(str(size_m).rstrip("0")))
    east_m, north_m = (float(corner) * step_m + size_m / 2 for corner in (east, north))
    return Reading(east_m, north_m, "cell", code and f"EPSG:{code}")


def _keyed(text: str) -> Reading | None:
    for keys in _KEYED:
        east, north = (read_angle(m[1]) if (m := key.search(text)) else None for key in keys)
        if east is not None and north is not None:
            return Reading(east, north, "named")
    return None


def _in_a_text(text: str) -> Reading | None:
    if found := _IN_A_TEXT.findall(text):
        lat, lon = map(float, found[-1])
        return Reading(lon, lat, "address")
    point = _WKT_AT_THE_END.search(text)
    shape = read_shape(point[0]) if point else None
    return None if shape is None else Reading(*_centre(shape), "address")


def read_shape(cell: Any) -> Any:
    """A Shapely geometry from WKB, WKT, their extended forms or GeoJSON, or None.

    Its coordinates are finite. A point at NaN is an empty one, as WKB has it.
    """
    try:
        with np.errstate(all="ignore"):
            shape = _parse_shape(cell)
    except (
        *(ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError),
        shapely.errors.ShapelyError,
    ):
        return None
    if shape is None:
        return None
    farthest = np.abs(shapely.get_coordinates(shape)).max(initial=0)
    if math.isnan(farthest) and shape.geom_type == "Point":
        return shapely.set_srid(shapely.Point(), shapely.get_srid(shape))
    return shape if farthest < LARGEST_COORDINATE else None


def _parse_shape(cell: Any) -> Any:
    if isinstance(cell, bytes):
        return _from_wkb(cell)
    text = json.dumps(cell, default=str) if isinstance(cell, dict) else as_text(cell)
    if text.startswith("{"):
        if text.startswith("{'"):  # as Python prints it
            text = text.translate(str.maketrans("'()", '"[]'))
        return shapely.geometry.shape(json.loads(text))
    if hexadecimal := _HEX_WKB.fullmatch(text):
        return _from_wkb(bytes.fromhex(hexadecimal[1]))
    if srid := _SRID.match(text):
        return shapely.set_srid(_from_wkt(text[srid.end() :]), int(srid[1][:9]))
    return _from_wkt(text) if text[:4].isalpha() else None


def _from_wkt(text: str) -> Any:
    if not text.isascii() or "\0" in text or _CURVED.search(text.upper()):
        return None
    if text.count("(") > _DEEPEST_SHAPE:
        codes = np.frombuffer(text.encode(), np.uint8)
        brackets = codes[(codes == ord("(")) | (codes == ord(")"))]
        if np.where(brackets == ord("("), 1, -1).cumsum().max() > _DEEPEST_SHAPE:
            return None
    return shapely.from_wkt(text, on_invalid="ignore")


def _from_wkb(wkb: bytes) -> Any:
    try:
        is_safe = _is_straight_and_shallow(wkb)
    except (struct.error, LookupError):  # cut short, or in no byte order
        return None
    return shapely.from_wkb(wkb, on_invalid="ignore") if is_safe else None


def _is_straight_and_shallow(wkb: bytes) -> bool:
    """Walks the headers of its parts, and steps over their coordinates."""
    at, parts_left = 0, [1]  # at each depth
    while parts_left:
        if not parts_left[-1]:
            parts_left.pop()
            continue
        parts_left[-1] -= 1
        integer = (">I", "<I")[wkb[at]]
        (code,) = struct.unpack_from(integer, wkb, at + 1)
        at += 9 if code & _WKB_HAS_SRID else 5
        thousands, kind = divmod(code & 0xFFFF, 1000)  # ISO adds 1000 for Z, and 2000 for M
        has_z = bool(code & _WKB_HAS_Z) or thousands in (1, 3)
        has_m = bool(code & _WKB_HAS_M) or thousands in (2, 3)
        vertex_bytes = 8 * (2 + has_z + has_m)
        if not _WKB_POINT <= kind <= _WKB_COLLECTION or len(parts_left) > _DEEPEST_SHAPE:
            return False
        if kind == _WKB_POINT:
            at += vertex_bytes
            continue
        (count,) = struct.unpack_from(integer, wkb, at)
        at += 4
        if kind == _WKB_LINE:
            at += count * vertex_bytes
        elif kind == _WKB_POLYGON:
            for _ in range(count):
                at += 4 + struct.unpack_from(integer, wkb, at)[0] * vertex_bytes
        else:
            parts_left.append(count)
    return True


def crs_of(shape: Any) -> str | None:
    srid = shapely.get_srid(shape)
    return f"EPSG:{srid}" if srid > 0 else None


def _centre(shape: Any) -> tuple[float, float]:
    if shape.is_empty:
        return np.nan, np.nan
    if shape.geom_type == "GeometryCollection":  # a point among outlines marks the place itself
        points = [part for part in shape.geoms if part.geom_type == "Point" and not part.is_empty]
        shape = points[0] if len(points) == 1 else shape
    west, _, east, _ = shape.bounds
    if -180 <= west < -150 and 150 < east <= 180:  # it straddles the 180th meridian
        shape = shapely.transform(shape, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    return shape.centroid.x, shape.centroid.y
