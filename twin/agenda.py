"""What will happen on which day, in an order that does not depend on the order in any file."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from scenarios.events import occurrences
from scenarios.model import Event, Scenario, Site
from scenarios.timeline import Timeline
from twin.clock import Phase, days_after
from twin.luck import Luck

_PHASES = {
    "retire": Phase.RETIREMENT,
    "budget": Phase.BUDGET,
    "agreement": Phase.AGREEMENT,
    "lapse": Phase.LAPSE,
    "demand": Phase.DEMAND,
    "tpr": Phase.TPR,
    "build": Phase.FORCED_BUILD,
    "delay": Phase.DELAY,
}


class Happening(NamedTuple):
    date: dt.date
    phase: Phase
    event: Event


def agenda_of(timeline: Timeline) -> list[Happening]:
    """Each chapter's happenings, for the days on which it holds."""
    happenings: list[Happening] = []
    befores = [None, *(chapter.scenario for chapter in timeline.chapters)]
    untils = [*(chapter.since for chapter in timeline.chapters[1:]), dt.date.max]
    for (since, scenario), before, until in zip(timeline.chapters, befores, untils, strict=False):
        agenda = scheduled(scenario, Luck.of(scenario.settings, timeline.replicate))
        if before:
            happenings += _catch_up(happenings, agenda, since, before, scenario)
        if scenario.settings.rollout.policy == "lookahead":
            agenda += _overdue(agenda, scenario)
        happenings += [h for h in agenda if since <= h.date < until]
    return sorted(happenings, key=_place)


def _catch_up(
    past: list[Happening], agenda: list[Happening], day: dt.date, old: Scenario, new: Scenario
) -> list[Happening]:
    """On the day of a re-plan, do what its calendar or its draws place before that day.

    Only an edit of the calendar takes a signed site away. Other draws do not, nor does leaving
    out the news that brought it.
    """
    is_open, should_be = _open_before(past, day), _open_before(agenda, day)
    was_written, is_written = (
        _open_before([h for h in scheduled(scenario, Luck()) if not h.event.is_news], day).keys()
        for scenario in (old, new)
    )
    struck = (was_written - is_written) & is_open.keys()
    closing = {h.event.site for h in agenda if h.date == day and h.phase == Phase.EXPIRY}
    return [_window(day, Phase.EXPIRY, site) for site in struck] + [
        Happening(day, Phase.OPENING, replace(should_be[site], date=day, where=""))
        for site in should_be.keys() - is_open.keys() - closing
    ]


def _overdue(agenda: list[Happening], scenario: Scenario) -> list[Happening]:
    """A policy that waits for an agreement must hear when it fails to come."""

    def signings(happenings: list[Happening]) -> set[tuple[dt.date, str]]:
        return {(h.date, h.event.site) for h in happenings if h.event.kind == "agreement"}

    missing = signings(scheduled(scenario, Luck())) - signings(agenda)
    return [_window(day, Phase.OVERDUE, site) for day, site in missing]


def scheduled(scenario: Scenario, luck: Luck) -> list[Happening]:
    start, end = scenario.span
    happenings = [h for site in scenario.sites.values() for h in _availability(site, start, luck)]
    events = sorted(occurrences(scenario.events, start, end), key=_likeness)
    lapses = [event for event in events if event.kind == "lapse"]
    arrivals: Counter[dt.date] = Counter()
    for event in events:
        if event.kind == "budget" and not event.is_news:
            share = scenario.settings.rollout.budget_factor
            if event.amount_cents > 0:
                share *= luck.budget_share(event.date, arrivals[event.date])
                arrivals[event.date] += 1
            event = replace(event, amount_cents=round(event.amount_cents * share))
        elif event.kind == "agreement" and not event.is_news:
            signed = _day_signed(event, scenario, lapses, luck)
            if signed is None:
                continue
            event = replace(event, date=signed)
        phase = Phase.CUT if event.amount_cents < 0 else _PHASES[event.kind]
        happenings.append(Happening(event.date, phase, event))
    return sorted((h for h in happenings if h.date <= end), key=_place)


def _day_signed(
    agreement: Event, scenario: Scenario, lapses: list[Event], luck: Luck
) -> dt.date | None:
    """None if the owner refuses, or signs only after the site has lapsed or its window closed."""
    site, due = agreement.site, agreement.date
    late_days = luck.agreement_delay_days(site, due) if due > scenario.span[0] else 0
    signed = days_after(due, late_days)
    last_days = [lapse.date for lapse in lapses if lapse.site == site] if late_days else []
    if site in scenario.sites and (until := scenario.sites[site].available_until):
        last_days.append(until)
    too_late = any(due <= day < signed for day in last_days)
    return None if too_late or luck.refuses(site) else signed


def _availability(site: Site, start: dt.date, luck: Luck) -> Iterator[Happening]:
    first, last = max(site.available_from or start, start), site.available_until
    if first > start:
        first = days_after(first, luck.agreement_delay_days(site.id, None))
    if not site.pending and not luck.refuses(site.id) and (last is None or first <= last):
        yield _window(first, Phase.OPENING, site.id)
    if last and last >= start:
        yield _window(days_after(last, 1), Phase.EXPIRY, site.id)


def _window(day: dt.date, phase: Phase, site: str) -> Happening:
    return Happening(
        day, phase, Event(day, "lapse" if phase == Phase.EXPIRY else "agreement", site)
    )


def _open_before(agenda: list[Happening], day: dt.date) -> dict[str, Event]:
    """The sites that would be on offer if none were ordered, each with its last agreement."""
    offered: dict[str, Event] = {}
    withdrawn: set[str] = set()
    for _, phase, event in sorted((h for h in agenda if h.date < day), key=_place):
        if phase == Phase.AGREEMENT or (phase == Phase.OPENING and event.site not in withdrawn):
            offered[event.site] = event
        elif phase in (Phase.LAPSE, Phase.EXPIRY):
            offered.pop(event.site, None)
        if phase == Phase.LAPSE:
            withdrawn.add(event.site)
    return offered


def _place(happening: Happening) -> tuple[object, ...]:
    return happening.date, happening.phase, _likeness(happening.event)


def _likeness(event: Event) -> tuple[object, ...]:
    """News comes last, so that it has the last word."""
    numbers = event.amount_cents, event.cost_cents is not None, event.cost_cents or 0, event.value
    return event.site, event.is_news, event.tier, numbers, event.days, event.circle or ()
