"""The exact KPIs of plans that differ from a given one by a site or two.

Only the points in those sites' tiles are received again, and only the cells whose load changes are
shared out again. So a variation costs in step with a site's reach, and not with the country.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints, each
from planner.links.tables import ranges
from planner.problem import Addition, Explanation, Sites, Swap, Variant
from planner.scoring.distribution import Distribution, mean_of_lowest
from planner.scoring.effects import Effect, effect_of
from planner.scoring.evaluation import TierEvaluation, choose_tiers
from planner.scoring.kpis import Kpis, kpis_of
from planner.scoring.service import NO_SERVER, Reception, Service, receive_pairs, serve, sharers
from planner.tiers import TierProblem


class _Near(NamedTuple):
    """The points that may change, and what they get."""

    points: Ints
    result: TierEvaluation


class Variations:
    def __init__(self, problem: TierProblem, sites: Sites):
        self._problem, self._sites = problem, np.array(sites, dtype=np.int64)
        if problem.links.tiles > 1:
            self._received = problem.reception(sites)
            self._spreads = [Distribution(v, problem.weights) for v in self._base.figures]
            self._pairs = problem.links.pairs_of(np.sort(self._sites))

    @cached_property
    def _base(self) -> TierEvaluation:
        return self._problem.evaluate(self._sites)

    def addition(self, site: int) -> Addition:
        problem, links, base = self._problem, self._problem.links, self._base
        if links.tiles == 1:
            result = problem.evaluate(np.r_[self._sites, site])
            gains = result.objective - base.objective, result.mean(result.utility - base.utility)
            return Addition(*gains, effect_of(problem.weights, base.felt, result.felt))
        pairs = links.pairs_of(np.array([site]))
        if not len(tiles := links.pair_tile[pairs]):
            return Addition(0.0, 0.0, effect_of(problem.weights[:0], *[base.felt[:, :0]] * 2))
        receive_pairs(links, pairs, received := self._received.at(links.points_of(tiles)), tiles)
        near = self._near(received, tiles, base.gnbs + 1)
        before = self._spreads[0]
        after = before.with_values(near.points, near.result.utility)
        gain, mean_gain = (
            mean_of_lowest(after, share) - mean_of_lowest(before, share)
            for share in (problem.objective.tail, 1)
        )
        return Addition(gain, mean_gain, self._effect(None, near))

    def explain(self, swap: Swap) -> Explanation:
        site, rival = swap
        problem, links, base = self._problem, self._problem.links, self._base
        rivals = np.array([] if rival is None else [rival], dtype=np.int64)
        if links.tiles == 1:
            rest, variant = problem.after(self._sites[self._sites != site]), None
            lacking = rest.evaluate()
            if rival is not None:
                other = rest.evaluate(rivals)
                variant = Variant(other.kpis, effect_of(problem.weights, lacking.felt, other.felt))
            return Explanation(
                lacking.kpis, effect_of(problem.weights, lacking.felt, base.felt), variant
            )
        tiles = np.unique(links.pair_tile[links.pairs_of(np.r_[site, rivals])])
        received, variant = self._received_without(site, tiles), None
        without = self._near(received, tiles, base.gnbs - 1)
        explanation = Explanation(self._kpis(without), self._effect(without, None), None)
        if rival is not None:
            receive_pairs(links, links.pairs_of(rivals), received, tiles)
            swapped = self._near(received, tiles, base.gnbs)
            variant = Variant(self._kpis(swapped), self._effect(without, swapped))
        return explanation._replace(with_alternative=variant)

    def _effect(self, before: _Near | None, after: _Near | None) -> Effect:
        """None stands for the plan itself."""
        points = np.unique(np.concatenate([own.points for own in (before, after) if own]))

        def felt(near: _Near | None) -> Floats:
            values: Floats = self._base.felt[:, points]
            if near:
                values[:, np.searchsorted(points, near.points)] = near.result.felt
            return values

        return effect_of(self._problem.weights[points], felt(before), felt(after))

    def _received_without(self, site: int, tiles: Ints) -> Reception:
        """Where a site only interferes, that is taken away. Its other tiles are received again."""
        links, own = self._problem.links, self._problem.links.pairs_of(np.array([site]))
        received = self._received.at(links.points_of(tiles))
        places = links.points_of(np.searchsorted(tiles, links.pair_tile[own]))
        received.interference[places] -= links.interference[own].ravel()
        counts = (received.range_row == site).any(axis=0) | (links.cell_row[received.cell] == site)
        is_stale = counts[places].reshape(len(own), links.tile_points).any(axis=1)
        stale = links.pair_tile[own[is_stale | (not links.rules.most_ranges)]]
        fixed = self._problem.fixed_reception.at(links.points_of(stale))
        received.put(links.points_of(np.searchsorted(tiles, stale)), fixed)
        stays = np.isin(links.pair_tile[self._pairs], stale, kind="table")
        receive_pairs(
            links, self._pairs[stays & (links.pair_row[self._pairs] != site)], received, tiles
        )
        return received

    def _kpis(self, near: _Near) -> Kpis:
        figures = zip(self._spreads, near.result.figures, strict=True)
        changed = (spread.with_values(near.points, values) for spread, values in figures)
        return kpis_of(near.result.gnbs, self._problem.objective.tail, *changed)

    def _near(self, received: Reception, tiles: Ints, gnbs: int) -> _Near:
        problem, links = self._problem, self._problem.links
        points = links.points_of(tiles)
        points, nr = self._shared_again(points, serve(links, received, None, points))
        lte, weights = each(lambda array: array[points], problem.lte), problem.weights[points]
        return _Near(points, choose_tiers(links.rules, lte, nr, gnbs, weights, problem.objective))

    def _shared_again(self, points: Ints, alone: Service) -> tuple[Ints, Service]:
        """Those points and the others of each cell that they leave or join, under its new load."""
        before, users = self._base.nr, self._problem.users
        moved = before.cell[points] != alone.cell
        cells = np.setdiff1d(np.r_[before.cell[points][moved], alone.cell[moved]], NO_SERVER)
        by_cell, sorted_cells = self._by_cell
        in_cells = ranges(
            *(np.searchsorted(sorted_cells, cells, side) for side in ("left", "right"))
        )
        others = by_cell[in_cells][~np.isin(by_cell[in_cells], points, kind="table")]
        nr = each(lambda new, old: np.r_[new, old[others]], alone, before)
        points = np.r_[points, others]
        # Any other cell may reach past these points, and keeps the load that it had.
        rate_mbps = np.where(
            np.isin(nr.cell, cells),
            nr.shared_by(users[points]).rate_mbps,
            nr.alone_mbps / self._load[points],
        )
        return points, nr._replace(rate_mbps=rate_mbps)

    @cached_property
    def _load(self) -> Floats:
        return sharers(self._base.nr.cell, self._problem.users)

    @cached_property
    def _by_cell(self) -> tuple[Ints, Ints]:
        order = np.argsort(self._base.nr.cell, kind="stable")
        return order, self._base.nr.cell[order]
