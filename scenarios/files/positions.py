"""Positions in any usual notation: degrees, degrees-minutes-seconds, WKT, GeoJSON, or x and y."""

import json
import re
from typing import Any, NamedTuple

import numpy as np
import shapely

from planner.arrays import Flags, Floats
from scenarios.errors import InputError
from scenarios.files.containers import GEOMETRY
from scenarios.files.table import Table
from scenarios.files.words import as_figures, as_text, is_blank, squash
from scenarios.limits import MOST_METRES
from scenarios.plane import BARE_METRES, DEGREES, is_geographic, to_degrees

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"([NSEW+-])?\s*{_NUMBER}\s*(?:[°ºD:]|([NSEW])|\s)?\s*(?:{_NUMBER}\s*['′’M:\s]?\s*)?"
    rf"(?:{_NUMBER}\s*(?:\"|″|”|''|′′)?)?\s*([NSEW])?"
)
_SECONDS_AS_S = re.compile(r"(M\s*[\d.,]+)S")  # as in 48d51m30s, where it does not mean south
_PAIR_SPLITS = (r"\s*[;/|]\s*", r",\s+", r",", r"(?<=[NS])\s+", r"\s+(?=[EW]\s*\d)", r"\s+")


class Positions(NamedTuple):
    """A pair for each row, NaN where it has none: longitude and latitude, or else bare metres."""

    pairs: Floats
    in_degrees: bool

    @property
    def known(self) -> Flags:
        return ~np.isnan(self.pairs[:, 0] + self.pairs[:, 1])


def position_roles(table: Table) -> tuple[str, ...]:
    """The columns that say where rows are. The user's choice wins, then geometry, then degrees."""
    kinds = [("lat", "lon"), ("position",), ("x", "y")]
    if "position" in table and table.heading("position") == GEOMETRY:
        kinds.insert(0, ("position",))
    elif "position" in table and table.first_rows:
        cells = (row[table.columns["position"]] for row in table.first_rows)
        if not any(_pair(cell, False) for cell in cells if not is_blank(cell)) and "x" in table:
            kinds.remove(("position",))  # an address, say
    present = [kind for kind in kinds if all(role in table for role in kind)]
    return min(present, key=lambda kind: not any(map(table.spec.columns.get, kind)), default=())


def read_positions(table: Table, default_crs: str | None) -> Positions:
    """`default_crs` is what x and y are in where neither the file nor its own settings say."""
    roles = position_roles(table)
    if not roles:
        lone = [role for role in ("lat", "lon", "x", "y") if role in table]
        other = {"lat": "lon", "lon": "lat", "x": "y", "y": "x"}[lone[0]] if lone else "lat"
        raise table.missing(other if lone else "a position (lat and lon, or x and y)", other)
    crs = table.spec.crs or table.grid.crs
    if roles == ("lat", "lon"):
        pairs = np.array([_angles(table, "lon"), _angles(table, "lat")], dtype=float).T
        crs = DEGREES
    elif roles == ("x", "y"):
        crs = crs or default_crs
        read = (lambda role: _angles(table, role)) if crs and is_geographic(crs) else table.numbers
        pairs = np.array([read("x"), read("y")], dtype=float).T
        _refuse_degrees_as_metres(table, pairs, crs)
    else:
        pairs = _combined(table)
        crs = (
            DEGREES if _fit_degrees(pairs) and (not crs or _are_text_pairs(table)) else crs
        ) or default_crs
    return _located(table, pairs, crs, roles)


def crs_of_shapes(table: Table, pairs: Floats, default_crs: str | None) -> str | None:
    return table.spec.crs or table.grid.crs or (DEGREES if _fit_degrees(pairs) else default_crs)


def _located(table: Table, pairs: Floats, crs: str | None, roles: tuple[str, ...]) -> Positions:
    pairs = pairs.reshape(-1, 2)
    known = Positions(pairs, False).known
    in_degrees = crs not in (None, BARE_METRES)
    if crs and in_degrees:
        pairs = to_degrees(pairs, crs, str(table.path))
        pairs[~known | (pairs == 0).all(axis=1)] = np.nan  # 0, 0 is how registers write "unknown"
    beyond = np.abs(pairs) > ((360, 90) if in_degrees else MOST_METRES)
    for i, axis in np.argwhere(beyond)[:1]:
        role = roles[0] if len(roles) == 1 else {"lat": ("lon", "lat"), "x": roles}[roles[0]][axis]
        fix = "are the two swapped, or in metres? Set columns or crs" if in_degrees else "check it"
        raise table.error(i, role, f"lies off the globe: {fix}")
    if in_degrees:
        pairs[:, 0] = np.where(pairs[:, 0] > 180, pairs[:, 0] - 360, pairs[:, 0])
    return Positions(pairs, in_degrees)


def _fit_degrees(pairs: Floats) -> bool:
    return not (np.abs(pairs) > 360).any()


def _are_text_pairs(table: Table) -> bool:
    return all(
        isinstance(c, str) and not c.lstrip()[:1].isalpha() for c in table.cells["position"][:20]
    )


def _refuse_degrees_as_metres(table: Table, pairs: Floats, crs: str | None) -> None:
    known = np.flatnonzero(Positions(pairs.reshape(-1, 2), False).known)
    if crs == BARE_METRES or (crs and is_geographic(crs)) or not len(known):
        return
    values = pairs[known]
    span = np.minimum(np.ptp(values, axis=0), np.ptp(values % 360, axis=0))
    finer_than_a_decimetre = (np.abs(values * 10 - np.round(values * 10)) > 1e-6).any()
    if (np.abs(values) <= 180).all() and (span < 15).all() and finer_than_a_decimetre:
        fix = f'set crs = "{DEGREES}" if so, or crs = "{BARE_METRES}" if they are metres'
        raise table.error(known[0], "x", f"and its y look like degrees; {fix}")


def read_angle(cell: object) -> float | None:
    """Degrees, from 48.85, "48,85", "48°51'N" or "20E47'02". None if it is not an angle."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    try:
        value = float(str(cell).replace(",", ".").replace("_", "?"))
    except ValueError:
        match = _SEXAGESIMAL.fullmatch(_SECONDS_AS_S.sub(r'\1"', as_figures(cell).upper()))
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


def _angles(table: Table, role: str) -> list[float | None]:
    angles = [None if is_blank(cell) else read_angle(cell) for cell in table.cells[role]]
    other_axis = set("EW" if role in ("lat", "y") else "NS")
    for i, (angle, cell) in enumerate(zip(angles, table.cells[role], strict=True)):
        if angle is None and not is_blank(cell):
            words = re.findall("[A-Z]+", as_text(cell).upper())
            hint = "; O is east in German and west in French, so write E or W" * ("O" in words)
            raise table.error(i, role, f"is not a number of degrees{hint}")
        if isinstance(cell, str) and other_axis & set(cell) and not re.search(r"\dE[+-]", cell):
            raise table.error(i, role, "belongs to the other axis; swap lat and lon under columns")
    return angles


def _combined(table: Table) -> Floats:
    lon_first = squash(table.heading("position")).startswith(("lon", "lng"))
    pairs = np.full((len(table), 2), np.nan)
    for i, cell in enumerate(table.cells["position"]):
        if not is_blank(cell):
            pair = _pair(cell, lon_first)
            if pair is None:
                raise table.error(i, "position", "is not a position")
            pairs[i] = pair
    return pairs


def _pair(cell: Any, lon_first: bool) -> tuple[float, float] | None:
    """East and north: the centre of a shape, or a text such as "48.85, 2.35"."""
    is_point = isinstance(cell, dict) and cell.get("type") == "Point"
    if is_point and isinstance(given := cell.get("coordinates"), list) and len(given) > 1:
        east, north = map(read_angle, given[:2])
        return None if east is None or north is None else (east, north)
    shape = read_shape(cell)
    if shape is not None:
        return _centre(shape)
    for split in _PAIR_SPLITS:
        halves = re.split(split, as_text(cell).strip("()[] "))
        if len(halves) == 2:
            first, second = map(read_angle, halves)
            if first is not None and second is not None:
                east_first = lon_first or abs(first) > 360 or bool(set("EW") & set(halves[0]))
                return (first, second) if east_first else (second, first)
    return None


def read_shape(cell: Any) -> Any:
    """A Shapely geometry from WKB, WKT or GeoJSON, or None."""
    if isinstance(cell, bytes):
        return shapely.from_wkb(cell, on_invalid="ignore")
    text = json.dumps(cell) if isinstance(cell, dict) else as_text(cell)
    if text.startswith("{"):
        try:
            return shapely.geometry.shape(json.loads(text))
        except (ValueError, TypeError, LookupError, AttributeError, shapely.errors.ShapelyError):
            return None
    return (
        shapely.from_wkt(re.sub(r"^SRID=\d+;", "", text), on_invalid="ignore")
        if text[:4].isalpha()
        else None
    )


def _centre(shape: Any) -> tuple[float, float]:
    if shape.is_empty:
        return np.nan, np.nan
    west, _, east, _ = shape.bounds
    if -180 <= west < -150 and 150 < east <= 180:  # it straddles the 180th meridian
        shape = shapely.transform(shape, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    return shape.centroid.x, shape.centroid.y


def check_same_kind(in_degrees: bool, others_in_degrees: bool, where: str, others: str) -> None:
    if in_degrees != others_in_degrees:
        globe, bare = (where, others) if in_degrees else (others, where)
        raise InputError(
            f"{globe} is placed on the globe, but {bare} has bare metres; "
            'say what its x and y are in, as in crs = "EPSG:2154"'
        )
