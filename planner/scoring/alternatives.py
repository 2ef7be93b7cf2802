"""For each site of a plan without traffic, the best that could have been ordered in its place."""

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Ints
from planner.methods.focus import focused
from planner.threads import in_threads
from planner.tiers import TierProblem

_PIECES = 4
_RIVALS = 16  # where all would take long: so many nearby, and as many of the best elsewhere


def alternatives(problem: TierProblem, sites: tuple[int, ...]) -> list[int | None]:
    from planner.kernels.scene import NO_SITE, new_scene
    from planner.kernels.scoring import best_addition, new_state, toggle
    from planner.kernels.state import copy_state, new_scratch
    from planner.methods.local_greedy import gains_for_money

    scene = new_scene(problem := focused(problem))
    planned, free = new_state(scene, problem, sites), np.setdiff1d(problem.affordable, sites)
    costs, xy_m = problem.use[0], problem.links.station_xy_m
    if is_shortlisted := (scene.is_local or problem.is_sampled) and len(free) > 2 * _RIVALS:
        gains = gains_for_money(scene, planned, free) * (1 + costs[free])
        best_first, tree = free[np.argsort(-gains, kind="stable")], KDTree(xy_m[free])

    def rivals_of(site: int) -> Ints:
        if not is_shortlisted:
            return free
        elsewhere = best_first[costs[best_first] <= planned.left[0] + costs[site]][:_RIVALS]
        return np.union1d(elsewhere, free[tree.query(xy_m[site], _RIVALS)[1]])

    def find(piece: Ints) -> list[int]:
        trial, scratch, found = planned.copy(), new_scratch(scene), []
        for site in piece.tolist():
            copy_state(planned, trial)
            toggle(scene, trial, site, scratch)
            found.append(best_addition(scene, trial, rivals_of(site), scratch)[0])
        return found

    pieces = in_threads(find, np.array_split(np.array(sites), min(len(sites), _PIECES)))
    return [None if rival == NO_SITE else int(rival) for piece in pieces for rival in piece]
