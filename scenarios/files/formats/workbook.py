"""Workbooks. Calamine reads a cell in error as an empty one, so those are looked up apart."""

import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

from scenarios.errors import InputError
from scenarios.files.formats.grid import (
    TOP_ROWS,
    Grid,
    Opening,
    Peeked,
    Recogniser,
    only_sheet,
    sheets_named,
)
from scenarios.files.formats.markup import read_elements
from scenarios.files.formats.text import read_bytes
from scenarios.files.spelling.words import ErrorCell
from scenarios.keys.tables import TableSpec
from scenarios.limits import MOST_LOADED_BYTES

Fault: TypeAlias = tuple[int, int, str]  # row and column from 0, and what the cell shows

_MAY_HOLD_FAULTS = re.compile(rb"""t=["']e["']|[<:]f[ >]""")
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_XLS_SHEET = re.compile(rb"\x09\x08\x10\x00\x00\x06\x10\x00")
# BIFF8's BOOLERR and FORMULA records, as far as an error's row, column and code.
_XLS_FAULT = re.compile(
    rb"\x05\x02\x08\x00(.{4})..(.)\x01|\x06\x00.[\x00-\x20](.{4})..\x02\x00(.)\x00{3}\xff\xff", re.S
)


def opened(file: Peeked) -> Opening:
    is_a_workbook = file.head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
    return read_workbook(file.path, file.spec, file.recognise) if is_a_workbook else None


def read_workbook(path: Path, spec: TableSpec, recognise: Recogniser) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    content = read_bytes(path, MOST_LOADED_BYTES)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets: dict[str, list[list[Any]]] = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in sheets_named(path, book.sheet_names, spec.sheet)
        }
    except CalamineError as error:
        raise InputError(f"{path}: not a readable workbook or zipped map: {error}") from None
    tables = [
        name for name, rows in sheets.items() if any(recognise(r) > 1 for r in rows[:TOP_ROWS])
    ]
    name = only_sheet(path, tables or list(sheets)[:1])
    rows = sheets[name]
    for row, column, shown in _faults(path, content, book.sheet_names.index(name)):
        if row < len(rows) and rows[row][column : column + 1] in ([], [""]):
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = ErrorCell(shown, f"{_letters(column)}{row + 1}")
    return Grid(enumerate(rows, 1))


def _faults(path: Path, content: bytes, sheet: int) -> Iterator[Fault]:
    if not content.startswith(b"PK"):
        yield from _faults_in_xls(content, sheet)
        return
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        if "xl/workbook.xml" in book.namelist():
            yield from _faults_in_xlsx(path, book.read(_sheet_part(path, book, sheet)))
        elif "content.xml" in book.namelist():
            yield from _faults_in_ods(path, book.read("content.xml"), sheet)


def _sheet_part(path: Path, book: zipfile.ZipFile, sheet: int) -> str:
    listed = list(read_elements(path, book.open("xl/workbook.xml"), ["sheet"]))
    links = read_elements(path, book.open("xl/_rels/workbook.xml.rels"), ["Relationship"])
    target = next(
        link.get("Target", "") for link in links if link.get("Id") == listed[sheet].get("id")
    )
    part = posixpath.normpath(posixpath.join("/xl", target.removeprefix("xl/"))).lstrip("/")
    return next((name for name in book.namelist() if name.lower() == part.lower()), part)


def _faults_in_xlsx(path: Path, sheet: bytes) -> Iterator[Fault]:
    """Errors, and formulas that a program wrote and no spreadsheet has yet worked out."""
    if not _MAY_HOLD_FAULTS.search(sheet):
        return
    row = -1
    for line in read_elements(path, io.BytesIO(sheet), ["row"]):
        row, column = int(line.get("r", row + 2)) - 1, -1
        for cell in line.iter("c"):
            letters = cell.get("r", "").rstrip("0123456789")
            column = _column(letters) if letters else column + 1
            if cell.get("t") == "e":
                yield row, column, cell.findtext("v") or "#N/A"
            elif cell.find("f") is not None and not cell.findtext("v") and cell.get("t") != "str":
                yield row, column, f"={cell.findtext('f')}"


def _faults_in_ods(path: Path, content: bytes, sheet: int) -> Iterator[Fault]:
    if b'value-type="error"' not in content:
        return
    row = 0
    for line in list(read_elements(path, io.BytesIO(content), ["table"]))[sheet].iter("table-row"):
        column = 0
        for cell in line:
            if cell.get("value-type") == "error":
                yield row, column, cell.findtext("p") or "#N/A"
            column += int(cell.get("number-columns-repeated", 1))
        row += int(line.get("number-rows-repeated", 1))


def _faults_in_xls(content: bytes, sheet: int) -> Iterator[Fault]:
    for records in _XLS_SHEET.split(content)[sheet + 1 : sheet + 2]:
        for match in _XLS_FAULT.finditer(records):
            place, code = filter(None, match.groups())
            row, column = struct.unpack("<HH", place)
            if column < 256:
                yield row, column, _XLS_ERRORS.get(code[0], "#N/A")


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _column(letters: str) -> int:
    return sum((ord(c) - ord("A") + 1) * 26**i for i, c in enumerate(letters.upper()[::-1])) - 1
