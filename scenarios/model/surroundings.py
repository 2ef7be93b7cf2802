"""A territory's buildings and terrain, in a form that stores."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import shapely

from planner.arrays import Flags, Floats, Ints
from scenarios.model.packed import Packed
from scenarios.model.plane import Plane, from_degrees, is_geographic, to_degrees

Box: TypeAlias = tuple[float, float, float, float]  # west, south, east, north


@dataclass(frozen=True)
class Buildings:
    box_m: Box  # in which they are known
    steps_mm: Packed  # from each corner to the next, which deflates well
    offsets: tuple[Packed, ...]  # of rings, polygons and footprints, as in GeoArrow
    height_m: Packed
    floors: Packed

    @classmethod
    def of(cls, footprints: Any, height_m: Floats, floors: Ints) -> "Buildings":
        """`footprints` are Shapely's polygons or multipolygons, on the plane."""
        parts, owner = shapely.get_parts(footprints, return_index=True)
        _, corners_m, offsets = shapely.to_ragged_array(shapely.multipolygons(parts, indices=owner))
        corners_mm = np.rint(1000 * corners_m)
        return cls(
            (*(corners_mm.min(axis=0) / 1000).tolist(), *(corners_mm.max(axis=0) / 1000).tolist()),
            Packed.of(np.diff(corners_mm, axis=0, prepend=0), "<i8"),
            tuple(Packed.of(level, "<i4") for level in offsets),
            Packed.of(height_m, "<f8"),
            Packed.of(floors, "<i2"),
        )

    @cached_property
    def corners_m(self) -> Floats:
        corners_m: Floats = np.cumsum(self.steps_mm.array, axis=0) / 1000
        return corners_m

    @cached_property
    def footprints(self) -> Any:
        offsets = tuple(level.array.astype(np.int64) for level in self.offsets)
        return shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, self.corners_m, offsets)

    @cached_property
    def _tree(self) -> Any:
        return shapely.STRtree(self.footprints)

    def within(self, window_m: Box) -> "Buildings | None":
        """No link between two places in a window leaves it, so the others can go."""
        low, high = np.maximum(self.box_m, window_m)[:2], np.minimum(self.box_m, window_m)[2:]
        if (low > high).any():
            return None
        kept = self.near(window_m)
        kept = kept if len(kept) else np.zeros(1, np.int64)  # open ground is still known to be open
        cut = Buildings.of(
            self.footprints[kept], self.height_m.array[kept], self.floors.array[kept]
        )
        return replace(cut, box_m=(*low.tolist(), *high.tolist()))

    def near(self, window_m: Box) -> Ints:
        return np.sort(self._tree.query(shapely.box(*window_m)))

    def touch(self, region: Any) -> bool:
        return bool(len(self._tree.query(region, "intersects")))

    def box_holds(self, xy_m: Floats) -> Flags:
        inside: Flags = np.all((xy_m >= self.box_m[:2]) & (xy_m <= self.box_m[2:]), axis=1)
        return inside

    def holding(self, xy_m: Floats) -> Ints:
        """The footprints in which each position lies, padded with −1. They may overlap."""
        at, footprint = self._tree.query(shapely.points(xy_m), "intersects")
        turn = np.arange(len(at)) - np.searchsorted(at, at)
        table = np.full((len(xy_m), turn.max(initial=0) + 1), -1)
        table[at, turn] = footprint
        return table

    def floors_at(self, xy_m: Floats) -> Floats:
        """0 in the open."""
        return self._most(self.floors.array, xy_m)

    def roofs_at(self, xy_m: Floats) -> Floats:
        return self._most(self.height_m.array, xy_m)

    def _most(self, by_footprint: Floats, xy_m: Floats) -> Floats:
        holding = self.holding(xy_m)
        most: Floats = np.where(holding >= 0, by_footprint[holding], 0.0).max(axis=1)
        return most

    def centres_m(self) -> Floats:
        centres_m: Floats = shapely.bounds(self.footprints).reshape(-1, 2, 2).mean(axis=1)
        return centres_m

    def walls(self) -> tuple[Floats, Ints]:
        """The x and y of each wall's two ends, and its footprint. Courtyards have walls too."""
        rings, polygons, footprints = (level.array for level in self.offsets)
        first = np.delete(np.arange(len(self.corners_m)), rings[1:] - 1)
        owner = np.searchsorted(rings[polygons[footprints]], first, "right") - 1
        return np.hstack([self.corners_m[first], self.corners_m[first + 1]]), owner


@dataclass(frozen=True)
class Georeference:
    """Where a raster's cells lie. A cell's row and column are whole at its centre."""

    crs: str | None  # None for bare metres
    transform: tuple[float, ...]  # GDAL's affine map, as a, b, c, d, e, f
    columns: int

    @property
    def middle_x(self) -> float:
        return self.transform[2] + self.transform[0] * self.columns / 2

    def part(self, row: float, column: float, columns: int, coarser: int = 1) -> "Georeference":
        """The grid that begins at this cell, with cells so many times as wide."""
        to_whole = np.array([[coarser, 0, column], [0, coarser, row], [0, 0, 1]])
        transform = np.reshape(self.transform, (2, 3)) @ to_whole
        return Georeference(self.crs, tuple(transform.ravel().tolist()), columns)

    def pairs_of(self, cells: Floats, where: str) -> Floats:
        """Longitude and latitude, or else bare metres."""
        matrix = np.reshape(self.transform, (2, 3))
        xy: Floats = (cells[:, ::-1] + 0.5) @ matrix[:, :2].T + matrix[:, 2]
        return to_degrees(xy, self.crs, where) if self.crs else xy

    def cells_of(self, pairs: Floats) -> Floats:
        matrix = np.reshape(self.transform, (2, 3))
        xy = from_degrees(pairs, self.crs) if self.crs else pairs
        if is_geographic(self.crs):  # longitudes may run from 0 to 360
            xy[:, 0] -= 360 * np.round((xy[:, 0] - self.middle_x) / 360)
        cells: Floats = np.linalg.solve(matrix[:, :2], (xy - matrix[:, 2]).T).T[:, ::-1] - 0.5
        return cells


@dataclass(frozen=True)
class Terrain:
    """A window of a raster in its own CRS, since resampling would blunt its ridges."""

    where: Georeference
    altitude_m: Packed  # beyond its edge, the ground stays as it is there

    def cells_under(self, xy_m: Floats, plane: Plane | None) -> Floats:
        return self.where.cells_of(plane.to_degrees(xy_m) if plane else xy_m)

    def altitudes_m(self, cells: Floats) -> Floats:
        from scipy.ndimage import map_coordinates

        found: Floats = map_coordinates(self.altitude_m.array, cells.T, float, 1, "nearest")
        return found
