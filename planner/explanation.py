"""Why this site? What the plan would be without it, and with its best alternative."""

from typing import NamedTuple

from planner.evaluation import Kpis
from planner.problem import Problem
from planner.threads import in_threads


class Explanation(NamedTuple):
    without: Kpis
    alternative: int | None  # the best other site that its money would have bought
    with_alternative: Kpis | None


def explain(problem: Problem, sites: tuple[int, ...]) -> list[Explanation]:
    from planner.kernels.scoring import best_addition, new_scratch
    from planner.kernels.state import NO_SITE, new_scene, new_state

    scene = new_scene(problem)

    def explain_one(site: int) -> Explanation:
        others = [other for other in sites if other != site]
        rivals = scene.candidates[scene.candidates != site]
        best, _ = best_addition(scene, new_state(problem, others), rivals, new_scratch(scene))
        without = problem.evaluate(others).kpis
        if best == NO_SITE:
            return Explanation(without, None, None)
        return Explanation(without, int(best), problem.evaluate([*others, best]).kpis)

    return in_threads(explain_one, sites)
