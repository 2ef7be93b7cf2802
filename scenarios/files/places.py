"""Read a file of sites or test points: filter its rows, check them, and merge cells into sites."""

import logging
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from planner.arrays import Floats, Ints
from scenarios.errors import InputError, counted, some_of
from scenarios.files.filters import RowFilter
from scenarios.files.numbers import number_readings
from scenarios.files.positions import check_same_kind, position_roles, read_positions
from scenarios.files.shapes import read_area
from scenarios.files.table import Table, read_table
from scenarios.files.vocabulary import POSITION_ROLES
from scenarios.files.words import is_blank, squash, words
from scenarios.limits import MOST_MONEY, MOST_YEARS
from scenarios.model import Source
from scenarios.settings import TableSpec

log = logging.getLogger("scenarios")

Kind = Literal["point", "site", "enb", "gnb", "any"]

_STATION = ("height_m", "power_w", "max_bias_m", "power_draw_w")
_OFFER = ("cost", "available_from", "available_until", "build_days")
_VALUES = {
    "point": ("weight",),
    "site": (*_OFFER, *_STATION),
    "enb": _STATION,
    "gnb": _STATION,
    "any": ("weight", *_OFFER, *_STATION),
}
_HIGHEST = {"cost": MOST_MONEY, "weight": 1e12, "build_days": 366 * MOST_YEARS}
_NO_WEIGHT = set(words("id index unnamed row no code z height elevation altitude cost"))
_ONE_MAST_M = 100.0
_DEGREE_M = 111_000.0


@dataclass(frozen=True)
class Places:
    ids: list[str]
    pairs: Floats  # longitude and latitude, or else bare metres
    in_degrees: bool
    values: dict[str, list[Any]]  # by role, for those that the file has
    source: Source

    def take(self, chosen: Ints, note: str) -> "Places":
        return Places(
            [self.ids[i] for i in chosen],
            self.pairs[chosen],
            self.in_degrees,
            {role: [column[i] for i in chosen] for role, column in self.values.items()},
            replace(self.source, kept=len(chosen), notes=(*self.source.notes, note)),
        )


def read_places(
    folder: Path, spec: TableSpec, kind: Kind, default_crs: str | None = None
) -> Places:
    region = spec.area or spec.boundary
    area = read_area(region, folder, spec.crs or default_crs) if region else None
    row_filter = RowFilter(area)
    roles = (*POSITION_ROLES, "id", "name", *_VALUES[kind], "operator", "radio", "sector")
    table = read_table(folder / (spec.file or ""), spec, roles, row_filter)
    positions = read_positions(table, default_crs)
    kept, notes = positions.known, []
    if not kept.all():
        rows = [table.numbers_in_file[i] for i in np.flatnonzero(~kept)]
        notes.append(
            f"left out {counted(len(rows), table.grid.unit)} with no position: {some_of(rows)}"
        )
        if not kept.any():
            raise InputError(f"{table.path}: no {table.grid.unit} has a position")
        log.warning("%s: %s", table.path, notes[-1])
    if area:
        check_same_kind(
            area.in_degrees, positions.in_degrees, f"the area {region}", str(table.path)
        )
        kept &= area.holds(positions.pairs)
    if table.rows_read and not kept.any():
        raise row_filter.nothing_left(table)
    if filtered := table.rows_read - int(kept.sum()) - int((~positions.known).sum()):
        notes.append(f"filtered out {counted(filtered, table.grid.unit)}")
    _keep_rows(table, np.flatnonzero(kept))
    if kind == "point":
        _insist_on_weights(table)

    values = _read_values(table, kind)
    ids, id_role = _read_ids(table, "site" if kind == "any" else kind)
    groups = _group(table, ids, positions.pairs[kept], positions.in_degrees)
    if len(groups) < len(ids):
        notes.append(f"merged {len(ids):,} rows into {counted(len(groups), 'site')}")
    used = [
        id_role,
        *position_roles(table),
        *values,
        *(r for r in ("operator", "radio") if getattr(spec, r)),
    ]
    columns = {role: table.heading(role) for role in used if role in table}
    return Places(
        ids=list(groups),
        pairs=_centres(table, groups, positions.pairs[kept], positions.in_degrees),
        in_degrees=positions.in_degrees,
        values={
            role: [_merged(role, column, g) for g in groups.values()]
            for role, column in values.items()
        },
        source=Source(kind, spec.file or "", columns, table.rows_read, len(groups), tuple(notes)),
    )


def _keep_rows(table: Table, rows: Ints) -> None:
    for column in (*table.cells.values(), table.numbers_in_file, table.ordinals):
        column[:] = [column[i] for i in rows]


def _insist_on_weights(table: Table) -> None:
    """An unexplained column of numbers may be the people, so do not quietly weigh all alike."""
    if "weight" in table or "weight" in table.spec.columns:
        return

    suspects = []
    for i, heading in enumerate(table.headings):
        cells = [row[i] for row in table.first_rows if not is_blank(row[i])]
        unexplained = (
            i not in table.columns.values() and heading and not _NO_WEIGHT & set(words(heading))
        )
        if unexplained and cells and all(map(number_readings, cells)):
            suspects.append(repr(heading))
    if suspects:
        raise InputError(
            f"{table.path}: cannot tell whether the weight is in {some_of(suspects, 8)}; "
            'set columns = { weight = "…" }, or weight = "" there to weigh all points alike'
        )


def _read_values(table: Table, kind: Kind) -> dict[str, list[Any]]:
    values: dict[str, list[Any]] = {}
    for role in (role for role in _VALUES[kind] if role in table):
        if role.startswith("available"):
            values[role] = table.dates(
                role, keywords=["pending"] if role == "available_from" else []
            )
        else:
            values[role] = _checked_numbers(table, role)
    never = [None] * len(table)
    windows = zip(
        values.get("available_from", never), values.get("available_until", never), strict=True
    )
    for i, (first, last) in enumerate(windows):
        if first and last and last < first:
            raise table.error(i, "available_until", f"is before available_from ({first})")
    for i, text in enumerate(table.texts("available_from") if "available_from" in values else []):
        if squash(text) == "pending":
            values["available_from"][i] = "pending"
    if blank := [
        table.numbers_in_file[i] for i, w in enumerate(values.get("weight", [])) if w is None
    ]:
        log.warning(
            "%s: no weight in %s %s; taken as 1", table.path, table.grid.unit, some_of(blank)
        )
    return values


def _checked_numbers(table: Table, role: str) -> list[float | None]:
    numbers = table.numbers(role)
    for i, number in enumerate(numbers):
        if number is None:
            continue
        if number < 0:
            raise table.error(i, role, "is negative")
        if number == 0 and role in ("height_m", "power_w"):
            raise table.error(i, role, "must be above 0; leave it empty for the tier's value")
        if number > _HIGHEST.get(role, 1e9):
            raise table.error(i, role, "is too large")
        if role == "build_days" and not number.is_integer():
            raise table.error(i, role, "is not a whole number of days")
    return numbers


def _read_ids(table: Table, prefix: str) -> tuple[list[str], str]:
    """The ids and the role that gave them. A column such as "name" serves if it is unique."""
    if "id" in table:
        ids = table.texts("id")
        if "" in ids:
            raise InputError(f"{table.place(ids.index(''))}: {table.heading('id')} is empty")
        return ids, "id"
    names = table.texts("name")
    if all(names) and len(set(names)) == len(names) and "id" not in table.spec.columns:
        return names, "name"
    return [f"{prefix}-{ordinal}" for ordinal in table.ordinals], ""


def _group(table: Table, ids: list[str], pairs: Floats, in_degrees: bool) -> dict[str, list[int]]:
    """Rows by id. An id may repeat only where rows are a site's cells, sectors or emitters."""
    merge = table.register.rows_are_cells if table.spec.merge is None else table.spec.merge
    may_be_cells = table.spec.merge is None and any(
        r in table for r in ("radio", "sector", "operator")
    )
    one_mast = _ONE_MAST_M / (_DEGREE_M if in_degrees else 1)
    groups: dict[str, list[int]] = defaultdict(list)
    for i, site in enumerate(ids):
        if site in groups and not merge:
            first = groups[site][0]
            if not may_be_cells or np.abs(pairs[i] - pairs[first]).max() > one_mast:
                repeats = f"repeats {table.grid.unit} {table.numbers_in_file[first]}"
                raise table.error(
                    i, "id", f"{repeats}; if they are one site's cells, set merge = true"
                )
        groups[site].append(i)
    return groups


def _centres(table: Table, groups: dict[str, list[int]], pairs: Floats, in_degrees: bool) -> Floats:
    """Each group's mean position, weighted by its samples where the register counts them."""
    centres = pairs[[rows[0] for rows in groups.values()]].reshape(-1, 2)
    samples = np.array([max(count or 1, 1) for count in table.numbers("samples")])
    for centre, rows in zip(centres, groups.values(), strict=True):
        if len(rows) > 1:
            offsets = pairs[rows] - centre
            if in_degrees:
                offsets[:, 0] -= 360 * np.round(offsets[:, 0] / 360)
            centre += np.average(offsets, axis=0, weights=samples[rows])
    return centres


def _merged(role: str, column: list[Any], rows: list[int]) -> Any:
    if len(rows) == 1:
        return column[rows[0]]
    given = [column[i] for i in rows if column[i] is not None]
    if not given:
        return None
    if role == "weight":
        return sum(given)
    return min(given, key=str) if role == "available_from" else max(given)
