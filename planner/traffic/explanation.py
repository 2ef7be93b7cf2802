"""What one option adds to a plan, and what its best alternative would.

Where solving the loads again for each would take long, the difference that a move makes is
estimated, and added to the plan's exact figures. The KPIs that need all loads are then left empty.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Floats, Ints
from planner.obligations.obligation import Figure
from planner.problem import Explanation, Sites
from planner.scoring.distribution import Distribution, mean_of_lowest
from planner.scoring.evaluation import Kpis, kpis_of
from planner.traffic.estimate import Estimate

if TYPE_CHECKING:
    from planner.traffic.problem import TrafficProblem

_MOST_EXACT_WORK = 60_000_000  # links, over all evaluations
_MOST_SCORED = 5_000_000  # links; past these, the search's own last scores pick the rivals
_RIVALS = 6  # so many nearby, and as many of the best elsewhere
_FIGURES: tuple[Figure, ...] = ("utility", "rate_mbps", "peb_m", "on_nr", "nr_mbps")


def _is_quick(problem: "TrafficProblem", evaluations: int) -> bool:
    return evaluations * problem.evaluation_work <= _MOST_EXACT_WORK * problem.effort


def gains_with(problem: "TrafficProblem", sites: Sites) -> list[tuple[float, float]]:
    base = problem.evaluate()
    if _is_quick(problem, len(sites) // 4):  # a ranking is asked for once, so it may take longer
        results = (problem.evaluate([site]) for site in sites)
        return [(r.objective - base.objective, r.mean(r.utility - base.utility)) for r in results]
    estimate, before = Estimate(problem, base.solved), Distribution(base.utility, problem.weights)
    shares, gains = (problem.objective.tail, 1), []
    for site in sites:
        points, (utility,) = estimate.with_move(int(site), ["utility"])
        after = before.with_values(points, utility)
        gain, mean_gain = (mean_of_lowest(after, s) - mean_of_lowest(before, s) for s in shares)
        gains.append((gain, mean_gain))
    return gains


def explain(
    problem: "TrafficProblem", judged: "TrafficProblem", sites: tuple[int, ...]
) -> list[Explanation]:
    if not sites:
        return []
    pairs = list(zip(sites, _alternatives(problem, sites), strict=True))
    if not _is_quick(judged, 2 * len(sites)):
        return _estimated(judged, sites, pairs)
    found = []
    for site, rival in pairs:
        rest = [other for other in sites if other != site]
        with_rival = None if rival is None else judged.evaluate([*rest, rival]).kpis
        found.append(Explanation(judged.evaluate(rest).kpis, rival, with_rival))
    return found


def _alternatives(problem: "TrafficProblem", sites: tuple[int, ...]) -> list[int | None]:
    """Each could have been ordered in its site's place, with the same money."""
    if not len(free := np.setdiff1d(problem.affordable, sites)):
        return [None] * len(sites)
    is_exact = _is_quick(problem, len(sites) * len(free))
    estimate, xy_m = Estimate(problem, problem.solved(sites)), problem.links.station_xy_m
    scoring, tree = estimate.for_the_objective(), KDTree(xy_m[free])
    is_known = problem.layers.links_of(free) > _MOST_SCORED and problem.last_gains[free].any()
    gains = problem.last_gains[free] if is_known else estimate.gains(free, scoring)
    best_first = free[np.argsort(-gains, kind="stable")]
    by_price = [
        best_first[problem.use[0, best_first] <= cents][: 2 * _RIVALS]
        for cents in np.quantile(problem.use[0, free], [0, 0.25, 0.5, 0.75, 1])
    ]
    elsewhere, bought = np.unique(np.concatenate(by_price)), np.array(sites)
    found: list[int | None] = []
    for site in sites:
        rest, near = (
            bought[bought != site],
            tree.query(xy_m[site], range(1, min(_RIVALS, len(free)) + 1))[1],
        )
        rivals = problem.fitting(rest, free if is_exact else np.union1d(elsewhere, free[near]))
        if not len(rivals):
            found.append(None)
        elif is_exact:
            found.append(max(rivals.tolist(), key=lambda rival: problem.rank([*rest, rival])[:3]))
        else:
            nearby = np.intersect1d(rivals, free[near])
            rivals = np.union1d(nearby, best_first[np.isin(best_first, rivals, kind="table")][:1])
            estimate.toggle(site)
            found.append(
                int(rivals[np.argmax([estimate.gains(r[None], scoring)[0] for r in rivals])])
            )
            estimate.toggle(site)
    return found


def _estimated(
    judged: "TrafficProblem", sites: tuple[int, ...], pairs: Sequence[tuple[int, int | None]]
) -> list[Explanation]:
    base, layers = judged.evaluate(sites), judged.layers
    estimate = Estimate(judged, base.solved)
    spreads = [Distribution(values, judged.weights) for values in base.figures]

    def is_a_gnb(row: int) -> int:
        return int(not layers.is_lte[layers.carrier[row]] and layers.mhz[layers.carrier[row]] > 0)

    def kpis(points: Ints, change: Floats, gnbs: int) -> Kpis:
        changed = (
            spread.with_values(points, np.maximum(least, spread.values[points] + more))
            for spread, more, least in zip(spreads, change, (-np.inf, 0, 1e-3, 0), strict=True)
        )
        return kpis_of(gnbs, judged.objective.tail, *changed)

    def now(points: Ints, tiles: Ints) -> Floats:
        utility, rate_mbps, minus_peb_m, on_nr, nr_mbps = (
            estimate.values(figure, tiles)[points] for figure in _FIGURES
        )
        return np.array([utility, rate_mbps, -minus_peb_m, on_nr + (nr_mbps > 0)])

    found = []
    for site, rival in pairs:
        moves = [site] if rival is None else [site, rival]
        tiles = np.unique(np.concatenate([judged.links.tiles_of(move) for move in moves]))
        points, gnbs = judged.links.points_of(tiles), base.gnbs - is_a_gnb(site)
        before, variants = now(points, tiles), []
        for move in moves:
            estimate.toggle(move)
            gnbs += is_a_gnb(move) * (move != site)
            variants.append(kpis(points, now(points, tiles) - before, gnbs))
        for move in moves[::-1]:
            estimate.toggle(move)
        found.append(Explanation(variants[0], rival, None if rival is None else variants[1]))
    return found
