"""The seam of the planner: a method is a function from a `Problem` to a `Plan`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.limits import Limit, within
from planner.links.tables import Links
from planner.scoring.evaluation import Evaluation, Kpis, choose_tiers
from planner.scoring.objective import Objective, Rank, beats
from planner.scoring.service import Reception, Service, receive, serve

Spend = Literal["useful", "all"]
Sites: TypeAlias = Sequence[int] | Ints


class TraceStep(NamedTuple):
    """One cycle of an iterative method, or one of its solves that went wrong."""

    routine: str
    round: int
    cycle: int
    objective: float
    status: str
    draws: int


@dataclass(frozen=True)
class Plan:
    sites: tuple[int, ...]
    cost: float
    kpis: Kpis
    method: str
    feasible: bool
    optimal: bool = False
    trace: tuple[TraceStep, ...] = ()
    notes: tuple[str, ...] = ()
    queue: tuple[int, ...] = ()  # the sites as the crews must take them, where that matters
    purposes: Mapping[int, str] = field(default_factory=dict)  # the obligation that needs a site


@dataclass(frozen=True, eq=False)
class Problem:
    """Choose x ⊆ `candidates` within every limit to maximise the objective of `fixed` ∪ x.

    Sites are rows of `links`, the NR tier's tables. The first limit is the money.
    """

    links: Links
    lte: Service
    weights: Floats
    users: Floats
    objective: Objective
    fixed: Ints
    candidates: Ints
    limits: tuple[Limit, ...]
    spend: Spend = "useful"
    seed: int = 0
    effort: float = 1.0
    known_reception: Reception | None = None  # from `fixed`, if the caller has it already
    is_sampled: bool = False  # the plan will be judged on other draws than these

    @cached_property
    def use(self) -> Floats:
        """Shaped (limits, rows)."""
        return np.array([limit.use for limit in self.limits], dtype=float)

    @cached_property
    def available(self) -> Floats:
        return np.array([max(0, limit.available) for limit in self.limits], dtype=float)

    @cached_property
    def fixed_reception(self) -> Reception:
        return self.known_reception or receive(self.links, self.fixed)

    @cached_property
    def affordable(self) -> Ints:
        return self.addable([])

    @cached_property
    def most_sites(self) -> int:
        """No affordable plan holds more sites than this."""
        cheapest_first = np.cumsum(np.sort(self.use[:, self.affordable]), axis=1)
        return int((cheapest_first <= self.available[:, None]).sum(axis=1).min())

    def use_of(self, sites: Sites) -> Floats:
        used: Floats = self.use[:, _rows(sites)].sum(axis=1)
        return used

    def left_after(self, sites: Sites) -> Floats:
        return self.available - self.use_of(sites)

    def allows(self, sites: Sites) -> bool:
        return bool(within(self.available, self.use_of(sites)))

    def addable(self, sites: Sites) -> Ints:
        """The candidates that could still be bought after `sites`."""
        fits: Flags = within(self.left_after(sites), self.use[:, self.candidates])
        return self.candidates[fits & ~np.isin(self.candidates, sites)]

    def after(self, bought: Sites) -> "Problem":
        """What is left to decide once these sites are fixed."""
        left = self.left_after(bought).tolist()
        return replace(
            self,
            fixed=np.r_[self.fixed, _rows(bought)],
            known_reception=self.reception(bought),
            candidates=self.addable(bought),
            limits=tuple(
                limit._replace(available=n) for limit, n in zip(self.limits, left, strict=True)
            ),
        )

    def in_one_tile(self) -> "Problem":
        return self if self.links.tiles == 1 else replace(self, links=self.links.in_one_tile())

    def take_in_order(self, wishes: Sites) -> list[int]:
        """Go down a list of candidates and buy each one that still fits."""
        taken, left = [], self.available
        for site in wishes:
            if within(left, self.use[:, site]):
                taken.append(int(site))
                left = left - self.use[:, site]
        return taken

    def reception(self, sites: Sites) -> Reception:
        return receive(self.links, np.sort(_rows(sites)), beside=self.fixed_reception)

    def evaluate(self, sites: Sites = ()) -> Evaluation:
        nr = serve(self.links, self.reception(sites), self.users)
        return self.with_lte(nr, len(self.fixed) + len(sites), self.objective)

    def with_lte(self, nr: Service, gnbs: int, goal: Objective) -> Evaluation:
        return choose_tiers(self.links.rules, self.lte, nr, gnbs, self.weights, goal)

    def cost(self, sites: Sites) -> float:
        return float(self.use_of(sites)[0])

    def rank(self, sites: Sites) -> Rank:
        result = self.evaluate(sites)
        mean_utility = result.mean(result.utility)
        return Rank(result.feasible, result.objective, mean_utility, self.cost(sites))

    def best_of(self, finalists: Iterable[Sites]) -> list[int]:
        """The first of the best. Under `useful`, building nothing is always a finalist."""
        best: Sites = []
        best_rank = self.rank(best) if self.spend == "useful" else None
        for sites in finalists:
            rank = self.rank(sites)
            if best_rank is None or beats(rank, best_rank):
                best, best_rank = sites, rank
        return [int(site) for site in best]

    def plan(
        self,
        sites: Sites,
        method: str,
        *,
        optimal: bool = False,
        trace: Iterable[TraceStep] = (),
        notes: Iterable[str] = (),
    ) -> Plan:
        result = self.evaluate(sites)
        return Plan(
            sites=tuple(sorted(int(site) for site in sites)),
            cost=self.cost(sites),
            kpis=result.kpis,
            method=method,
            feasible=result.feasible,
            optimal=optimal,
            trace=tuple(trace),
            notes=tuple(notes),
        )

    def restated(self, plan: Plan) -> Plan:
        """A plan that was made on other draws, with its figures on these."""
        if not self.is_sampled:
            return plan
        result = self.evaluate(plan.sites)
        return replace(plan, kpis=result.kpis, feasible=result.feasible)


def _rows(sites: Sites) -> Ints:
    return np.asarray(sites, dtype=np.int64)
