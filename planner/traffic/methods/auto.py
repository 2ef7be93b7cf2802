"""`exact` where that takes a few seconds, and `search` otherwise."""

from planner.problem import Plan
from planner.traffic.methods import exact, search
from planner.traffic.problem import TrafficProblem

_SURE_WORK = 200_000_000


def solve(problem: TrafficProblem) -> Plan:
    return exact.within(problem, _SURE_WORK) or search.solve(problem)
