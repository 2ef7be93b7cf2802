"""Match a table of counters with a scenario's stations and their sectors."""

import datetime as dt
import logging
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from scenarios.errors import InputError, counted, some_of
from scenarios.files.measurements.counter_tables import (
    choose_by_values,
    read_counter_table,
    read_loads,
    read_traffic_mbps,
)
from scenarios.files.spelling.bands import carriers_meant, numbering_of, technology_in
from scenarios.files.spelling.words import as_name, is_blank
from scenarios.files.tables.table import Table
from scenarios.keys.tables import TableSpec
from scenarios.model.counters import Counter, Counters
from scenarios.model.scenario import Scenario, Source
from scenarios.model.sites import SECTOR_LABEL, Site, by_site
from scenarios.reading.naming import for_each_station

log = logging.getLogger("scenarios")


class _Label(NamedTuple):
    """How a row names its cell."""

    site: str
    carrier: str
    sector: str
    cell: str

    def __str__(self) -> str:
        return " ".join(filter(None, self))


def with_counters(scenario: Scenario, folder: Path, spec: TableSpec) -> Scenario:
    table = read_counter_table(folder / (spec.file or ""), spec)
    loads, traffic_mbps = read_loads(table), read_traffic_mbps(table)
    day = spec.date or scenario.settings.start
    on_air = _on_air(scenario, day)
    sectors = _sectors(scenario, on_air)
    _find_labels(table, scenario, on_air)
    if "date" in table and not spec.date:
        log.warning(
            "%s: the counters are taken as those of the scenario's start, whatever %r says; "
            "give their day as the option date, or with --at",
            *(table.path, table.heading("date")),
        )
    labels = [
        _Label(*("" if is_blank(text) else as_name(text) for text in texts))
        for texts in zip(*map(table.texts, _Label._fields), strict=True)
    ]
    rows = [i for i, mbps in enumerate(traffic_mbps) if mbps is not None]
    _refuse_repeats(table, labels, rows)

    cells, unmatched = _cells(table, labels, on_air, sectors), list[int]()
    rows_of: dict[tuple[str, int | None], list[int]] = defaultdict(list)
    for i in rows:
        (rows_of[cell] if (cell := cells[i]) else unmatched).append(i)
    found = [
        Counter(
            station,
            sum(traffic_mbps[i] or 0.0 for i in own),
            sector,
            fmean(known) if (known := [x for i in own if (x := loads[i]) is not None]) else None,
        )
        for (station, sector), own in rows_of.items()
    ]
    by_sector = {counter.station for counter in found if counter.sector is not None}
    found = [c for c in found if c.sector is not None or c.station not in by_sector]  # sub-totals
    if not found:
        raise InputError(
            f"{table.path}: no row with traffic names a cell that is on air in {scenario.file}. It "
            f"has {some_of([str(labels[i]) for i in unmatched] or ['no traffic'])}, and the "
            f"scenario {some_of([f'{s.site_id} {s.carrier}' for s in on_air] or ['none'])}"
        )
    counters = Counters(
        *(spec.file or "", tuple(found), tuple(sectors), day),
        only_in_counters=tuple(
            str(labels[i]) or f"row {table.numbers_in_file[i]}" for i in unmatched
        ),
        only_in_network=_uncounted(on_air, sectors, found),
    )
    for names, what in (
        (counters.only_in_counters, "are not on air in the scenario, and are left out"),
        (counters.only_in_network, "have no counter"),
    ):
        if names:
            log.warning("%s: these %s: %s", table.path, what, some_of(names))
    empty = len(table) - len(rows)
    notes = (f"left out {counted(empty, table.grid.unit)} with no traffic",) if empty else ()
    columns = {role: table.heading(role) for role in table.columns if role != "traffic_gb"}
    source = Source("counters", counters.file, columns, table.rows_read, len(found), notes)
    territory = replace(scenario.territory, counters=counters)
    return replace(scenario, territory=territory, sources=(*scenario.sources, source))


def cell_called(station: Site, sector: int | None) -> str:
    return f"{station.site_id} {station.carrier}" + ("" if sector is None else f" {sector}")


def _on_air(scenario: Scenario, day: dt.date | None) -> list[Site]:
    """Those that stand, with the builds and retirements that the calendar fixes until then."""
    stations = {station.id: station for station in scenario.standing}
    past = (e for e in scenario.events if day and e.date <= day and e.kind in ("build", "retire"))
    for event in sorted(past, key=lambda event: event.date):
        for own in for_each_station(scenario, event):
            option = scenario.sites.get(own.site)
            if event.kind == "retire":
                stations.pop(own.site, None)
            elif option and day and (day - event.date).days >= scenario.build_days(option):
                stations[option.id] = option
    return list(stations.values())


def _sectors(scenario: Scenario, stations: list[Site]) -> dict[str, int]:
    """How many each has. An omni antenna ignores azimuths."""
    named = {station.equipment for station in stations}
    classes = {name: scenario.settings.equipment_called(name, "nr") for name in named}
    return {
        own.id: len(own.azimuths_deg) if own.azimuths_deg and kit.antenna != "omni" else kit.sectors
        for own, kit in ((own, classes[own.equipment]) for own in stations)
    }


def _refuse_repeats(table: Table, labels: list[_Label], rows: list[int]) -> None:
    first: dict[object, int] = {}
    technologies = table.texts("radio")
    for i in (i for i in rows if any(labels[i])):
        if (earlier := first.setdefault((labels[i], technologies[i]), i)) != i:
            raise InputError(
                f"{table.place(i)}: counts {labels[i]} again, after {table.grid.unit} "
                f"{table.numbers_in_file[earlier]}. Give one row for each cell: "
                'choose the busy hour with where = { Hour = "…" }, or name the column that tells '
                'the cells apart with columns = { sector = "…" }'
            )


def _cells(
    table: Table, labels: list[_Label], on_air: list[Site], sectors: dict[str, int]
) -> list[tuple[str, int | None] | None]:
    """Each row's station and sector. The names in the table of sites count before any number."""
    at_site, named = by_site(on_air), defaultdict(list)
    for station in on_air:
        for name in dict.fromkeys(
            n.name for n in station.cell_names or () if n.heading != SECTOR_LABEL
        ):
            named[name].append(station)
    numbering = numbering_of(table.heading("carrier"), {label.carrier for label in labels})

    def station_of(label: _Label, technology: str) -> Site | None:
        there = at_site.get(label.site) or named.get(label.cell, [])
        if label.site in at_site and not label.carrier:
            there = [own for own in there if own in named.get(label.cell, ())] or there
        if meant := carriers_meant(label.carrier, technology, numbering):
            there = [own for own in there if own.carrier in meant or own.equipment in meant]
        there = [own for own in there if technology in ("", own.tier)]
        return there[0] if len(there) == 1 else None

    stations = list(map(station_of, labels, map(technology_in, table.texts("radio"))))
    numbers_at = defaultdict(set)
    for label, found in zip(labels, stations, strict=True):
        if found and (number := _number(label)) is not None:
            numbers_at[found.id].add(number)
    first = 0 if any(0 in numbers for numbers in numbers_at.values()) else 1

    def cell_of(label: _Label, station: Site) -> tuple[str, int | None] | None:
        count, numbers = sectors[station.id], sorted(numbers_at[station.id])
        cells, labelled = _sectors_by_name(station, count)
        if label.cell in cells:
            return station.id, cells[label.cell]
        if label.sector in labelled and (first or "0" in labelled):
            return station.id, labelled[label.sector]
        if (number := _number(label)) is None:
            return None if label.sector else (station.id, None)
        is_numbered_on = len(numbers) == count and numbers[0] >= first + count  # as 4, 5 and 6
        place = (
            numbers.index(number) if is_numbered_on else number - max(first, label.sector.isalpha())
        )
        order = list(labelled.values()) if first and len(labelled) == count else range(count)
        return (station.id, order[place]) if place < count else None

    cells = [
        cell_of(label, own) if own else None for label, own in zip(labels, stations, strict=True)
    ]
    # Cells whose names tell no sector count for their station, and then all of them must.
    pooled = {
        c[0] for c, label in zip(cells, labels, strict=True) if c and c[1] is None and label.cell
    }
    return [(cell[0], None) if cell and cell[0] in pooled else cell for cell in cells]


def _sectors_by_name(station: Site, count: int) -> tuple[dict[str, int], dict[str, int]]:
    """As the table of sites names them: by their cells, and by their labels in rising order."""
    azimuths_deg = station.azimuths_deg or ()
    cells: dict[str, int] = {}
    labelled: dict[str, int] = {}
    for own in sorted(station.cell_names or (), key=lambda own: (len(own.name), own.name)):
        if own.azimuth_deg in azimuths_deg and count == len(azimuths_deg):
            names = labelled if own.heading == SECTOR_LABEL else cells
            names[own.name] = azimuths_deg.index(own.azimuth_deg)
    return cells, labelled


def _number(label: _Label) -> int | None:
    """A sector's, as in 2, S2, N12_2 or B."""
    text = (label.sector or (label.cell if len(label.cell) == 1 else "")).lower()
    if digits := re.fullmatch(r"(?:s|sec|sector|.*[-_ ])?(\d\d?)", text):
        return int(digits[1])
    return "abcdef".index(text) + 1 if text in set("abcdef") else None


def _find_labels(table: Table, scenario: Scenario, on_air: list[Site]) -> None:
    """Each maker has its own headings, so a column's values tell what it names."""
    sites = {station.site_id.casefold(): station.site_id for station in on_air}
    cells = {n.name for own in on_air for n in own.cell_names or () if n.heading != SECTOR_LABEL}
    carriers = {name for own in on_air for name in (own.carrier, own.equipment)}
    choose_by_values(table, "site", lambda text: text.casefold() in sites)
    choose_by_values(table, "cell", cells.__contains__)
    choose_by_values(
        table,
        "carrier",
        lambda text: not carriers.isdisjoint(carriers_meant(text, "", "frequency")),
    )
    if "site" in table:
        known = scenario.stations_at
        table.cells["site"] = [
            t if t in known else sites.get(t.casefold(), t) for t in table.texts("site")
        ]
    elif "cell" not in table:
        raise table.missing("a site or a cell that the scenario has", "site")


def _uncounted(
    on_air: list[Site], sectors: dict[str, int], found: list[Counter]
) -> tuple[str, ...]:
    cells = {(counter.station, counter.sector) for counter in found}
    stations = {counter.station for counter in found}
    return tuple(
        cell_called(own, sector)
        for own in on_air
        if (own.id, None) not in cells
        for sector in (range(sectors[own.id]) if own.id in stations else [None])
        if (own.id, sector) not in cells
    )
