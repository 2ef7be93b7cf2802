"""What a re-plan makes of the days before it.

From its day on, the sites on offer, their prices, the TPR and the demand are those that a fresh
run of its scenario would have, with the news that came until then.
"""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from scenarios.model.scenario import Event, Scenario
from scenarios.timelines.timeline import FIRST_RULES, Chapter, Timeline
from twin.agenda import Happening, in_order, reviews, scheduled, window
from twin.clock import Phase
from twin.luck import Luck

_OFFERS = {Phase.EXPIRY, Phase.OPENING, Phase.AGREEMENT, Phase.LAPSE}
_LASTING = {*_OFFERS, Phase.CONDITIONS}


class Page(NamedTuple):
    """The turn to a new chapter."""

    chapter: Chapter
    past: list[Happening]  # the lasting part of what would have happened before it
    edited: set[str]  # the sites whose written past it changes


class Script(NamedTuple):
    agenda: list[Happening]
    pages: list[Page]


def script_of(timeline: Timeline) -> Script:
    """Each chapter's happenings, for the days on which it holds."""
    happenings: list[Happening] = []
    pages = []
    for number, (chapter, last) in enumerate(timeline.reigns()):
        since, scenario, rules = chapter
        agenda = scheduled(scenario, Luck.of(scenario.settings, timeline.replicate), rules)
        if earlier := timeline.chapters[:number]:
            before = earlier[-1].scenario
            own = [h for h in agenda if h.date < since and h.phase in _LASTING]
            own = [h for h in own if not h.event.is_news]
            past = in_order([*own, *_standing_news(happenings, own, earlier, scenario)])
            pages.append(Page(chapter, past, _edited_sites(before, scenario, since)))
            if rules == FIRST_RULES:
                happenings += _first_catch_up(happenings, agenda, since, before, scenario)
        if scenario.settings.rollout.policy == "lookahead" or scenario.obligations:
            as_written = scheduled(scenario, Luck())
            agenda += _overdue(agenda, as_written) + reviews(scenario, as_written)
        happenings += [h for h in agenda if since <= h.date <= last]
    kept_through = dict.fromkeys((Phase.BUDGET, Phase.CUT), timeline.kept.last_money_day)
    kept_through |= dict.fromkeys((Phase.FORCED_BUILD, Phase.CANCELLATION), timeline.kept.through)
    happenings = [h for h in happenings if h.date > kept_through.get(h.phase, dt.date.min)]
    return Script(in_order(happenings), pages)


def _standing_news(
    happened: list[Happening], own: list[Happening], earlier: tuple[Chapter, ...], new: Scenario
) -> Iterator[Happening]:
    """All but the news that the scenario has since taken in, or has overruled."""
    listed = {site.id for chapter in earlier for site in chapter.scenario.candidates}
    struck = listed - {site.id for site in new.candidates}
    tpr_since = dt.date.max
    for chapter in reversed(earlier):
        if chapter.scenario.settings.planner.tpr != new.settings.planner.tpr:
            break
        tpr_since = chapter.since
    taken_in = Counter(h.event for h in own if h.event.kind == "demand")
    for happening in happened:
        date, phase, event = happening
        if not event.is_news or phase not in _LASTING or event.site in struck:
            continue
        taken_in[plain := replace(event, is_news=False)] -= 1
        if taken_in[plain] < 0 and (event.kind != "tpr" or date >= tpr_since):
            yield happening


def _edited_sites(old: Scenario, new: Scenario, day: dt.date) -> set[str]:
    def written(scenario: Scenario) -> dict[str, list[Happening]]:
        by_site = defaultdict(list)
        for h in scheduled(scenario, Luck()):
            if h.date < day and h.phase in _OFFERS and not h.event.is_news:
                by_site[h.event.site].append(h)
        return by_site

    was, now = written(old), written(new)
    unlisted = {s.id for s in old.candidates} - {s.id for s in new.candidates}
    return unlisted | {site for site in was.keys() | now.keys() if was[site] != now[site]}


def _overdue(agenda: list[Happening], as_written: list[Happening]) -> list[Happening]:
    """A policy that waits for an agreement must hear when it fails to come."""

    def signings(happenings: list[Happening]) -> set[tuple[dt.date, str]]:
        return {(h.date, h.event.site) for h in happenings if h.event.kind == "agreement"}

    missing = signings(as_written) - signings(agenda)
    return [window(day, Phase.OVERDUE, site) for day, site in missing]


def _first_catch_up(
    past: list[Happening], agenda: list[Happening], day: dt.date, old: Scenario, new: Scenario
) -> list[Happening]:
    """The first rules only opened and closed sites. Runs that were stored under them need this."""
    is_open, should_be = _open_before(past, day), _open_before(agenda, day)
    was_written, is_written = (
        _open_before([h for h in scheduled(scenario, Luck()) if not h.event.is_news], day).keys()
        for scenario in (old, new)
    )
    struck = (was_written - is_written) & is_open.keys()
    closing = {h.event.site for h in agenda if h.date == day and h.phase == Phase.EXPIRY}
    return [window(day, Phase.EXPIRY, site) for site in struck] + [
        Happening(day, Phase.OPENING, replace(should_be[site], date=day, where=""))
        for site in should_be.keys() - is_open.keys() - closing
    ]


def _open_before(agenda: list[Happening], day: dt.date) -> dict[str, Event]:
    """The sites that would be on offer if none were ordered, each with its last agreement."""
    offered: dict[str, Event] = {}
    withdrawn: set[str] = set()
    for _, phase, event in in_order(h for h in agenda if h.date < day):
        if phase == Phase.AGREEMENT or (phase == Phase.OPENING and event.site not in withdrawn):
            offered[event.site] = event
        elif phase in (Phase.LAPSE, Phase.EXPIRY):
            offered.pop(event.site, None)
        if phase == Phase.LAPSE:
            withdrawn.add(event.site)
    return offered
