"""Every allowed plan is evaluated. A new cell can harm others, so no bound rules any out."""

from planner.errors import PlanningError
from planner.problem import Plan
from planner.traffic.problem import TrafficProblem

_MOST_WORK = 6_000_000_000  # links, over all evaluations; a few minutes


def solve(problem: TrafficProblem) -> Plan:
    if plan := within(problem, _MOST_WORK):
        return plan
    raise PlanningError(
        f"too large for the exact method: up to {problem.most_sites} of "
        f"{len(problem.affordable):,} options make too many plans, and each needs its loads "
        'solved. Use method "search" or "auto", or raise planner.effort'
    )


def within(problem: TrafficProblem, work: float) -> Plan | None:
    """None if it would take more work."""
    plans = problem.plans(int(work * problem.effort / problem.evaluation_work))
    if plans is None:
        return None
    finalists = (p for p in plans if problem.spend == "useful" or not len(problem.addable(p)))
    return problem.plan(problem.best_of(finalists), "exact", optimal=True)
