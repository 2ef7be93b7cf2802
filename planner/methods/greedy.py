"""Add the best single site, gain or no gain, until the money ends.

Where all links would not fit in one table, it is the most gain for the money, from a queue.
"""

from planner.kernels.scene import NO_SITE, new_scene
from planner.kernels.scoring import best_addition, new_state, toggle
from planner.kernels.state import new_scratch, sites_of
from planner.methods.focus import focused
from planner.methods.local_greedy import grow
from planner.problem import Plan
from planner.tiers import TierProblem


def solve(problem: TierProblem) -> Plan:
    if not problem.links.fit_one_tile:
        scene = new_scene(problem)
        grow(scene, state := new_state(scene, problem), None)
        return problem.plan(problem.best_of([sites_of(state)]), "greedy")
    whole = focused(problem.in_one_tile())
    scene = new_scene(whole)
    state, scratch = new_state(scene, whole), new_scratch(scene)
    while (site := best_addition(scene, state, whole.affordable, scratch)[0]) != NO_SITE:
        toggle(scene, state, site, scratch)
    path = sites_of(state)
    if problem.spend == "useful":
        path = whole.best_of(path[: size + 1] for size in range(len(path)))
    return problem.plan(path, "greedy")
