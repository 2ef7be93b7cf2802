"""Read any container as one table: find its header, match columns to roles, and parse them."""

import datetime as dt
import difflib
import logging
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeAlias

from scenarios.errors import InputError, some_of, suggest
from scenarios.files.containers import GEOMETRY, TOP_ROWS, Grid, Row, open_grid
from scenarios.files.dates import date_readings
from scenarios.files.numbers import number_readings
from scenarios.files.registers import Register, headings_for_bare, register_with
from scenarios.files.vocabulary import bare, match_columns, names_of, population_columns
from scenarios.files.words import as_text, is_blank, squash
from scenarios.limits import MOST_ROWS_KEPT
from scenarios.settings import TableSpec

log = logging.getLogger("scenarios")

Getter: TypeAlias = Callable[[Sequence[Any]], Any]
_NUMERIC_ROLES = ("x", "y", "lat", "lon", "weight", "cost", "amount", "gain_db", "power_dbm")
_DATE_ROLES = ("date", "until", "available_from", "available_until")


@dataclass
class Table:
    """The kept rows of a file, as a column of cells for each role that it has."""

    path: Path
    spec: TableSpec
    grid: Grid
    headings: list[str]
    register: Register
    columns: dict[str, int]
    cells: dict[str, list[Any]] = field(default_factory=dict)
    numbers_in_file: list[int] = field(default_factory=list)  # the row numbers that users see
    ordinals: list[int] = field(default_factory=list)  # among the data rows, from 1
    rows_read: int = 0
    first_rows: list[Sequence[Any]] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.ordinals)

    def __contains__(self, role: str) -> bool:
        return role in self.columns or role in self.register.derived

    def getter(self, role: str) -> Getter:
        if role in self.register.derived and role not in self.spec.columns:
            derive = self.register.derived[role]
            at = {squash(heading): i for i, heading in enumerate(self.headings)}
            return lambda row: derive(lambda heading: as_text(row[at[heading]]))
        column = self.columns[role]
        return lambda row: row[column]

    def heading(self, role: str) -> str:
        return self.headings[self.columns[role]] if role in self.columns else self.register.name

    def place(self, i: int) -> str:
        return f"{self.path}, {self.grid.unit} {self.numbers_in_file[i]}"

    def error(self, i: int, role: str, cause: str) -> InputError:
        value = as_text(self.cells[role][i])[:60]
        return InputError(f"{self.place(i)}: {self.heading(role)} {value!r} {cause}")

    def missing(self, what: str, example_role: str) -> InputError:
        headings = some_of(list(map(repr, self.headings)), 12)
        return InputError(
            f"{self.path}: no column for {what} among {headings}; "
            f'name it, as in columns = {{ {example_role} = "…" }}'
        )

    def require(self, *roles: str) -> None:
        for role in roles:
            if role not in self:
                raise self.missing(role, role)

    def texts(self, role: str) -> list[str]:
        """Without the apostrophe that keeps =1+2 from being a formula in a spreadsheet."""
        texts = map(as_text, self.cells.get(role, [None] * len(self)))
        return [text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text for text in texts]

    def numbers(self, role: str) -> list[float | None]:
        """A value such as 1,234 is settled by its column, else by the rest of the file."""
        cells = self.cells.get(role, [None] * len(self))
        readings = [None if is_blank(cell) else number_readings(cell) for cell in cells]
        own_marks = {mark for found in readings if found and len(found) == 1 for mark in found}
        values: list[float | None] = []
        for i, found in enumerate(readings):
            if found == {}:
                raise self.error(i, role, "is not a number")
            if found and len(set(found.values())) > 1:
                values.append(found[self._decimal_mark(i, role, own_marks, found)])
            else:
                values.append(next(iter(found.values())) if found else None)
        return values

    def _decimal_mark(self, i: int, role: str, own: set[str], found: dict[str, float]) -> str:
        marks = {self.spec.decimal} if self.spec.decimal else own
        if not marks:
            marks = self._marks_in_file or ({"."} if self.grid.separator in ",\t| " else set())
            written = "," if "," in as_text(self.cells[role][i]) else "."
            # Money has no third decimal; and registers set decimal commas beside decimal points.
            if role in ("cost", "amount"):
                marks = marks - {written}
            elif written == "," and (self.grid.separator == ";" or not self._marks_in_file):
                marks = marks - {"."}
        if len(marks) != 1:
            either = f"could be {found['.']:g} or {found[',']:g}"
            raise self.error(i, role, f'{either}; set decimal = "." or decimal = ","')
        return next(iter(marks))

    @cached_property
    def _marks_in_file(self) -> set[str]:
        marks: set[str] = set()
        for role in _NUMERIC_ROLES:
            for cell in self.cells.get(role, [])[:2000]:
                found = number_readings(cell)
                if len(found) == 1:
                    marks.update(found)
                elif role in ("lat", "lon") and isinstance(cell, str):  # never in thousands
                    marks.update(set(cell) & set(".,"))
        return marks

    def dates(self, role: str, keywords: Sequence[str] = ()) -> list[dt.date | None]:
        """Blank cells and `keywords` give None."""
        days: list[dt.date | None] = []
        for i, cell in enumerate(self.cells.get(role, [None] * len(self))):
            if is_blank(cell) or squash(as_text(cell)) in keywords:
                days.append(None)
                continue
            found = date_readings(cell)
            fitting = {day for order, day in found.items() if order in self._date_orders}
            if not found:
                raise self.error(i, role, "is not a date; write it like 2027-03-31")
            if not fitting:
                raise self.error(i, role, f"is not {self._date_orders[0]} like the other dates")
            if len(fitting) > 1:
                either = " or ".join(map(str, found.values()))
                fix = 'set dates = "day-first" or dates = "month-first"'
                raise self.error(i, role, f"could be {either}; {fix}")
            days.append(fitting.pop())
        return days

    @cached_property
    def _date_orders(self) -> list[str]:
        if self.spec.dates:
            return [self.spec.dates]
        written = {cell for role in _DATE_ROLES for cell in self.texts(role)}
        votes = Counter(next(iter(r)) for r in map(date_readings, sorted(written)) if len(r) == 1)
        return [votes.most_common(1)[0][0]] if votes else ["day-first", "month-first"]


def read_table(
    path: Path,
    spec: TableSpec,
    roles: Sequence[str],
    keep: Callable[[Table], Callable[[Sequence[Any]], bool]] | None = None,
    most_kept: int = MOST_ROWS_KEPT,
) -> Table:
    """`keep` makes a filter from the header. Rows stream past it, so a large file may be cut."""
    stated = set(map(squash, spec.columns.values()))

    def recognise(cells: Sequence[Any]) -> int:
        headings = [as_text(cell) for cell in cells]
        return len(match_columns(headings, roles)) + len(stated & set(map(squash, headings)))

    with open_grid(path, spec, recognise) as grid:
        headings, rows = _split_header(path, grid, recognise)
        register = register_with(headings)
        table = Table(
            path, spec, grid, headings, register, _assign(path, spec, headings, roles, register)
        )
        getters = {role: table.getter(role) for role in (*roles, *table.columns) if role in table}
        table.cells = {role: [] for role in getters}
        wanted = keep(table) if keep else None
        for table.rows_read, (number, cells) in enumerate(_data_rows(table, rows), 1):  # noqa: B020
            if table.rows_read <= TOP_ROWS:
                table.first_rows.append(cells)
            if wanted is None or wanted(cells):
                table.numbers_in_file.append(number)
                table.ordinals.append(table.rows_read)
                for role, get in getters.items():
                    table.cells[role].append(get(cells))
                if len(table) > most_kept:
                    raise InputError(
                        f"{path}: over the limit of {most_kept:,} rows kept; filter it"
                    )
    _warn_of_near_misses(table, roles)
    return table


def _split_header(
    path: Path, grid: Grid, recognise: Callable[[Sequence[Any]], int]
) -> tuple[list[str], Iterator[Row]]:
    top = [row for row in islice(grid.rows, TOP_ROWS) if not _is_empty(row[1])]
    if not top:
        raise InputError(f"{path}: is empty; a table needs at least its header")
    scores = [(recognise(cells), sum(map(bool, cells))) for _, cells in top]
    first = 0 if grid.unit == "feature" else scores.index(max(scores))
    if not scores[first][0]:
        for i, (_, cells) in enumerate(top):
            if bare := headings_for_bare(cells):
                return list(bare), chain(top[i:], grid.rows)
    return [as_text(cell) for cell in top[first][1]], chain(top[first + 1 :], grid.rows)


def _is_empty(cells: Sequence[Any]) -> bool:
    return all(cell is None or (isinstance(cell, str) and not cell.strip()) for cell in cells)


def _data_rows(table: Table, rows: Iterator[Row]) -> Iterator[Row]:
    headings, width = table.headings, len(table.headings)
    for number, cells in rows:
        if table.grid.unit == "feature":
            yield number, cells
        elif not (_is_empty(cells) or cells == headings or _is_comment(cells)):
            if len(cells) > width and not _is_empty(cells[width:]):
                raise InputError(
                    f"{table.path}, row {number}: has {len(cells)} cells, the header {width}; "
                    f"put quotation marks around a value that holds {table.grid.separator!r}"
                )
            yield number, cells if len(cells) >= width else [*cells, *[None] * (width - len(cells))]


def _is_comment(cells: Sequence[Any]) -> bool:
    return isinstance(cells[0], str) and cells[0].startswith("#") and _is_empty(cells[1:])


def _assign(
    path: Path, spec: TableSpec, headings: list[str], roles: Sequence[str], register: Register
) -> dict[str, int]:
    """The user's word counts first, then the register's, then the usual names."""
    at = {squash(heading): i for i, heading in reversed(list(enumerate(headings)))}
    columns = {
        role: at[squash(name)] for role, name in register.columns.items() if squash(name) in at
    }
    for role, name in spec.columns.items():
        if role not in roles:
            raise InputError(f"{path}: columns: unknown key {role!r}{suggest(role, roles)}")
        columns.pop(role, None)
        if name and squash(name) not in at:
            raise InputError(f"{path}: has no column {name!r}{suggest(name, headings)}")
        if name:
            columns[role] = headings.index(name) if name in headings else at[squash(name)]
    free = ["" if i in columns.values() else heading for i, heading in enumerate(headings)]
    open_roles = [role for role in roles if role not in columns and role not in spec.columns]
    found = match_columns(free, open_roles)
    if "position" in open_roles and GEOMETRY in headings:
        found["position"] = [headings.index(GEOMETRY)]
    if "weight" in open_roles and "weight" not in found and (likely := population_columns(free)):
        found["weight"] = likely
    for role, fitting in found.items():
        if len(fitting) > 1:
            names = " or ".join(repr(headings[i]) for i in fitting)
            raise InputError(f'{path}: {role} could be {names}; set columns = {{ {role} = "…" }}')
        columns[role] = fitting[0]
    return columns


def _warn_of_near_misses(table: Table, roles: Sequence[str]) -> None:
    absent = {
        squash(r): r for r in roles if r not in table and r not in table.spec.columns and len(r) > 3
    }
    for i, heading in enumerate(table.headings):
        if i not in table.columns.values() and not table.register.name:
            name = squash(heading)
            near = difflib.get_close_matches(name, absent, 1, 0.75)
            near += [
                r for r in absent if name.startswith(r) or bare(heading) in names_of(absent[r])
            ]
            if near and absent[near[0]] not in ("name", "position", "sector"):
                log.warning(
                    "%s: the column %r is not used; if it is %s, in its unit, set columns",
                    *(table.path, heading, absent[near[0]]),
                )
