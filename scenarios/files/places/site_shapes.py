"""Maps of sites also draw links, sectors and coverage, and the middle of those is no site."""

import logging
from typing import Any

import numpy as np
import shapely

from planner.arrays import Flags, Floats
from scenarios.errors import InputError, counted, some_of
from scenarios.files.places.positions import Positions, position_roles, read_positions
from scenarios.files.places.shapes import read_outlines
from scenarios.files.spelling.notation import read_shape
from scenarios.files.tables.table import Table
from scenarios.files.tables.vocabulary import SECTOR_ROLES
from scenarios.model.plane import Plane, in_space

log = logging.getLogger("scenarios")

_POINT, _LINE, _POLYGON = range(3)  # Shapely's dimensions
_WIDEST_ROOF_M, _NARROWEST_WEDGE_M = 500.0, 50.0
_ROUND_WITHIN = 0.02  # of a wedge's radius


def read_site_positions(table: Table, default_crs: str | None) -> Positions:
    """A row that draws something else has no position."""
    positions = read_positions(table, default_crs)
    if position_roles(table) != ("position",) or "weight" in table:
        return positions
    kinds = np.array([_dimensions(cell) for cell in table.cells["position"]], int)
    if not (kinds > _POINT).any():
        return positions
    pairs, in_degrees = positions
    outlines = read_outlines(table, default_crs).parts
    widths_m = _widths_m(outlines, in_degrees)
    tells_sectors = any(map(table.cells.get, SECTOR_ROLES))
    tips = np.array([_tip(outline, in_degrees) for outline in outlines])
    is_wedge = ~np.isnan(tips[:, 0]) & (widths_m > _NARROWEST_WEDGE_M * (not tells_sectors))
    is_drawn = kinds > _POINT
    if not is_drawn.all():
        is_beside = (kinds == _LINE) | (widths_m > _WIDEST_ROOF_M)
        is_beside = is_drawn & np.where(is_wedge, not tells_sectors, is_beside)
        _say(table, is_beside, "lines or wide polygons among the points, which place no site")
        pairs[is_beside], is_drawn[is_beside] = np.nan, False

    stated = _stated(table, default_crs, positions)
    off_m = np.linalg.norm(in_space(stated, in_degrees) - in_space(pairs, in_degrees), axis=1)
    has_own = is_drawn & (off_m <= np.where(kinds == _LINE, np.inf, widths_m))
    _say(table, has_own, "lines or polygons, placed by their lat and lon", logging.INFO)
    pairs[has_own], is_drawn[has_own] = stated[has_own], False
    table.placed_by = ("lat", "lon") if has_own.any() else ()

    is_wedge &= is_drawn
    _say(table, is_wedge, "polygons that look like sectors' wedges, each placed at its tip")
    pairs[is_wedge], is_drawn[is_wedge] = tips[is_wedge], False
    _say(
        table,
        is_drawn & (tells_sectors | (kinds == _LINE)),
        "lines or polygons, each of which counts as its middle. If they draw sectors or links, "
        "give the masts' own positions in columns lat and lon",
    )
    return positions


def _say(table: Table, rows: Flags, what: str, level: int = logging.WARNING) -> None:
    if numbers := [table.numbers_in_file[i] for i in np.flatnonzero(rows)]:
        some = counted(len(numbers), table.grid.unit)
        log.log(level, "%s: %s (%s): %s", table.path, some, some_of(numbers), what)


def _dimensions(cell: Any) -> int:
    """A point beside an outline marks the place itself. So does any cell that is no shape."""
    shape = None if isinstance(cell, dict) and cell.get("type") == "Point" else read_shape(cell)
    if shape is None or shape.is_empty:
        return _POINT
    kinds = shapely.get_dimensions(shapely.get_parts(shape))
    return _POINT if (kinds == _POINT).any() else int(kinds.max())


def _stated(table: Table, default_crs: str | None, drawn: Positions) -> Floats:
    """What the columns lat and lon say, if they can be read."""
    has_both = "lat" in table and "lon" in table
    if drawn.in_degrees and has_both and "position" not in table.spec.columns:
        try:
            return read_positions(table, default_crs, ("lat", "lon")).pairs
        except InputError as error:
            log.warning("%s; the shapes give the positions", error)
    return np.full_like(drawn.pairs, np.nan)


def _widths_m(outlines: Any, in_degrees: bool) -> Floats:
    low, high = np.hsplit(shapely.bounds(outlines), 2)
    widths_m: Floats = np.linalg.norm(
        in_space(high, in_degrees) - in_space(low, in_degrees), axis=1
    )
    return widths_m


def _tip(outline: Any, in_degrees: bool) -> Floats:
    """The corner from which all the others are equally far, on the ground or as drawn, or NaN."""
    corners: Floats = np.unique(shapely.get_coordinates(outline), axis=0)  # wedges may share a tip
    if not 3 <= len(corners) <= 100:
        return np.full(2, np.nan)
    views = [corners, Plane.around(corners).to_metres(corners)] if in_degrees else [corners]
    for xy in views:
        radii = np.sort(np.linalg.norm(xy[:, None] - xy, axis=2), axis=1)[:, 1:]
        if (is_tip := radii[:, 0] >= (1 - _ROUND_WITHIN) * radii[:, -1]).any():
            tip: Floats = corners[is_tip.argmax()]
            return tip
    return np.full(2, np.nan)
