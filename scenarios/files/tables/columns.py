"""Decide which column has which role, from the user's word, the headings and the first rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scenarios.errors import InputError, suggest
from scenarios.files.formats.grid import GEOMETRY
from scenarios.files.spelling.bands import are_bands
from scenarios.files.spelling.notation import read_angle, read_position
from scenarios.files.spelling.units import unit_named
from scenarios.files.spelling.words import as_text, is_blank, squash, words
from scenarios.files.tables import vocabulary
from scenarios.files.tables.registers import Register
from scenarios.keys.tables import TableSpec

HEMISPHERES = {
    "lat": {"n": 1, "north": 1, "nord": 1, "norte": 1, "s": -1, "south": -1, "sud": -1, "sur": -1},
    "lon": {"e": 1, "east": 1, "est": 1, "ost": 1, "este": 1}
    | {"w": -1, "west": -1, "ouest": -1, "oeste": -1},
}
_NAMES_A_HEMISPHERE = re.compile(r"ns|sn|ew|we|eo|northsouth|eastwest|hemi?(s.*)?\d*")
_NAMES_CHANNELS = re.compile(r"(lte|nr|5g)?(dl|downlink|ssb)?e?arfcn(dl)?")
_TILTS = [
    re.compile(rf"(({part})(down)?tilt|(down)?tilt({part}))(deg)?")
    for part in ("e|el|elec|electric|electrical", "m|mech|mechanic|mechanical")
]
_NAMES_A_UNIT = re.compile(r"(.*?)(?:units?|uom|unite|einheit|unidad)")
_CRS_CELLS = {"zone": re.compile(r"\d\d ?[C-X]"), "datum": re.compile(r"[A-Za-z]{2}.*")}
_FIRST_COLUMN_SERVES: tuple[str, ...] = (
    *vocabulary.SECTOR_ROLES,
    "crs",
    "on_air",
    "status",
    "ordered",
    "zone",
)
_FIRST_COLUMN_SERVES += ("tilt_deg", "offset_db")
_ROLES_WITH_UNITS = ("height_m", "power_w", "power_draw_w", "build_days")


@dataclass(frozen=True)
class Header:
    path: Path
    headings: list[str]
    first_rows: list[Sequence[Any]]

    def sample(self, column: int) -> list[Any]:
        return [row[column] for row in self.first_rows if not is_blank(row[column])]

    def find(self, name: str) -> int:
        """The column with this heading, or else with this number, counted from 1."""
        alike = [i for i, heading in enumerate(self.headings) if heading == name]
        alike = alike or [i for i, h in enumerate(self.headings) if squash(h) == squash(name)]
        if len(alike) > 1:
            raise InputError(
                f"{self.path}: {name!r} could be {self.either(alike)}; give its number"
            )
        if alike:
            return alike[0]
        if name.isdecimal() and 1 <= int(name) <= len(self.headings):
            return int(name) - 1
        raise InputError(f"{self.path}: has no column {name!r}{suggest(name, self.headings)}")

    def label(self, column: int) -> str:
        """Its heading, with its number where that alone does not tell it."""
        heading = self.headings[column]
        if not heading:
            return f"column {column + 1}"
        return (
            f"{heading!r} (column {column + 1})"
            if self.headings.count(heading) > 1
            else repr(heading)
        )

    def either(self, columns: Sequence[int]) -> str:
        return " or ".join(map(self.label, columns))


def assign_roles(
    header: Header, spec: TableSpec, roles: Sequence[str], register: Register
) -> dict[str, int]:
    """The user's word counts first, then the register's, then the usual names.

    Where azimuths stand side by side, the later ones get roles such as "azimuths_deg 2".
    A column of units gets one such as "height_m unit". Those that may hold the
    date of the technology that is asked for get "on_air 1" and so on.
    """
    at = {squash(heading): i for i, heading in reversed(list(enumerate(header.headings)))}
    columns = {
        role: at[squash(name)]
        for role, name in register.columns.items()
        if squash(name) in at and (role != "on_air" or role in roles)
    }
    for role, name in spec.columns.items():
        if role not in roles:
            raise InputError(f"{header.path}: columns: unknown key {role!r}{suggest(role, roles)}")
        columns.pop(role, None)
        if name:
            columns[role] = header.find(name)

    def free() -> list[str]:
        return ["" if i in columns.values() else h for i, h in enumerate(header.headings)]

    def open_roles() -> list[str]:
        return [role for role in roles if role not in columns and role not in spec.columns]

    found = vocabulary.match_columns(free(), open_roles())
    if "position" in open_roles() and GEOMETRY in header.headings:
        found["position"] = [header.headings.index(GEOMETRY)]
    numbered = vocabulary.columns_with_word(free(), "azimuths_deg")
    for role, fitting in found.items():
        columns[role] = _only(header, role, fitting)
    for role in open_roles():
        if fitting := vocabulary.columns_with_word(free(), role):
            columns[role] = _only(header, role, fitting)
    if "azimuths_deg" in columns and "azimuths_deg" not in spec.columns:
        columns |= _more_azimuths(header, columns["azimuths_deg"], numbered)
    if spec.radio and "on_air" in roles and "on_air" not in spec.columns:
        dated = vocabulary.technology_columns(header.headings, spec.radio)
        columns |= {f"on_air {number}": i for number, i in enumerate(dated, 1)}
    if "lat" in roles:
        for guess in _GUESSES:
            guessed = guess(header, columns)
            columns |= {role: i for role, i in guessed.items() if role not in spec.columns}
    if "tilt_deg" in roles and "tilt_deg" not in spec.columns:
        columns |= _parts_of_a_tilt(header, columns.get("tilt_deg"))
    if "band" in roles and "band" not in spec.columns:
        columns = _with_bands(header, columns, spec)
    if "zone" in open_roles() and squash(header.headings[columns.get("name", 0)]) == "zone":
        columns["zone"] = columns.get("name", 0)  # it may give both
    if "zone" not in spec.columns and columns.get("zone", -1) == columns.get("crs"):
        del columns["zone"]  # it is UTM's
    return columns | _unit_columns(header, columns, open_roles())


def _only(header: Header, role: str, fitting: list[int]) -> int:
    if len(fitting) > 1 and role not in _FIRST_COLUMN_SERVES:
        twins = len({header.headings[i] for i in fitting}) < len(fitting)
        example = fitting[0] + 1 if twins else '"…"'
        raise InputError(
            f"{header.path}: {role} could be {header.either(fitting)}; "
            f"set columns = {{ {role} = {example} }}"
        )
    return fitting[0]


def _more_azimuths(header: Header, first: int, others: list[int]) -> dict[str, int]:
    """Those headed as the first is, but for a number or a letter: Azimuth 1, Azimuth 2."""

    def stem(column: int) -> str:
        return "".join(w for w in words(re.sub(r"\d", " ", header.headings[column])) if len(w) > 1)

    more = [i for i in others if i != first and stem(i) == stem(first)]
    return {f"azimuths_deg {number}": i for number, i in enumerate(more, 2)}


def _parts_of_a_tilt(header: Header, whole: int | None) -> dict[str, int]:
    """An electrical and a mechanical tilt add up, as "tilt_deg" and "tilt_deg 2"."""
    headings = list(map(squash, header.headings))
    found = [[i for i, h in enumerate(headings) if form.fullmatch(h)] for form in _TILTS]
    parts = [columns[0] for columns in found if columns]
    if whole is not None and whole not in parts:
        return {}
    return dict(zip(("tilt_deg", "tilt_deg 2"), parts, strict=False))


def _with_bands(header: Header, columns: dict[str, int], spec: TableSpec) -> dict[str, int]:
    """A column whose values are bands gives them, whatever its heading.

    Columns of channels, one for LTE and one for NR, fill in as "band 2" and so on.
    """
    may_yield = {"band", "radio", "operator"} - spec.columns.keys()
    taken = {i for role, i in columns.items() if role not in may_yield}
    free = [i for i in range(len(header.headings)) if i not in taken]
    has_technology = "radio" in columns or bool(spec.radio)
    by_values = [i for i in free if are_bands([*map(as_text, header.sample(i))], has_technology)]
    channels = [i for i in free if _NAMES_CHANNELS.fullmatch(squash(header.headings[i]))]
    headed = [columns["band"]] if "band" in columns else []
    first = [i for i in headed if i in by_values] or by_values[:1] or headed
    found = dict.fromkeys([*first, *channels])
    kept = {role: i for role, i in columns.items() if role != "operator" or i not in by_values}
    return kept | {f"band {n}" if n > 1 else "band": i for n, i in enumerate(found, 1)}


def _unit_columns(header: Header, columns: dict[str, int], open_roles: list[str]) -> dict[str, int]:
    """A unit beside each number, as under "Height Unit". With one, a bare "Power" can be read."""
    headings = list(map(squash, header.headings))

    def gives_units(i: int, role: str, column: int) -> bool:
        match = _NAMES_A_UNIT.fullmatch(headings[i])
        if not match or (match[1] not in headings[column] if match[1] else i != column + 1):
            return False
        return any(unit_named(as_text(cell), role) for cell in header.sample(i))

    found: dict[str, int] = {}
    for role in _ROLES_WITH_UNITS:
        names = vocabulary.names_with_unit(role) if role in open_roles else []
        column = columns.get(role, next((i for i, h in enumerate(headings) if h in names), None))
        for i in range(len(headings)):
            if column is not None and gives_units(i, role, column):
                found |= {role: column, f"{role} unit": i}
    return found


def holds_positions(header: Header, columns: dict[str, int]) -> bool:
    if "position" not in columns:
        return False
    column = columns["position"]
    return header.headings[column] == GEOMETRY or any(map(read_position, header.sample(column)))


def _paired_angles(header: Header, columns: dict[str, int]) -> dict[str, int]:
    """Latitude and longitude under headings that are not in the list."""
    if {"lat", "lon"} <= columns.keys() or holds_positions(header, columns):
        return {}

    def fits(role: str, column: int) -> bool:
        angles = [read_angle(cell) for cell in header.sample(column)]
        is_free = columns.get(role) == column or not (role in columns or column in columns.values())
        return is_free and any(angle is not None and abs(angle) <= 360 for angle in angles)

    parts = vocabulary.angle_parts(header.headings)
    finer = {i for role, i in parts.items() if role in vocabulary.ANGLE_PARTS}
    pairs = [
        (lat, lon)
        for lat, lon in vocabulary.paired_axes(header.headings)
        if lat not in finer and fits("lat", lat) and fits("lon", lon)
    ]
    if len(pairs) > 1:
        pairs = [pair for pair in pairs if pair[0] != parts.get("lat")]  # whole degrees lose
    if not pairs:
        return {}
    return {"lat": _only(header, "lat", [lat for lat, _ in pairs]), "lon": pairs[0][1]}


def _split_angles(header: Header, columns: dict[str, int]) -> dict[str, int]:
    """Minutes and seconds in columns of their own, beside whole degrees."""
    parts, found = vocabulary.angle_parts(header.headings), dict[str, int]()
    for axis in ("lat", "lon"):
        degrees = columns.get(axis, parts.get(axis))
        if degrees is None:
            continue
        finer = {role: i for role, i in parts.items() if role.startswith(f"{axis}_")}
        finer = finer or _parts_after(header, degrees, axis)
        angles = (read_angle(cell) for cell in header.sample(degrees))
        is_a_box = any(squash(h) in (f"{axis}max", f"max{axis}") for h in header.headings)
        if (
            f"{axis}_minutes" in finer
            and not is_a_box
            and all(a is None or a % 1 == 0 for a in angles)
        ):
            found |= {axis: degrees} | {r: i for r, i in finer.items() if i != degrees}
    return found


def _parts_after(header: Header, degrees: int, axis: str) -> dict[str, int]:
    """Parts whose headings do not repeat the axis, as in Latitude, Min, Sec."""
    following = header.headings[degrees + 1 : degrees + 3]
    parts = vocabulary.angle_parts(axis + squash(h).rstrip("0123456789") for h in following)
    return {role: degrees + 1 + i for role, i in parts.items() if role.startswith(f"{axis}_")}


def _hemispheres(header: Header, columns: dict[str, int]) -> dict[str, int]:
    """A column of N and S, or of E and W. Its heading must say so, unless each angle has one
    right after it: a lone one could be a side of the street."""
    named: dict[str, int] = {}
    beside: dict[str, int] = {}
    for axis, signs in HEMISPHERES.items():
        own = [i for role, i in columns.items() if role.partition("_")[0] == axis]
        for i, heading in enumerate(header.headings):
            letters = {squash(as_text(cell)) for cell in header.sample(i)}
            if not own or i in own or not letters & {*signs, "o"}:
                continue
            said = (squash(heading), *words(heading))
            if vocabulary.names_an_axis(heading, axis) or any(
                map(_NAMES_A_HEMISPHERE.fullmatch, said)
            ):
                if letters & signs.keys() or axis == "lon":
                    named.setdefault(f"{axis}_hemisphere", i)
            elif letters <= {*signs, "o"} and i == max(own) + 1:
                beside[f"{axis}_hemisphere"] = i
    both = beside | named
    return both if len(both) == 2 else named


def _lettered_axes(header: Header, columns: dict[str, int]) -> dict[str, int]:
    """Bare E and N, as on Swiss and British maps, where nothing else gives a position."""
    at = {squash(heading): i for i, heading in enumerate(header.headings)}
    if {"lat", "x", "position"} & columns.keys() or not {"e", "n"} <= at.keys():
        return {}
    return {"x": at["e"], "y": at["n"]}


def _crs_by_content(header: Header, columns: dict[str, int]) -> dict[str, int]:
    """Only their cells tell "Zone" from a district, and "Datum" from a German date."""
    for i, heading in enumerate(header.headings):
        form, cells = _CRS_CELLS.get(squash(heading)), header.sample(i)
        if form and "crs" not in columns and any(form.fullmatch(as_text(c)) for c in cells):
            return {"crs": i}
    return {}


def _position_by_content(header: Header, columns: dict[str, int]) -> dict[str, int]:
    """The last resort: a column of any name whose cells can only be positions."""
    has_pair = any(set(pair) <= columns.keys() for pair in (("lat", "lon"), ("x", "y")))
    if has_pair or holds_positions(header, columns):
        return {}

    def is_position(cell: Any) -> bool:
        reading = read_position(cell)
        bare = reading and reading.form in ("pair", "list")
        return bool(reading and (not bare or len(re.findall(r"\.\d{3}", as_text(cell))) >= 2))

    for i in range(len(header.headings)):
        cells = header.sample(i)
        if cells and 2 * sum(map(is_position, cells)) >= len(cells):
            return {"position": i}
    return {}


# In this order: each sees what the earlier ones found.
_GUESSES = (
    *(_paired_angles, _split_angles, _hemispheres),
    *(_position_by_content, _lettered_axes, _crs_by_content),
)
