"""Parquet, and GeoParquet with its geometry and CRS."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.files.formats.grid import (
    GEOMETRY,
    Grid,
    Opening,
    Peeked,
    grid_of_features,
    missing_extra,
)
from scenarios.files.formats.text import check_bytes, open_bytes
from scenarios.files.spelling.words import squash
from scenarios.keys.tables import TableSpec
from scenarios.limits import MOST_ROWS, MOST_STREAMED_BYTES
from scenarios.model.plane import DEGREES

_GEOARROW_TYPES = {
    name.lower(): name
    for kind in ("Point", "LineString", "Polygon")
    for name in (kind, f"Multi{kind}")
}
_USUAL_NAMES = ("geometry", "geom")


def opened(file: Peeked) -> Opening:
    is_parquet = file.head.startswith(b"PAR1") and not file.head[4:5].isalnum()
    return open_parquet(file.path, file.spec) if is_parquet else None


@contextmanager
def open_parquet(path: Path, spec: TableSpec) -> Iterator[Grid]:
    try:
        import pyarrow.parquet
    except ImportError:
        raise missing_extra(path, "Parquet files", "pyarrow") from None
    with open_bytes(path) as raw:
        try:
            file = pyarrow.parquet.ParquetFile(raw)
            _check_size(path, file.metadata)
            yield _grid(path, file, spec)
        except (pyarrow.ArrowException, OSError) as error:
            if "LogicalType" in str(error):
                raise _too_new(path) from None
            raise InputError(f"{path}: not a readable Parquet file: {error}") from None


def _too_new(path: Path) -> InputError:
    return InputError(
        f"{path}: has a type of column that this pyarrow does not know. GeoParquet 2 needs "
        "version 21: pip install --upgrade pyarrow"
    )


def _check_size(path: Path, metadata: Any) -> None:
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    check_bytes(path, sum(group.total_byte_size for group in groups), MOST_STREAMED_BYTES)
    if metadata.num_rows > MOST_ROWS:
        raise InputError(f"{path}: has more than the limit of {MOST_ROWS:,} rows")


def _grid(path: Path, file: Any, spec: TableSpec) -> Grid:
    names, described = file.schema_arrow.names, _shape_columns(path, file)
    asked = squash(spec.columns.get("position", ""))
    chosen = [name for name in described if squash(name) == asked]
    shapes = next(iter(chosen or described), None)
    column: dict[str, Any] = described[shapes] if shapes else {"crs": None}
    kind = _GEOARROW_TYPES.get(column.get("encoding", ""))
    crs = column.get("crs", DEGREES)  # left out it is degrees, and null is unknown

    def rows() -> Iterator[tuple[Any, ...]]:
        for batch in file.iter_batches():
            columns = [list(map(_plain, column.to_pylist())) for column in batch.columns]
            if kind and shapes in names:
                at = names.index(shapes)
                columns[at] = [c and {"type": kind, "coordinates": _xy(c)} for c in columns[at]]
            yield from zip(*columns, strict=True)

    headings = [GEOMETRY if name == shapes and not chosen else name for name in names]
    return grid_of_features(headings, rows(), json.dumps(crs) if isinstance(crs, dict) else crs)


def _shape_columns(path: Path, file: Any) -> dict[str, dict[str, Any]]:
    """What the file says of each, in the words of the `geo` metadata. The main one is first."""
    metadata = file.metadata.metadata or {}
    typed = _typed_columns(path, file, metadata)
    if not metadata.get(b"geo"):
        return dict(sorted(typed.items(), key=lambda item: squash(item[0]) not in _USUAL_NAMES))
    try:
        geo = json.loads(metadata[b"geo"])
        columns = {geo["primary_column"]: geo["columns"][geo["primary_column"]]} | geo["columns"]
        return {
            name: column if column.get("crs") else column | typed.get(name, {})
            for name, column in columns.items()
        }
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"{path}: its GeoParquet metadata names no geometry column") from None


def _typed_columns(path: Path, file: Any, metadata: Any) -> dict[str, dict[str, Any]]:
    """Those of Parquet's own types for shapes, in which GeoParquet 2 keeps the CRS."""
    typed: dict[str, dict[str, Any]] = {}
    for column in map(file.schema.column, range(len(file.schema))):
        kind = str(column.logical_type)  # pyarrow 21 gives their `type` as UNKNOWN
        if kind.startswith(("Geometry", "Geography")) and column.path == column.name:
            crs = json.loads(column.logical_type.to_json()).get("crs")
            typed[column.name] = {"crs": _crs_named(crs, metadata)} if crs else {}
        elif kind == "Undefined" and b"geo" not in metadata:
            raise _too_new(path)
    return typed


def _crs_named(crs: Any, metadata: Any) -> Any:
    """It is a code, a definition, or the key of the metadata that holds one."""
    if not isinstance(crs, str):
        return crs
    if crs.startswith("projjson:"):
        definition = metadata.get(crs.removeprefix("projjson:").encode())
        return definition.decode(errors="replace") if definition else crs
    if (code := crs.removeprefix("srid:")).isdecimal():
        return f"EPSG:{code}" if int(code) else None
    return crs


def _plain(cell: Any) -> Any:
    if isinstance(cell, Decimal):
        return int(cell) if cell == cell.to_integral_value() else float(cell)
    return None if cell != cell else cell


def _xy(nested: Any) -> list[Any]:
    """GeoArrow's nested lists of x and y, as GeoJSON's coordinates."""
    return [nested["x"], nested["y"]] if isinstance(nested, dict) else list(map(_xy, nested))
