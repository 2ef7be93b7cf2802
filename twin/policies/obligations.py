"""What the planner foresees for the obligations: the network, money and sites on each due day.

Like the look-ahead policy, it knows what is scheduled, and no draw that has yet to take effect.
"""

import datetime as dt
import heapq
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from statistics import median_low
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.obligations.cover import Milestone
from planner.obligations.licence import Licence, honour
from planner.problem import Limit, Plan, Problem
from scenarios.keys.targets import Target
from twin.agenda import scheduled
from twin.clock import Phase
from twin.effects import EFFECTS, NothingToDo
from twin.luck import Luck
from twin.state.world import World

_NEVER = dt.date.max.toordinal()
_PLENTY_CENTS = 10**17


def honouring(world: World, problem: Problem, choose: Callable[[Problem], Plan]) -> Plan:
    """The plan of `choose`, unless the scenario's obligations need another."""
    if not world.scenario.obligations or not len(problem.affordable):
        return choose(problem)
    return honour(_Foresight(world, problem).licence(), problem, choose)


class _Then(NamedTuple):
    enbs: list[str]
    gnbs: list[str]  # of those that are on air or on order now, or that the operator has fixed
    users: Floats


class _Foresight:
    """Days are ordinals here, and arrays are by NR row."""

    def __init__(self, world: World, now: Problem):
        self._world, self._now, self._end = world, now, world.scenario.span[1]
        self._due: dict[dt.date, list[Target]] = defaultdict(list)
        for target in world.scenario.obligations:
            self._due[target.due(world.scenario.span) or self._end].append(target)
        sites, today = world.network.nr.sites, world.today.toordinal()
        self._build_days = np.array([world.scenario.build_days(site) for site in sites])
        self._cents, self._has_a_street = now.use[0].copy(), np.isfinite(world.quotes_cents())
        self._opens, self._closes = np.full((2, len(sites)), _NEVER)
        self._opens[now.candidates] = today
        self._money = {today: now.available[0]}  # all that has come by each day
        self._then: dict[dt.date, _Then] = {}
        self._crews_free: list[int] = []
        self._play_ahead()

    def _play_ahead(self) -> None:
        ahead, row = self._world.as_expected(), self._world.network.nr.row
        on_air = self._finishing_days(ahead)
        ahead.gnbs |= ahead.committed  # so that they can be retired
        agenda = [h for h in scheduled(ahead.scenario, Luck()) if h.date > ahead.today]
        days = sorted({max(ahead.today, day) for day in (*self._due, self._end)})
        first_due, peak_users = days[0], np.zeros_like(ahead.users)
        ahead.balance_cents, agenda = _PLENTY_CENTS, agenda[::-1]
        for day in days:
            while agenda and agenda[-1].date <= day:
                ahead.today, phase, event = agenda.pop()
                if phase == Phase.DEMAND and ahead.today > first_due:  # a peak may end here
                    peak_users = np.maximum(peak_users, ahead.users)
                with suppress(NothingToDo):
                    EFFECTS[phase][0](ahead, event)
                    self._take_note(ahead, event.site)
                    if phase == Phase.FORCED_BUILD:
                        on_air[event.site] = (
                            ahead.today.toordinal() + self._build_days[row[event.site]]
                        )
            ahead.today = day
            gnbs = [site for site in ahead.committed if on_air.get(site, 0) <= day.toordinal()]
            peak_users = np.maximum(peak_users, ahead.users)
            self._then[day] = _Then(
                list(ahead.enbs), gnbs, peak_users if day == self._end else ahead.users
            )

    def _take_note(self, ahead: World, site: str) -> None:
        """Of the money after an event, and of the window and the price of its site."""
        day, cents = (
            ahead.today.toordinal(),
            self._now.available[0] + (ahead.balance_cents - _PLENTY_CENTS),
        )
        if cents > next(reversed(self._money.values())):  # what is spent early escapes a cut
            self._money[day] = cents
        if site not in ahead.scenario.sites:
            return
        row = ahead.network.nr.row[site]
        if site in ahead.ordered:
            self._closes[row] = 0
        elif site not in ahead.offers.available and self._opens[row] < _NEVER:
            self._closes[row] = min(self._closes[row], day - 1)
        elif (
            site in ahead.offers.available
            and self._opens[row] == _NEVER
            and self._has_a_street[row]
        ):
            self._opens[row] = day
            self._cents[row] += ahead.price_cents(site) - self._world.price_cents(site)

    def _finishing_days(self, world: World) -> dict[str, int]:
        """Of the works, as they wait for the crews. It also notes when each crew is free."""
        today, crews = world.today.toordinal(), world.scenario.settings.rollout.crews
        days = {site: works.due.toordinal() for site, works in world.works.items() if works.started}
        free = sorted([*days.values(), *[today] * (crews or 0)])[-crews:] if crews else []
        for site, works in world.works.items():
            if not works.started:
                start = heapq.heappop(free) if crews else today
                days[site] = start + world.planned_build_days(site) + works.delay_days
                if crews:
                    heapq.heappush(free, days[site])
        self._crews_free = free
        return days

    def licence(self) -> Licence:
        """Each due day is a milestone. A last one keeps all to the end, against its demand."""
        today, everything = self._world.today, list(self._world.scenario.obligations)
        stops = [(day, self._due[day]) for day in sorted(self._due) if day >= today]
        if overdue := [t for day in sorted(self._due) if day < today for t in self._due[day]]:
            stops.insert(0, (self._end, overdue))
        if stops != [(self._end, everything)]:
            stops.append((self._end, everything))
        days = sorted({day for day, _ in stops})
        milestones = [self._milestone(day, targets, days) for day, targets in stops]
        last_chance = max(self._last_days(day).max(initial=0) for day in days)
        comes_later = (self._opens > today.toordinal()) & (
            self._opens <= self._last_days(self._end)
        )
        return Licence(
            milestones,
            use_today=np.array([limit.use for limit in self._limits(None, days)]),
            paydays=len(self._money),
            has_a_future=comes_later.any()
            or any(today.toordinal() < d <= last_chance for d in self._money),
            has_a_queue=bool(self._crews_free) and bool(self._build_days.any()),
        )

    def _last_days(self, due: dt.date) -> Floats:
        """On which each site can be ordered, to be on air by then."""
        last_days: Floats = np.minimum(due.toordinal() - self._build_days, self._closes)
        return last_days

    def _limits(self, due: dt.date | None, days: list[dt.date]) -> list[Limit]:
        """For sites that are needed by `due`, or without it for those that are ordered today."""
        paydays = sorted(self._money)
        last_days = self._last_days(due) if due else np.full(len(self._cents), paydays[0])
        money = [
            Limit(self._cents * (last_days < next_day), self._money[day])
            for day, next_day in zip(paydays, [*paydays[1:], _NEVER], strict=True)
        ]
        usual_days, crews = max(1, median_low(self._build_days.tolist())), []
        for day in days if self._crews_free else ():
            free_days = [max(0, day.toordinal() - free) for free in self._crews_free]
            room_days = max(max(free_days), sum(d // usual_days * usual_days for d in free_days))
            crews.append(Limit(self._build_days * float(due is None or due <= day), room_days))
        return [*reversed(money), *self._now.limits[1:], *crews]

    def _milestone(self, day: dt.date, targets: list[Target], days: list[dt.date]) -> Milestone:
        network, then = self._world.network, self._then[day]
        view, starts = network.planning, np.maximum(self._opens, min(self._crews_free, default=0))
        situation = self._world.situation()._replace(
            enbs=then.enbs, fixed=then.gnbs, users=then.users
        )
        is_in_time = (self._opens <= self._closes) & (starts <= day.toordinal() - self._build_days)
        problem = replace(
            network.problem(situation, view),
            candidates=np.setdiff1d(np.flatnonzero(is_in_time), self._now.fixed),
            limits=tuple(self._limits(day, days)),
        )
        duties = [
            network.zoning.duty(view, target, network.scale.planning_draws) for target in targets
        ]
        label = (
            targets[0].name
            if len(targets) == 1
            else f"the obligations due by {max(t.by or day for t in targets)}"
        )
        return Milestone(problem, duties, label, view.draw)
