"""The ground's altitude around a scenario, from a raster."""

import logging
import math
from pathlib import Path

import numpy as np
import shapely

from planner.arrays import Floats
from scenarios.errors import InputError, counted
from scenarios.files.positions import check_same_kind
from scenarios.files.rasters import Raster, Window, open_raster
from scenarios.files.units import unit_named
from scenarios.keys.settings import NetworkSettings
from scenarios.limits import MOST_TERRAIN_CELLS
from scenarios.model.packed import Packed
from scenarios.model.plane import BARE_METRES, Plane
from scenarios.model.scenario import Source
from scenarios.model.surroundings import Box, Georeference, Terrain

log = logging.getLogger("scenarios")

_LOWEST_M, _HIGHEST_M = -500, 9000  # beyond these, a no-data value that the file does not declare


def read_terrain(
    folder: Path, network: NetworkSettings, plane: Plane | None, window_m: Box, places_m: Floats
) -> tuple[Terrain, Source]:
    """`places_m` are the positions for which it is wanted."""
    assert network.terrain
    path = folder / (network.terrain.file or "")
    with open_raster(path, network.terrain, network.crs if plane else BARE_METRES) as raster:
        check_same_kind(raster.where.crs is not None, bool(plane), str(path), "the test points")
        region = shapely.segmentize(box := shapely.box(*window_m), box.length / 200)
        region = shapely.transform(region, plane.to_degrees) if plane else region
        window = raster.window_around(region)
        if not (cells := raster.check_size(window, "give a coarser raster")):
            raise InputError(f"{path}: lies elsewhere than the scenario; is its crs right?")
        altitude_m, where = _read(raster, window, math.ceil(math.sqrt(cells / MOST_TERRAIN_CELLS)))
    is_known = (altitude_m >= _LOWEST_M) & (altitude_m <= _HIGHEST_M)
    terrain = Terrain(where, Packed.of(np.where(is_known, altitude_m, 0), "<f4"))
    under = np.rint(terrain.cells_under(places_m, plane)).clip(0, np.subtract(is_known.shape, 1))
    has_data = is_known[tuple(under.astype(int).T)]
    if not has_data.any():
        raise InputError(f"{path}: has no data under any test point or site; is its crs right?")
    notes = [f"from {altitude_m[is_known].min():,.0f} to {altitude_m[is_known].max():,.0f} m"]
    if cells > MOST_TERRAIN_CELLS:
        notes.append(f"averaged down from {cells:,} cells")
    if not has_data.all():
        notes.append(
            f"no data under {counted(int((~has_data).sum()), 'place')}: taken as sea level"
        )
        log.warning("%s: %s", path, notes[-1])
    source = Source(
        "terrain", network.terrain.file or "", {}, cells, int(is_known.sum()), (*notes,)
    )
    return terrain, source


def _read(raster: Raster, window: Window, coarser: int) -> tuple[Floats, Georeference]:
    """In metres. Where the raster itself ends, its last cell is drawn out, and then the sea."""
    sizes = [part.stop - part.start for part in window]
    shape = tuple(-(-size // coarser) for size in sizes)
    values = raster.read(window, shape)
    unit = raster.dataset.units[raster.band - 1] or "m"
    in_metres = unit_named("ft" if "foot" in unit.lower() else unit, "height_m")
    ends = [
        (int(part.start == 0), int(part.stop == whole.stop))
        for part, whole in zip(window, raster.whole, strict=True)
    ]
    values = np.pad(np.pad(values, ends, "edge"), ends, constant_values=np.nan)
    down, across = np.divide(sizes, shape)
    top, left = window[0].start - 2 * ends[0][0] * down, window[1].start - 2 * ends[1][0] * across
    to_raster = np.array([[across, 0, left], [0, down, top], [0, 0, 1]])
    transform = tuple((np.reshape(raster.where.transform, (2, 3)) @ to_raster).ravel().tolist())
    where = Georeference(raster.where.crs, transform, values.shape[1])
    return values * (in_metres(1) if in_metres else 1), where
