"""Parquet, and GeoParquet with its geometry and CRS."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.files.formats.grid import GEOMETRY, Grid, grid_of_features, missing_extra
from scenarios.files.text import check_bytes, open_bytes
from scenarios.limits import MOST_ROWS, MOST_STREAMED_BYTES
from scenarios.model.plane import DEGREES

_GEOARROW_TYPES = {
    name.lower(): name
    for kind in ("Point", "LineString", "Polygon")
    for name in (kind, f"Multi{kind}")
}


@contextmanager
def open_parquet(path: Path) -> Iterator[Grid]:
    try:
        import pyarrow.parquet
    except ImportError:
        raise missing_extra(path, "Parquet files", "pyarrow") from None
    with open_bytes(path) as raw:
        try:
            file = pyarrow.parquet.ParquetFile(raw)
            _check_size(path, file.metadata)
            yield _grid(path, file)
        except pyarrow.ArrowException as error:
            raise InputError(f"{path}: not a readable Parquet file: {error}") from None


def _check_size(path: Path, metadata: Any) -> None:
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    check_bytes(path, sum(group.total_byte_size for group in groups), MOST_STREAMED_BYTES)
    if metadata.num_rows > MOST_ROWS:
        raise InputError(f"{path}: has more than the limit of {MOST_ROWS:,} rows")


def _grid(path: Path, file: Any) -> Grid:
    shapes, kind, crs = None, None, None
    if described := (file.metadata.metadata or {}).get(b"geo"):
        try:
            geo = json.loads(described)
            shapes = geo["primary_column"]
            column = geo["columns"][shapes]
            kind = _GEOARROW_TYPES.get(column.get("encoding"))
            crs = column.get("crs", DEGREES)  # left out it is degrees, and null is unknown
        except (ValueError, LookupError, TypeError, AttributeError):
            raise InputError(f"{path}: its GeoParquet metadata names no geometry column") from None
    names = file.schema_arrow.names

    def rows() -> Iterator[tuple[Any, ...]]:
        for batch in file.iter_batches():
            columns = [list(map(_plain, column.to_pylist())) for column in batch.columns]
            if kind and shapes in names:
                at = names.index(shapes)
                columns[at] = [c and {"type": kind, "coordinates": _xy(c)} for c in columns[at]]
            yield from zip(*columns, strict=True)

    headings = [GEOMETRY if name == shapes else name for name in names]
    return grid_of_features(headings, rows(), json.dumps(crs) if isinstance(crs, dict) else crs)


def _plain(cell: Any) -> Any:
    if isinstance(cell, Decimal):
        return int(cell) if cell == cell.to_integral_value() else float(cell)
    return None if cell != cell else cell


def _xy(nested: Any) -> list[Any]:
    """GeoArrow's nested lists of x and y, as GeoJSON's coordinates."""
    return [nested["x"], nested["y"]] if isinstance(nested, dict) else list(map(_xy, nested))
