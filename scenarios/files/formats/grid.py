"""What every format is read into: rows of cells, with the header among them."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from scenarios.errors import InputError, some_of
from scenarios.files.spelling.words import squash
from scenarios.keys.tables import TableSpec

Row: TypeAlias = tuple[int, Sequence[Any]]  # the number that the user sees, and the cells
Recogniser: TypeAlias = Callable[[Sequence[Any]], int]  # how many headings a row seems to hold

GEOMETRY = "(geometry)"
OFF_THE_GLOBE = ("LOCAL_CS", "ENGCRS")  # such a CRS is bare metres, as MapInfo's "NonEarth"
_XML_ROOT = re.compile(rb"<(?:\w+:)?(kml|osm|Document|Folder)")
TOP_ROWS = 50  # the header must be among these


class Grid(NamedTuple):
    rows: Iterator[Row]
    unit: str = "row"
    separator: str = ""
    crs: str | None = None


class Peeked(NamedTuple):
    """A file whose format is still to be told, and how it is to be read."""

    path: Path
    head: bytes
    members: list[str]  # of a zip
    spec: TableSpec
    recognise: Recogniser
    osm_key: str

    @property
    def text(self) -> bytes:
        """The head without blanks, in whichever Unicode form it is."""
        return self.head.translate(None, b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n")

    @property
    def xml_root(self) -> bytes | None:
        root = self.text.startswith(b"<") and _XML_ROOT.search(self.text)
        return root[1] if root else None


# None if the file is of another format. A file that is streamed needs closing.
Opening: TypeAlias = Grid | AbstractContextManager[Grid] | None


def grid_of_features(headings: list[str], rows: Iterable[Sequence[Any]], crs: str | None) -> Grid:
    return Grid(enumerate(chain([headings], rows)), "feature", crs=crs)


def grid_of_records(records: Sequence[Mapping[str, Any]], crs: str | None) -> Grid:
    headings = list(dict.fromkeys(key for record in records for key in record)) or [GEOMETRY]
    rows = ([record.get(heading) for heading in headings] for record in records)
    return grid_of_features(headings, rows, crs)


def sheets_named(
    path: Path, names: list[str], wanted: str | None, noun: str = "sheet"
) -> list[str]:
    matches = [name for name in names if wanted is None or squash(name) == squash(wanted)]
    if not matches:
        only = f", only {some_of(names, 10)}" if names else ""
        raise InputError(f"{path}: has no {noun} {wanted!r}{only}")
    return matches


def only_sheet(path: Path, names: list[str], noun: str = "table") -> str:
    if len(names) > 1:
        raise InputError(f'{path}: holds several {noun}s ({some_of(names, 10)}); set sheet = "…"')
    return names[0]


def missing_extra(path: Path, formats: str, package: str) -> InputError:
    return InputError(
        f"{path}: {formats} need the extra 'gis' (the {package} package): "
        "pip install 'loko-twin[gis]'"
    )
