"""What the report shows of a run's traffic, congestion and energy."""

import datetime as dt
from collections import Counter
from typing import Any

from adapters.report.charts import BLUE, GREEN, GREY, ORANGE, Chart, kpi_chart, steps
from storage import Rows

_MOST_CELLS = 10


def traffic_charts(kpis: Rows) -> list[Chart]:
    days = [day | {"carried": day["offered_gbps"] * day["carried_share"]} for day in kpis]
    days = [day | {"on_nr": day["carried"] * day["nr_traffic_share"]} for day in days]
    traffic = [
        steps("offered", days, "offered_gbps", color=GREY, width=5),
        steps("carried", days, "carried", color=BLUE),
        steps("carried on 5G", days, "on_nr", color=GREEN),
    ]
    charts = [
        kpi_chart("offered_gbps", traffic)._replace(title="Busy-hour traffic, and what is carried")
    ]
    for kpi, name, colour in (
        ("congested_share", "people", ORANGE),
        ("congested_cells", "cells", ORANGE),
        ("median_uplink_mbps", "a lone phone", BLUE),
        ("power_kw", "all cells, over the day", GREEN),
        ("energy_mwh", "all cells", GREEN),
    ):
        if kpi in kpis.columns:
            charts.append(kpi_chart(kpi, [steps(name, days, kpi, color=colour)]))
    return charts


def longest_congested(spells: Rows, last_day: str) -> list[dict[str, Any]]:
    """The cells with the most days of congestion."""
    days: Counter[object] = Counter()
    cells: dict[object, dict[str, Any]] = {}
    for spell in spells:
        cell = spell["site"], spell["carrier"], spell["sector"]
        since, until = map(dt.date.fromisoformat, (spell["since"], spell["until"] or last_day))
        days[cell] += (until - since).days
        cells[cell] = spell | {"since": cells.get(cell, spell)["since"]}
    return [cells[cell] | {"days": count} for cell, count in days.most_common(_MOST_CELLS)]
