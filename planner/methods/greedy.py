"""Add the best single site, gain or no gain, until the money ends."""

from planner.kernels.scoring import best_addition, new_scratch
from planner.kernels.state import NO_SITE, add_site, new_scene, new_state, sites_of
from planner.problem import Plan, Problem


def solve(problem: Problem) -> Plan:
    scene, state = new_scene(problem), new_state(problem)
    scratch = new_scratch(scene)
    while (site := best_addition(scene, state, scene.candidates, scratch)[0]) != NO_SITE:
        add_site(scene, state, site)
    path = sites_of(state)
    if problem.spend == "useful":
        path = problem.best_of(path[: size + 1] for size in range(len(path)))
    return problem.plan(path, "greedy")
