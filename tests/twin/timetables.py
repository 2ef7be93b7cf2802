"""Small random calendars, and what every timetable makes of them, by the rules written out again.

All happens on ticks ten days apart.
"""

import datetime as dt
from itertools import permutations
from typing import NamedTuple

import numpy as np

from tests.support import budget, day, event, scatter

TICKS = 12


def date_of(tick):
    return str(day("2027-01-01") + dt.timedelta(10 * int(tick)))


class Story(NamedTuple):
    sites: dict  # each one's price, first and last tick on offer, and ticks to build
    events: list  # each one's tick, kind, site and amount
    crews: int | None
    cap: int | None
    due: list


def random_story(rng, count):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def tick():
        return int(rng.integers(TICKS))

    sites = {}
    for i in range(count):
        first = pick(0, 0, tick())
        last = pick(TICKS, TICKS, first + tick())
        sites[f"s{i}"] = pick(40, 60, 100), first, last, pick(0, 1, 2, 2, 4)
    events = [(0, "budget", None, pick(40, 100, 160))]
    events += [(tick(), "budget", None, pick(40, 60, 100)) for _ in range(pick(1, 2, 3))]
    events += [(tick(), "cut", None, pick(50, 200)) for _ in range(pick(0, 1, 2))]
    for kind in ("build", "build", "retire", "cancel", "delay"):
        if rng.random() < 0.4:
            events.append((tick(), kind, pick(*sites), 2 if kind == "delay" else 20))
    due = sorted({int(rng.integers(2, TICKS)) for _ in range(pick(1, 2, 3))})
    return Story(sites, events, pick(None, 1, 1, 2), pick(None, None, None, 3), due)


def as_scenario(story, rng):
    """Arguments for `write_scenario`. There is a zone for each due day."""
    candidates = [
        place
        | {"cost": price, "available_from": date_of(first), "available_until": date_of(last)}
        | {"build_days": 10 * ticks}
        for place, (price, first, last, ticks) in zip(
            scatter("s", len(story.sites), rng), story.sites.values(), strict=True
        )
    ]
    keys = {"delay": {"days": 20}, "cancel": {"cost": 20}, "retire": {"tier": "nr"}, "build": {}}
    events = [
        event(date_of(tick), kind, site, **keys[kind])
        if site
        else budget(date_of(tick), amount if kind == "budget" else -amount)
        for tick, kind, site, amount in story.events
    ]
    people = scatter("p", 12, rng)
    people = [p | {"zone": f"z{i % len(story.due)}"} for i, p in enumerate(people)]
    settings = {"end": date_of(TICKS - 1), "rollout.crews": story.crews, "caps.gnbs": story.cap}
    settings = {key: value for key, value in settings.items() if value}
    settings |= {"planner.spend": str(rng.choice(["all", "useful"])), "planner.tail": 1}
    return {"events": events, "settings": settings, "candidates": candidates, "test_points": people}


class State(NamedTuple):
    money: int = 0
    works: tuple = ()  # each one's site, ticks to go, and whether a crew has it
    on_air: frozenset = frozenset()
    ordered: frozenset = frozenset()
    cancelled: frozenset = frozenset()
    history: tuple = ()  # what was on air on each due day so far


def outcomes(story):
    """What can be on air on the due days, over all timetables that pay for the forced builds."""
    states = {State()}
    for tick in range(TICKS):
        mornings = {_morning(story, state, tick) for state in states} - {None}
        states = {evening for state in mornings for evening in _evenings(story, state, tick)}
    return {state.history for state in states}


def _morning(story, state, tick):
    works = tuple((site, ticks - started, started) for site, ticks, started in state.works)
    state = _work(story, state._replace(works=works))
    for kind in ("retire", "cancel", "budget", "cut", "build", "delay"):
        for _, _, site, amount in sorted(e for e in story.events if e[:2] == (tick, kind)):
            if not (state := _befall(story, state, kind, site, amount)):
                return None
    return state


def _befall(story, state, kind, site, amount):
    if kind == "retire":
        return state._replace(on_air=state.on_air - {site})
    if kind in ("budget", "cut"):
        return state._replace(money=max(0, state.money + (amount if kind == "budget" else -amount)))
    if kind == "build":
        return state if site in state.ordered else _order(story, state, site)
    if kind == "delay":
        works = tuple((s, ticks + amount * (s == site), crew) for s, ticks, crew in state.works)
        return state._replace(works=works)
    if site not in [works[0] for works in state.works]:
        return state
    state = state._replace(
        money=state.money + story.sites[site][0] - amount,
        works=tuple(works for works in state.works if works[0] != site),
        ordered=state.ordered - {site},
        cancelled=state.cancelled | {site},
    )
    return _work(story, state)


def _evenings(story, state, tick):
    on_offer = [
        site
        for site, (_, first, last, _) in story.sites.items()
        if first <= tick <= last and site not in state.ordered | state.cancelled
    ]
    room = story.cap - len(state.on_air) - len(state.works) if story.cap else len(on_offer)
    for size in range(max(0, min(room, state.money // 40)) + 1):
        for sites in permutations(on_offer, size):
            after = state
            for site in sites:
                after = after and _order(story, after, site)
            if after:
                yield after._replace(history=after.history + (after.on_air,) * (tick in story.due))


def _order(story, state, site):
    price, _, _, ticks = story.sites[site]
    if price > state.money:
        return None
    works, ordered = (*state.works, (site, ticks, False)), state.ordered | {site}
    return _work(story, state._replace(money=state.money - price, works=works, ordered=ordered))


def _work(story, state):
    """Free crews take the oldest orders, and finished sites go on air."""
    crews = story.crews or len(state.works)
    works = tuple((site, ticks, i < crews) for i, (site, ticks, _) in enumerate(state.works))
    if not (done := {site for site, ticks, started in works if started and ticks <= 0}):
        return state._replace(works=works if story.crews else tuple(sorted(works)))
    works = tuple(one for one in works if one[0] not in done)
    return _work(story, state._replace(works=works, on_air=state.on_air | done))


def seeded(seed, sites):
    """A story in which some timetable can be played, its scenario, and all that can come of it."""
    rng = np.random.default_rng(seed)
    while not (possible := outcomes(story := random_story(rng, sites))):
        pass
    return story, as_scenario(story, rng), sorted(possible, key=lambda sets: [*map(sorted, sets)])
