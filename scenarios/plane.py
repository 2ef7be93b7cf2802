"""The local plane on which all geometry is done, and the way to and from degrees."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pyproj

from planner.arrays import Floats
from scenarios.errors import InputError

DEGREES = "EPSG:4326"
BARE_METRES = "local"


@dataclass(frozen=True)
class Plane:
    """An azimuthal equidistant projection of the WGS84 ellipsoid: true to scale at its centre."""

    lon: float
    lat: float

    @classmethod
    def around(cls, lon_lat: Floats) -> "Plane":
        # A mean of directions, since a city may straddle the 180th meridian.
        lon = np.angle(np.exp(1j * np.radians(lon_lat[:, 0])).mean(), deg=True)
        return cls(round(float(lon), 6), round(float(lon_lat[:, 1].mean()), 6))

    def to_metres(self, lon_lat: Floats) -> Floats:
        return np.column_stack(_projection(self)(*_as_lists(lon_lat)))

    def to_degrees(self, xy_m: Floats) -> Floats:
        return np.column_stack(_projection(self)(*_as_lists(xy_m), inverse=True))


def to_degrees(xy: Floats, crs: str, where: str) -> Floats:
    """Longitude and latitude of positions in any CRS. Those that it cannot place are infinite."""
    if crs == DEGREES:
        return xy
    try:
        transformer = _transformer(crs)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{where}: unknown CRS {crs!r}; write it like EPSG:2154") from None
    return np.column_stack(transformer.transform(*_as_lists(xy)))


def is_geographic(crs: str) -> bool:
    try:
        return pyproj.CRS(crs).is_geographic
    except pyproj.exceptions.ProjError:
        return False


def _as_lists(pairs: Floats) -> tuple[list[float], list[float]]:
    """pyproj takes an array of one element for a scalar."""
    return pairs[:, 0].tolist(), pairs[:, 1].tolist()


@cache
def _projection(plane: Plane) -> pyproj.Proj:
    return pyproj.Proj(proj="aeqd", lon_0=plane.lon, lat_0=plane.lat, ellps="WGS84")


@cache
def _transformer(crs: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(crs, DEGREES, always_xy=True)
