"""Evaluate or plan once, outside the calendar: every candidate is available."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from planner.limits import Limit
from planner.problem import Problem
from planner.scoring.evaluation import Evaluation
from scenarios.errors import InputError, suggest
from scenarios.model.scenario import Scenario
from twin.air.network import Network, Situation
from twin.air.view import View
from twin.flatness import warn_if_flat


class Verdict(NamedTuple):
    view: View
    result: Evaluation

    def points(self) -> dict[str, list[Any]]:
        """A column for each figure, in the order of the test points."""
        return self.view.point_states(self.result)._asdict() | self.view.serving_links(self.result)


class Posed(NamedTuple):
    network: Network
    situation: Situation
    problem: Problem
    judged: Problem  # the same on the reported draws


def evaluate(scenario: Scenario, sites: Sequence[str], option: str = "--sites") -> Verdict:
    """What the test points get with gNBs at `sites`, beside the existing ones."""
    gnbs = _with_existing(scenario, sites, option)
    network = Network(scenario, only=set(gnbs))
    network.check()
    goal, view = scenario.settings.planner.objective, network.reported
    return Verdict(view, view.evaluate(network.enbs.ids, gnbs, network.conditions(), goal))


def pose(
    scenario: Scenario,
    *,
    count: int | None = None,
    budget_cents: int = 0,
    fixed: Sequence[str] = (),
    option: str = "--fixed",
) -> Posed:
    """The problem of buying sites for a budget, or at most `count` of them whatever they cost."""
    standing, network = _with_existing(scenario, fixed, option), Network(scenario)
    network.check()
    if count is None:
        money = Limit(
            np.array([scenario.cost_cents(s) for s in network.stations.sites], float), budget_cents
        )
    else:
        money = Limit(
            np.ones(len(network.stations.sites)), min(count, len(network.stations.sites)), True
        )
    if count or budget_cents:
        warn_if_flat(network, budget_cents or np.inf, count or np.inf)
    situation = Situation(
        enbs=network.enbs.ids,
        fixed=standing,
        candidates=set(scenario.sites) - set(standing),
        money=money,
        conditions=network.conditions(),
        goal=scenario.settings.planner.objective,
        seed=scenario.settings.seed,
    )
    problem = network.problem(situation, network.planning)
    return Posed(network, situation, problem, network.as_reported(problem, situation))


def _with_existing(scenario: Scenario, sites: Sequence[str], option: str) -> list[str]:
    existing = {site.id for site in scenario.territory.gnbs}
    for site in sites:
        if site not in scenario.sites and site not in existing:
            hint = suggest(site, scenario.sites)
            raise InputError(
                f"{option}: unknown site {site!r}, no candidate of {scenario.file}{hint}"
            )
    return sorted(existing | set(sites))
