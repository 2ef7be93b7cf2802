"""What a live network's cells counted in the busy hour of one day."""

import datetime as dt
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Counter:
    station: str
    traffic_mbps: float
    sector: int | None = None  # else it is of all the station's cells
    load: float | None = None


@dataclass(frozen=True)
class Counters:
    file: str
    rows: tuple[Counter, ...]
    on_air: tuple[str, ...]  # the stations of that day, counted or not
    date: dt.date | None = None
    # Cells that only one of the two tables has, by the names that it gives them.
    only_in_counters: tuple[str, ...] = ()
    only_in_network: tuple[str, ...] = ()
