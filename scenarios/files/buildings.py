"""A file of building footprints, with their heights or storeys."""

import logging
from collections.abc import Callable
from pathlib import Path

import numpy as np
import shapely

from planner.arrays import Flags, Floats
from scenarios.errors import InputError, counted
from scenarios.files.positions import check_same_kind
from scenarios.files.shapes import area_of, read_outlines
from scenarios.files.table import Table, read_table
from scenarios.files.values import read_values
from scenarios.files.words import is_blank
from scenarios.keys.settings import TableSpec
from scenarios.model.scenario import Source
from scenarios.model.surroundings import Buildings

log = logging.getLogger("scenarios")

_ROLES = ("position", "height_m", "building_height_m", "storeys")
_USUAL_HEIGHT_M, _STOREY_M, _ROOF_M, _TALLEST_M = 15.0, 3.0, 1.0, 1000.0


def read_buildings(
    folder: Path,
    spec: TableSpec,
    default_crs: str | None,
    to_metres: Callable[[Floats, bool, str], Floats],
) -> tuple[Buildings, Source]:
    path = folder / (spec.file or "")
    table = read_table(path, spec, _ROLES, osm_key="building")
    table.require("position")
    outlines, in_degrees, mended = read_outlines(table, default_crs)
    kept = ~shapely.is_missing(outlines)
    if not kept.any():
        raise InputError(f"{path}: holds no building's footprint, which is a polygon")
    notes = [f"mended {counted(mended, 'invalid polygon')}"] * bool(mended)
    if shapeless := int((~kept).sum()):
        notes.append(f"left out {counted(shapeless, table.grid.unit)} with no whole polygon")
    if area := area_of(folder, spec, default_crs):
        check_same_kind(area.in_degrees, in_degrees, "its area", str(path))
        kept &= shapely.intersects(area.region, outlines)
        if not kept.any():
            raise InputError(f"{path}: has no footprint in the area")
    if filtered := table.rows_read - shapeless - int(kept.sum()):
        notes.append(f"filtered out {counted(filtered, table.grid.unit)}")

    footprints = shapely.transform(outlines[kept], lambda xy: to_metres(xy, in_degrees, str(path)))
    if (size_m2 := np.median(shapely.area(footprints))) < 0.01:
        raise InputError(
            f"{path}: its footprints cover {size_m2:.2g} m² each. If they are in degrees, say what "
            'x and y in the other files are in, as in crs = "EPSG:2154"'
        )
    used = [role for role in _ROLES if role in table]
    height_m, floors, note = _heights(table, kept)
    notes += [note, *table.unused(used)]
    columns = {role: table.heading(role) for role in used}
    source = Source("buildings", spec.file or "", columns, table.rows_read, len(floors), (*notes,))
    return Buildings.of(footprints, height_m, floors.astype(np.int64)), source


def _heights(table: Table, kept: Flags) -> tuple[Floats, Floats, str]:
    """Each footprint's height and floors, and a note on where they come from."""
    for cells in (table.cells[role] for role in _ROLES[1:] if role in table):
        cells[:] = [
            _first_part(cell) if keep else None for cell, keep in zip(cells, kept, strict=True)
        ]
    values = read_values(table, _ROLES[1:])
    own_m, other_m, storeys = (
        np.array(values.get(role, [None] * len(table)), float)[kept] for role in _ROLES[1:]
    )
    own_m = np.where(np.isnan(own_m), other_m, own_m)
    if too_tall := int((own_m > _TALLEST_M).sum()):
        log.warning(
            "%s: %s over %g m; taken as unknown. Are heights in metres above the ground?",
            *(table.path, counted(too_tall, "building"), _TALLEST_M),
        )
    has_height, has_storeys = own_m <= _TALLEST_M, storeys > 0
    usual_m = table.spec.height_m or _USUAL_HEIGHT_M
    height_m = np.select([has_height, has_storeys], [own_m, storeys * _STOREY_M + _ROOF_M], usual_m)
    fitting = np.round((height_m - _ROOF_M) / _STOREY_M)
    floors = np.maximum(1, np.minimum(fitting, np.where(has_storeys, np.ceil(storeys), np.inf)))
    by_storeys, neither = (has_storeys & ~has_height).sum(), (~has_storeys & ~has_height).sum()
    note = (
        f"{has_height.sum():,} have a height, {by_storeys:,} only storeys, and {neither:,} are "
        f"taken as {usual_m:g} m high"
    )
    if neither == len(height_m) and table.spec.height_m is None:
        log.warning(
            '%s: no height or storeys found, so all are %g m high; set columns = { height_m = "…" }'
            ", or the option height_m",
            *(table.path, usual_m),
        )
    return height_m, floors, note


def _first_part(cell: object) -> object:
    """OpenStreetMap lists a building's parts as 4;5. Registers write an unknown value as 0."""
    if is_blank(cell) or cell in (0, "0"):
        return None
    return cell.partition(";")[0] if isinstance(cell, str) else cell
