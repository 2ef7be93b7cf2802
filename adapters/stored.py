"""Read back from the store what the twin needs to go on, and what it did not store."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from sqlalchemy import func, select

from adapters.recorder import point_rows
from scenarios import archive
from scenarios.errors import InputError, suggest
from scenarios.timeline import Timeline
from storage import Rows, Store, tables
from storage.store import database_of, find_run, view
from twin.lookahead import Outlook
from twin.records import Day, PointStates
from twin.simulation import Past, replay


class StoredRun(NamedTuple):
    id: int
    timeline: Timeline
    keeps_points: bool


def load_run(store: Store, run: int | str) -> StoredRun:
    run_id, document = find_run(store, run)["run_id"], tables.document
    with database_of(store).transaction() as connection:
        row = connection.execute(select(tables.run).where(tables.run.c.id == run_id)).one()

        def fetch(name: str) -> str:
            content = select(document.c.content).where(document.c.name == name)
            return str(connection.execute(content).scalar_one())

        return StoredRun(run_id, archive.restore(row.input, fetch), row.keeps_points)


def load_past(store: Store, run_id: int) -> Past:
    run, order = tables.run, tables.site_order
    decision, intention = tables.decision, tables.intention
    with database_of(store).transaction() as connection:
        through = connection.scalar(select(run.c.recorded_through).where(run.c.id == run_id))
        orders = defaultdict(list)
        chosen = select(order).where(order.c.run_id == run_id, order.c.chosen_by == "planner")
        for row in connection.execute(chosen):
            orders[row.date].append(row.site)
        made = connection.scalar(
            select(func.max(decision.c.date)).where(
                decision.c.run_id == run_id, decision.c.looked_ahead
            )
        )
        intended = select(intention).where(intention.c.run_id == run_id, intention.c.date == made)
        planned = {
            r.site: r.planned_for for r in connection.execute(intended.order_by(intention.c.entry))
        }
    return Past(through or dt.date.min, dict(orders), made and Outlook(made, planned))


def point_states(store: Store, run: StoredRun) -> Iterator[tuple[dt.date, PointStates]]:
    """Every test point on every KPI day, recomputed from the run's input and orders."""
    days: list[Day] = []
    replay(run.timeline, days.append, load_past(store, run.id))
    return ((day.date, day.points) for day in days if day.points)


def point_history(store: Store, run: int | str, point: str) -> Rows:
    """Rows of the view `point_history`, also for a run that did not store them."""
    rows = view(store, "point_history", run_id=find_run(store, run)["run_id"], point=point)
    if rows:
        return rows
    stored = load_run(store, run)
    places = point_rows(stored.timeline.latest.territory)
    ids = [place["point"] for place in places]
    if point not in ids:
        raise InputError(
            f"--point: run {stored.id} has no test point {point!r}{suggest(point, ids)}"
        )
    i = ids.index(point)

    def row(date: dt.date, states: PointStates) -> list[Any]:
        cells = {name: column[i] for name, column in states._asdict().items()}
        return [
            (places[i] | cells | {"run_id": stored.id, "date": date})[name] for name in rows.columns
        ]

    return Rows(rows.columns, (row(*day) for day in point_states(store, stored)))
