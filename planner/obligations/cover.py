"""The cheapest sites that meet one day's duties, or else those that come nearest."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.obligations.duties import Duty
from planner.problem import Problem, Sites
from planner.scoring.evaluation import Evaluation, choose_tiers
from planner.scoring.service import sharers

_MOST_WORK = 15_000_000  # plans × points, with each plan's overhead counted as points
_OVERHEAD_POINTS = 1500
_MOST_EXCHANGING = 50_000_000  # the plan's sites × candidates × points
LONG_LIST = 16
_MOST_IDLE_ROUNDS, _MOST_PRUNED = 3, 200


class Milestone(NamedTuple):
    """The network as it will be on some day. Its candidates can be on air by then."""

    problem: Problem
    duties: Sequence[Duty]
    label: str = ""
    draw: Ints | None = None  # of each sample, where people are drawn several times

    def shortfalls(self, sites: Sites = ()) -> list[float]:
        result = self.problem.evaluate(sites)
        if self.draw is not None:
            result = self._each_draw_alone(result, self.draw)
        on_air = np.r_[self.problem.fixed, np.array(sites, dtype=np.int64)]
        return [duty.people_short(result, on_air) for duty in self.duties]

    def _each_draw_alone(self, result: Evaluation, draw: Ints) -> Evaluation:
        """The verdict's one draw loads the cells less evenly than many draws together do."""
        draws, rules = draw.max() + 1, self.problem.links.rules
        users = self.problem.users * draws
        lte, nr = (
            tier._replace(
                rate_mbps=tier.alone_mbps / sharers((tier.cell + 1) * draws + draw, users)
            )
            for tier in (result.lte, result.nr)
        )
        return choose_tiers(rules, lte, nr, result.gnbs, result.weights, result.goal)

    def people_short(self, sites: Sites = ()) -> float:
        return round(sum(self.shortfalls(sites)), 9)


def few_plans(problem: Problem) -> list[tuple[int, ...]] | None:
    """Every affordable plan, if they can all be tried."""
    most = int(problem.effort * _MOST_WORK / (len(problem.weights) + _OVERHEAD_POINTS))
    if len(problem.affordable) > most or 2 ** min(problem.most_sites, 62) > most:
        return None

    def grown(sites: tuple[int, ...], left: Floats, rest: Ints) -> Iterator[tuple[int, ...]]:
        yield sites
        rest = rest[(problem.use[:, rest] <= left[:, None]).all(axis=0)]
        for i, site in enumerate(rest.tolist()):
            yield from grown((*sites, site), left - problem.use[:, site], rest[i + 1 :])

    plans = list(islice(grown((), problem.available, problem.affordable), most + 1))
    return plans if len(plans) <= most else None


def cover(
    milestone: Milestone, is_enough: Callable[[list[int]], bool] = lambda _: False
) -> list[int]:
    """The most useful come first. A long list ends early once it `is_enough` for the caller."""
    problem = milestone.problem
    if not len(problem.affordable) or not milestone.people_short():
        return []
    sites = _greedily(milestone, is_enough)
    short = milestone.people_short(sites)
    if not short:  # only cheaper plans are of interest
        money = problem.limits[0]._replace(available=problem.cost(sites) - 1)
        cheaper = (money, *problem.limits[1:])
        problem = replace(problem, limits=cheaper, known_reception=problem.fixed_reception)
    cost = problem.cost(sites)
    for plan in sorted(few_plans(problem) or (), key=problem.cost):
        if (found := (milestone.people_short(plan), problem.cost(plan))) < (short, cost):
            sites, (short, cost) = list(plan), found
            if not short:
                break
    return sites


def _greedily(milestone: Milestone, is_enough: Callable[[list[int]], bool]) -> list[int]:
    """In rounds, between which the evaluator says what is lacking and all is scored afresh."""
    from planner.obligations.pursuit import Pursuit

    problem, duties = milestone.problem, list(milestone.duties)
    sites, short, idle_rounds = list[int](), milestone.shortfalls(), 0
    best, least_short = list[int](), sum(short)
    while any(short) and idle_rounds < _MOST_IDLE_ROUNDS and len(problem.affordable):
        pursuit = Pursuit(problem, duties, short)
        pursuit.grow(max(LONG_LIST, len(sites) // 4, len(problem.affordable) // 50))
        if not pursuit.sites:
            break
        sites, problem = sites + pursuit.sites, problem.after(pursuit.sites)
        short, idle_rounds = milestone._replace(problem=problem).shortfalls(), idle_rounds + 1
        if sum(short) < least_short:
            best, least_short, idle_rounds = sites, sum(short), 0
        if any(short) and len(best) >= LONG_LIST and is_enough(best):
            return best
    return _polished(milestone, best) if 0 < len(best) <= _MOST_PRUNED else best


def _polished(milestone: Milestone, sites: list[int]) -> list[int]:
    from planner.obligations.pursuit import Pursuit

    pursuit = Pursuit(milestone.problem, list(milestone.duties), milestone.shortfalls())
    pursuit.take(sites)
    pursuit.prune()
    problem = milestone.problem
    if (
        len(sites) * len(problem.affordable) * len(problem.weights)
        <= problem.effort * _MOST_EXCHANGING
    ):
        pursuit.exchange()
    is_as_good = milestone.people_short(pursuit.sites) <= milestone.people_short(sites)
    return pursuit.sites if is_as_good else sites
