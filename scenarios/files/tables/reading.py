"""Read any container as one table, with a column for each role."""

import difflib
import logging
from collections.abc import Callable, Sequence
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.files.formats.grid import TOP_ROWS, Recogniser
from scenarios.files.formats.opening import open_grid
from scenarios.files.spelling.words import as_text, squash
from scenarios.files.tables import vocabulary
from scenarios.files.tables.columns import Header, assign_roles
from scenarios.files.tables.registers import register_with
from scenarios.files.tables.rows import ValueFilter, split_header
from scenarios.files.tables.table import Table
from scenarios.files.tables.tags import is_a_telling_tag, unfolded
from scenarios.keys.tables import TableSpec
from scenarios.limits import MOST_ROWS_KEPT

log = logging.getLogger("scenarios")


def read_table(
    path: Path,
    spec: TableSpec,
    roles: Sequence[str],
    keep: Callable[[Table], Callable[[Sequence[Any]], bool]] | None = None,
    most_kept: int = MOST_ROWS_KEPT,
    osm_key: str = "",
    is_extra: Callable[[str], bool] = lambda _: False,
) -> Table:
    """`keep` makes a filter from the header. Rows stream past it, so a large file may be cut.

    With `osm_key`, OpenStreetMap's rows are the whole shapes that have such a tag, and the tags
    that tell what a row is are kept as extra columns. So are the headings that `is_extra` picks.
    """
    is_extra, recognise = is_a_telling_tag if osm_key else is_extra, _recogniser(spec, roles)
    with open_grid(path, spec, recognise, osm_key) as grid:
        headings, rows = split_header(path, spec, grid, recognise)
        headings, rows = unfolded(headings, rows) if osm_key else (headings, rows)
        top = list(islice(rows, TOP_ROWS))
        header, register = Header(path, headings, [row for _, row in top]), register_with(headings)
        table = Table(
            path, spec, grid, header, register, assign_roles(header, spec, roles, register)
        )
        getters = {role: table.getter(role) for role in (*roles, *table.columns) if role in table}
        extra = (i for i, heading in enumerate(headings) if is_extra(heading))
        table.extra_columns = tuple(sorted({*extra, *table.kept_columns}))
        getters |= {f"column {i}": itemgetter(i) for i in table.extra_columns}
        table.cells = {role: [] for role in getters}
        has_values, wanted = ValueFilter(header, spec), keep(table) if keep else None
        for table.rows_read, (number, cells) in enumerate(chain(top, rows), 1):
            if has_values(cells) and (wanted is None or wanted(cells)):
                table.numbers_in_file.append(number)
                table.ordinals.append(table.rows_read)
                for role, get in getters.items():
                    table.cells[role].append(get(cells))
                if len(table) > most_kept:
                    raise InputError(
                        f"{path}: over the limit of {most_kept:,} rows kept; filter it"
                    )
    if table.rows_read:
        has_values.check()
    _warn_of_near_misses(table, roles)
    return table


def read_headings(path: Path, spec: TableSpec, roles: Sequence[str]) -> list[str]:
    recognise = _recogniser(spec, roles)
    with open_grid(path, spec, recognise, "") as grid:
        return split_header(path, spec, grid, recognise)[0]


def _recogniser(spec: TableSpec, roles: Sequence[str]) -> Recogniser:
    """The header is the row that names most roles."""
    named = map(squash, (*spec.columns.values(), *spec.where, *spec.where_not))
    stated = {name for name in named if name and not name.isdecimal()}

    def recognise(cells: Sequence[Any]) -> int:
        headings = [as_text(cell) for cell in cells]
        found = set(vocabulary.match_columns(headings, roles))
        if "lat" in roles and vocabulary.paired_axes(headings):
            found |= {"lat", "lon"}
        return len(found) + len(stated & set(map(squash, headings)))

    return recognise


def _warn_of_near_misses(table: Table, roles: Sequence[str]) -> None:
    optional = (
        "name",
        "position",
        "building_height_m",
        *("on_air", "off_air", "status", "ordered"),
        "zone",
        *vocabulary.SECTOR_ROLES,
        *vocabulary.ANGLE_PARTS,
    )
    absent = {
        squash(r): r
        for r in roles
        if r not in table and r not in table.spec.columns and len(r) > 3 and r not in optional
    }
    for i, heading in enumerate(table.header.headings):
        if i not in (*table.columns.values(), *table.extra_columns) and not table.register.name:
            name, bare = squash(heading), vocabulary.bare(heading)
            near = difflib.get_close_matches(name, absent, 1, 0.75)
            near += [
                r
                for r in absent
                if name.startswith(r) or bare in vocabulary.names_with_unit(absent[r])
            ]
            if near:
                log.warning(
                    "%s: the column %r is not used; if it is %s, in its unit, set columns",
                    *(table.path, heading, absent[near[0]]),
                )
