"""Busy-hour counters as operators export them: which columns they are in, and in which units."""

import logging
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from statistics import median

from scenarios.errors import InputError
from scenarios.files.measurements.drive_tests import names_a_level
from scenarios.files.places.filters import RowFilter
from scenarios.files.spelling.units import convert, split_unit, unit_named
from scenarios.files.spelling.words import as_text, fold, is_blank, squash, words
from scenarios.files.tables import vocabulary
from scenarios.files.tables.reading import read_headings, read_table
from scenarios.files.tables.table import Table
from scenarios.keys.tables import TableSpec

log = logging.getLogger("scenarios")

_TRAFFIC_ROLES = ("traffic_mbps", "traffic_gb")
_ROLES = ("site", "carrier", "sector", "cell", "radio", "operator", "date", *_TRAFFIC_ROLES, "load")
# The likeliest first. A user's throughput is a rate, and no traffic.
_TRAFFIC = (r"traffi[ck]|trafic|verkehr|volume|payload", r"data|cell.?t(hrough)?put|throughput|thp")
_LOAD = (
    r"(prb|resource).*(util|usage|load|%|rat[ei]|pct)|(util|usage).*prb",
    r"(?<!down)(?<!up)(?<!pay)(?<!off)load|utili[sz]ation|auslastung",
    r"^(dl.?)?prb(.?dl)?$",
)
_OTHER = re.compile(
    r"ul|uplink|upload|users?|ue|voice|volte|erl(angs?)?|cpu|pdcch|max(imum)?|daily|day|monthly"
)
_CELL = (r"^(eutran|nr|ln)cel",)
_PERIOD = re.compile(r"period|granularity|duration")
_DOWNLINK = {"dl", "downlink", "download"}
_PER_CENT = re.compile(r"%|per.?cent|pct|prozent")
_MOST_MBPS, _MOST_LOAD = 1e6, 50.0


def holds_counters(path: Path, spec: TableSpec) -> bool:
    """A drive test may log a throughput too, but beside a level."""
    if {*_TRAFFIC_ROLES, "load"} & spec.columns.keys():
        return True
    levels, position = ("rsrp_dbm", "power_dbm"), ("lat", "x", "position")
    headings = read_headings(path, spec, (*_ROLES, *levels, *vocabulary.POSITION_ROLES))
    found = vocabulary.match_columns(headings, (*levels, *position)).keys() | spec.columns.keys()
    has_a_level = bool(found & {*levels}) or any(map(names_a_level, headings))
    has_a_position = bool(found & {*position}) or bool(vocabulary.paired_axes(headings))
    if _columns_of(headings, _TRAFFIC[:1]) or _columns_of(headings, _LOAD):
        return not (has_a_level and has_a_position)
    return bool(_columns_of(headings, _TRAFFIC)) and not (has_a_level or has_a_position)


def read_counter_table(path: Path, spec: TableSpec) -> Table:
    table = read_table(path, spec, _ROLES, RowFilter(None, None), is_extra=lambda _: True)
    if not len(table):
        raise InputError(f"{path}: has no row of counters")
    if "cell" not in table and "cell" not in spec.columns:
        for column in _columns_of(table.header.headings, _CELL)[:1]:
            table.assign("cell", column)
    return table


def _columns_of(headings: list[str], forms: tuple[str, ...]) -> list[int]:
    """Of the likeliest form that any has, and the downlink's where some say so."""
    spaced = [re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[DU]L)(?=[A-Z])", " ", h[:200]) for h in headings]
    wanted = [i for i, h in enumerate(spaced) if not any(map(_OTHER.fullmatch, words(h)))]
    for form in forms:
        if fitting := [i for i in wanted if re.search(form, fold(spaced[i]))]:
            return [i for i in fitting if _DOWNLINK & {*words(spaced[i])}] or fitting
    return []


def _choose(table: Table, role: str, forms: tuple[str, ...]) -> None:
    if role in table or role in table.spec.columns:
        return
    free = ["" if i in table.columns.values() else h for i, h in enumerate(table.header.headings)]
    if len(fitting := _columns_of(free, forms)) > 1:
        raise InputError(
            f"{table.path}: {role} could be {table.header.either(fitting)}; "
            f'set columns = {{ {role} = "…" }}'
        )
    if fitting:
        table.assign(role, fitting[0])
        log.info("%s: %s is read from %r", table.path, role, table.heading(role))


def choose_by_values(table: Table, role: str, fits: Callable[[str], bool]) -> None:
    """Another column takes the role, if it fits over twice as many rows as the role's own."""
    if role in table.spec.columns:
        return
    own = table.columns.get(role)
    taken = {i for other, i in table.columns.items() if other not in (role, "radio")}
    fitting = {
        i: sum(rows for text, rows in Counter(map(as_text, table.extra(i))).items() if fits(text))
        for i in table.extra_columns
        if i not in taken
    }
    best = max(fitting, key=fitting.__getitem__, default=None)
    needed = len(table) / 2 if own is None else 2 * fitting.get(own, len(table))
    if best is not None and fitting[best] > needed:
        table.assign(role, best)


def _warn_of_doubtful_traffic(table: Table) -> None:
    heading = table.heading("traffic_mbps")
    doubts = []
    if re.search(r"throughput|tput|thp", name := fold(heading)) and "cell" not in name:
        doubts.append("is taken as all that the cell carried; a user's rate will not do")
    if re.search(r"\b[MGT]b\b(?!/)", heading):
        doubts.append("is taken as bytes; for bits, head it Mbit or Gbit")
    periods = [h for h in table.header.headings if _PERIOD.match(fold(h))]
    if periods and not re.search(r"ps\b|/s", name):
        doubts.append(f"is taken as one hour's volume, whatever {periods[0]!r} says")
    for doubt in doubts:
        log.warning("%s: %r %s", table.path, heading, doubt)


def read_traffic_mbps(table: Table) -> list[float | None]:
    """By row. A volume is that of the busy hour."""
    role, named = "traffic_mbps", table.spec.columns
    is_gb = "traffic_gb" in table and (role not in table or "traffic_gb" in named)
    if is_gb:
        table.assign(role, table.columns["traffic_gb"])
    _choose(table, role, _TRAFFIC)
    if role not in table:
        raise table.missing("the busy hour's traffic", role)
    has_unit = vocabulary.stated_unit(table.heading(role), role) or any(
        split_unit(cell, role)[1] for cell in table.cells[role]
    )
    if not (has_unit or is_gb or role in named):
        heading = table.heading(role)
        raise InputError(
            f"{table.path}: {heading!r} states no unit. Set columns = {{ traffic_mbps = "
            f'"{heading}" }} if it is in Mbit/s, or traffic_gb there if it is GB in the busy hour'
        )
    _warn_of_doubtful_traffic(table)
    numbers = _numbers(table, role, _MOST_MBPS)
    if re.search(r"(?<![A-Za-z])[kKMG]B(/s|ps)", table.heading(role)):  # units know no case
        return [mbytes and 8 * mbytes for mbytes in numbers]
    if is_gb and not has_unit and (from_gb := unit_named("gb", role)):
        return [None if gb is None else convert(gb, from_gb) for gb in numbers]
    return numbers


def read_loads(table: Table) -> list[float | None]:
    """By row, as shares."""
    _choose(table, "load", _LOAD)
    if "load" not in table:
        return [None] * len(table)
    has_sign = ["%" in text for text in table.texts("load")]
    table.cells["load"] = [
        as_text(cell).replace("%", "").strip() if signed else cell
        for cell, signed in zip(table.cells["load"], has_sign, strict=True)
    ]
    loads, heading = _numbers(table, "load", 100 * _MOST_LOAD), table.heading("load")
    bare = [load for load, signed in zip(loads, has_sign, strict=True) if load and not signed]
    is_per_cent = any(has_sign) or bool(_PER_CENT.search(fold(heading)))
    if is_per_cent and bare and max(bare) <= 1 and not any(has_sign):  # as a workbook holds 45 %
        log.warning("%s: no value of %r is above 1, so they are shares", table.path, heading)
        is_per_cent = False
    elif not is_per_cent and bare and _are_per_cent(bare, heading):
        log.info("%s: %r is read as per cent, by its values", table.path, heading)
        is_per_cent = True
    return [load and load / (100 if is_per_cent else 1) for load in loads]


def _are_per_cent(loads: list[float], heading: str) -> bool:
    """A model's load may pass 1, but a share of resource blocks cannot."""
    return median(loads) > 2 or max(loads) > (10 if "load" in fold(heading) else 1.05)


def _numbers(table: Table, role: str, most: float) -> list[float | None]:
    odd: dict[int, str] = {}
    table.cells[role] = [None if _is_nil(cell) else cell for cell in table.cells[role]]
    numbers = table.numbers(role, odd)
    for i, number in enumerate(numbers):
        if number is not None and not 0 <= number <= most:
            odd[i], numbers[i] = "is negative" if number < 0 else "is too large", None
    table.warn_of_odd(role, odd)
    return numbers


def _is_nil(cell: object) -> bool:
    return is_blank(cell) or squash(as_text(cell)) in ("nil", "nan")
