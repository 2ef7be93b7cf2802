"""Polygons in degrees: their long edges, the 180th meridian, and the far side of the earth."""

from typing import Any

import numpy as np
import shapely

from scenarios.model.plane import DEGREES, Plane, is_geographic, unit_in_metres

_LONGEST_EDGE_M, _METRES_PER_DEGREE = 2000.0, 111_000.0  # such an edge bends by under 10 cm
_MOST_NEW_CORNERS = 20_000
_WRAPPING_DEG = 270  # an edge that spans more goes the other way round, unless it spans all
_TALLEST_WRAPPING_DEG = 90  # a taller polygon is a box around the world
_NEAR_SIDE_DEG = 120


def with_short_edges(shapes: Any, crs: str) -> Any:
    """An edge is straight in its own CRS only, so a long one needs corners to keep its course."""
    longest = _LONGEST_EDGE_M / (_METRES_PER_DEGREE if is_geographic(crs) else unit_in_metres(crs))
    shapes, lengths = shapes.copy(), shapely.length(shapes)
    large = np.flatnonzero(lengths > longest)
    steps = np.maximum(longest, lengths[large] / _MOST_NEW_CORNERS)
    shapes[large] = shapely.segmentize(shapes[large], steps)
    return shapes


def moved_east(shape: Any, degrees: float) -> Any:
    return shapely.transform(shape, lambda lon_lat: lon_lat + np.array([degrees, 0.0]))


def unwrapped(shapes: Any) -> Any:
    """A polygon across the 180th meridian runs on past 180, and does not go round the earth."""

    def whole(polygon: Any) -> Any:
        lon, lat = shapely.get_coordinates(polygon).T
        spans = np.abs(np.diff(lon))
        if (
            not ((spans > _WRAPPING_DEG) & (spans < 360)).any()
            or np.ptp(lat) > _TALLEST_WRAPPING_DEG
        ):
            return polygon
        wrap = 180 if polygon.bounds[2] > 180 else 0  # one from 0 to 360 wraps at Greenwich
        return shapely.transform(
            polygon, lambda xy: np.column_stack([(xy[:, 0] + wrap) % 360 - wrap, xy[:, 1]])
        )

    shapes, (west, _, east, _) = shapes.copy(), shapely.bounds(shapes).T
    for i in np.flatnonzero(np.isfinite(east) & (east > west + _WRAPPING_DEG)):
        parts = shapely.get_parts(shapely.get_parts(shapes[i]))
        polygons = [whole(part) for part in parts if part.geom_type == "Polygon"]
        shapes[i] = shapely.MultiPolygon(polygons)
    return shapes


def side_by_side(polygons: Any) -> Any:
    """Moved by whole turns, so that together they span as few degrees of longitude as they can."""
    west, _, east, _ = shapely.bounds(polygons).T
    turns = -np.floor((west + 180) / 360)
    west, east = west + 360 * turns, east + 360 * turns
    order = np.argsort(west)
    gaps = west[order] - np.r_[east.max() - 360, np.maximum.accumulate(east[order])[:-1]]
    turns[order[: gaps.argmax()]] += 1
    return [moved_east(polygon, 360 * n) for polygon, n in zip(polygons, turns, strict=True)]


def near_side(shapes: Any, plane: Plane) -> Any:
    """Cut off what the plane would turn inside out: the land around the centre's antipode."""
    low, high = plane.lon - _NEAR_SIDE_DEG, plane.lon + _NEAR_SIDE_DEG
    shapes, (west, south, east, north) = shapes.copy(), shapely.bounds(shapes).T
    window = shapely.box(low, -89.9, high, 89.9)
    for i in np.flatnonzero((west < low) | (east > high) | (south < -89.9) | (north > 89.9)):
        copies = [moved_east(shapely.make_valid(shapes[i]), n) for n in (-360, 0, 360)]
        pieces = shapely.get_parts(shapely.intersection(copies, window))
        near = shapely.union_all(pieces[shapely.area(pieces) > 0])
        shapes[i] = with_short_edges(np.array([near]), DEGREES)[0] or None
    return shapes
