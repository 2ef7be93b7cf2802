"""Start greedily, and then exchange the weakest options. A small plan is also shaken and polished.

Moves are scored on the estimate. A new plan is kept only if the evaluator finds it better.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from planner.problem import Plan
from planner.scoring.objective import Rank, beats
from planner.traffic.estimate import Estimate
from planner.traffic.methods.exchanges import Exchanges
from planner.traffic.methods.greedy import grown

if TYPE_CHECKING:
    from planner.traffic.problem import TrafficProblem

_MOST_PASSES = 60
_LEAST_EXCHANGED, _EXCHANGED_SHARE = 8, 0.4
_WORK = 8_000_000  # links that are scored or evaluated, in all passes
_POLISHING_WORK = 100_000_000


def solve(problem: "TrafficProblem") -> Plan:
    return problem.plan(find_sites(problem), "search")


def find_sites(problem: "TrafficProblem") -> list[int]:
    estimate = Estimate(problem, problem.solved([]))
    best = grown(problem, estimate, [])
    rank = problem.rank(best)
    for _ in range(math.ceil(problem.effort) if best else 0):
        estimate.settle()
        exchanges = Exchanges(problem, estimate, best)
        exchanges.sweep(round(problem.effort * max(_LEAST_EXCHANGED, _EXCHANGED_SHARE * len(best))))
        if exchanges.sites == best or not beats(found := problem.rank(exchanges.sites), rank):
            break
        best, rank = exchanges.sites, found
    return problem.best_of([_polished(problem, *_shaken(problem, best, rank))])


def _shaken(problem: "TrafficProblem", best: list[int], rank: Rank) -> tuple[list[int], Rank]:
    """Where passes are quick: give up a random part, and buy again with a random bent."""
    rng = np.random.default_rng(problem.seed)
    work = 10 * problem.layers.links_of(problem.affordable) + 4 * problem.evaluation_work
    for _ in range(int(problem.effort * min(_WORK / work, _MOST_PASSES)) if best else 0):
        count = 1 + rng.binomial(len(best) - 1, min(0.5, 2 / len(best)))
        dropped, favour = (
            rng.choice(best, count, replace=False),
            rng.lognormal(0, 0.3, problem.links.rows),
        )
        favour[dropped] *= 0.3
        rest = [site for site in best if site not in dropped]
        sites = grown(
            problem, Estimate(problem, problem.solved(rest)), rest, rng.uniform(0, 1.2), favour
        )
        if sites and set(sites) != set(best) and beats(found := problem.rank(sites), rank):
            best, rank = sites, found
    return best, rank


def _polished(problem: "TrafficProblem", sites: list[int], rank: Rank) -> list[int]:
    """On a small map, the evaluator itself tries to add, drop or exchange one option."""
    tries = problem.effort * _POLISHING_WORK / problem.evaluation_work
    while (tries := tries - (len(sites) + 1) * len(problem.affordable)) > 0:
        rests = [sites, *([s for s in sites if s != site] for site in sites)]
        plans = [[*rest, new] for rest in rests for new in problem.addable(rest).tolist()]
        if problem.spend == "all":
            plans = [[*plan, *_filling(problem, plan)] for plan in plans]
        standing = sites
        for plan in (*plans, *(rests[1:] if problem.spend == "useful" else ())):
            if set(plan) != set(standing) and beats(found := problem.rank(plan), rank):
                sites, rank = plan, found
        if sites is standing:
            break
    return sites


def _filling(problem: "TrafficProblem", plan: list[int]) -> list[int]:
    return problem.take_in_order([*plan, *problem.addable(plan).tolist()])[len(plan) :]
