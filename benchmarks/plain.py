"""The yardstick: greedy as one would first write it in Numba.

It keeps running sums, and scores each candidate on all points, with a sort for the tail.
It knows the joint goal only.
"""

import math

import numba
import numpy as np

from planner.arrays import Floats, Ints
from planner.problem import Problem


@numba.njit
def _best_addition(candidates, snr, terms, received, users, weights, lte, mhz, tpr, tail):
    total, best, server, fisher = received
    winner, winner_rank = -1, (-np.inf, -np.inf)
    utility = np.empty(len(users))
    for site in candidates:
        new_server = np.where(snr[site] > best, site, server)
        load = np.bincount(new_server, users)
        for t in range(len(users)):
            strongest = max(best[t], snr[site, t])
            sinr = strongest / (1 + total[t] + snr[site, t] - strongest)
            rate = mhz * math.log2(1 + sinr) / max(1.0, load[new_server[t]])
            a = fisher[0, t] + terms[0, site, t]
            b = fisher[1, t] + terms[1, site, t]
            c = fisher[2, t] + terms[2, site, t]
            determinant = a * a - b * b - c * c
            peb = math.sqrt(4 * a / determinant) if determinant > 1e-12 * a * a else 1000.0
            utility[t] = max(rate - tpr * min(peb, 1000.0), lte[t])
        value, wanted = 0.0, tail
        for t in np.argsort(utility):
            value += min(weights[t], wanted) * utility[t]
            wanted -= weights[t]
            if wanted <= 0:
                break
        rank = value / tail, (weights * utility).sum()
        if rank > winner_rank:
            winner, winner_rank = site, rank
    return winner


class PlainGreedy:
    def __init__(self, problem: Problem):
        self.problem = problem
        self._terms: Floats = problem.links.fisher_terms(np.arange(problem.links.rows))
        self._best_addition([], problem.candidates[:1])  # compiles

    def _best_addition(self, sites: list[int], candidates: Ints) -> int:
        problem, goal = self.problem, self.problem.objective
        return int(
            _best_addition(
                candidates,
                problem.links.snr,
                self._terms,
                tuple(problem.reception(sites))[:4],
                problem.users,
                problem.weights / problem.weights.sum(),
                goal.utility(problem.lte.rate_mbps, problem.lte.peb_m),
                problem.links.rules.mbps_per_bit,
                goal.tpr,
                goal.tail,
            )
        )

    def plan(self) -> list[int]:
        sites: list[int] = []
        while len(candidates := self.problem.addable(sites)):
            sites.append(self._best_addition(sites, candidates))
        return sites

    def plan_with_swaps(self) -> list[int]:
        """Sweep over the plan, putting the best site in each one's place, until nothing changes."""
        sites, before = self.plan(), None
        while set(sites) != before:
            before = set(sites)
            for site in sorted(before):
                sites.remove(site)
                sites.append(self._best_addition(sites, self.problem.addable(sites)))
        return sites
