"""A drive test: where each row was measured, from which cell, and at what level."""

import logging
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.radio import Tier
from scenarios.errors import InputError, counted, some_of
from scenarios.files.places import read_rows
from scenarios.files.table import Table
from scenarios.files.vocabulary import POSITION_ROLES
from scenarios.files.words import as_name, is_blank
from scenarios.keys.settings import TableSpec
from scenarios.model.scenario import Scenario, Site, positions
from scenarios.reading.gains import places_of
from scenarios.reading.territory import Ground

log = logging.getLogger("scenarios")

_ROLES = (*POSITION_ROLES, "site", "cell", "rsrp_dbm", "power_dbm", "operator", "radio")
_NO_READING = (2**31 - 1, -(2**31), 999, -999, 9999, -9999)  # as phones and loggers write it


class Cell(NamedTuple):
    site: Site
    name: str = ""  # without one, it is the site's best sector
    azimuth_deg: float | None = None


class Survey(NamedTuple):
    tier: Tier
    cells: list[Cell]
    cell: Ints
    xy_m: Floats
    level_dbm: Floats
    is_rsrp: bool  # the power of one subcarrier, not of the whole band
    left_out: int


def read_survey(spec: TableSpec, scenario: Scenario, tier: Tier | None) -> Survey:
    table, (pairs, in_degrees), _ = read_rows(Path(), spec, _ROLES, scenario.settings.network.crs)
    named = [role for role in ("power_dbm", "rsrp_dbm") if spec.columns.get(role)]
    role = next((r for r in (*named, "power_dbm", "rsrp_dbm") if r in table), "power_dbm")
    table.require(role, *["site"] * ("cell" not in table))
    if not len(table):
        raise InputError(f"{table.path}: has no measurement")
    level_dbm = np.array(table.numbers(role), dtype=float)
    level_dbm[np.isin(level_dbm, _NO_READING)] = np.nan
    for i in np.flatnonzero((level_dbm >= 0) | (level_dbm < -200))[:1]:
        raise table.error(i, role, "is not a received power in dBm, which lies below 0")
    ground = Ground.of(scenario.territory, "the test points")
    xy_m = ground.to_metres(pairs, in_degrees, str(table.path))

    territory = scenario.territory
    tiers = {"lte": territory.enbs, "nr": (*territory.gnbs, *scenario.sites.values())}
    if tier is None:
        on_lte, on_nr = (_known_names(table, sites) for sites in tiers.values())
        if on_lte == on_nr > 0:
            raise InputError(
                f"{table.path}: its sites are in both tiers; give --tier lte or --tier nr"
            )
        tier = "lte" if on_lte > on_nr else "nr"
    cells, cell = _cells(table, tiers[tier], xy_m)
    usable = ~np.isnan(level_dbm) & (cell >= 0)
    if not usable.any():
        raise InputError(f"{table.path}: no row has a level under {table.heading(role)!r}")
    used, cell = np.unique(cell[usable], return_inverse=True)
    left_out = table.rows_read - int(usable.sum())
    heard = [cells[i] for i in used]
    return Survey(tier, heard, cell, xy_m[usable], level_dbm[usable], role == "rsrp_dbm", left_out)


def _known_names(table: Table, sites: tuple[Site, ...]) -> int:
    cells = {name for site in sites for name, _ in site.cells or ()}
    ids = {site.id for site in sites}
    return len(ids & set(table.texts("site"))) + len(
        (cells or ids) & set(map(as_name, table.texts("cell")))
    )


def _cells(table: Table, sites: tuple[Site, ...], xy_m: Floats) -> tuple[list[Cell], Ints]:
    """Each row's place among the cells, or −1. Of cells that share a name, the nearest is meant."""
    cells = [Cell(site) for site in sites]
    cells += [Cell(site, *named) for site in sites for named in site.cells or ()]
    by_name: dict[str, list[int]] = defaultdict(list)
    for number, cell in enumerate(cells):
        by_name[cell.name].append(number)
    found, ids = np.full(len(table), -1), [site.id for site in sites]
    # Beside a column of cells, one headed "id" may only number the rows.
    if "site" in table and ("cell" not in table or not set(ids).isdisjoint(table.texts("site"))):
        found = places_of(table, "site", ids)
    else:
        by_name = {site: [number] for number, site in enumerate(ids)} | by_name
    rows_of: dict[tuple[str, int], list[int]] = defaultdict(list)
    for row, (name, site) in enumerate(
        zip(map(as_name, table.texts("cell")), found.tolist(), strict=True)
    ):
        if not is_blank(name):
            rows_of[name, site].append(row)
    unknown = set()
    for (name, site), rows in rows_of.items():
        named = [n for n in by_name.get(name, ()) if site < 0 or cells[n].site is sites[site]]
        if named:
            apart_m = xy_m[rows, None] - positions([cells[n].site for n in named])
            found[rows] = np.array(named)[np.linalg.norm(apart_m, axis=2).argmin(axis=1)]
        elif site < 0:
            unknown.add(name)
    if (found < 0).all():
        raise table.error(
            0,
            "cell",
            "names no cell of the scenario, nor does any other row. Give the sites' table a column "
            "cell, or name the survey's column of sites with --column site=…",
        )
    if unknown:
        log.warning(
            "%s: left out %s that the scenario does not have: %s",
            *(table.path, counted(len(unknown), "cell"), some_of(sorted(unknown))),
        )
    return cells, found
