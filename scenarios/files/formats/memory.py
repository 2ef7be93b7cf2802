"""Tables that a program holds: DataFrames, GeoDataFrames and lists of dictionaries.

Each goes by a name such as <candidates>, wherever a file's name would stand.
"""

import datetime as dt
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from scenarios.errors import InputError
from scenarios.files.formats.grid import GEOMETRY, Grid, grid_of_records

_HELD: ContextVar[Mapping[str, Any]] = ContextVar("tables")


def is_a_table(given: object) -> bool:
    """A list of dictionaries is one, unless they name files or grids."""
    if isinstance(given, list | tuple):
        return all(isinstance(row, Mapping) and not _OPTIONS & row.keys() for row in given)
    return hasattr(given, "columns") and hasattr(given, "to_dict")


_OPTIONS = {"file", "spacing_m"}


@contextmanager
def holding(tables: Mapping[str, Any]) -> Iterator[None]:
    token = _HELD.set(tables)
    try:
        yield
    finally:
        _HELD.reset(token)


def is_held(path: Path) -> bool:
    return path.name in _HELD.get({})


def read_held(path: Path) -> Grid:
    table = _HELD.get()[path.name]
    crs = getattr(table, "crs", None) if hasattr(table, "set_geometry") else None
    records = records_of(table)
    if not records and not len(getattr(table, "columns", ())):
        return Grid(enumerate([["id", "x", "y"]]), "record")
    if not records:
        return Grid(enumerate([[*map(str, table.columns)]]), "record")
    return grid_of_records(records, crs and crs.to_string())._replace(unit="record")


def records_of(table: Any) -> list[dict[str, Any]]:
    """With plain cells. Each named level of a frame's index is a column, as is an index of text."""
    shapes = (
        table.geometry.name
        if getattr(table, "_geometry_column_name", None) in getattr(table, "columns", ())
        else None
    )
    if not isinstance(table, list | tuple):
        if not table.columns.is_unique:
            twice = table.columns[table.columns.duplicated()][0]
            raise InputError(f"a table has two columns called {twice!r}; drop or rename one")
        if table.index.name is None and table.index.inferred_type == "string":
            table = table.rename_axis("id")
        names = [name for name in table.index.names if name and name not in table.columns]
        table = (table.reset_index(names) if names else table).to_dict("records")
    return [
        {GEOMETRY if key == shapes else str(key): _plain(cell) for key, cell in row.items()}
        for row in table
    ]


def _plain(cell: Any) -> Any:
    if isinstance(cell, shapely.Geometry):
        return cell.wkb
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[D]")
    if isinstance(cell, np.generic | np.ndarray):
        cell = cell.tolist()
    if type(cell).__name__ in ("NAType", "NaTType") or (isinstance(cell, float) and cell != cell):
        return None
    if isinstance(cell, dt.datetime):
        return cell.date()
    return float(cell) if isinstance(cell, Decimal) else cell
