"""Where the worst-off share of the people has no service, all plans have the same objective."""

import logging
import math
from dataclasses import replace

import numpy as np

from planner.arrays import Floats
from planner.limits import Limit
from planner.links.tables import row_chunks
from planner.problem import Problem
from scenarios.model.scenario import Scenario
from twin.agenda import scheduled
from twin.air.network import Network, Situation
from twin.luck import Luck

log = logging.getLogger("twin")

_MOST_LINKS = 15_000_000  # beyond these, a sample of the test points is asked
_ROUNDING = 1e-9


def warn_if_flat(network: Network, money_cents: float, sites: float = math.inf) -> None:
    """If it is flat at the start, and stays nearly so whatever that money or so many sites buy."""
    scenario, tail = network.scenario, network.scenario.settings.planner.tail
    radio = scenario.settings.radio
    if tail == 1 or (radio.model == "loko" and radio.range_m is None):  # one site serves all
        return
    network = _sampled(network)
    view, enbs = network.reported, network.enbs.ids
    shares = view.weights / view.weights.sum()
    standing = [site.id for site in scenario.standing]
    unserved = shares * ~view.reached(enbs, standing)
    if unserved.sum() <= tail + _ROUNDING:
        return
    with_all = unserved[~view.reached(enbs, [*standing, *scenario.sites])].sum()
    nothing = Limit(np.zeros(len(network.stations.ids)), 0)
    goal = scenario.settings.planner.objective
    situation = Situation(enbs, standing, (), nothing, network.conditions(), goal, 0)
    gains = _each_gain(network.problem(situation, view), unserved)[len(standing) :]
    costs = np.array([scenario.cost_cents(site) for site in scenario.sites.values()], float)
    most_gain = min(_best_buys(gains, costs, money_cents), _best_buys(gains, costs * 0 + 1, sites))
    if (least := max(with_all, unserved.sum() - most_gain)) > tail / 2 + _ROUNDING:
        log.warning(
            "%s: %s of the people have no service at the start, and no plan for this money "
            "leaves under %s without it. %s",
            *(scenario.file, _percent(unserved.sum()), _percent(least)),
            flat_objective_advice(tail, unserved.sum()),
        )


def all_money_cents(scenario: Scenario) -> float:
    """Without a calendar or a budget, what matters is what any money could do."""
    has_a_calendar = scenario.settings.start and scenario.settings.end
    agenda = scheduled(scenario, Luck()) if has_a_calendar else []
    return sum(max(0, happening.event.amount_cents) for happening in agenda) or math.inf


def flat_objective_advice(tail: float, unserved_share: float) -> str:
    counted = f"worst-off {_percent(tail)}" if tail else "worst-off test point"
    wider = min(10, math.ceil(10 * unserved_share) + 2) / 10
    return (
        f"The objective counts only the {counted}, so it is flat, and hardly tells good sites from "
        f"bad ones. Set planner.tail = {wider:g}" + (", or 1 for everyone" if wider < 1 else "")
    )


def _percent(share: float) -> str:
    return f"{100 * share:.3g} %"


def _sampled(network: Network) -> Network:
    scenario: Scenario = network.scenario
    step, territory = math.ceil(network.scale.links / _MOST_LINKS), scenario.territory
    if step <= 1 or territory.gains:  # predictions are by the place of a test point
        return network
    fewer = replace(territory, points=territory.points[::step], zones=())
    return Network(replace(scenario, territory=fewer))


def _each_gain(problem: Problem, unserved: Floats) -> Floats:
    """By station: the share of the people whom it alone would give service."""
    links, by_tile = problem.links, unserved.reshape(problem.links.tiles, -1)
    pairs = np.arange(len(links.pair_row))
    by_pair = np.zeros(len(pairs))
    for some in (pairs[chunk] for chunk in row_chunks(len(pairs), links.tile_points)):
        by_pair[some] = (problem.can_serve(some) * by_tile[links.pair_tile[some]]).sum(axis=1)
    return np.bincount(links.pair_row, by_pair, links.rows).astype(float)


def _best_buys(gains: Floats, costs: Floats, available: float) -> float:
    """No choice within `available` gains more: overlaps count twice, and the last site in part."""
    order = np.argsort(-gains / np.maximum(costs, _ROUNDING))
    spent, gained = (np.r_[0, np.cumsum(values[order])] for values in (costs, gains))
    return float(np.interp(available, spent, gained))
