"""Add the option with the most gain for its money, from a queue, until the money ends."""

import heapq
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from planner.arrays import Floats, Ints
from planner.options import Basket
from planner.problem import Plan
from planner.traffic.estimate import Estimate

if TYPE_CHECKING:
    from planner.traffic.problem import TrafficProblem

_NO_GAIN = 1e-12
_SETTLINGS = 8  # about so often the loads are solved again, while the money is spent


def solve(problem: "TrafficProblem") -> Plan:
    sites = grown(problem, Estimate(problem, problem.solved([])), [])
    return problem.plan(problem.best_of([sites]), "greedy")


def grown(
    problem: "TrafficProblem",
    estimate: Estimate,
    sites: Sequence[int],
    thrift: float = 1.0,
    favour: Floats | None = None,
) -> list[int]:
    """`estimate` holds `sites`, and gains the rest. Only the head of the queue is scored again.

    At a `thrift` of 0 prices count for nothing. `favour` multiplies each row's merit.
    """
    sites, basket = list(sites), Basket(problem.use, problem.available, problem.options)
    for site in sites:
        basket.take(site)
    available, scoring = np.maximum(1, problem.available), estimate.for_the_objective()

    def merit(gain: Floats, use: Floats, rows: Ints | int) -> Floats:
        burden = 1e-9 + (use.T / available).max(axis=-1)
        merits: Floats = gain / burden**thrift * (1 if favour is None else favour[rows])
        return merits

    rows = problem.addable(sites)
    merits = merit(estimate.gains(rows, scoring), problem.use_after(sites, rows), rows)
    queue = sorted(zip((-merits).tolist(), rows.tolist(), [len(sites)] * len(rows), strict=True))
    settled_at = basket.left[0]
    while queue:
        minus_merit, site, scored_at = heapq.heappop(queue)
        if not basket.fits(site):
            continue
        if scored_at < len(sites):
            fresh = merit(estimate.gains(np.array([site]), scoring)[0], basket.use_of(site), site)
            heapq.heappush(queue, (-float(fresh), site, len(sites)))
            continue
        if -minus_merit <= _NO_GAIN and problem.spend == "useful":
            break
        estimate.toggle(site)
        basket.take(site)
        sites.append(site)
        if settled_at - basket.left[0] >= available[0] / _SETTLINGS and queue:
            estimate.settle()
            settled_at, scoring = basket.left[0], estimate.for_the_objective()
    return sites
