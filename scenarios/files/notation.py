"""The ways in which one cell gives an angle, a position or a shape."""

import json
import re
from typing import Any, Literal, NamedTuple

import numpy as np
import shapely

from scenarios.files.words import as_figures, as_text

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"([NSEW+-])?\s*{_NUMBER}\s*(?:[°º˚D:]|([NSEW])|\s)?\s*(?:{_NUMBER}\s*['′’M:\s]?\s*)?"
    rf"(?:{_NUMBER}\s*(?:\"|″|”|''|′′|’’)?)?\s*([NSEW])?"
)
_SECONDS_AS_S = re.compile(r"(M\s*[\d.,]+)S")  # as in 48d51m30s, where it does not mean south
_PACKED = re.compile(r"^(\d{2,3})(\d\d)(\d\d(?:[.,]\d+)?) ?([NSEW])$")  # as in 485130N
_NMEA = re.compile(r"^(\d{2,3})(\d\d[.,]\d+) ?([NSEW])$")  # as in 4851.500N
_DASHED = re.compile(r"(?<=\d)-(\d\d?)-(?=\d)")  # as in 48-51-30N
_PAIR_SPLITS = (r"\s*[;/|]\s*", r",\s+", r",", r"(?<=[NS])\s+", r"\s+(?=[EW]\s*\d)", r"\s+")

_DECIMAL = r"([-+]?\d+\.\d+)"
_WITH_ALTITUDE = re.compile(rf"{_DECIMAL}\s*,\s*{_DECIMAL}\s*,\s*[-+]?[\d.]+")
_IN_A_TEXT = re.compile(rf"(?:\(\s*|geo:|[@=]){_DECIMAL}°?\s*,\s*{_DECIMAL}")
_WKT_AT_THE_END = re.compile(r"POINT\s*\([^()]*\)$")
_KEYED = [
    [
        re.compile(rf"\b(?:{key})['\"]?\s*[:=]\s*['\"]?([-+]?[\d.]*\d(?:e[-+]?\d+)?)", re.I)
        for key in keys
    ]
    for keys in (("lon|lng|long|longitude", "lat|latitude"), ("x", "y"))
]
_SRID = re.compile(r"SRID=(\d+);\s*", re.I)
_HEX_WKB = re.compile(r"(?:\\x)?(0[01][0-9a-f]{40,})", re.I)
_INSPIRE_CELL = re.compile(r"(?:[A-Z]{2}_)?CRS(\d+)RES(\d+)(k?m)N(\d+)E(\d+)", re.I)
_SHORT_CELL = re.compile(r"(\d+)(k?m)(?=.*N(\d+))(?=.*E(\d+))[NE]\d+[NE]\d+", re.I)
EUROPEAN_GRID = "EPSG:3035"


class Reading(NamedTuple):
    """Two coordinates. A "pair" or a "list" has them as written; in the rest, east is first."""

    first: float
    second: float
    form: Literal["pair", "list", "address", "named", "shape", "cell"]
    crs: str | None = None


def read_angle(cell: object) -> float | None:
    """Degrees, from 48.85, "48,85", "48°51'N" or "20E47'02". None if it is not an angle."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    try:
        value = float(str(cell).replace(",", ".").replace("_", "?"))
    except ValueError:
        text = _SECONDS_AS_S.sub(r'\1"', as_figures(cell).upper())
        text = _NMEA.sub(r"\1 \2\3", _PACKED.sub(r"\1 \2 \3\4", text))
        match = _SEXAGESIMAL.fullmatch(_DASHED.sub(r" \1 ", text))
    else:
        return value if abs(value) < 1e300 else None
    if not match:
        return None
    before, *texts, after = match.groups()
    between = texts.pop(1)
    degrees, minutes, seconds = (float((text or "0").replace(",", ".")) for text in texts)
    if minutes >= 60 or seconds > 60 or (texts[1] and not degrees.is_integer()):
        return None
    negative = bool({before, between, after} & set("SW-"))
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if negative else 1)


def read_position(cell: Any) -> Reading | None:
    """From a shape, a grid cell's code, a pair of numbers, or a text that holds one."""
    is_point = isinstance(cell, dict) and cell.get("type") == "Point"
    if is_point and isinstance(given := cell.get("coordinates"), list) and len(given) > 1:
        east, north = map(read_angle, given[:2])
        return None if east is None or north is None else Reading(east, north, "shape")
    if (shape := read_shape(cell)) is not None:
        return Reading(*_centre(shape), "shape", crs_of(shape))
    text = as_figures(cell)
    return _pair(text) or _grid_cell(text) or _keyed(text) or _in_a_text(text)


def _pair(text: str) -> Reading | None:
    if text.startswith("c("):  # as R writes a point
        text = f"[{text[2:]}"
    inside = text.strip("()[] ")
    if triple := _WITH_ALTITUDE.fullmatch(inside):
        return Reading(float(triple[1]), float(triple[2]), "list")
    is_list = text.startswith("[")
    for split in _PAIR_SPLITS:
        halves = re.split(split, re.sub("['\"]", "", inside) if is_list else inside)
        if len(halves) == 2:
            first, second = map(read_angle, halves)
            if first is None or second is None:
                continue
            if set("EW") & set(halves[0]):
                return Reading(first, second, "named")
            if set("NS") & set(halves[0]):
                return Reading(second, first, "named")
            return Reading(first, second, "list" if is_list else "pair")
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
    """A Shapely geometry from WKB, WKT, their extended forms or GeoJSON, or None."""
    if isinstance(cell, bytes):
        return shapely.from_wkb(cell, on_invalid="ignore")
    text = json.dumps(cell, default=str) if isinstance(cell, dict) else as_text(cell)
    if text.startswith("{"):
        if text.startswith("{'"):  # as Python prints it
            text = text.translate(str.maketrans("'()", '"[]'))
        try:
            return shapely.geometry.shape(json.loads(text))
        except (ValueError, TypeError, LookupError, AttributeError, shapely.errors.ShapelyError):
            return None
    if hexadecimal := _HEX_WKB.fullmatch(text):
        return shapely.from_wkb(hexadecimal[1], on_invalid="ignore")
    if srid := _SRID.match(text):
        shape = shapely.from_wkt(text[srid.end() :], on_invalid="ignore")
        return shapely.set_srid(shape, int(srid[1][:9]))
    return shapely.from_wkt(text, on_invalid="ignore") if text[:4].isalpha() else None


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
