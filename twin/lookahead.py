"""The look-ahead policy: plan the rest of the roll-out as scheduled, and order today's part.

It first plays the future myopically, then improves that timetable over all stages at once, plays
the result as well, and keeps the better of the two. Without random draws the future comes as it
was played, so the policy is never behind the myopic one.
"""

import datetime as dt
import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from planner.methods import solve
from planner.problem import Problem
from planner.timetable import Stage, plan_stages
from scenarios.settings import UncertaintySettings
from twin.agenda import Happening, scheduled
from twin.clock import days_after
from twin.decisions import Choice, as_policy, myopic
from twin.luck import Luck
from twin.records import Day, Intention, Order, Snapshot
from twin.rollout import Policy, Rollout
from twin.world import RunFailed, World

Intentions: TypeAlias = Mapping[str, dt.date]

_MOST_STAGES = 24


class Outlook(NamedTuple):
    made: dt.date
    intentions: Intentions


class Forecast(NamedTuple):
    value: float  # the sum over the days of the objective
    orders: Intentions


class Lookahead:
    def __init__(self, changes: list[dt.date], outlook: Outlook | None):
        """`changes` are the days on which re-plans changed the scenario."""
        self._changes, self._outlook = changes, outlook

    def __call__(self, world: World, problem: Problem, triggers: list[str]) -> Choice:
        looks_ahead = self._outlook is None or self._is_stale(
            self._outlook, world, problem, triggers
        )
        if self._outlook is None or looks_ahead:
            self._outlook = Outlook(world.today, _look_ahead(world, triggers))
            planned = self._outlook.intentions.items()
            world.journal += [Intention(world.today, site, day) for site, day in planned]
        return _follow(self._outlook.intentions, world, problem)._replace(looked_ahead=looks_ahead)

    def _is_stale(
        self, outlook: Outlook, world: World, problem: Problem, triggers: list[str]
    ) -> bool:
        """After a re-plan. Under random draws, whenever money comes, is due to go, or could."""
        if any(outlook.made < day <= world.today for day in self._changes):
            return True
        if world.scenario.settings.uncertainty == UncertaintySettings():
            return False
        due = any(outlook.made < day <= world.today for day in outlook.intentions.values())
        if due or "budget" in triggers:
            return True
        return "agreement" in triggers and bool(myopic(world, problem, triggers).plan.sites)


def _follow(intentions: Intentions, world: World, problem: Problem) -> Choice:
    row = world.network.nr.row
    due = [row[site] for site, day in intentions.items() if day <= world.today]
    sites = problem.take_in_order([site for site in due if site in problem.candidates])
    if problem.spend == "all":
        sites += solve(problem.after(sites), world.scenario.settings.planner.method).sites
    later = [day for day in intentions.values() if day > world.today]
    why_wait = (
        f"the next order is planned for {min(later)}" if later else "no further site pays off"
    )
    return Choice(problem.plan(sites, "lookahead"), why_wait)


def _look_ahead(world: World, triggers: list[str]) -> Intentions:
    agenda = [h for h in scheduled(world.scenario, Luck()) if h.date > world.today]

    def play(policy: Policy) -> Forecast:
        return _forecast(world, agenda, triggers, policy)

    plain = play(as_policy(myopic, accounts=False))
    stages = _stages(world, agenda, triggers)
    days, nr = list(stages), world.network.nr
    start = {nr.row[site]: sum(stage < day for stage in days) for site, day in plain.orders.items()}
    timetable = plan_stages(list(stages.values()), start)
    planned = {nr.ids[row]: days[stage] for row, stage in timetable.items()}
    improved = play(
        as_policy(lambda then, problem, _: _follow(planned, then, problem), accounts=False)
    )
    return (improved if improved.value > plain.value + 1e-6 else plain).orders


def _forecast(
    world: World, agenda: list[Happening], triggers: list[str], policy: Policy
) -> Forecast:
    days: list[Day] = []
    end, expected = world.scenario.span[1], world.as_expected()
    try:
        # Asking for today's KPIs gives every forecast the same first day.
        Rollout(expected, policy, days.append).play(agenda, end, triggers=[*triggers, "demand"])
        value = 0.0
    except RunFailed:
        value = -math.inf
    records = [record for day in days for record in day.records]
    snapshots = [record for record in records if isinstance(record, Snapshot)]
    untils = [*(snapshot.date for snapshot in snapshots[1:]), days_after(end, 1)]
    value += sum(
        s.objective * (until - s.date).days for s, until in zip(snapshots, untils, strict=False)
    )
    orders = [r for r in records if isinstance(r, Order) and r.chosen_by == "planner"]
    return Forecast(value, {order.site: order.date for order in orders})


def _stages(world: World, agenda: list[Happening], triggers: list[str]) -> dict[dt.date, Stage]:
    """The days worth ordering on, each as it would be if the planner ordered nothing."""
    wanted = _stage_days(world.today, agenda)
    stages: dict[dt.date, Stage] = {}
    income, committed = float(world.balance_cents), 0.0

    def watch(then: World, _: list[str]) -> list[str]:
        nonlocal income, committed
        income += sum(h.event.amount_cents for h in agenda if h.date == then.today)
        committed += sum(r.cost_cents for r in then.journal if isinstance(r, Order))
        if then.today in wanted:
            stages[then.today] = Stage(then.problem(), 0, income, committed)
            income = committed = 0.0
        elif stages:  # money that is spent between stages must be left over at the one before
            last, short = next(reversed(stages)), max(0.0, committed - max(0.0, income))
            stages[last] = stages[last]._replace(committed=stages[last].committed + short)
            committed -= short
        return []

    _forecast(world, agenda, triggers, watch)
    lead_days, end = world.scenario.settings.rollout.build_days, world.scenario.span[1]
    on_air = [min(day.toordinal() + lead_days, end.toordinal() + 1) for day in stages]
    lasting = np.diff([*on_air, end.toordinal() + 1]).tolist()
    return {
        day: stage._replace(days=days)
        for (day, stage), days in zip(stages.items(), lasting, strict=True)
    }


def _stage_days(today: dt.date, agenda: list[Happening]) -> set[dt.date]:
    """Every day with news if they are few. Else the budget days, or an even choice of them."""
    days = sorted({today, *(h.date for h in agenda)})
    with_money = sorted({today, *(h.date for h in agenda if h.event.kind in ("budget", "build"))})
    if len(days) <= _MOST_STAGES:
        return set(days)
    room = _MOST_STAGES // 2 - len(with_money)
    return _evenly(with_money, _MOST_STAGES) | _evenly(days, room)


def _evenly(days: list[dt.date], count: int) -> set[dt.date]:
    return {days[round(i)] for i in np.linspace(0, len(days) - 1, max(0, count))}
