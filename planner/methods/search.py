"""Annealing on a tail that narrows towards the objective, then a descent on the true rank.

The number of chains and steps follows from the problem's size and `effort`, never from the clock
or the number of cores.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from planner.kernels.annealing import Chain, Neighbours, Schedule, anneal, construct
from planner.kernels.scoring import WORST_RANK, best_addition, new_scratch, rank_with
from planner.kernels.state import (
    NO_SITE,
    Scene,
    State,
    add_site,
    copy_state,
    new_scene,
    new_state,
    remove_site,
    sites_of,
)
from planner.objective import beats
from planner.problem import Plan, Problem
from planner.threads import in_threads

_STEPS_PER_SITE = 220
_TRIES = 4
_ACCEPTANCE = 0.35, 0.015
_EXTRA_TAIL = 0.05, 0.005
_LEGS = 8
_LEAST_WORK = 1_500_000  # steps × points: a small problem gets more chains, not less care
_MAX_SWEEPS = 4


def solve(problem: Problem) -> Plan:
    return problem.plan(find_sites(problem), "search")


def find_sites(problem: Problem) -> list[int]:
    near = nearest_candidates(problem)
    sites = _search(problem, near, [])
    if problem.objective.tail > 0 and not problem.rank(sites).feasible:
        # A tail mean forgives a few points that miss the threshold, but the ranking does not.
        strict = replace(problem, objective=replace(problem.objective, tail=0.0))
        meets_threshold = _search(strict, near, [])
        if problem.rank(meets_threshold).feasible:
            return problem.best_of([meets_threshold, _search(problem, near, meets_threshold)])
    return sites


def nearest_candidates(problem: Problem) -> Neighbours:
    """Enough neighbours to cover about one cell of the finished network."""
    candidates, links = problem.affordable, problem.links
    cells = len(problem.fixed) + problem.most_sites
    count = min(len(candidates), int(np.clip(len(candidates) / cells, 16, 96)))
    tree, ranks = KDTree(links.station_xy_m[candidates]), np.arange(1, count + 1)
    of_site = np.zeros((len(links.station_xy_m), count), dtype=np.int64)
    of_site[candidates] = candidates[tree.query(tree.data, ranks)[1]]
    nearest_site = candidates[tree.query(links.point_xy_m)[1]]
    return Neighbours(of_site, of_site[nearest_site])


def _search(problem: Problem, near: Neighbours, start: list[int]) -> list[int]:
    scene = new_scene(problem)
    steps = max(_LEGS, round(problem.effort * _STEPS_PER_SITE * (problem.most_sites + 2)))
    pairs = int(np.clip(problem.effort * _LEAST_WORK / (steps * len(problem.weights)), 1, 4))
    seeds = np.random.SeedSequence(problem.seed).spawn(2 * pairs)

    def run(number: int) -> list[int]:
        rng = np.random.default_rng(seeds[number])
        current, trial, best = (new_state(problem, start) for _ in range(3))
        scratch = new_scratch(scene)
        chain = Chain(current, trial, best, scratch, scratch.utility.copy(), np.zeros(1))
        if not start:
            # Chains start lean and lavish by turns: the best plan may leave most money unspent.
            at_least = problem.most_sites if number % 2 else 3
            construct(scene, chain, near, at_least, min(1.0, scene.goal.tail + _EXTRA_TAIL[0]), rng)
        for leg in _legs(steps, keep_feasible=bool(start)):
            anneal(scene, chain, near, leg, rng)
        return _descend(scene, chain, near)

    return problem.best_of(in_threads(run, range(len(seeds))))


def _legs(steps: int, keep_feasible: bool) -> list[Schedule]:
    """The last leg looks at the objective's own tail, and never gives up feasibility."""
    acceptance = pairwise(np.geomspace(*_ACCEPTANCE, _LEGS + 1).tolist())
    extra_tail = [*pairwise(np.geomspace(*_EXTRA_TAIL, _LEGS).tolist()), (0.0, 0.0)]
    return [
        Schedule(steps // _LEGS, _TRIES, passing, extra, keep_feasible or extra[0] == 0)
        for passing, extra in zip(acceptance, extra_tail, strict=True)
    ]


def _descend(scene: Scene, chain: Chain, near: Neighbours) -> list[int]:
    """Drop, swap or add single sites in the chain's best plan for as long as its rank rises."""
    best, trial, scratch = chain.best, chain.trial, chain.scratch
    best_rank = rank_with(scene, best, NO_SITE, scratch, WORST_RANK)

    def keep_if_better(state: State) -> None:
        nonlocal best_rank
        while scene.spend_all and add_best(state, scene.candidates):
            pass
        rank = rank_with(scene, state, NO_SITE, scratch, best_rank)
        if beats(rank, best_rank):
            best_rank = rank
            copy_state(state, best)

    def add_best(state: State, among: np.ndarray) -> bool:
        site = best_addition(scene, state, among, scratch)[0]
        if site != NO_SITE:
            add_site(scene, state, site)
        return site != NO_SITE

    for _ in range(_MAX_SWEEPS):
        before = best_rank
        for site in sites_of(best):
            copy_state(best, trial)
            remove_site(scene, trial, site)
            if not scene.spend_all:
                keep_if_better(trial)
            if add_best(trial, near.of_site[site]):
                keep_if_better(trial)
        copy_state(best, trial)
        if add_best(trial, scene.candidates):
            keep_if_better(trial)
        if best_rank is before:
            break
    return sites_of(best)
