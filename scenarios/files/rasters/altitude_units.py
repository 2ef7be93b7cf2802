"""What a terrain's values are in."""

import logging
import math

import pyproj

from scenarios.errors import InputError
from scenarios.files.rasters.windows import Raster
from scenarios.files.spelling.units import unit_named
from scenarios.files.spelling.words import squash
from scenarios.model.plane import unit_in_metres

log = logging.getLogger("scenarios")

_NO_UNIT = ("", "unspecified", "unknown", "undefined", "none", "na")
_CURE = 'set height_unit, such as "m" or "ft"'


def metres_per_value(raster: Raster) -> float:
    """The options count first, then the band's unit, then the file's CRS. Depths are negative."""
    stated_m = _vertical_unit_m(raster.spec.crs)
    own_crs = raster.dataset.crs.to_wkt() if raster.dataset.crs else None
    of_crs_m = stated_m or _vertical_unit_m(own_crs) or _vertical_unit_m(raster.where.crs)
    if raster.spec.height_unit:
        return math.copysign(_named_m(raster, raster.spec.height_unit), of_crs_m or 1)
    if stated_m:
        return stated_m
    if squash(raster.unit) not in _NO_UNIT:
        named_m = _named_m(raster, raster.unit)
        if of_crs_m and not math.isclose(named_m, abs(of_crs_m), rel_tol=1e-3):
            log.warning(
                "%s: its altitudes are read in its band's unit, %r, but its CRS has another; %s",
                *(raster.path, raster.unit, _CURE),
            )
        return math.copysign(named_m, of_crs_m or 1)
    if not of_crs_m and math.isclose(unit_in_metres(raster.where.crs), 0.3048, rel_tol=1e-3):
        log.warning(
            "%s: its CRS is in feet, and its altitudes state no unit; they are read as metres. "
            'Set height_unit = "ft" or "m"',
            raster.path,
        )
    return of_crs_m or 1.0


def _named_m(raster: Raster, name: str) -> float:
    if unit := unit_named(name, "altitude_m"):
        return unit(1)
    for known in pyproj.database.get_units_map(category="linear").values():
        if squash(known.name) == squash(name):
            return known.conv_factor
    raise InputError(f"{raster.path}: its altitudes are in {name!r}, an unknown unit; {_CURE}")


def _vertical_unit_m(crs: str | None) -> float | None:
    try:
        axes = pyproj.CRS(crs).axis_info if crs else []
    except pyproj.exceptions.ProjError:
        return None
    for axis in axes:
        if sign := {"up": 1, "down": -1}.get(axis.direction):
            return sign * axis.unit_conversion_factor
    return None
