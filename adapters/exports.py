"""Which of a stored run's tables go into a file."""

import logging
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from adapters.files import OutputError, replacing
from adapters.table_files import workbook, write_table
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
_NOT_IN_EVERY_RUN = ("zones", "congestion", "cells")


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
        log.warning("a zone has only KPIs, so those are written in place of the table %r", table)
    if zone:
        if Path(path).suffix.lower() in (".geojson", ".kml"):
            raise OutputError(f"{path}: a zone's KPIs are a table; end it in .csv or .xlsx")
        write_table(store.zones(run, None if zone == "*" else zone), Path(path), "zones")
    elif Path(path).suffix.lower() == ".xlsx":
        sheets = {name: read(store, run) for name, read in TABLES.items()}
        with replacing(Path(path)) as draft:
            draft.write_bytes(
                workbook({n: r for n, r in sheets.items() if r or n not in _NOT_IN_EVERY_RUN})
            )
    else:
        table = table if Path(path).suffix.lower() == ".csv" else "deployments"
        write_table(TABLES[table](store, run), Path(path), table)
