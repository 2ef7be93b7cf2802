"""A baseline: candidates in a random order, each bought if it still fits."""

import numpy as np

from planner.problem import Plan, Problem


def solve(problem: Problem) -> Plan:
    order = np.random.default_rng(problem.seed).permutation(problem.affordable)
    return problem.plan(problem.take_in_order(order), "random")
