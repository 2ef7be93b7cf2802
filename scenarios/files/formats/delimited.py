"""Text with a separator between its cells: all that is no other format."""

import csv
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path

from scenarios.errors import InputError
from scenarios.files.formats.grid import TOP_ROWS, Grid, Opening, Peeked, Recogniser, Row
from scenarios.files.formats.text import open_text
from scenarios.keys.tables import TableSpec
from scenarios.limits import MOST_STREAMED_BYTES

_SEPARATORS = ",;\t| "


def opened(file: Peeked) -> Opening:
    if file.text.lower().startswith((b"<?xml", b"<!doctype", b"<html")):
        raise InputError(f"{file.path}: is XML or a web page, but neither KML nor OpenStreetMap's")
    return _delimited(file.path, file.spec, file.recognise)


@contextmanager
def _delimited(path: Path, spec: TableSpec, recognise: Recogniser) -> Iterator[Grid]:
    csv.field_size_limit(10_000_000)  # a polygon in one cell
    with open_text(path, spec.encoding, MOST_STREAMED_BYTES) as text:
        top = list(islice(text, TOP_ROWS))

        def merit(separator: str) -> tuple[int, int]:
            rows = list(csv.reader(top, delimiter=separator, skipinitialspace=True))
            narrow_but_steady = sorted(map(len, rows))[len(rows) // 2] if rows else 0
            if separator == " ":  # it would cut "Cell Name, Band" into more known words
                rows = [row for row in rows if not set("".join(row)) & set(_SEPARATORS[:-1])]
            return max(map(recognise, rows), default=0), narrow_but_steady * (separator != " ")

        try:
            separator = max(_SEPARATORS, key=merit)
        except csv.Error as error:
            raise InputError(f"{path}: not a table: {error}") from None
        yield Grid(_split(path, chain(top, text), separator), separator=separator)


def _split(path: Path, lines: Iterable[str], separator: str) -> Iterator[Row]:
    trimmed = (line.strip("\ufeff\x1a\0") for line in lines)
    reader = csv.reader(trimmed, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and cells and cells[-1].endswith("\n"):
                raise csv.Error("a quotation mark is never closed")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: {error}") from None
