"""A stored run as CSV, a workbook or GeoJSON."""

import datetime as dt
import io
import json
import logging
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from adapters.files import OutputError, replacing, write_csv
from storage import Rows, Store

log = logging.getLogger("adapters")

TABLES: dict[str, Callable[[Store, int | str], Rows]] = {
    "deployments": Store.deployments,
    "kpis": Store.kpis,
    "ledger": Store.ledger,
    "decisions": Store.decisions,
    "zones": Store.zones,
    "congestion": Store.congestion,
    "cells": Store.cells,
}
_DATES = {"date", "ordered", "on_air", "retired", "available_from", "since", "until"}
_NOT_IN_EVERY_RUN = ("zones", "congestion", "cells")
_MOST_SHEET_ROWS = 1_048_575
_BARE_METRES = 'LOCAL_CS["Plain metres",UNIT["metre",1]]'


def export(
    store: Store,
    run: int | str,
    path: str | PathLike[str],
    table: str = "deployments",
    zone: str | None = None,
) -> None:
    """The format follows from the ending. A CSV file holds one `table`, a workbook all of them.

    With a `zone`, the table is that zone's KPIs.
    """
    if table not in TABLES:
        raise OutputError(f"no table {table!r}, only {', '.join(TABLES)}")
    if zone and table not in ("deployments", "kpis", "zones"):
        raise OutputError(f"a zone has only KPIs; leave out the zone, or the table {table!r}")
    if zone:
        if Path(path).suffix.lower() == ".geojson":
            raise OutputError(f"{path}: a zone's KPIs are a table; end it in .csv or .xlsx")
        write_table(store.zones(run, None if zone == "*" else zone), Path(path), "zones")
    elif Path(path).suffix.lower() == ".xlsx":
        sheets = {name: read(store, run) for name, read in TABLES.items()}
        with replacing(Path(path)) as draft:
            draft.write_bytes(
                _workbook({n: r for n, r in sheets.items() if r or n not in _NOT_IN_EVERY_RUN})
            )
    else:
        table = table if Path(path).suffix.lower() == ".csv" else "deployments"
        write_table(TABLES[table](store, run), Path(path), table)


def write_table(rows: Rows, path: Path, name: str) -> None:
    """For GeoJSON, the rows need x, y, lat and lon."""
    ending = path.suffix.lower()
    if ending not in (".csv", ".xlsx", ".geojson"):
        raise OutputError(f"{path}: cannot tell the format; end it in .csv, .xlsx or .geojson")
    with replacing(path) as draft:
        if ending == ".csv":
            write_csv(rows, draft)
        elif ending == ".xlsx":
            draft.write_bytes(_workbook({name: rows}))
        else:
            draft.write_text(as_geojson(rows), encoding="utf-8")


def _workbook(sheets: dict[str, Rows]) -> bytes:
    import xlsxwriter

    options = {
        "in_memory": True,
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "default_date_format": "yyyy-mm-dd",
    }
    with xlsxwriter.Workbook(content := io.BytesIO(), options) as book:
        for name, rows in sheets.items():
            if len(rows) > _MOST_SHEET_ROWS:
                log.warning("%s has more rows than a sheet holds; export that table as CSV", name)
                continue
            sheet = book.add_worksheet(name)
            # Without this, text such as {=1} would still become a formula.
            sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
            sheet.write_row(0, 0, rows.columns, book.add_format({"bold": True}))
            for number, row in enumerate(rows, 1):
                cells = [
                    dt.date.fromisoformat(v) if v and k in _DATES else v for k, v in row.items()
                ]
                sheet.write_row(number, 0, cells)
            sheet.freeze_panes(1, 0)
            for column, heading in enumerate(rows.columns):
                sheet.set_column(column, column, max(12, len(heading) + 2))
    return content.getvalue()


def as_geojson(rows: Rows) -> str:
    in_degrees = {"lat", "lon"} <= {*rows.columns} and all(row["lat"] is not None for row in rows)
    if not (in_degrees or {"x", "y"} <= {*rows.columns}):
        raise OutputError("GeoJSON needs the columns lat and lon, or x and y")
    collection: dict[str, object] = {"type": "FeatureCollection"}
    if not in_degrees:
        log.warning("this run has bare metres and no CRS, so its sites will not line up with a map")
        collection["crs"] = {"type": "name", "properties": {"name": _BARE_METRES}}
    east, north = ("lon", "lat") if in_degrees else ("x", "y")
    collection["features"] = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [row[east], row[north]]},
            "properties": row,
        }
        for row in rows
    ]
    return json.dumps(collection, ensure_ascii=False, indent=1, default=str)
