"""The local plane on which all geometry is done, and the way to and from degrees."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pyproj

from planner.arrays import Floats
from scenarios.errors import InputError

DEGREES = "EPSG:4326"
BARE_METRES = "local"

_EARTH_RADIUS_M = 6_371_000.0
_STEP_DEG = 0.01
_MARGIN_DEG = 5.0  # a UTM zone often serves a whole country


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

    @property
    def wkt(self) -> str:
        return _projection(self).crs.to_wkt()

    def north_deg(self, xy_m: Floats) -> Floats:
        """Where true north lies at each position, clockwise from the plane's y axis."""
        lon_lat = self.to_degrees(xy_m)
        south, north = (
            self.to_metres(np.clip(lon_lat + np.array([0, step]), (-360, -90), (360, 90)))
            for step in (-_STEP_DEG, _STEP_DEG)
        )
        north_deg: Floats = np.degrees(np.arctan2(*(north - south).T))
        return north_deg


def stretch_at(radius_m: float) -> float:
    """By what share the plane lengthens a short line that runs round its centre, so far out."""
    return float(1 / np.sinc(min(0.99, radius_m / _EARTH_RADIUS_M / np.pi)) - 1)


def to_degrees(xy: Floats, crs: str, where: str) -> Floats:
    """Longitude and latitude of positions in any CRS. Those that it cannot place are infinite."""
    if crs == DEGREES:
        return xy
    try:
        transformer = _transformer(crs)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{where}: unknown CRS {crs!r}; write it like EPSG:2154") from None
    return np.column_stack(transformer.transform(*_as_lists(xy)))


def from_degrees(lon_lat: Floats, crs: str) -> Floats:
    return np.column_stack(_transformer(crs).transform(*_as_lists(lon_lat), direction="INVERSE"))


def in_space(pairs: Floats, in_degrees: bool) -> Floats:
    """Metres on three axes, in which a straight line measures a short distance anywhere."""
    if not in_degrees:
        return np.column_stack([pairs, np.zeros(len(pairs))])
    lon, lat = np.radians(pairs).T
    directions = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return np.column_stack([_EARTH_RADIUS_M * axis for axis in directions])


def is_geographic(crs: str | None) -> bool:
    return (known := _known(crs)) is not None and known.is_geographic


def has_x_to_the_north(crs: str | None) -> bool:
    """Whether surveyors who work in this CRS call the northing X, where a GIS means the easting."""
    known = _known(crs)
    if known is None or not known.is_projected:
        return False
    first = known.axis_info[0]
    return first.direction == "north" and first.abbrev.upper() != "Y"


def unit_in_metres(crs: str | None) -> float:
    known = _known(crs)
    return known.axis_info[0].unit_conversion_factor if known and known.is_projected else 1.0


def lie_outside(lon_lat: Floats, crs: str) -> bool:
    """Whether all of these lie well away from the region that the CRS is made for."""
    known = _known(crs)
    if known is None or known.area_of_use is None or not known.is_projected or not len(lon_lat):
        return False
    west, south, east, north = known.area_of_use.bounds
    lon, lat = lon_lat.T
    width = east - west + 360 * (east < west) + 2 * _MARGIN_DEG
    beside = (lon - west + _MARGIN_DEG) % 360 > width
    return bool((beside | (lat < south - _MARGIN_DEG) | (lat > north + _MARGIN_DEG)).all())


@cache
def _known(crs: str | None) -> pyproj.CRS | None:
    try:
        return pyproj.CRS(crs) if crs else None
    except pyproj.exceptions.ProjError:
        return None


def _as_lists(pairs: Floats) -> tuple[list[float], list[float]]:
    """pyproj takes an array of one element for a scalar."""
    return pairs[:, 0].tolist(), pairs[:, 1].tolist()


@cache
def _projection(plane: Plane) -> pyproj.Proj:
    return pyproj.Proj(proj="aeqd", lon_0=plane.lon, lat_0=plane.lat, ellps="WGS84")


@cache
def _transformer(crs: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(crs, DEGREES, always_xy=True)
