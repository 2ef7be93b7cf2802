"""Spend a search's work on the samples that decide the objective.

Under a narrow tail, the well-off matter only as load on their cells and as a tie-break. A few of
them, each standing for several, serve as well.
"""

from dataclasses import replace

import numpy as np

from planner.arrays import each
from planner.scoring.distribution import Distribution
from planner.tiers import TierProblem

_THINNING = 8
_LEAST_POINTS = 8000
_WIDEST_SHARE = 0.7


def focused(problem: TierProblem) -> TierProblem:
    """The same choice on fewer samples. Points that are not samples all stay."""
    share = 2 * problem.objective.tail + 0.05
    is_large = problem.links.tiles == 1 and len(problem.weights) >= _LEAST_POINTS
    if not (problem.is_sampled and is_large and share <= _WIDEST_SHARE):
        return problem
    utility = problem.evaluate().utility
    is_needy = utility <= Distribution(utility, problem.weights).percentile(share)
    is_kept = is_needy | (np.cumsum(~is_needy) % _THINNING == 0)
    points = np.flatnonzero(is_kept)
    stands_for = np.where(is_needy[points], 1, _THINNING)
    return replace(
        problem,
        links=problem.links.to_points(points, problem.affordable),
        lte=each(lambda values: values[points], problem.lte),
        weights=problem.weights[points] * stands_for,
        users=problem.users[points] * stands_for,
        candidates=problem.affordable,
        known_reception=problem.fixed_reception.at(points),
    )
