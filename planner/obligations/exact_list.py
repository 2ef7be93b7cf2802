"""Make a short list cheaper on the evaluator itself.

Under load, the estimates miss that one cell relieves others, and so list more than is needed.
"""

from collections.abc import Callable

from planner.problem import Problem

_MOST_SWEEPS = 3


def cheapened(
    problem: Problem, people_short: Callable[[list[int]], float], sites: list[int]
) -> list[int]:
    """Give up each site in turn, and buy the most people for the money in its place."""

    def standing(plan: list[int]) -> tuple[float, float]:
        return people_short(plan), problem.cost(plan)

    def grown(plan: list[int], barred: int = -1) -> list[int]:
        while short := people_short(plan):
            longer = ([*plan, site] for site in problem.addable(plan).tolist() if site != barred)
            cost = problem.cost(plan) - 1e-9
            best = max(
                longer,
                key=lambda more: (short - people_short(more)) / (problem.cost(more) - cost),
                default=plan,
            )
            if people_short(best) >= short:
                break
            plan = best
        return pruned(plan)

    def pruned(plan: list[int]) -> list[int]:
        for site in sorted(plan, key=lambda site: -problem.cost([site])):
            rest = [other for other in plan if other != site]
            plan = rest if people_short(rest) <= people_short(plan) else plan
        return plan

    best = min(grown(sites), grown([]), key=standing)
    for _ in range(_MOST_SWEEPS):
        others = (grown([other for other in best if other != site], site) for site in best)
        if (better := min([best, *others], key=standing)) is best:
            break
        best = better
    return best
