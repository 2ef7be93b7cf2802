"""Read back from the store what the twin needs to go on, and what it did not store."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from sqlalchemy import func, select

from adapters.recorder import point_rows
from planner.arrays import Ints
from scenarios import archive
from scenarios.errors import InputError, suggest
from scenarios.timeline import Deed, Timeline
from storage import Rows, Store, tables
from storage.store import database_of, find_run, view
from twin.lookahead import Outlook
from twin.records import PointStates
from twin.simulation import Past, revisit
from twin.world import World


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


def load_deeds(store: Store, run_id: int) -> tuple[Deed, ...]:
    entry, order = tables.ledger_entry, tables.site_order
    with database_of(store).transaction() as connection:
        orders = connection.execute(select(order).where(order.c.run_id == run_id))
        details = {(row.date, row.site): (row.chosen_by, row.fibre_cents) for row in orders}
        ledger = select(entry).where(entry.c.run_id == run_id).order_by(entry.c.date, entry.c.entry)
        return tuple(
            Deed(r.date, r.kind, r.amount_cents, r.site, *details.get((r.date, r.site), ()))
            for r in connection.execute(ledger)
        )


def point_states(
    store: Store, run: StoredRun, days: Collection[dt.date], points: Ints | None = None
) -> dict[dt.date, PointStates]:
    """All test points or some, on past days, recomputed from the run's input and orders."""
    states = {}

    def visit(world: World) -> None:
        states[world.today] = world.view.point_states(world.evaluate(), points)

    revisit(run.timeline, load_past(store, run.id), days, visit)
    return states


def point_history(store: Store, run: int | str, point: str, at: dt.date | None = None) -> Rows:
    """Rows of the view `point_history`, also for days on which the run did not store them.

    With `at`, only the one that held on that day.
    """
    run_id = find_run(store, run)["run_id"]
    days = [row["date"] for row in store.kpis(run_id)]
    days = [day for day in days if day <= at.isoformat()][-1:] if at else days
    found = view(store, "point_history", run_id=run_id, point=point)
    rows = {row["date"]: row for row in found}
    if missing := {dt.date.fromisoformat(day) for day in days if day not in rows}:
        stored = load_run(store, run_id)
        territory = stored.timeline.latest.territory
        ids = [place.id for place in territory.points]
        if point not in ids:
            raise InputError(
                f"--point: run {run_id} has no test point {point!r}{suggest(point, ids)}"
            )
        number = ids.index(point)
        (place,) = point_rows(replace(territory, points=(territory.points[number],)))
        for day, states in point_states(store, stored, missing, np.array([number])).items():
            cells = {name: column[0] for name, column in states._asdict().items()}
            rows[day.isoformat()] = place | cells | {"run_id": run_id, "date": day}
    return Rows(found.columns, ([rows[day][name] for name in found.columns] for day in days))
