"""Divide the test points into zones, by a file of polygons or by their own column."""

import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import shapely

from planner.arrays import Floats
from scenarios.errors import InputError, counted, some_of, suggest
from scenarios.files.shapes import read_outlines
from scenarios.files.table import read_table
from scenarios.files.words import as_name
from scenarios.keys.settings import TableSpec
from scenarios.keys.targets import EACH_ZONE
from scenarios.limits import MOST_ZONES
from scenarios.model.packed import Packed
from scenarios.model.scenario import Scenario, Source, Zone

log = logging.getLogger("scenarios")

_NAME_ROLES = ("zone", "name", "id")


def zones_by_name(names: Sequence[str | None], where: str) -> tuple[Zone, ...]:
    """From each test point's own."""
    members = defaultdict(list)
    for number, name in enumerate(names):
        members[name or ""].append(number)
    members.pop("", None)
    if len(members) > MOST_ZONES:
        log.warning("%s: its zones are not used: it has over %s", where, f"{MOST_ZONES:,}")
        return ()
    return tuple(Zone(name, Packed.of(members[name], "<i4")) for name in sorted(members))


def read_zones(
    folder: Path,
    spec: TableSpec,
    default_crs: str | None,
    to_metres: Callable[[Floats, bool, str], Floats],
    points_m: Floats,
) -> tuple[tuple[Zone, ...], Source]:
    """Rows with one name are one zone. A point in several belongs to the first."""
    path = folder / (spec.file or "")
    table = read_table(path, spec, ("position", *_NAME_ROLES))
    table.require("position")
    roles = sorted((r for r in _NAME_ROLES if r in table), key=lambda r: r not in spec.columns)
    if not roles:
        raise table.missing("the zones' names", "id")
    outlines, in_degrees, _ = read_outlines(table, default_crs)
    outlines = shapely.transform(outlines, lambda xy: to_metres(xy, in_degrees, str(path)))
    parts = defaultdict(list)
    for row, (name, outline) in enumerate(
        zip(map(as_name, table.texts(roles[0])), outlines, strict=True)
    ):
        if outline and name in ("", EACH_ZONE):
            raise table.error(row, roles[0], "cannot be a zone's name")
        if outline:
            parts[name].append(outline)
    if not 0 < len(parts) <= MOST_ZONES:
        raise InputError(
            f"{path}: holds {len(parts):,} named polygons; expected 1 to {MOST_ZONES:,}"
        )
    shapes = [shapely.union_all(shapely.make_valid(own)) for own in parts.values()]
    zone, point = shapely.STRtree(shapely.points(points_m)).query(shapes, "intersects")
    first = np.unique(point, return_index=True)[1]
    if not len(first):
        raise InputError(f"{path}: no test point lies in any of its polygons; is its crs right?")
    zones = [
        Zone(name, Packed.of(point[first][zone[first] == number], "<i4"), shape.wkb_hex)
        for number, (name, shape) in enumerate(zip(parts, shapes, strict=True))
    ]
    notes = [f"{counted(len(point) - len(first), 'test point')} in two zones: the first counts"]
    notes = notes * (len(point) > len(first))
    if empty := [zone.name for zone in zones if not len(zone.points.array)]:
        notes.append(f"left out {counted(len(empty), 'zone')} with no test point: {some_of(empty)}")
    kept = sorted((zone for zone in zones if zone.name not in empty), key=lambda zone: zone.name)
    columns = {"id": table.heading(roles[0])}
    return tuple(kept), Source("zones", spec.file or "", columns, len(table), len(kept), (*notes,))


def check_targets(scenario: Scenario) -> None:
    settings, names = scenario.settings, [zone.name for zone in scenario.territory.zones]
    for number, target in enumerate(settings.targets, 1):
        where = f"{scenario.file}: targets.{number}"
        if target.zone and not names:
            raise InputError(
                f"{where}: there are no zones; give network.zones, or the test points a column zone"
            )
        if target.zone and target.zone not in (*names, EACH_ZONE):
            hint = suggest(target.zone, names) or f", only {some_of(names, 10)}"
            raise InputError(f"{where}: no zone with people is called {target.zone!r}{hint}")
        if settings.start and settings.end and (due := target.due(scenario.span)) != target.by:
            log.warning("%s: %s lies outside the run, so it is judged on %s", where, target.by, due)
