"""Warn where a heading or a column names another CRS than the one in use.

It is not obeyed, since a file with both degrees and metres does not say which it describes.
"""

import logging
import re
from itertools import pairwise

from scenarios.errors import some_of
from scenarios.files.spelling.words import is_blank, words
from scenarios.files.tables.table import Table
from scenarios.model import plane

log = logging.getLogger("scenarios")

# Datums that lie tens or hundreds of metres from WGS 84, with their degrees' CRS.
_OLD_DATUMS = {
    "nad27": 4267,
    "nad1927": 4267,
    "ed50": 4230,
    "osgb36": 4277,
    "tokyo": 4301,
    "agd66": 4202,
    "agd84": 4203,
    "sad69": 4618,
    "psad56": 4248,
    "dhdn": 4314,
    "potsdam": 4314,
    "ntf": 4275,
    "pulkovo": 4284,
    "nzgd49": 4272,
}
_LIKE_WGS84 = (4326, 4258, 4269, 4171, 4283, 7844, 4674, 6668, 4612, 4167)  # within a few metres


def warn_of_another_crs(table: Table, roles: tuple[str, ...], crs: str | None) -> None:
    """`crs` is the one in which the columns of `roles` are read."""
    said = sorted({text for text in table.texts("crs") if not is_blank(text)})
    codes = {text: code for text in said if (code := _code(text))}
    read_as = f"{table.path}: all positions are read in {crs or 'plain metres'}, but"
    if crs == plane.DEGREES and not table.spec.crs:
        for text in (table.heading(roles[0]), *said):
            code = _old_datum(text) or codes.get(text)
            if code and plane.is_geographic(f"EPSG:{code}") and code not in _LIKE_WGS84:
                log.warning('%s it says %r; if so, set crs = "EPSG:%d"', read_as, text, code)
                return
    if roles == ("lat", "lon"):
        return
    zones = {
        text: int(zone[1]) for text in said if (zone := re.fullmatch(r"(\d\d?) ?[C-X]?", text))
    }
    if len(set(codes.values())) > 1 or len(set(zones.values())) > 1:
        log.warning(
            "%s %r has %s; read one at a time, with where and its own crs",
            *(read_as, table.heading("crs"), some_of([*codes, *zones])),
        )
    elif codes and roles == ("x", "y") and (code := min(codes.values())) != _code(crs or ""):
        log.warning('%s it says %r; if so, set crs = "EPSG:%d"', read_as, min(codes), code)


def _code(text: str) -> int | None:
    match = re.fullmatch(r"(?:epsg\W*)?(\d{4,5})", text, re.I)
    return int(match[1]) if match else None


def _old_datum(text: str) -> int | None:
    said = words(text)
    names = (*said, *map("".join, pairwise(said)))  # NAD27, or NAD 27
    return next((_OLD_DATUMS[name] for name in names if name in _OLD_DATUMS), None)
