"""Play a timeline: from its start, or on from what an earlier play recorded."""

import datetime as dt
import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from planner.problem import Problem
from scenarios.errors import counted, some_of
from scenarios.model import Scenario
from scenarios.timeline import Timeline
from twin.catching_up import script_of
from twin.decisions import Choice, as_policy, myopic
from twin.lookahead import Lookahead, Outlook
from twin.records import Day, Decision, LedgerEntry, Order, Recorder, Snapshot
from twin.rollout import Rollout
from twin.world import World

log = logging.getLogger("twin")

Kind = TypeVar("Kind")


@dataclass(frozen=True)
class Past:
    """What a run has decided so far. With its timeline, that is enough to regain its state."""

    through: dt.date = dt.date.min
    orders: Mapping[dt.date, list[str]] = field(default_factory=dict)  # the planner's
    outlook: Outlook | None = None


def play(
    timeline: Timeline, recorder: Recorder, past: Past, keep_points: bool, warns: bool = True
) -> None:
    """Hand each day after `past` to the recorder."""
    lookahead = Lookahead([chapter.since for chapter in timeline.chapters], past.outlook)

    def choose(world: World, problem: Problem, triggers: list[str]) -> Choice:
        chooser = lookahead if world.scenario.settings.rollout.policy == "lookahead" else myopic
        return chooser(world, problem, triggers)

    def policy(world: World, triggers: list[str]) -> list[str]:
        if world.today <= past.through:
            return past.orders.get(world.today, [])
        return as_policy(choose)(world, triggers)

    world = World(timeline.chapters[0].scenario, timeline.replicate)
    if warns:
        warn_of_obstacles(world)
    rollout = Rollout(
        world,
        policy,
        recorder,
        keep_points=keep_points,
        targets=timeline.latest.settings.targets,
        warns=warns,
        silent_through=past.through,
    )
    agenda, pages = script_of(timeline)
    rollout.play(agenda, timeline.span[1], pages)


def replay(timeline: Timeline, recorder: Recorder, past: Past) -> None:
    """The days of `past` again, with every test point's state and without the planner."""
    world = World(timeline.chapters[0].scenario, timeline.replicate)
    rollout = Rollout(
        world, lambda then, _: past.orders.get(then.today, []), recorder, keep_points=True
    )
    agenda, pages = script_of(timeline)
    rollout.play(agenda, past.through, pages)


def warn_of_obstacles(world: World) -> None:
    network = world.network
    network.warn_of_oddities()
    cut_off = [network.nr.ids[row] for row in np.flatnonzero(np.isinf(world.quotes_cents()))]
    if cut_off := [site for site in cut_off if site in world.scenario.sites]:
        log.warning(
            "no street leads from the fibre to %s, which the planner will not order: %s",
            *(counted(len(cut_off), "site"), some_of(cut_off)),
        )
    if in_the_way := network.caps_in_the_way(world.problem()):
        log.warning("no site can be added at the start: %s", " and ".join(in_the_way))


@dataclass(frozen=True)
class Result:
    """A run in memory."""

    _days: list[Day]

    def _records(self, kind: type[Kind]) -> list[Kind]:
        return [record for day in self._days for record in day.records if isinstance(record, kind)]

    @property
    def kpis(self) -> list[Snapshot]:
        return self._records(Snapshot)

    @property
    def orders(self) -> list[Order]:
        return self._records(Order)

    @property
    def ledger(self) -> list[LedgerEntry]:
        return self._records(LedgerEntry)

    @property
    def decisions(self) -> list[Decision]:
        return self._records(Decision)


def simulate(scenario: Scenario, replicate: int = 0) -> Result:
    """Play a scenario in memory. `adapters.run` does the same into a store."""
    days: list[Day] = []
    play(Timeline.of(scenario, replicate), days.append, Past(), keep_points=False)
    return Result(days)
