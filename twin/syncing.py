"""A timeline whose past is what a register says was built."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace

from scenarios.model.scenario import Site
from scenarios.reading.matching import Built, Matching
from scenarios.timelines.timeline import Chapter, Deed, Drift, Kept, Timeline
from twin.clock import days_after
from twin.effects import phase_of
from twin.simulation import Past, world_on
from twin.state.world import World


def synced(
    parent: Timeline,
    past: Past,
    deeds: Sequence[Deed],
    matching: Matching,
    day: dt.date,
    balance_cents: int | None,
) -> Timeline:
    """`past` and `deeds` are the parent's. Its budgets, agreements and news stay as they were."""
    start, eve = parent.span[0], days_after(day, -1)
    then = world_on(parent, past, eve) if day > start else World(parent.chapters[0].scenario, 0)
    orders = {d.site: d for d in deeds if d.site and d.kind == "order" and d.date <= day}
    standing = {s: d for s, d in orders.items() if s in then.ordered or d.date == day}
    built = {found.site.id: found for found in matching.built}
    unbuilt = [site for site in then.ordered if site not in built]
    under_way = [s for s in unbuilt if s in then.works and then.works[s].is_due_after(day)]
    behind = [site for site in unbuilt if site in then.committed and site not in under_way]

    cancelled = list(_cancelled([deed for deed in deeds if deed.date < day], day))
    free_from = {deed.site: deed.date for deed in cancelled}
    kept = [
        _as_built(found, standing.get(site), free_from.get(site, start), day)
        for site, found in built.items()
    ]
    for site in (site for site in unbuilt if site not in behind):  # under way, or retired since
        works = then.works.get(site)
        on_air = (works.started and works.due) if works else orders[site].on_air
        kept.append(replace(standing[site], on_air=on_air, synced_on=day))
    money = [deed for deed in parent.kept.before(day).deeds if deed.kind in ("budget", "cut")]
    turn = {(deed.date, deed.site): number for number, deed in enumerate(deeds)}
    kept.sort(key=lambda deed: (turn.get((deed.date, deed.site), len(turn)), deed.site))
    in_order = sorted([*money, *cancelled, *kept], key=lambda deed: (deed.date, phase_of(deed)))

    unknown = [site for site, found in built.items() if found.is_unknown]
    drift = Drift(
        day,
        balance_cents,
        on_plan=tuple(site for site in built if site in standing),
        off_plan=tuple(site for site in built if site not in standing and site not in unknown),
        behind=tuple(behind),
        unknown=tuple(unknown),
        under_way=tuple(under_way),
        not_yet=matching.later,
        doubts=tuple(matching.doubts),
    )
    needed = [parent.latest.sites[site] for site in then.ordered] + [b.site for b in matching.built]
    money_through = min(eve, parent.kept.last_money_day)
    timeline = Timeline(
        tuple(_knowing(chapter, needed) for chapter in parent.chapters),
        parent.replicate,
        Kept(eve, tuple(in_order), money_through, drift),
    )
    is_early = {s for s in drift.on_plan if s in then.works and then.works[s].is_due_after(day)}
    return _with_effect(timeline, drift, is_early)


def _as_built(found: Built, order: Deed | None, first_day: dt.date, day: dt.date) -> Deed:
    """It is paid for when the plan ordered it, or else when it went on air."""
    known_before = order.on_air if order and order.synced_on and order.is_fact else None
    on_air = max(first_day, found.on_air or min(day, known_before or day))
    if order and order.date <= on_air:
        return replace(order, on_air=on_air, synced_on=day)
    chosen_by = order.chosen_by if order else "operator"
    return Deed(on_air, "order", None, found.site.id, chosen_by, on_air=on_air, synced_on=day)


def _cancelled(deeds: Sequence[Deed], day: dt.date) -> Iterator[Deed]:
    """Those orders and their refunds: what was sunk stays sunk."""
    last_order = {}
    for deed in deeds:
        if deed.kind == "order":
            last_order[deed.site] = deed
        elif deed.kind == "refund":
            yield from (replace(last_order[deed.site], on_air=None, synced_on=day), deed)


def _knowing(chapter: Chapter, sites: list[Site]) -> Chapter:
    scenario = chapter.scenario
    lacking = {
        site.id: replace(site, pending=True, available_from=None, available_until=None)
        for site in sites
        if site.id not in scenario.sites
    }
    newcomers = (*lacking.values(), *scenario.newcomers)
    return chapter._replace(scenario=replace(scenario, newcomers=newcomers))


def _with_effect(timeline: Timeline, drift: Drift, is_early: set[str]) -> Timeline:
    """The day's KPIs with the plan's sites and with the register's, before any new order."""
    world = world_on(timeline, Past(), drift.date)
    surplus = {*drift.off_plan, *drift.unknown, *is_early}
    planned = [*(site for site in world.gnbs if site not in surplus), *drift.behind]
    kpis = [
        world.view.evaluate(world.enbs, gnbs, world.users, world.goal).kpis
        for gnbs in (planned, world.gnbs)
    ]
    drift = replace(drift, as_planned=vars(kpis[0]), as_built=vars(kpis[1]))
    return replace(timeline, kept=replace(timeline.kept, drift=drift))
