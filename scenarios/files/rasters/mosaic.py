"""Join patches of terrain on one grid. Those that already share a grid keep their values."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely

from planner.arrays import Floats
from scenarios.files.rasters.windows import Window, outline_of, window_holding
from scenarios.model.plane import Plane, in_space, is_geographic
from scenarios.model.surroundings import Georeference

_ANY_METRES = "EPSG:3857"  # GDAL warps nothing without a CRS


class Patch(NamedTuple):
    where: Georeference
    altitude_m: Floats  # NaN where there is no data
    ends: tuple[tuple[int, int], ...] = ((0, 0), (0, 0))  # 1 at each side where its raster ends

    def drawn_out(self) -> "Patch":
        """Where the raster ends, its last cell once more, and then the sea."""
        edged = np.pad(self.altitude_m, self.ends, "edge")
        altitude_m = np.pad(edged, self.ends, constant_values=np.nan)
        (top, _), (left, _) = self.ends
        return Patch(self.where.part(-2 * top, -2 * left, altitude_m.shape[1]), altitude_m)

    def outline(self, otherwise: Floats) -> Floats:
        """In degrees or bare metres. At the rim of a map of the world, it has none."""
        rows, columns = self.altitude_m.shape
        cells = outline_of(shapely.box(-0.5, -0.5, rows - 0.5, columns - 0.5))
        pairs = self.where.pairs_of(cells, "terrain")
        return pairs if np.isfinite(pairs).all() else otherwise


def join(patches: list[Patch], region: Any, plane: Plane | None, most_cells: int) -> Patch:
    """On the finest one's grid. Where they overlap, the first with data counts."""
    if len(patches) == 1:
        return patches[0].drawn_out()
    patches = [_near(patch, plane) for patch in patches]
    margins = [patch.drawn_out() for patch in patches]
    outline = outline_of(region)
    where, shape = _canvas(margins, outline, plane, most_cells)
    altitude_m = np.full(shape, np.nan, np.float32)
    for patch in (*patches, *margins):
        if window := window_holding(where.cells_of(patch.outline(outline)), shape):
            held_m = altitude_m[window]
            if (is_open := np.isnan(held_m)).any():
                held_m[is_open] = _warped(patch, where, window)[is_open]
    return Patch(where, altitude_m.astype(float))


def _near(patch: Patch, plane: Plane | None) -> Patch:
    """With its longitudes counted as the scenario's are."""
    if not (plane and is_geographic(patch.where.crs)):
        return patch
    a, b, west, *rest = patch.where.transform
    west += 360 * round((plane.lon - patch.where.middle_x) / 360)
    return patch._replace(where=replace(patch.where, transform=(a, b, west, *rest)))


def _canvas(
    patches: list[Patch], outline: Floats, plane: Plane | None, most_cells: int
) -> tuple[Georeference, tuple[int, int]]:
    """The grid over as much of the outline as the patches reach."""
    cell_m, where = min(
        ((_cell_m(patch.where, outline), patch.where) for patch in patches),
        key=lambda sized: round(math.log(sized[0]), 2),
    )
    steps = np.linalg.norm(np.diff(where.cells_of(outline), axis=0), axis=1)
    if plane and not steps.max() < 100 * np.median(steps):  # a map of the world is cut here
        crs = f"+proj=aeqd +lon_0={plane.lon} +lat_0={plane.lat} +datum=WGS84"
        where = Georeference(crs, (cell_m, 0, 0, 0, -cell_m, 0), 1)
    wanted = where.cells_of(outline)
    reached = where.cells_of(np.vstack([patch.outline(outline) for patch in patches]))
    reached = reached[np.isfinite(reached).all(axis=1)]
    first = np.floor(np.maximum(wanted.min(axis=0) - 1, reached.min(axis=0)))
    end = np.ceil(np.minimum(wanted.max(axis=0) + 1, reached.max(axis=0))) + 1
    sizes = np.maximum(end - first, 1)
    coarser = math.ceil(math.sqrt(sizes.prod() / most_cells))
    rows, columns = np.ceil(sizes / coarser).astype(int).tolist()
    return where.part(first[0], first[1], columns, coarser), (rows, columns)


def _cell_m(where: Georeference, outline: Floats) -> float:
    """The side of a square as large as a cell at the outline."""
    pairs = outline[0] + 1e-4 * np.array([(0, 0), (0, 1), (1, 0)])
    xyz_m, cells = in_space(pairs, where.crs is not None), where.cells_of(pairs)
    area_m2 = np.linalg.norm(np.cross(*(xyz_m[1:] - xyz_m[0])))
    return math.sqrt(area_m2 / abs(np.linalg.det(cells[1:] - cells[0])))


def _warped(patch: Patch, where: Georeference, window: Window) -> Any:
    from rasterio import Affine
    from rasterio.warp import Resampling, reproject

    rows, columns = window
    altitude_m = np.full((rows.stop - rows.start, columns.stop - columns.start), np.nan, np.float32)
    target = where.part(rows.start, columns.start, altitude_m.shape[1])
    reproject(
        patch.altitude_m,
        altitude_m,
        src_transform=Affine(*patch.where.transform),
        src_crs=_flat(patch.where.crs),
        src_nodata=np.nan,
        dst_transform=Affine(*target.transform),
        dst_crs=_flat(target.crs),
        dst_nodata=np.nan,
        resampling=Resampling.bilinear,
    )
    return altitude_m


def _flat(crs: str | None) -> str:
    """Without its vertical part, by which GDAL would convert the altitudes again."""
    return pyproj.CRS(crs or _ANY_METRES).to_2d().to_wkt()
