"""What one option adds to a plan, and what its best alternative would.

Where solving the loads again for each would take long, the difference that a move makes is
estimated, and added to the plan's exact figures. The KPIs that need all loads are then left empty.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Floats, Ints
from planner.obligations.obligation import Figure
from planner.problem import Addition, Explanation, Sites, Swap, Variant
from planner.scoring.distribution import Distribution, mean_of_lowest
from planner.scoring.effects import Effect, effect_of, reliefs
from planner.scoring.kpis import Kpis, kpis_of
from planner.scoring.service import NO_SERVER
from planner.traffic.estimate import Estimate
from planner.traffic.evaluation import TrafficEvaluation

if TYPE_CHECKING:
    from planner.traffic.problem import TrafficProblem

_MOST_EXACT_WORK = 60_000_000  # links, over all evaluations
_MOST_SCORED = 5_000_000  # links; past these, the search's own last scores pick the rivals
_RIVALS = 6  # so many nearby, and as many of the best elsewhere
_FELT: tuple[Figure, ...] = ("rate_mbps", "peb_m", "lte_rate_mbps")  # the error comes negated


class _Estimated(NamedTuple):
    figures: Floats
    felt: Floats
    loads: Floats


def _is_quick(problem: "TrafficProblem", evaluations: int) -> bool:
    return evaluations * problem.evaluation_work <= _MOST_EXACT_WORK * problem.effort


def _effect(before: TrafficEvaluation, after: TrafficEvaluation) -> Effect:
    relieved = reliefs(before.solved.loading.load, after.solved.loading.load)
    return effect_of(before.weights, before.felt, after.felt)._replace(relieved=relieved)


def additions(problem: "TrafficProblem", sites: Sites) -> list[Addition]:
    base, found = problem.evaluate(), []
    if _is_quick(problem, len(sites) // 4):  # a ranking is asked for once, so it may take longer
        for result in (problem.evaluate([site]) for site in sites):
            gains = result.objective - base.objective, result.mean(result.utility - base.utility)
            found.append(Addition(*gains, _effect(base, result)))
        return found
    estimate, before = Estimate(problem, base.solved), Distribution(base.utility, problem.weights)
    for site in sites:
        points, figures = estimate.with_move(int(site), ["utility", *_FELT])
        after = before.with_values(points, figures[0])
        gain, mean_gain = (
            mean_of_lowest(after, share) - mean_of_lowest(before, share)
            for share in (problem.objective.tail, 1)
        )
        felt = base.felt[:, points], np.abs(figures[1:])
        found.append(Addition(gain, mean_gain, effect_of(problem.weights[points], *felt)))
    return found


def explain(
    problem: "TrafficProblem", sites: tuple[int, ...], swaps: Sequence[Swap]
) -> list[Explanation]:
    if not _is_quick(problem, 2 * len(sites)):
        return _estimated(problem, sites, swaps)
    whole, found = problem.evaluate(sites), []
    for site, rival in swaps:
        rest, variant = [other for other in sites if other != site], None
        without = problem.evaluate(rest)
        if rival is not None:
            swapped = problem.evaluate([*rest, rival])
            variant = Variant(swapped.kpis, _effect(without, swapped))
        found.append(Explanation(without.kpis, _effect(without, whole), variant))
    return found


def alternatives(problem: "TrafficProblem", sites: tuple[int, ...]) -> list[int | None]:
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
            found.append(max(rivals.tolist(), key=lambda rival: problem.rank([*rest, rival]).merit))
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
    problem: "TrafficProblem", sites: tuple[int, ...], swaps: Sequence[Swap]
) -> list[Explanation]:
    base, layers, links = problem.evaluate(sites), problem.layers, problem.links
    estimate = Estimate(problem, base.solved)
    spreads = [Distribution(values, problem.weights) for values in base.figures]

    def is_a_gnb(row: int) -> int:
        return int(not layers.is_lte[layers.carrier[row]] and layers.mhz[layers.carrier[row]] > 0)

    def kpis(points: Ints, change: Floats, gnbs: int) -> Kpis:
        changed = (
            spread.with_values(points, np.maximum(least, spread.values[points] + more))
            for spread, more, least in zip(spreads, change, (-np.inf, 0, 1e-3, 0), strict=True)
        )
        return kpis_of(gnbs, problem.objective.tail, *changed)

    def now(points: Ints, tiles: Ints, cells: Ints) -> _Estimated:
        utility, on_nr, nr_mbps, *felt = (
            estimate.values(figure, tiles)[points]
            for figure in ("utility", "on_nr", "nr_mbps", *_FELT)
        )
        figures = np.array([utility, felt[0], -felt[1], on_nr + (nr_mbps > 0)])
        return _Estimated(figures, np.abs(felt), estimate.loads[cells])

    def explained(site: int, rival: int | None) -> Explanation:
        moves = [site] if rival is None else [site, rival]
        tiles = np.unique(np.concatenate([links.tiles_of(move) for move in moves]))
        points, gnbs = links.points_of(tiles), base.gnbs - is_a_gnb(site)
        cells = np.setdiff1d(base.solved.received.cell[:, points], NO_SERVER)
        steps = [now(points, tiles, cells)]
        for move in moves:
            estimate.toggle(move)
            steps.append(now(points, tiles, cells))
        for move in moves[::-1]:
            estimate.toggle(move)
        whole, without, *with_rival = steps

        def effect(after: _Estimated) -> Effect:
            relieved = reliefs(without.loads, after.loads)
            return effect_of(problem.weights[points], without.felt, after.felt)._replace(
                relieved=tuple(own._replace(cell=int(cells[own.cell])) for own in relieved)
            )

        variant = None
        if rival is not None:
            swapped = kpis(points, with_rival[0].figures - whole.figures, gnbs + is_a_gnb(rival))
            variant = Variant(swapped, effect(with_rival[0]))
        lacking = kpis(points, without.figures - whole.figures, gnbs)
        return Explanation(lacking, effect(whole), variant)

    return [explained(*swap) for swap in swaps]
