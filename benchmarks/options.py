"""Choosing among options under load, against greedy choices on the exact evaluator"""

import heapq
import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measuring import real_city, show, timed
from planner.methods import solve
from planner.obligations.cover import Milestone, cover
from planner.options import Basket
from planner.problem import Problem
from planner.scoring.evaluation import Evaluation
from scenarios import Scenario, load_scenario
from scenarios.keys.targets import Target
from twin.one_step import Posed, pose

_SQUARES = {"Reims": (4.03, 49.26), "Angers": (-0.55, 47.45), "Aveyron": (2.6, 44.35)}
_HALF_SIDE_DEG = 0.27  # of latitude: 30 km
_MONEY_SHARE = 0.15  # of what all options would cost
_LATE_TRAFFIC = {"traffic.gb_per_month": 20, "traffic.nr_phone_share": 0.9}


def square(file: Path, lon: float, lat: float, keys: dict[str, float]) -> Scenario:
    half = _HALF_SIDE_DEG / np.cos(np.radians(lat))
    area = [lon - half, lat - _HALF_SIDE_DEG, lon + half, lat + _HALF_SIDE_DEG]
    tables = ("test_points", "candidates", "enbs")
    return load_scenario(file, {f"network.{table}.area": area for table in tables} | keys)


def posed_for(scenario: Scenario) -> Posed:
    cents = _MONEY_SHARE * sum(map(scenario.cost_cents, scenario.sites.values()))
    return pose(scenario, budget_cents=round(cents))


def lazy_greedy(
    problem: Problem, value: Callable[[Evaluation], float], enough: float = np.inf
) -> list[int]:
    """The most gain for the money. Only the head of the queue is evaluated again."""
    basket, sites = Basket(problem.use, problem.available, problem.options), list[int]()
    now, left = value(problem.evaluate()), problem

    def entry(row: int) -> tuple[float, int, int, float]:
        found = value(left.evaluate([row]))
        return (now - found) / basket.use_of(row)[0], row, len(sites), found

    queue = sorted(map(entry, problem.affordable.tolist()))
    while queue and now < enough:
        _, row, scored_at, found = heapq.heappop(queue)
        if not basket.fits(row):
            continue
        if scored_at < len(sites):
            heapq.heappush(queue, entry(row))
        elif found <= now:
            break
        else:
            basket.take(row)
            sites.append(row)
            now, left = found, left.after([row])
    return sites


def for_the_objective(file: Path) -> None:
    rows = []
    for name, centre in _SQUARES.items():
        _, _, problem, judged = posed_for(square(file, *centre, {}))
        solve(replace(problem, candidates=problem.affordable[:2]), "search")  # compiles
        plan, seconds = timed(solve, problem)
        plain, plain_seconds = timed(lazy_greedy, problem, lambda result: result.objective)
        objectives = (
            f"{each.evaluate(sites).objective:.4f}"
            for each in (problem, judged)
            for sites in (plan.sites, plain)
        )
        rows.append([name, len(problem.candidates), *objectives, seconds, plain_seconds / seconds])
    headings = ["Objective", "Greedy's", "On fresh draws", "Greedy's", "Seconds", "Times faster"]
    show(["Square", "Options", *headings], rows)


def for_congestion(file: Path, squares: Iterable[str] = _SQUARES) -> None:
    """The obligation is to leave a tenth more people congested than the baseline can."""

    def relief(result: Evaluation) -> float:
        return -(result.kpis.congested_share or 0.0)

    rows = []
    for name in squares:
        network, _, problem, _ = posed_for(square(file, *_SQUARES[name], _LATE_TRAFFIC))
        at_first, path = -relief(problem.evaluate()), lazy_greedy(problem, relief)
        least = -relief(problem.evaluate(path))
        target = Target(kpi="congested_share", at_most=least + (at_first - least) / 10)
        needed = cover(Milestone(problem, [network.zoning.obligation(network.planning, target)]))
        results = (
            problem.evaluate(sites)
            for sites in ([*needed, *solve(problem.after(needed)).sites], path)
        )
        figures = [f"{x:.4f}" for r in results for x in (-relief(r), r.objective)]
        rows.append([name, f"{at_first:.4f}", f"{target.bound:.4f}", *figures])
    show(
        ["Square", "Congested", "At most", "Reached", "Objective", "Greedy's", "Its objective"],
        rows,
    )


def main() -> None:
    logging.disable(logging.WARNING)
    if file := real_city("france"):
        for_the_objective(file.with_name("traffic.toml"))
        for_congestion(file.with_name("traffic.toml"))
