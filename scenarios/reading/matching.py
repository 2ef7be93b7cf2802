"""Match the rows of a register of what was built with a scenario's sites."""

import datetime as dt
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Floats
from scenarios.errors import InputError
from scenarios.files.places.lifecycle import Status
from scenarios.files.places.reading import Places, read_places
from scenarios.keys.radio import classes_in, known_equipment, no_such_equipment
from scenarios.keys.tables import TableSpec
from scenarios.model.scenario import Scenario, positions
from scenarios.model.sites import Site, stations_in
from scenarios.reading.ground import Ground
from scenarios.reading.layout import thin


class Entry(NamedTuple):
    """What a register tells of one site."""

    site: Site
    is_unknown: bool  # to the scenario
    status: Status | None
    on_air: dt.date | None
    off_air: dt.date | None

    def is_retired_by(self, day: dt.date) -> bool:
        return self.off_air <= day if self.off_air else self.status == "retired"

    def is_coming(self, day: dt.date) -> bool:
        is_overdue = self.status == "planned" and not (self.off_air and self.off_air <= day)
        return is_overdue or (self.on_air is not None and self.on_air > day)

    def is_on_air(self, day: dt.date) -> bool:
        return not (self.is_coming(day) or self.is_retired_by(day))


class Matching(NamedTuple):
    entries: dict[str, Entry]  # by the station's id
    doubts: list[str]
    untold: frozenset[str] = frozenset()  # stations whose absence from the register means nothing


def match_register(
    spec: TableSpec,
    scenario: Scenario,
    day: dt.date,
    within_m: float,
    ordered: Collection[str] = (),
) -> Matching:
    """By id, else the nearest pairs first, and sites on air before others. It is one to one."""
    known = {site: replace(own[-1], id=site) for site, own in scenario.stations_at.items()}
    plane, known_m = scenario.territory.plane, positions(list(known.values()))
    homes = dict(zip(known, plane.to_degrees(known_m) if plane else known_m, strict=True))
    has_traffic, crs = scenario.settings.traffic is not None, scenario.settings.network.crs
    places = read_places(Path(), spec, "built", crs, homes, scenario.settings.classes_by_carrier())
    places = thin(places, spec.spacing_m, False) if spec.spacing_m else places
    ground = Ground.of(scenario.territory, "the run's scenario")
    xy_m = ground.to_metres(places.pairs, places.in_degrees, spec.file or "").reshape(-1, 2)
    rows = [_entry(places, row, xy_m, day) for row in range(len(xy_m))]
    first: dict[str, int] = {}  # with traffic, a site has a row for each class
    for i, name in enumerate(places.ids):
        first.setdefault(name, i)

    has_ids = bool({"id", "name"} & set(places.source.columns))  # else they are only row numbers
    matched = {i: known[name] for name, i in first.items() if has_ids and name in known}
    doubts = [
        f"{site.id} is matched by its id, but lies {apart_m:,.0f} m from the scenario's position"
        for i, site in matched.items()
        if (apart_m := np.hypot(*(xy_m[i] - (site.x_m, site.y_m)))) > within_m
    ]
    present = sorted({first[row.site.id] for row in rows if row.is_on_air(day)})
    for some in (present, first.values()):
        taken, free = {site.id for site in matched.values()}, [i for i in some if i not in matched]
        sites = [site for site in known.values() if site.id not in taken]
        matched |= _nearest(free, sites, xy_m, within_m, places.ids, doubts)

    unknown = [i for i in present if i not in matched]
    doubts += _near_misses(unknown, list(known.values()), xy_m, within_m, places.ids)
    ground.warn_if_far([places.ids[i] for i in unknown], xy_m[unknown], spec.file or "")
    numbered = (name for n in count(1) if (name := f"unknown-{n}") not in known)
    site_ids = {
        name: matched[i].id if i in matched else name if has_ids else next(numbered)
        for name, i in first.items()
    }
    rows = [row._replace(site=replace(row.site, id=site_ids[row.site.id])) for row in rows]
    entries = {
        entry.site.id: entry
        for row in rows
        for entry in _for_each_station(row, scenario, ordered, spec.file or "")
    }
    return Matching(
        entries, doubts, _untold(rows, entries, scenario) if has_traffic else frozenset()
    )


def _for_each_station(
    row: Entry, scenario: Scenario, ordered: Collection[str], file: str
) -> Iterator[Entry]:
    """A row that names no class means the site's NR station: on order, standing, or on offer."""
    site, settings = row.site, scenario.settings
    there = scenario.stations_at.get(site.id, [])
    there = sorted(there, key=lambda own: (own.id not in ordered, own.id in scenario.sites))
    if not site.equipment and (nr := [own for own in there if own.tier != "lte"]):
        yield row._replace(site=nr[0], is_unknown=False)
        return
    if not settings.traffic:
        yield row
        return
    known = known_equipment(settings.equipment)
    for name in (name for name in classes_in(site.equipment or "", known) if name not in known):
        raise InputError(f"{file}: {site.id!r}: {no_such_equipment(name, settings.equipment)}")
    site = replace(site, x_m=there[0].x_m, y_m=there[0].y_m) if there else site
    for station in stations_in([site], "nr", settings):
        alike = [own for own in there if own.carrier == station.carrier]
        if alike and alike[0].id not in ordered:
            alike.sort(key=lambda own: own.id != station.id)
        yield row._replace(site=alike[0] if alike else station, is_unknown=not alike)


def _untold(rows: list[Entry], entries: dict[str, Entry], scenario: Scenario) -> frozenset[str]:
    """Those of a tier that it does not list, and the others at a site whose classes it omits."""
    tiers = {entry.site.tier for entry in entries.values()} or {"nr"}
    bare = {row.site.id for row in rows if not row.site.equipment}
    return frozenset(
        own.id
        for own in scenario.station.values()
        if own.id not in entries and (own.tier not in tiers or own.site_id in bare)
    )


def _nearest(
    rows: list[int],
    sites: list[Site],
    xy_m: Floats,
    within_m: float,
    ids: list[str],
    doubts: list[str],
) -> dict[int, Site]:
    pairs = KDTree(xy_m[rows]).sparse_distance_matrix(
        KDTree(positions(sites)), within_m, output_type="ndarray"
    )
    pairs = sorted(
        (apart_m, sites[j].id, ids[rows[i]], rows[i], j) for i, j, apart_m in pairs.tolist()
    )
    matched: dict[int, tuple[float, Site]] = {}
    taken = set()
    for apart_m, _, _, row, j in pairs:
        if row not in matched and j not in taken:
            matched[row] = apart_m, sites[j]
            taken.add(j)
    for apart_m, rival, name, row, _ in pairs:
        own_m, own = matched.get(row, (0.0, None))
        if own and own.id != rival and apart_m <= 2 * own_m + 5:
            doubts.append(
                f"{name} is matched with {own.id}, {own_m:.0f} m away, "
                f"but {rival} is {apart_m:.0f} m away"
            )
    return {row: site for row, (_, site) in matched.items()}


def _near_misses(
    rows: list[int], sites: list[Site], xy_m: Floats, within_m: float, ids: list[str]
) -> list[str]:
    apart_m, nearest = KDTree(positions(sites)).query(xy_m[rows])
    return [
        f"{ids[row]} is taken as a new site, but {sites[j].id} is only {distance_m:.0f} m away"
        for row, distance_m, j in zip(rows, apart_m, nearest, strict=True)
        if distance_m <= 2 * within_m
    ]


def _entry(places: Places, row: int, xy_m: Floats, day: dt.date) -> Entry:
    own = {role: column[row] for role, column in places.values.items()}
    status, on_air, off_air = (own.pop(role, None) for role in ("status", "on_air", "off_air"))
    if status == "retired" and not off_air and on_air and on_air > day:
        on_air = None  # it was cancelled before that day came
    site = Site(places.ids[row], float(xy_m[row, 0]), float(xy_m[row, 1]), pending=True, **own)
    return Entry(site, True, status, on_air, off_air)
