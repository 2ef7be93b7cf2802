"""Evaluate or plan once, outside the calendar: every candidate is available."""

from collections.abc import Sequence

import numpy as np

from planner.evaluation import Kpis
from planner.problem import Limit, Problem
from scenarios.errors import InputError, suggest
from scenarios.model import Scenario
from twin.network import Network
from twin.records import PointStates


def evaluate(scenario: Scenario, sites: Sequence[str]) -> tuple[Kpis, PointStates]:
    """The KPIs with gNBs at `sites`, beside the existing ones."""
    gnbs = _with_existing(scenario, sites, "--sites")
    network = Network(scenario, only=gnbs)
    network.warn_of_oddities()
    goal = scenario.settings.planner.objective
    result = network.evaluate(network.lte.ids, gnbs, network.users(), goal)
    return result.kpis, network.point_states(result)


def pose(
    scenario: Scenario,
    *,
    count: int | None = None,
    budget_cents: int = 0,
    fixed: Sequence[str] = (),
) -> tuple[Problem, Network]:
    """The problem of buying sites for a budget, or at most `count` of them whatever they cost."""
    standing, network = _with_existing(scenario, fixed, "--fixed"), Network(scenario)
    network.warn_of_oddities()
    if count is None:
        money = Limit(
            np.array([scenario.cost_cents(s) for s in network.nr.sites], float), budget_cents
        )
    else:
        money = Limit(np.ones(len(network.nr.sites)), min(count, len(network.nr.sites)))
    problem = network.problem(
        enbs=network.lte.ids,
        fixed=standing,
        candidates=set(scenario.sites) - standing,
        money=money,
        users=network.users(),
        goal=scenario.settings.planner.objective,
        seed=scenario.settings.seed,
    )
    return problem, network


def _with_existing(scenario: Scenario, sites: Sequence[str], option: str) -> set[str]:
    existing = {site.id for site in scenario.territory.gnbs}
    for site in sites:
        if site not in scenario.sites and site not in existing:
            hint = suggest(site, scenario.sites)
            raise InputError(
                f"{option}: unknown site {site!r}, no candidate of {scenario.file}{hint}"
            )
    return existing | set(sites)
