"""Start greedily. Then, pass by pass, give up a part of the plan and buy again.

Moves are scored on the estimate. A pass's plan is kept only if the evaluator finds it better.
"""

from typing import TYPE_CHECKING

import numpy as np

from planner.problem import Plan
from planner.scoring.objective import Rank, beats
from planner.traffic.estimate import Estimate
from planner.traffic.methods.greedy import grown

if TYPE_CHECKING:
    from planner.traffic.problem import TrafficProblem

_LEAST_PASSES, _MOST_PASSES = 2, 60
_WORK = 60_000_000  # links that are scored or evaluated, in all passes
_WEAKEST_SHARE = 0.25
_POLISHING_WORK = 100_000_000


def solve(problem: "TrafficProblem") -> Plan:
    return problem.plan(find_sites(problem), "search")


def find_sites(problem: "TrafficProblem") -> list[int]:
    rng, layers = np.random.default_rng(problem.seed), problem.layers
    work = 5 * layers.links_of(problem.affordable) + 10 * problem.evaluation_work
    passes = round(problem.effort * np.clip(_WORK / work, _LEAST_PASSES, _MOST_PASSES))
    best = grown(problem, Estimate(problem, problem.solved([])), [])
    result, rank = problem.evaluate(best), problem.rank(best)
    for number in range(passes if best else 0):
        estimate = Estimate(problem, result.solved)
        if number < _LEAST_PASSES or number % 4 == 0:
            dropped, thrift, favour = _weakest(problem, estimate, best), 1.0, None
        else:
            count = 1 + rng.binomial(len(best) - 1, min(0.5, 2 / len(best)))
            dropped, thrift = rng.choice(best, count, replace=False).tolist(), rng.uniform(0, 1.2)
            favour = rng.lognormal(0, 0.3, problem.links.rows)
            favour[dropped] *= 0.3
        for site in dropped:
            estimate.toggle(site)
        estimate.settle()
        sites = grown(problem, estimate, [s for s in best if s not in dropped], thrift, favour)
        if set(sites) != set(best) and beats(found := problem.rank(sites), rank):
            best, result, rank = sites, problem.evaluate(sites), found
    return problem.best_of([_polished(problem, best, rank)])


def _weakest(problem: "TrafficProblem", estimate: Estimate, sites: list[int]) -> list[int]:
    """Those that now gain least for their money: others that came later do their work."""
    rows = np.array(sites)
    losses = -estimate.gains(rows, estimate.for_the_objective()) / (1 + problem.use[0, rows])
    count = max(1, round(_WEAKEST_SHARE * len(sites)))
    weakest: list[int] = rows[np.argsort(losses, kind="stable")[:count]].tolist()
    return weakest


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
