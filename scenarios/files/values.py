"""What a row says of its place, checked: its people, its offer and its station."""

import datetime as dt
import logging
import re
from collections.abc import Sequence
from typing import Any

from scenarios.errors import InputError, counted, some_of
from scenarios.files.lifecycle import read_days_off_air, read_statuses, take_flags
from scenarios.files.notation import read_angle
from scenarios.files.numbers import number_readings
from scenarios.files.table import Table
from scenarios.files.units import convert
from scenarios.files.words import as_figures, as_name, as_text, is_blank, squash, words
from scenarios.limits import MOST_MONEY, MOST_YEARS

log = logging.getLogger("scenarios")

# The settings have a value for each of these, which stands in for a cell that makes no sense.
PHYSICAL = ("height_m", "power_w", "max_bias_m", "power_draw_w", "azimuths_deg")

_DISPENSABLE = (*PHYSICAL, "radius_m", "building_height_m", "storeys")
_HIGHEST = {
    "cost": MOST_MONEY,
    "opening_cost": MOST_MONEY,
    "weight": 1e12,
    "build_days": 366 * MOST_YEARS,
    "storeys": 200,
}
_NO_WEIGHT = set(words("id index unnamed row code height elevation altitude cost"))
_INDOORS = dict.fromkeys(words("1 true yes y indoor indoors inside oui vrai ja wahr si"), True)
_INDOORS |= dict.fromkeys(
    words("0 false no n outdoor outdoors outside non faux nein falsch"), False
)
_NO_DIRECTION = ("omni", "omnidirectional", "nd")
_COMPASS = {name: 45.0 * i for i, name in enumerate(words("n ne e se s sw w nw"))}
_LONGEST_DIRECTIONS = 10_000  # characters; far more than any mast has antennas for
_DEGREE_MARK = re.compile(r"°|deg(?:rees?)?")
_WITH_MINUTES = re.compile(r"\d\s?°(?:\d|\s[\d.,]+['′’])")


def read_values(
    table: Table, roles: Sequence[str], needs_on_air: bool = False
) -> dict[str, list[Any]]:
    """A file is refused for its `on_air` only where those days will be played."""
    values: dict[str, list[Any]] = {}
    flags = take_flags(table) if needs_on_air else {}
    if "on_air" in roles and (days := _days_on_air(table, needs_on_air)):
        values["on_air"] = days
    if "status" in roles and ("status" in table or "ordered" in table or flags):
        values["status"] = read_statuses(table, values.get("on_air", ()), flags, needs_on_air)
    for role in (role for role in roles if role in table and role not in ("on_air", "status")):
        if role == "off_air":
            values[role] = read_days_off_air(table, values.get("on_air", ()))
        elif role.startswith("available"):
            keywords = ["pending"] if role == "available_from" else []
            values[role] = table.dates(role, keywords)
        elif role == "azimuths_deg":
            values[role] = _azimuths(table)
        elif role == "equipment":
            values[role] = [None if is_blank(cell) else as_text(cell) for cell in table.cells[role]]
        elif role == "zone":
            values[role] = [as_name(name) or None for name in table.texts(role)]
        elif role == "indoor":
            values[role] = _indoors(table)
        else:
            values[role] = _checked_numbers(table, role)
        _warn_of_failed_look_ups(table, role)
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


def insist_on_weights(table: Table) -> None:
    """An unexplained column of numbers may be the people, so do not quietly weigh all alike."""
    if "weight" in table or "weight" in table.spec.columns:
        return
    explained = {i for role, i in table.columns.items() if role != "band"}  # "Band 1" of a raster
    explained |= table.filtered_columns
    suspects = []
    for i, heading in enumerate(table.header.headings):
        said, cells = words(heading), table.header.sample(i)
        is_a_label = not said or _NO_WEIGHT & set(said) or said[-1] == "no"
        is_numeric = 2 * sum(bool(number_readings(cell)) for cell in cells) > len(cells)
        if i not in explained and is_numeric and not is_a_label:
            suspects.append(repr(heading))
    if suspects:
        raise InputError(
            f"{table.path}: cannot tell whether the weight is in {some_of(suspects, 8)}; "
            'set columns = { weight = "…" }, or weight = "" there to weigh all points alike'
        )


def _checked_numbers(table: Table, role: str) -> list[float | None]:
    odd: dict[int, str] = {}
    numbers = table.numbers(role, odd if role in _DISPENSABLE else None)
    for i, number in enumerate(numbers):
        if number is not None and (fault := _fault(role, number)):
            if role not in _DISPENSABLE:
                raise table.error(i, role, fault)
            odd[i], numbers[i] = fault, None
    _warn_of_odd(table, role, odd)
    return numbers


def _fault(role: str, number: float) -> str | None:
    if number < 0:
        return "is negative"
    if number == 0 and role in ("height_m", "building_height_m", "power_w"):
        return "is not above 0"
    if role.endswith("height_m") and number in (999, 9999, 99999):
        return "is how registers write an unknown height"
    if number > _HIGHEST.get(role, 1e9):
        return "is too large"
    if role == "build_days" and not float(number).is_integer():
        return "is not a whole number of days"
    return None


def _warn_of_odd(table: Table, role: str, odd: dict[int, str]) -> None:
    if odd:
        first, *others = sorted(odd)
        more = ""
        if others:
            rows = some_of([table.numbers_in_file[i] for i in others])
            more = f", as in {counted(len(others), f'more {table.grid.unit}')}: {rows}"
        log.warning("%s; taken as empty%s", table.error(first, role, odd[first]), more)


def _warn_of_failed_look_ups(table: Table, role: str) -> None:
    """In a text file, #N/A may be a word for nothing, or all that is left of a broken formula."""
    failed = (i for i, cell in enumerate(table.cells[role]) if cell == "#N/A")
    _warn_of_odd(table, role, dict.fromkeys(failed, "is a spreadsheet's error"))


def _days_on_air(table: Table, is_needed: bool) -> list[dt.date | None]:
    """The technology's own date, the first if it has several bands; else the site's."""
    of_technology = [role for role in table.cells if role.startswith("on_air ")]
    for cells in (table.cells[role] for role in of_technology):  # they may hold mere flags
        cells[:] = [
            c if len(as_text(c)) > 4 and re.search(r"\d", as_text(c)) else None for c in cells
        ]
    try:
        own, *others = (table.dates(role) for role in ("on_air", *of_technology))
    except InputError as error:
        if is_needed:
            raise
        log.warning("%s; on_air is left out", error)
        return []
    days = [
        min(filter(None, dates), default=usual) for usual, *dates in zip(own, *others, strict=True)
    ]
    return days if any(days) else []


def _indoors(table: Table) -> list[bool | None]:
    said = [
        "" if is_blank(cell) else re.sub(r"[.,]0+$", "", as_text(cell).casefold())
        for cell in table.cells["indoor"]
    ]
    odd = [i for i, word in enumerate(said) if word and word not in _INDOORS]
    _warn_of_odd(table, "indoor", dict.fromkeys(odd, "is neither 1 nor 0, nor yes or no"))
    return [_INDOORS.get(word) for word in said]


def _azimuths(table: Table) -> list[tuple[float, ...] | None]:
    found: list[set[float]] = [set() for _ in range(len(table))]
    decimal_commas = (table.spec.decimal or "".join(table.marks_in_file)) == ","
    for role in (role for role in table.cells if role.startswith("azimuths_deg")):
        odd, unit = {}, table.unit(role)
        for i, cell in enumerate(table.cells[role]):
            angles = _read_directions(cell, decimal_commas)
            if angles is None or any(abs(convert(angle, unit)) > 360 for angle in angles):
                odd[i] = "is not a direction in degrees, nor a list such as 30 150 270"
            else:
                found[i].update(round(convert(angle, unit) % 360, 6) % 360 for angle in angles)
        _warn_of_odd(table, role, odd)
    return [tuple(sorted(angles)) or None for angles in found]


def _read_directions(cell: object, decimal_commas: bool) -> list[float] | None:
    if is_blank(cell) or squash(as_text(cell)) in _NO_DIRECTION:
        return []
    text = _DEGREE_MARK.sub("°", " ".join(as_figures(cell).lower().split()))
    if len(text) > _LONGEST_DIRECTIONS:
        return None
    if _WITH_MINUTES.search(text):  # without its marks, 1°30' would pass for 130
        is_bearing = re.search("[nsew]", text)  # S 30°15' E is not -30.25
        angle = None if is_bearing else read_angle(text)
        return None if angle is None else [angle]
    text = re.sub("[°'\"]", "", text).strip("()[]{} ")
    if "(" in text:  # as a number, (150) is an accountant's -150
        return None
    pieces = [piece.strip(",") for piece in re.split(r"[\s;/|]+", text)]
    # On its own, 22,5 is one angle and 30,150 two. Only the file's habit can tell for 0,90.
    decimals = r"\d+" if len(pieces) > 1 else r"\d\d?|\d{4,}|00\d" if decimal_commas else r"\d"
    angles = []
    for piece in filter(None, pieces):
        is_one = re.fullmatch(rf"-?\d+,({decimals})", piece)
        for word in [piece.replace(",", ".")] if is_one else piece.split(","):
            angle = _COMPASS.get(word, number_readings(word).get("."))
            if angle is None:
                return None
            angles.append(angle)
    return angles
