"""Files of lines and polygons: streets, a boundary, an area to filter by."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from planner.arrays import Flags, Floats
from scenarios.errors import InputError
from scenarios.files.notation import crs_of, read_shape
from scenarios.files.positions import crs_of_shapes
from scenarios.files.table import Table, read_table
from scenarios.files.words import is_blank
from scenarios.keys.settings import TableSpec
from scenarios.model.plane import BARE_METRES, to_degrees

_COLLECTION = shapely.GeometryType.GEOMETRYCOLLECTION


class Shapes(NamedTuple):
    parts: Any  # an array of simple Shapely geometries, in degrees or else in bare metres
    in_degrees: bool
    mended: int = 0


class Area(NamedTuple):
    """A region. In degrees, longitudes run on past 180 where it straddles that meridian."""

    region: Any
    in_degrees: bool

    def holds(self, pairs: Floats) -> Flags:
        inside: Flags = shapely.intersects_xy(self.region, pairs[:, 0], pairs[:, 1])
        if self.in_degrees:
            inside |= shapely.intersects_xy(self.region, pairs[:, 0] + 360, pairs[:, 1])
        return inside


def read_shapes(path: Path, spec: TableSpec, default_crs: str | None, kind: str) -> Shapes:
    """`kind` is "LineString" or "Polygon". Other geometries in the file are passed over."""
    table = read_table(path, spec, ["position"], osm_key="highway" * (kind == "LineString"))
    table.require("position")
    shapes = []
    for i, cell in enumerate(table.cells["position"]):
        if not is_blank(cell):
            shapes.append(read_shape(cell))
            if shapes[-1] is None:
                raise table.error(i, "position", "is not a geometry")
    parts = [
        p
        for p in shapely.get_parts(shapely.get_parts(shapes))
        if p.geom_type == kind and not p.is_empty
    ]
    if not parts:
        raise InputError(f"{path}: holds no {kind}")
    return _located(table, parts, shapes, default_crs)


def _located(table: Table, parts: list[Any], shapes: list[Any], default_crs: str | None) -> Shapes:
    crs = crs_of_shapes(table, shapely.get_coordinates(parts), map(crs_of, shapes), default_crs)
    if crs is None or crs == BARE_METRES:
        return Shapes(np.array(parts), False)
    return Shapes(shapely.transform(parts, lambda xy: to_degrees(xy, crs, str(table.path))), True)


def read_outlines(table: Table, default_crs: str | None) -> Shapes:
    """Each row's polygons, mended, or None where it has none."""
    cells = table.cells.get("outline") or table.cells.get("position") or [None] * len(table)
    shapes = [None if is_blank(cell) else read_shape(cell) for cell in cells]
    corners, row = shapely.get_coordinates(shapes, return_index=True)
    for i in np.unique(row[~np.isfinite(corners).all(axis=1)]):
        shapes[i] = None
    present = [shape for shape in shapes if shape]
    mended = ~shapely.is_valid(shapes) & (shapely.get_dimensions(shapes) == 2)
    outlines = shapely.force_2d(shapes)
    outlines[~(shapely.area(outlines) > 0)] = None
    for i in np.flatnonzero(mended | (shapely.get_type_id(shapes) == _COLLECTION)):
        outlines[i] = _polygons_of(shapely.force_2d(shapes[i]))
    return _located(table, list(outlines), present, default_crs)._replace(mended=int(mended.sum()))


def _polygons_of(shape: Any) -> Any:
    """Its parts are mended one by one: together, their overlap would become a hole."""
    whole = shapely.make_valid(shapely.get_parts(shapely.get_parts(shape)))
    parts = shapely.get_parts(shapely.get_parts(whole))
    return shapely.union_all(parts[shapely.area(parts) > 0]) or None


def area_of(folder: Path, spec: TableSpec, default_crs: str | None) -> Area | None:
    """The one to which a table is cut."""
    region = spec.area or spec.boundary
    return read_area(region, folder, spec.crs or default_crs) if region else None


def read_area(
    area: TableSpec | str | tuple[float, float, float, float], folder: Path, default_crs: str | None
) -> Area:
    """A file of polygons, or a box: west, south, east, north."""
    if isinstance(area, tuple):
        west, south, east, north = area
        in_degrees = max(map(abs, area)) <= 180
        if south >= north or (west >= east and not in_degrees):
            raise InputError(f"area {list(area)}: expected west, south, east, north")
        box = shapely.box(west, south, east + 360 * (east < west), north)
        if in_degrees or default_crs is None or default_crs == BARE_METRES:
            return Area(box, in_degrees)
        box = shapely.segmentize(box, box.length / 100)  # its sides bend on the way to degrees
        return Area(shapely.transform(box, lambda xy: to_degrees(xy, default_crs, "area")), True)
    spec = TableSpec(file=area) if isinstance(area, str) else area
    parts, in_degrees, _ = read_shapes(folder / (spec.file or ""), spec, default_crs, "Polygon")
    if in_degrees and np.ptp(shapely.get_coordinates(parts)[:, 0]) > 180:
        parts = shapely.transform(parts, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    return Area(shapely.union_all(shapely.make_valid(parts)), in_degrees)
