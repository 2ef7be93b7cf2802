"""Tell a file's format by what it holds, since names often lie, and open it as rows of cells."""

from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from pathlib import Path

from scenarios.files.formats.grid import Grid, Peeked, Recogniser
from scenarios.files.formats.layers import mapinfo_header
from scenarios.files.formats.memory import is_held, read_held
from scenarios.files.formats.text import check_bytes, peek
from scenarios.keys.tables import TableSpec
from scenarios.limits import MOST_LOADED_BYTES

# The modules of this package, in the order in which their function `opened` is asked.
FORMATS = (
    "layers",
    "kml",
    "workbook",
    "parquet",
    "osm_pbf",
    "geojson",
    "osm",
    "delimited",
)


def open_grid(
    path: Path, spec: TableSpec, recognise: Recogniser, osm_key: str = ""
) -> AbstractContextManager[Grid]:
    if is_held(path):
        return nullcontext(read_held(path))
    path = mapinfo_header(path) or path
    head, members = peek(path)
    check_bytes(path, sum(member.file_size for member in members), MOST_LOADED_BYTES)
    file = Peeked(path, head, [member.filename for member in members], spec, recognise, osm_key)
    asked = (import_module(f"{__package__}.{name}").opened(file) for name in FORMATS)
    found: Grid | AbstractContextManager[Grid] = next(filter(None, asked))
    return nullcontext(found) if isinstance(found, Grid) else found
