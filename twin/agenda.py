"""What will happen on which day, in an order that does not depend on the order in any file."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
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
    agendas = [
        scheduled(scenario, Luck.of(scenario.settings, timeline.replicate))
        for _, scenario in timeline.chapters
    ]
    firsts = [chapter.since for chapter in timeline.chapters]
    happenings = [
        happening
        for agenda, first, next_first in zip(
            agendas, firsts, [*firsts[1:], dt.date.max], strict=True
        )
        for happening in agenda
        if first <= happening.date < next_first
    ]
    # An edited scenario may have moved a site's dates across the day on which it takes over.
    for (old, new), day in zip(pairwise(agendas), firsts[1:], strict=True):
        was_open, is_open = _open_before(old, day), _open_before(new, day)
        closing = {h.event.site for h in new if h.date == day and h.phase == Phase.EXPIRY}
        happenings += [_window(day, Phase.EXPIRY, site) for site in was_open - is_open]
        happenings += [_window(day, Phase.OPENING, site) for site in is_open - was_open - closing]
    return sorted(happenings, key=_place)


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
            late_days = (
                luck.agreement_delay_days(event.site, event.date) if event.date > start else 0
            )
            signed = days_after(event.date, late_days)
            too_late = late_days and any(
                e.site == event.site and event.date <= e.date < signed for e in lapses
            )
            if too_late or luck.refuses(event.site):
                continue
            event = replace(event, date=signed)
        phase = Phase.CUT if event.amount_cents < 0 else _PHASES[event.kind]
        happenings.append(Happening(event.date, phase, event))
    return sorted((h for h in happenings if h.date <= end), key=_place)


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


def _open_before(agenda: list[Happening], day: dt.date) -> set[str]:
    opened, expired = (
        {h.event.site for h in agenda if h.date < day and h.phase == phase}
        for phase in (Phase.OPENING, Phase.EXPIRY)
    )
    return opened - expired


def _place(happening: Happening) -> tuple[object, ...]:
    return happening.date, happening.phase, _likeness(happening.event)


def _likeness(event: Event) -> tuple[object, ...]:
    """News comes last, so that it has the last word."""
    numbers = event.amount_cents, event.cost_cents is not None, event.cost_cents or 0, event.value
    return event.site, event.is_news, event.tier, numbers, event.days, event.circle or ()
