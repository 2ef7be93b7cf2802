"""Open what GDAL reads as a raster, and read windows of one band."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from planner.arrays import Floats
from scenarios.errors import InputError
from scenarios.files.formats.memory import is_held
from scenarios.files.rasters.files import Choices, holds_a_raster, open_dataset
from scenarios.files.rasters.no_data import undeclared_codes
from scenarios.keys.tables import TableSpec
from scenarios.limits import MOST_RASTER_CELLS
from scenarios.model.plane import BARE_METRES, DEGREES, is_geographic, to_degrees
from scenarios.model.surroundings import Georeference

Window = tuple[slice, slice]  # rows and columns

_STRIP_CELLS = 4_000_000
_HAIR_DEG = 1e-9  # keeps a position on its own side of a seam


def is_raster(path: Path, sheet: str | None = None) -> bool:
    """`sheet` decides for a GeoPackage or a zip that holds both rasters and layers."""
    return not is_held(path) and holds_a_raster(path, sheet)


def cells_in(windows: list[Window]) -> int:
    return sum(math.prod(part.stop - part.start for part in window) for window in windows)


def check_size(where: object, cells: int, cure: str) -> None:
    if cells > MOST_RASTER_CELLS:
        raise InputError(
            f"{where}: {cells:,} cells are over the limit of {MOST_RASTER_CELLS:,}; {cure}"
        )


def outline_of(region: Any) -> Floats:
    """Points along its hull, close enough to follow it into any CRS."""
    hull = region.convex_hull
    points: Floats = shapely.get_coordinates(shapely.segmentize(hull, hull.length / 200 or 1))
    return points


def window_holding(cells: Floats, shape: Any) -> Window | None:
    """With two cells to spare, and cut to `shape`."""
    cells = cells[np.isfinite(cells).all(axis=1)]
    if not len(cells):
        return None
    first = np.clip(np.floor(cells.min(axis=0)) - 1, 0, shape).astype(int).tolist()
    end = np.clip(np.ceil(cells.max(axis=0)) + 2, 0, shape).astype(int).tolist()
    window = slice(first[0], end[0]), slice(first[1], end[1])
    return window if cells_in([window]) else None


@dataclass(frozen=True)
class Raster:
    path: Path
    spec: TableSpec
    dataset: Any
    band: int
    where: Georeference

    @property
    def whole(self) -> Window:
        return slice(0, self.shape[0]), slice(0, self.shape[1])

    @property
    def shape(self) -> tuple[int, int]:
        return self.dataset.height, self.where.columns

    @property
    def unit(self) -> str:
        """Of its values, as free text."""
        tags = self.dataset.tags() | self.dataset.tags(self.band)
        tagged = (text for key, text in tags.items() if key.lower() in ("unit", "units"))
        return str(self.dataset.units[self.band - 1] or next(tagged, "")).strip()

    def windows_around(self, region: Any) -> list[Window]:
        """Two, if the region lies across the raster's seam. It is in degrees or bare metres."""
        outlines = map(outline_of, self._sides_of_the_seam(region.convex_hull))
        found = [window_holding(self.where.cells_of(line), self.shape) for line in outlines]
        windows: list[Window] = []
        for rows, columns in sorted(filter(None, found), key=lambda window: window[1].start):
            if windows and columns.start <= windows[-1][1].stop:
                last_rows, last_columns = windows.pop()
                rows, columns = _spanning(rows, last_rows), _spanning(columns, last_columns)
            windows.append((rows, columns))
        return windows

    def _sides_of_the_seam(self, region: Any) -> list[Any]:
        if self.where.crs is None:
            return [region]
        west = self.where.middle_x - 180 if is_geographic(self.where.crs) else -180
        edges = west + 360 * np.arange(-2, 3)
        turns = shapely.box(edges + _HAIR_DEG, -90, edges + 360 - _HAIR_DEG, 90)
        return [side for side in shapely.intersection(region, turns) if not side.is_empty]

    def no_data_codes(self, windows: list[Window]) -> list[float]:
        """Beside the one that the file declares."""
        if self.spec.no_data is not None:
            return list(self.spec.no_data)
        return undeclared_codes(
            self.path,
            np.dtype(self.dataset.dtypes[self.band - 1]),
            lambda: (self._stored(strip).compressed() for w in windows for strip in strips_of(w)),
        )

    def read(self, window: Window, no_data_codes: list[float]) -> Floats:
        """NaN where there is no data."""
        stored = self._stored(window)
        scale, offset = self.dataset.scales[self.band - 1], self.dataset.offsets[self.band - 1]
        with np.errstate(invalid="ignore", over="ignore"):
            codes = np.array(no_data_codes, stored.dtype if stored.dtype.kind == "f" else float)
            values: Floats = stored.astype(float).filled(np.nan) * scale + offset
        values[np.isin(stored.data, codes)] = np.nan
        return values

    def _stored(self, window: Window) -> Any:
        spans = tuple((part.start, part.stop) for part in window)
        return self.dataset.read(self.band, window=spans, masked=True)


def strips_of(window: Window, whole_rows: int = 1) -> Iterator[Window]:
    """Small enough to hold. All but the last have a multiple of `whole_rows`."""
    rows, columns = window
    step = whole_rows * max(1, _STRIP_CELLS // (columns.stop - columns.start) // whole_rows)
    for first in range(rows.start, rows.stop, step):
        yield slice(first, min(rows.stop, first + step)), columns


def _spanning(one: slice, other: slice) -> slice:
    return slice(min(one.start, other.start), max(one.stop, other.stop))


@contextmanager
def open_raster(path: Path, spec: TableSpec, default_crs: str | None) -> Iterator[Raster]:
    choices = Choices(path, spec.sheet)
    with open_dataset(path, choices) as dataset:
        band = _band(path, dataset, choices)
        yield Raster(path, spec, dataset, band, _georeference(path, dataset, spec.crs, default_crs))


def _band(path: Path, dataset: Any, choices: Choices) -> int:
    names = [
        (name if name and dataset.descriptions.count(name) == 1 else str(number), str(number))
        for number, name, role in zip(
            dataset.indexes, dataset.descriptions, dataset.colorinterp, strict=True
        )
        if role.name != "alpha"
    ]
    band = int(names[choices.among(names, "bands")][1])
    if choices.left.isdecimal():
        raise InputError(f"{path}: has one band, so sheet cannot be {choices.left}")
    return band


def _georeference(
    path: Path, dataset: Any, stated: str | None, default_crs: str | None
) -> Georeference:
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError(f"{path}: does not say where it lies; is it a plain picture?")
    own = dataset.crs and (dataset.crs.is_geographic or dataset.crs.is_projected)
    crs = None if _is_only_vertical(stated) else stated
    crs = crs or (dataset.crs.to_wkt() if own else None)
    if not crs:
        fits_degrees = max(map(abs, dataset.bounds)) <= 361 and max(dataset.res) < 0.5
        says_degrees = "degrees_east" in dataset.tags().values()  # as netCDF does
        crs = DEGREES if fits_degrees or says_degrees else default_crs
    crs = None if crs == BARE_METRES else crs
    if crs:
        to_degrees(np.zeros((0, 2)), crs, str(path))  # refuses an unknown one
    columns = dataset.width
    if is_geographic(crs):  # a grid of the globe may end with its first meridian again
        columns = min(columns, math.ceil(360 / dataset.res[0] - 0.01))
    return Georeference(crs, tuple(map(float, dataset.transform[:6])), columns)


def _is_only_vertical(crs: str | None) -> bool:
    try:
        return crs is not None and len(pyproj.CRS(crs).axis_info) == 1
    except pyproj.exceptions.ProjError:
        return False
