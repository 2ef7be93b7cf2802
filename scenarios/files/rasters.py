"""Open what GDAL reads as a raster, and read windows of one band."""

import logging
import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from planner.arrays import Floats
from scenarios.errors import InputError, some_of
from scenarios.files.formats.grid import missing_extra
from scenarios.files.formats.memory import is_held
from scenarios.files.text import open_bytes, zip_members
from scenarios.keys.settings import TableSpec
from scenarios.limits import MOST_RASTER_CELLS
from scenarios.model.plane import BARE_METRES, DEGREES
from scenarios.model.surroundings import Georeference

_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"ncols", b"NCOLS", b"<VRTDataset", b"EHFA_")
_ENDINGS = (".tif", ".tiff", ".asc", ".img", ".hgt", ".bil", ".dem")

Window = tuple[slice, slice]  # rows and columns

# GDAL's complaints about harmless tags would otherwise reach the terminal.
logging.getLogger("rasterio").addHandler(logging.NullHandler())


def is_raster(path: Path) -> bool:
    if is_held(path):
        return False
    with open_bytes(path) as raw:
        head = raw.read(16)
    return head.startswith(_MARKS) or (head.startswith(b"PK") and bool(_in_zip(path)))


def _in_zip(path: Path) -> list[str]:
    members = zip_members(path) if zipfile.is_zipfile(path) else []
    return [member.filename for member in members if member.filename.lower().endswith(_ENDINGS)]


@dataclass(frozen=True)
class Raster:
    path: Path
    dataset: Any
    band: int
    where: Georeference

    @property
    def whole(self) -> Window:
        return slice(0, self.dataset.height), slice(0, self.dataset.width)

    def window_around(self, region: Any) -> Window:
        """With two cells to spare, and cut to the raster. `region` is in degrees or bare metres."""
        hull = region.convex_hull
        outline = shapely.get_coordinates(shapely.segmentize(hull, hull.length / 200))
        cells = self.where.cells_of(outline)
        cells = cells[np.isfinite(cells).all(axis=1)]
        if not len(cells):
            return slice(0, 0), slice(0, 0)
        first = np.clip(np.floor(cells.min(axis=0)) - 1, 0, self.dataset.shape).astype(int).tolist()
        end = np.clip(np.ceil(cells.max(axis=0)) + 2, 0, self.dataset.shape).astype(int).tolist()
        return slice(first[0], end[0]), slice(first[1], end[1])

    def check_size(self, window: Window, cure: str) -> int:
        cells = math.prod(part.stop - part.start for part in window)
        if cells > MOST_RASTER_CELLS:
            raise InputError(
                f"{self.path}: {cells:,} cells are over the limit of {MOST_RASTER_CELLS:,}; {cure}"
            )
        return int(cells)

    def read(self, window: Window, shape: tuple[int, ...] | None = None) -> Floats:
        """NaN where there is no data. With `shape`, the means of larger cells."""
        from rasterio.enums import Resampling

        spans = tuple((part.start, part.stop) for part in window)
        stored = self.dataset.read(
            self.band, window=spans, masked=True, out_shape=shape, resampling=Resampling.average
        )
        scale, offset = self.dataset.scales[self.band - 1], self.dataset.offsets[self.band - 1]
        with np.errstate(invalid="ignore", over="ignore"):
            values: Floats = stored.astype(float).filled(np.nan) * scale + offset
        return values


@contextmanager
def open_raster(path: Path, spec: TableSpec, default_crs: str | None) -> Iterator[Raster]:
    with open_bytes(path):  # for its words on a missing file
        pass
    try:
        import rasterio
    except ImportError:
        raise missing_extra(path, "Rasters", "rasterio") from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            dataset = rasterio.open(_address(path, spec))
        with dataset:
            band = _band(path, dataset, spec.sheet)
            yield Raster(path, dataset, band, _georeference(path, dataset, spec.crs, default_crs))
    except rasterio.errors.RasterioError as error:
        raise InputError(
            f"{path}: cannot be read as a raster: {error.__cause__ or error}"
        ) from None


def _address(path: Path, spec: TableSpec) -> str:
    """GDAL's name for the file. An absolute path is never taken for a URL."""
    with path.open("rb") as file:
        magic = file.read(2)
    names = _in_zip(path) if magic == b"PK" else []
    named = [name for name in names if Path(name).name == spec.sheet] or names
    if len(named) > 1:
        raise InputError(f'{path}: holds several rasters ({some_of(names)}); set sheet = "…"')
    if named:
        return f"/vsizip/{{{path.resolve()}}}/{named[0]}"
    return "/vsigzip/" * (magic == b"\x1f\x8b") + str(path.resolve())


def _band(path: Path, dataset: Any, wanted: str | None) -> int:
    names = {
        number: name or str(number)
        for number, name, role in zip(
            dataset.indexes, dataset.descriptions, dataset.colorinterp, strict=True
        )
        if role.name != "alpha"
    }
    named = [number for number, name in names.items() if wanted in (name, str(number))]
    if named or (len(names) == 1 and not (wanted or "").isdecimal()):
        return int((named or list(names))[0])
    listed = some_of(list(names.values()), 10) or "none"
    raise InputError(f'{path}: choose one of its bands ({listed}) with sheet = "…"')


def _georeference(
    path: Path, dataset: Any, stated: str | None, default_crs: str | None
) -> Georeference:
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError(f"{path}: does not say where it lies; is it a plain picture?")
    own = dataset.crs and (dataset.crs.is_geographic or dataset.crs.is_projected)
    crs = stated or (dataset.crs.to_wkt() if own else None)
    if not crs:
        fits_degrees = max(map(abs, dataset.bounds)) <= 360 and max(dataset.res) < 0.5
        crs = DEGREES if fits_degrees else default_crs
    transform = tuple(map(float, dataset.transform[:6]))
    return Georeference(None if crs == BARE_METRES else crs, transform, dataset.width)
