"""Which carriers each row of a register is on, and which rows the twin has no carrier for."""

import datetime as dt
import logging
from collections import Counter
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from typing import NamedTuple

from planner.radio import Tier
from scenarios.errors import InputError, counted, some_of
from scenarios.files.places.lifecycle import status_called
from scenarios.files.places.values import dates_among_flags
from scenarios.files.spelling.bands import (
    SpeltBand,
    band_in_heading,
    numbering_of,
    read_bands,
    technology_in,
)
from scenarios.files.spelling.words import as_text, is_blank, says_no
from scenarios.files.tables.table import Table

log = logging.getLogger("scenarios")

_LEAST_NR_ONLY_MHZ = 3000


class RowCarriers(NamedTuple):
    """By row. A row that tells no band has no carriers, and is kept."""

    carriers: list[tuple[str, ...]]
    is_kept: list[bool]
    notes: list[str]
    columns: list[int]  # that told them


def read_carriers(table: Table, known: Mapping[str, str], usual: Tier | None) -> RowCarriers | None:
    """`known` has the carriers that rows may be on. `usual` is for a band that tells no tier."""
    usual = table.spec.radio or usual
    if "band" in table:
        roles = [role for role in table.columns if role.partition(" ")[0] == "band"]
        bands, unread = _from_cells(table, roles, known)
        columns = [table.columns[role] for role in roles]
    else:
        headed = _headed_by_band(table)
        if "band" in table.spec.columns or (usual and usual not in {b[0] for b in headed.values()}):
            return None
        bands, unread, columns = _from_flags(table, headed), {}, list(headed)
    if not any(bands):
        _warn_of_unread(table, unread, "no band is taken from it")
        return None
    _warn_of_unread(
        table, unread, 'unless columns = { band = "" } ignores the column, such rows are left out'
    )

    if untold := sum(any(isinstance(b, SpeltBand) and not b[0] for b in own) for own in bands):
        taken = usual.upper() if usual else "LTE below 3 GHz, and else NR"
        log.warning(
            "%s: no technology stands beside the band in %s; taken as %s",
            *(table.path, counted(untold, table.grid.unit), taken),
        )
    names = [[_named(band, usual) for band in own] for own in bands]
    older = sum(bool(own) and all(name.startswith("older-") for name in own) for own in names)
    others = ("older-", *{"lte": ["nr-"], "nr": ["lte-"], None: []}[table.spec.radio])
    wanted = [[name for name in own if not name.startswith(others)] for own in names]
    unknown = Counter(name for own in wanted for name in own if name not in known)
    for name, count in unknown.items():
        log.warning("%s: %s", table.path, _no_such_band(name, counted(count, table.grid.unit)))

    carriers = [tuple(name for name in own if name in known) for own in wanted]
    is_kept = [bool(carriers[i]) or not (own or i in unread) for i, own in enumerate(names)]
    if not any(is_kept) and usual != "lte" and not unknown:  # old masts may yet be candidates
        log.warning("%s: no %s is of LTE or NR, so all are kept", table.path, table.grid.unit)
        return None
    if not any(is_kept):
        raise InputError(f"{table.path}: no {table.grid.unit} is on a known LTE or NR carrier")
    left_out = {"of GSM, UMTS or the like": older, "with no readable band": len(unread)}
    left_out |= {f"on {name}": count for name, count in unknown.items()}
    notes = [f"left out {counted(n, table.grid.unit)} {why}" for why, n in left_out.items() if n]
    return RowCarriers(carriers, is_kept, notes, columns)


def _from_cells(
    table: Table, roles: list[str], known: Mapping[str, str]
) -> tuple[list[tuple[SpeltBand | str, ...]], dict[int, str]]:
    """A carrier's own name counts too. Later columns fill in for the first, as NR's channels do."""
    technologies = list(map(technology_in, table.texts("radio")))
    bands: list[tuple[SpeltBand | str, ...]] = [()] * len(table)
    unread = {}
    for role in roles:
        texts = table.texts(role)
        numbering = numbering_of(table.heading(role), set(texts))
        for i, text in enumerate(texts):
            if not (is_blank(text) or (bands[i] and all(band[0] for band in bands[i]))):
                technology = technologies[i] or technology_in(table.heading(role))
                found = (text,) if text in known else read_bands(text, technology, numbering)
                bands[i] = found or bands[i]
                unread[i] = role
    for i, technology in enumerate(technologies):
        if not bands[i] and "older" in (technology, technology_in(as_text(table.cells["band"][i]))):
            bands[i] = (SpeltBand("older", 0),)
    return bands, {i: role for i, role in unread.items() if not bands[i]}


def _headed_by_band(table: Table) -> dict[int, SpeltBand]:
    headings = table.header.headings
    return {i: band for i in table.extra_columns if (band := band_in_heading(headings[i]))}


def _from_flags(table: Table, headed: dict[int, SpeltBand]) -> list[tuple[SpeltBand | str, ...]]:
    return [
        tuple(band for column, band in headed.items() if _says_yes(table.extra(column)[i]))
        for i in range(len(table))
    ]


def _says_yes(cell: object) -> bool:
    return not says_no(cell) and status_called(as_text(cell)) in (None, "on_air")


def days_by_carrier(table: Table, are_needed: bool) -> dict[str, list[dt.date | None]]:
    """By row, where each band has a column that holds its day on air."""
    days = {}
    for column, band in _headed_by_band(table).items() if "band" not in table else ():
        table.assign(role := f"on_air of {band.carrier}", column)
        with nullcontext() if are_needed else suppress(InputError):
            days[band.carrier] = dates_among_flags(table, role)
        table.drop(role)
    return days


def _named(band: SpeltBand | str, usual: Tier | None) -> str:
    if isinstance(band, str):
        return band
    guess = usual or ("nr" if band.mhz >= _LEAST_NR_ONLY_MHZ else "lte")
    return band._replace(technology=band.technology or guess).carrier


def _no_such_band(name: str, rows: str) -> str:
    tier, _, mhz = name.partition("-")
    like = "lte-800" if int(mhz) < 1000 else "lte-1800"
    if tier == "nr":
        like = "nr-700" if int(mhz) < 1000 else "nr-2100" if int(mhz) < 2300 else "nr-3500"
    return (
        f"left out {rows} on {name}, which is not built in. To keep them, give the scenario "
        f'[carriers.{name}] with like = "{like}", frequency_ghz = {int(mhz) / 1000:g} and your '
        f'bandwidth_mhz, and [equipment.{name}] with like = "{like}" and carrier = "{name}"'
    )


def _warn_of_unread(table: Table, unread: dict[int, str], outcome: str) -> None:
    if unread:
        first, role = next(iter(unread.items()))
        log.warning(
            "%s; %s: %s",
            table.error(first, role, "is no band, such as B20, n78, LTE 800 or a channel's number"),
            *(outcome, some_of([table.numbers_in_file[i] for i in unread])),
        )
