"""The SimPy processes that play the calendar."""

import datetime as dt
import logging
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

import simpy

from scenarios.model import Event
from scenarios.timeline import Chapter
from twin.agenda import Happening
from twin.clock import Clock, Phase, Process, days_after
from twin.observer import Observer
from twin.records import Recorder
from twin.world import NothingToDo, Works, World

log = logging.getLogger("twin")

# Called on each day with news, and told what the news was. It returns the sites to order.
Policy: TypeAlias = Callable[[World, list[str]], list[str]]

# What each phase does to the world, and the trigger that it gives the planner.
_EFFECTS: dict[Phase, tuple[Callable[[World, Event], None], str | None]] = {
    Phase.RETIREMENT: (World.retire, "retirement"),
    Phase.BUDGET: (World.receive_budget, "budget"),
    Phase.CUT: (World.cut_budget, "budget cut"),
    Phase.EXPIRY: (World.close_window, "lapse"),
    Phase.OPENING: (World.open_window, "agreement"),
    Phase.AGREEMENT: (World.sign, "agreement"),
    Phase.LAPSE: (World.lapse, "lapse"),
    Phase.OVERDUE: (lambda *_: None, "agreement overdue"),
    Phase.DEMAND: (World.change_demand, "demand"),
    Phase.TPR: (World.change_tpr, "tpr"),
    Phase.FORCED_BUILD: (World.force_build, "forced build"),
    Phase.DELAY: (World.delay, None),
}
_MONEY = {Phase.BUDGET, Phase.CUT}
_AGREEMENTS = {Phase.EXPIRY, Phase.OPENING, Phase.AGREEMENT, Phase.LAPSE, Phase.OVERDUE}
_OPERATIONS = set(_EFFECTS) - _MONEY - _AGREEMENTS


class Crews(simpy.Resource):
    """A resource whose size a re-plan may change. Work that has begun is not given up."""

    def resize(self, crews: int | None) -> None:
        self._capacity = crews or float("inf")
        for _ in list(self.queue):
            self._trigger_put(None)


class Rollout:
    def __init__(
        self,
        world: World,
        policy: Policy,
        recorder: Recorder,
        *,
        keep_points: bool = False,
        warns: bool = False,
        silent_through: dt.date = dt.date.min,
    ):
        """Days up to `silent_through` are played to regain their state, but not recorded."""
        self._world, self._policy, self._recorder = world, policy, recorder
        self._observer = Observer(keep_points)
        self._warns, self._silent_through = warns, silent_through
        self._clock = Clock(world.today)
        self._env = self._clock.env
        self._crews = Crews(self._env)
        self._crews.resize(world.scenario.settings.rollout.crews)
        self._under_way: set[str] = set()
        self._triggers: list[str] = []
        self._news = self._env.event()

    def play(
        self,
        agenda: Sequence[Happening],
        end: dt.date,
        chapters: Iterable[Chapter] = (),
        triggers: Iterable[str] = (),
    ) -> None:
        """`triggers` is what has already happened today, for a forecast that starts at midday."""
        self._start_construction()
        self._env.process(self._turn_pages(chapters))
        for phases in (_MONEY, _AGREEMENTS, _OPERATIONS):
            self._env.process(self._follow([h for h in agenda if h.phase in phases]))
        self._env.process(self._replan())
        for trigger in triggers:
            self._request_replan(trigger)
        self._env.run(until=self._env.process(self._keep_books(end)))

    def _turn_pages(self, chapters: Iterable[Chapter]) -> Process:
        for since, scenario in chapters:
            yield self._clock.until(since, Phase.SETTINGS)
            before = self._world.scenario.settings
            self._world.adopt(scenario)
            self._crews.resize(scenario.settings.rollout.crews)
            if before.shaping_decisions() != scenario.settings.shaping_decisions():
                self._request_replan("new settings")
            if scenario.settings.rollout.policy == "lookahead":
                self._request_replan("new outlook")

    def _follow(self, agenda: Iterable[Happening]) -> Process:
        for date, phase, event in agenda:
            yield self._clock.until(date, phase)
            effect, trigger = _EFFECTS[phase]
            try:
                effect(self._world, event)
            except NothingToDo as cause:
                if self._warns and event.where and date > self._silent_through:
                    log.warning(
                        "%s: skipped the %s event on %s: %s", event.where, event.kind, date, cause
                    )
                continue
            self._start_construction()
            if trigger:
                self._request_replan(trigger)

    def _start_construction(self) -> None:
        for site, works in self._world.works.items():
            if site not in self._under_way:
                self._under_way.add(site)
                self._env.process(self._build(works))

    def _build(self, works: Works) -> Process:
        with self._crews.request() as crew:
            if not works.started:
                yield crew
                self._world.start_works(works)
            while works.due > self._clock.today:  # again after a delay
                yield self._clock.until(works.due, Phase.ON_AIR)
        self._world.switch_on(works.site)
        self._request_replan("site on air")

    def _request_replan(self, trigger: str) -> None:
        if trigger not in self._triggers:
            self._triggers.append(trigger)
        if not self._news.triggered:
            self._news.succeed()

    def _replan(self) -> Process:
        while True:
            yield self._news
            yield self._clock.until(self._clock.today, Phase.PLANNING)
            self._world.order(self._policy(self._world, self._triggers))
            self._start_construction()
            # Sites that go on air at once bring no second call.
            yield self._clock.until(self._clock.today, Phase.CLOSING)
            self._news = self._env.event()

    def _keep_books(self, end: dt.date) -> Process:
        world = self._world
        while world.today <= end:
            yield self._clock.until(world.today, Phase.CLOSING)
            self._observer.count_costs(world)
            if world.today > self._silent_through:
                day = self._observer.close(world, self._triggers)
                if day.records:
                    self._recorder(day)
            world.journal, self._triggers = [], []
            world.today = days_after(world.today, 1)
