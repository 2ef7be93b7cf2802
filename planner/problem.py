"""The seam of the planner: a method is a function from a `Problem` to a `Plan`."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, ClassVar, Generic, Literal, NamedTuple, Self, TypeAlias, TypeVar

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.limits import Limit, within
from planner.links.tables import Links
from planner.options import Basket, Options
from planner.scoring.effects import Effect
from planner.scoring.evaluation import Evaluation
from planner.scoring.kpis import Kpis
from planner.scoring.objective import Objective, Rank, beats

if TYPE_CHECKING:
    from planner.obligations.growing import GrowingList
    from planner.obligations.obligation import Obligation, Shortfall

_OVERHEAD_POINTS = 1500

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


class Variant(NamedTuple):
    """A plan with one more station, and what that one does."""

    kpis: Kpis
    effect: Effect


class Explanation(NamedTuple):
    without: Kpis
    effect: Effect
    with_alternative: Variant | None


class Addition(NamedTuple):
    """What an option would add alone."""

    gain: float  # in the objective
    mean_utility_gain: float
    effect: Effect


Swap: TypeAlias = tuple[int, int | None]  # a site of a plan, and an option to take its place

Posed = TypeVar("Posed", bound="Problem")


class Stage(NamedTuple, Generic[Posed]):
    """A day on which sites can be ordered, as it would be if none had been ordered before."""

    problem: Posed
    income: float  # money that arrives since the stage before; a cut stops at a balance of 0
    committed: float  # money that must be left for builds that are not the planner's choice


class Period(NamedTuple):
    """A stretch of time in which no order goes on air."""

    stage: int  # whose demand, goal and other stations it has
    days: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(ABC):
    """Choose x ⊆ `candidates` within every limit to maximise the objective of `fixed` ∪ x.

    A station, and so an option to buy one, is a row of `links`. The first limit is the money.
    Each service rule is a subclass, which says what the people get from a set of stations.
    """

    links: Links
    weights: Floats
    objective: Objective
    fixed: Ints
    candidates: Ints
    limits: tuple[Limit, ...]
    options: Options | None = None  # if any site has several
    spend: Spend = "useful"
    seed: int = 0
    effort: float = 1.0
    is_sampled: bool = False  # the plan will be judged on other draws than these

    methods: ClassVar[str]  # the package that holds this rule's methods

    @abstractmethod
    def evaluate(self, sites: Sites = ()) -> Evaluation:
        """With these on air beside the fixed ones."""

    @abstractmethod
    def evaluate_each_draw(self, sites: Sites, draw: Ints) -> Evaluation:
        """Each draw of the people has the cells to itself, as the one that is reported does."""

    @abstractmethod
    def can_serve(self, pairs: Ints) -> Flags:
        """For each link of these pairs, leaving interference aside."""

    @abstractmethod
    def additions(self, sites: Sites) -> list[Addition]:
        """Of each beside the fixed ones."""

    @abstractmethod
    def alternatives(self, sites: tuple[int, ...]) -> list[int | None]:
        """For each, the best option that could be ordered in its place with the same money."""

    @abstractmethod
    def explain(self, sites: tuple[int, ...], swaps: Sequence[Swap]) -> list[Explanation]:
        """The plan `sites` without some of them, each in turn, and with another in its place."""

    @abstractmethod
    def growing_list(self, short: "Mapping[Obligation, Shortfall]") -> "GrowingList":
        """An empty list of sites that can grow towards what these obligations lack."""

    @abstractmethod
    def plan_stages(
        self,
        stages: Sequence[Stage[Self]],
        periods: Sequence[Period],
        on_air: Ints,
        start: dict[int, int],
    ) -> dict[int, int]:
        """Improve `start`, a stage for each site, for the highest sum of days × objective.

        `on_air[stage, row]` is the first period in which a site that was ordered then counts.
        """

    @cached_property
    def evaluation_work(self) -> float:
        """About how long one takes, as the links that a round of the loads passes in that time."""
        return 4.0 * (len(self.weights) + _OVERHEAD_POINTS)

    @cached_property
    def use(self) -> Floats:
        """Of each row alone, shaped (limits, rows)."""
        return np.array([limit.use for limit in self.limits], dtype=float)

    @cached_property
    def available(self) -> Floats:
        return np.array([max(0, limit.available) for limit in self.limits], dtype=float)

    @cached_property
    def affordable(self) -> Ints:
        return self.addable([])

    @cached_property
    def most_sites(self) -> int:
        """No affordable plan holds more sites than this."""
        cheapest_first = np.cumsum(
            np.sort(self.use_after(self.affordable, self.affordable)), axis=1
        )
        return int((cheapest_first <= self.available[:, None]).sum(axis=1).min())

    def use_of(self, sites: Sites) -> Floats:
        used: Floats = self.use[:, _rows(sites)].sum(axis=1)
        if self.options:
            used[0] -= self.options.saved_together(_rows(sites))
        return used

    def use_after(self, bought: Sites, sites: Ints) -> Floats:
        """Of each of `sites`, shaped (limits, sites)."""
        use: Floats = self.use[:, sites]
        if self.options:
            use[0] -= self.options.saved_after(_rows(bought), sites)
        return use

    def left_after(self, sites: Sites) -> Floats:
        return self.available - self.use_of(sites)

    def allows(self, sites: Sites) -> bool:
        """The one test of a set of options."""
        has_rivals = self.options and self.options.has_rivals(_rows(sites))
        return not has_rivals and bool(within(self.available, self.use_of(sites)))

    def fitting(self, bought: Sites, sites: Ints) -> Ints:
        """Those of `sites` that `allows` would take beside what is bought, each alone."""
        fits: Flags = within(self.left_after(bought), self.use_after(bought, sites))
        if self.options:
            fits &= ~self.options.are_taken(_rows(bought), sites)
        return sites[fits]

    def addable(self, sites: Sites) -> Ints:
        """The candidates that could still be bought after `sites`."""
        return self.fitting(sites, self.candidates[~np.isin(self.candidates, sites)])

    def plans(self, most: int) -> list[tuple[int, ...]] | None:
        """Every allowed plan, unless there are more than `most`."""

        def grown(sites: tuple[int, ...], rest: Ints) -> Iterator[tuple[int, ...]]:
            yield sites
            rest = self.fitting(sites, rest)
            for i, site in enumerate(rest.tolist()):
                yield from grown((*sites, site), rest[i + 1 :])

        if len(self.affordable) > most or self.most_sites > 4 * most.bit_length():
            return None
        plans = list(islice(grown((), self.affordable), most + 1))
        return plans if len(plans) <= most else None

    def after(self, bought: Sites) -> Self:
        """What is left to decide once these sites are fixed."""
        rows, left = np.arange(self.links.rows), self.left_after(bought).tolist()
        use = self.use_after(bought, rows) if self.options else self.use
        return replace(
            self,
            fixed=np.r_[self.fixed, _rows(bought)],
            candidates=self.addable(bought),
            limits=tuple(
                limit._replace(use=own, available=rest)
                for limit, own, rest in zip(self.limits, use, left, strict=True)
            ),
            options=self.options and self.options.after(_rows(bought)),
        )

    def take_in_order(self, wishes: Sites) -> list[int]:
        """Go down a list of candidates and buy each one that still fits."""
        basket = Basket(self.use, self.available, self.options)
        return [int(site) for site in wishes if basket.take(int(site))]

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
        """A plan that was made for other draws or another day, with its figures here."""
        result = self.evaluate(plan.sites)
        return replace(plan, kpis=result.kpis, feasible=result.feasible)


def _rows(sites: Sites) -> Ints:
    return np.asarray(sites, dtype=np.int64)
