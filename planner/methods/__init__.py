"""The table of planning methods. Each is a module with `solve(problem) -> Plan`."""

from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from importlib.util import find_spec

from planner.errors import PlanningError
from planner.problem import Plan, Problem
from planner.tiers import TierProblem

# Modules are named, not imported, so that Numba and CVXPY load only when a method needs them.
METHODS = {
    "auto": "auto",
    "exact": "exact",
    "search": "search",
    "sdr": "sdr",
    "bse": "bse",
    "sdr-toa": "sdr_toa",
    "greedy": "greedy",
    "random": "random",
}
# These rest on the paper's formulas, and look at all links at once.
PAPER_METHODS = ("sdr", "bse", "sdr-toa")


@cache
def installed_methods() -> dict[str, EntryPoint]:
    """What other packages offer. Only an installation names code: no scenario or store can."""
    return {point.name: point for point in entry_points(group="loko.methods")}


def solve(problem: Problem, method: str = "auto") -> Plan:
    """Choose the next sites."""
    if method not in METHODS:
        raise PlanningError(f"no method {method!r}; choose from {', '.join(METHODS)}")
    if not len(problem.affordable):
        return problem.plan([], "exact" if method == "auto" else method, optimal=True)
    if method in PAPER_METHODS:
        problem = on_the_papers_terms(problem, f"the method {method!r}")
    own = f"{problem.methods}.{METHODS[method]}"  # a service rule may have its own version
    plan: Plan = import_module(own if find_spec(own) else f"{__name__}.{METHODS[method]}").solve(
        problem
    )
    return plan


def on_the_papers_terms(problem: Problem, what: str) -> TierProblem:
    if not (isinstance(problem, TierProblem) and problem.links.rules.are_plain):
        raise PlanningError(needs_the_papers_model(what))
    return problem.in_one_tile()


def needs_the_papers_model(what: str) -> str:
    return (
        f"{what} rests on the paper's radio model, in which no new site raises a position error. "
        'Plan with radio.model = "loko" and no [traffic], then judge that run with '
        "`loko replay RUN --set radio.model=3gpp`"
    )
