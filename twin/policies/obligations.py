"""Put the obligations before a policy's own choice."""

from collections.abc import Callable, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

from planner.obligations.calendar import Calendar, Timetable
from planner.obligations.exhaustive import FEW_SITES
from planner.obligations.timetabling import Lists, least_lists, scheduled
from planner.obligations.today import Today
from planner.problem import Plan, Problem
from scenarios.model.scenario import Scenario
from twin.policies.foresight import foresee
from twin.state.world import World


def meeting_obligations(world: World, now: Problem, choose: Callable[[Problem], Plan]) -> Plan:
    """The plan of `choose`, unless the scenario's obligations need another."""
    if not world.scenario.obligations or not len(now.affordable):
        return choose(now)
    licence, ids, row = foresee(world, now), world.network.nr.ids, world.network.nr.row

    def in_turn(rows: Sequence[int]) -> list[int]:
        return [row[site] for site in world.nearest_first([ids[each] for each in rows])]

    shortlists = _shortlists(world)[-len(licence.milestones) :] or [()] * len(licence.milestones)
    return Today(licence, now, shortlists, choose, in_turn).plan()


def _shortlists(world: World) -> Lists:
    """Each milestone's least list after those before it, unless the run has gone another way."""
    if len(world.scenario.sites) <= FEW_SITES:
        return []
    lists, row = LeastLists.of(world.scenario).lists, world.network.nr.row
    listed = set(chain(*lists))
    if sum(row[site] not in listed for site in world.ordered) > len(listed) / 2:
        return []
    return list(accumulate(map(list, lists)))


class LeastLists(NamedTuple):
    """The cheapest sites for a scenario's obligations, as seen before its first day.

    They do not hang on its money or its luck, so its days, its futures and the trials of a search
    for the least budget all share them.
    """

    scenario: Scenario  # with a budget factor of 1
    calendar: Calendar
    lists: Lists
    deadlines: int

    @classmethod
    def of(cls, scenario: Scenario) -> "LeastLists":
        scenario = scenario.with_budget_factor(1.0)
        found = next((kept for kept in _LAST if kept.scenario == scenario), None)
        if found is None:
            world = World(scenario, None)
            licence = foresee(world, world.problem(), before_the_start=True)
            found = cls(scenario, licence.calendar, least_lists(licence), licence.deadlines)
            _LAST[:] = [found]
        return found

    def are_paid_in_time(self, budget_factor: float) -> bool:
        """With the forced builds, as far as any money would have them on air by their days."""
        plenty, given = (self._timetable(factor) for factor in (1e9, budget_factor))
        calendar = self.calendar.with_budgets_times(budget_factor)
        return len(given) >= len(plenty) and not calendar.play(given).unpaid_builds

    def _timetable(self, budget_factor: float) -> Timetable:
        calendar = self.calendar.with_budgets_times(budget_factor)
        timetable: Timetable = ()
        for number, sites in enumerate(self.lists[: self.deadlines]):
            timetable = scheduled(calendar, timetable, sites, number, calendar.today)
        return timetable


_LAST: list[LeastLists] = []
