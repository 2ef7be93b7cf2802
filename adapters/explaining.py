"""Why this site, and why not that one?"""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence

from adapters.reasons import ExplainedOrder, explained_orders, why_not_ordered, why_ordered
from adapters.stored import StoredRun, day_in, load_past, load_run
from adapters.wording import money, station_name
from scenarios.errors import InputError, suggest
from scenarios.reading.naming import stations_called
from storage import Rows, Store
from twin.unordered import why_unordered


def why(store: Store, run: int | str, site: str, *, at: dt.date | str | None = None) -> Rows:
    """A row for each station and option of a site, or for one option.

    `status` is `standing`, `ordered`, or what keeps it from being ordered on the evening of `at`.
    """
    stored = load_run(store, run)
    scenario, day = stored.timeline.latest, day_in(store, stored, at)
    enbs = [enb for enb in scenario.enbs if enb.id == site]
    if not ((stations := stations_called(scenario, site)) or enbs):
        known = [*scenario.stations_at, *(enb.id for enb in scenario.enbs)]
        raise InputError(f"run {stored.id} has no site or option {site!r}{suggest(site, known)}")
    answers = reasons(store, stored, [s.id for s in stations if s.id in scenario.sites], day)
    standing = "standing", "It was on air before the start."
    rows: list[tuple[object, ...]] = [(enb.id, None, None, *standing) for enb in enbs]
    rows += [(*s.labels.values(), s.carrier, *answers.get(s.id, standing)) for s in stations]
    return Rows(("site", "equipment", "carrier", "status", "why"), rows)


def reasons(
    store: Store, run: StoredRun, options: Sequence[str], day: dt.date, weighs: bool = True
) -> dict[str, tuple[str, str]]:
    """Each option's status and its reason. One that is ordered later has that said too."""
    orders, by_day = {}, defaultdict[str, list[ExplainedOrder]](list)
    for order in explained_orders(store, run.id):
        orders[station_name(order.row)] = order
        if order.row["chosen_by"] == "planner":
            by_day[order.row["ordered"]].append(order)
    found = {name: ("ordered", with_its_terms(orders[name])) for name in options if name in orders}
    waiting = [o for o in options if o not in orders or orders[o].row["ordered"] > day.isoformat()]
    if not waiting:
        return found
    calls = {dt.date.fromisoformat(row["date"]) for row in store.decisions(run.id)}
    past = load_past(store, run.id)
    unordered = why_unordered(run.timeline, past, calls, day, waiting, weighs)
    for name in waiting:
        if cause := unordered.get(name):
            scenario = run.timeline.chapter_on(day).scenario
            said = why_not_ordered(cause, scenario, by_day[str(cause.day)])
            later = (
                f" It is ordered later, on {orders[name].row['ordered']}." if name in orders else ""
            )
            found[name] = cause.obstacle, said + later
        else:
            found[name] = "ordered", "It is on order, and that order is cancelled later."
    return found


def with_its_terms(order: ExplainedOrder) -> str:
    return f"Ordered on {order.row['ordered']} for {money(order.row['cost'])}. {why_ordered(order)}"
