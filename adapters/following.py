"""Follow the real network from a stored run: sync with a register, and rank unsigned sites."""

import datetime as dt
import logging
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from adapters import runs
from adapters.stored import StoredRun, load_deeds, load_past, load_run
from adapters.wording import station_name
from scenarios.keys.tables import TableSpec
from scenarios.model.scenario import positions
from scenarios.reading.matching import match_register
from scenarios.timelines.forking import fork
from scenarios.timelines.timeline import Timeline
from storage import Rows, Store
from storage.writing import Pen
from twin.ranking import prospects
from twin.simulation import Past, world_on
from twin.syncing.rewriting import synced

log = logging.getLogger("adapters")

_RANKING = ("site", "cost", "gain", "available_from", "lapsed", "mean_utility_gain")


def begin_sync(
    store: Store,
    run: int | str,
    register: TableSpec,
    at: dt.date,
    within_m: float,
    balance_cents: int | None,
    overrides: Mapping[str, Any],
) -> Pen:
    parent = load_run(store, run)
    past = _past_through(store, parent, at)
    deeds, placed = load_deeds(store, parent), store.deployments(parent.id)
    ordered = {station_name(order) for order in placed if order["ordered"] <= at.isoformat()}
    matching = match_register(register, parent.timeline.latest, at, within_m, ordered)
    timeline, same_through = synced(
        runs.checked(parent.timeline), past, deeds, matching, at, balance_cents
    )
    timeline = fork(timeline, at, overrides=overrides) if overrides else timeline
    return runs.begin_child(store, parent, timeline, at, same_through)


def drift_of(timeline: Timeline, forked_on: str | None, ledger: Rows) -> dict[str, Any]:
    """What a sync found, if the run began with one."""
    if not (drift := timeline.kept.drift_on(forked_on)):
        return {}
    booked = (row for row in ledger if (row["kind"], row["date"]) == ("adjustment", forked_on))
    found = asdict(drift) | {"adjustment": sum(row["amount"] for row in booked)}
    return {
        key: value for key, value in found.items() if key not in ("date", "balance_cents", "seen")
    }


def ranking(store: Store, run: int | str, at: dt.date) -> Rows:
    stored = load_run(store, run)
    world = world_on(stored.timeline, _past_through(store, stored, at), at)
    found, plane = prospects(world), world.scenario.territory.plane
    sites = world.scenario.sites
    xy_m = positions([sites[prospect.site] for prospect in found])
    degrees = plane.to_degrees(xy_m).tolist() if plane else [(None, None)] * len(found)
    rows = (
        (
            sites[p.site].site_id,
            p.cost_cents / 100,
            p.gain,
            p.available_from,
            p.has_lapsed,
            p.mean_utility_gain,
            x,
            y,
            lat,
            lon,
            sites[p.site].labels["equipment"],
            sites[p.site].carrier,
        )
        for p, (x, y), (lon, lat) in zip(found, xy_m.tolist(), degrees, strict=True)
    )
    return Rows((*_RANKING, "x", "y", "lat", "lon", "equipment", "carrier"), rows)


def _past_through(store: Store, run: StoredRun, day: dt.date) -> Past:
    run.timeline.check_day(day)
    past = load_past(store, run.id)
    if past.through < day - dt.timedelta(31):  # a run records at least each month's first day
        log.warning("run %s stopped early, so it has no order after %s", run.id, past.through)
    return past
