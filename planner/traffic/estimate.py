"""A network that options can join and leave quickly, while other cells keep their activity.

It steers the search. `settle` solves the loads again, and the evaluator has the last word.
"""

import threading
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np

from planner.arrays import Floats, Ints, each
from planner.kernels.scene import new_goal
from planner.obligations.obligation import Figure
from planner.scoring.distribution import Distribution
from planner.threads import in_threads
from planner.traffic.evaluation import Solved, least_free
from planner.traffic.kernels.moves import Network, Scoring, fill_figures, score_moves
from planner.traffic.kernels.phones import FIGURES, Asked
from planner.traffic.loads import solve_loads

if TYPE_CHECKING:
    from planner.traffic.problem import TrafficProblem

_PIECES, _FEW_ROWS = 2, 32
_SHARED_LINKS = 6  # for each point; with fewer, copying the network for a thread does not pay
_ROUGH = 1e-3  # in the loads
_NARROWEST_TAIL, _BEYOND_TAIL = 0.01, 1e-3


class Estimate:
    def __init__(self, problem: "TrafficProblem", solved: Solved):
        self._problem, self._layers, links = problem, problem.layers, problem.links
        reach = int(np.diff(links.first_pair).max(initial=0)) * links.tile_points
        ranges = solved.received.range_snr.shape[2]
        self._net = _own_copy(
            Network(
                solved.received,
                solved.loading,
                np.isin(np.arange(links.rows), solved.rows),
                *self._layers.by_tile,
                more_load=np.zeros(len(links.cell_row)),
                saved=np.zeros((reach, 4)),
                saved_cell=np.zeros(reach, np.int64),
                range_snr=np.zeros(ranges, np.float32),
                range_source=np.zeros(ranges, np.int32),
            ),
            with_ranges=True,
        )
        self._before, self._after, self._no_aims = np.zeros((3, len(problem.weights)))
        self._thread, self._every_tile = threading.get_ident(), np.arange(links.tiles)
        self._unscored = Scoring(self._asked("utility"), self._after, self._after, 0.0, 1.0, 1.0)

    def _asked(self, figure: str) -> Asked:
        goal, traffic = self._problem.objective, self._problem.traffic
        weight = float(goal.lte_phone_weight)
        return Asked(FIGURES.index(figure), new_goal(goal), weight, least_free(traffic))

    def values(self, figure: Figure, tiles: Ints | None = None) -> Floats:
        """By point. With `tiles`, only theirs are filled in."""
        values, tiles = np.empty(len(self._after)), self._every_tile if tiles is None else tiles
        fill_figures(self._layers.tables, self._net, self._asked(figure), tiles, values)
        return values

    @property
    def loads(self) -> Floats:
        """By cell."""
        return self._net.now.load

    def for_the_objective(self) -> Scoring:
        """Only the worst-off share counts, so a utility counts up to where that share now ends."""
        problem, nothing = self._problem, self._no_aims
        tail = max(problem.objective.tail, _NARROWEST_TAIL)
        worth, asked = problem.weights / problem.weights.sum() / tail, self._asked("utility")
        if tail == 1:
            return Scoring(asked, worth, nothing, 0.0, 1.0, 1.0)
        spread = Distribution(self.values("utility"), problem.weights)
        low, edge, high = (spread.percentile(min(1, tail * share)) for share in (0.7, 1.1, 1.5))
        if high - low < 1e-6:  # so many have the same, as with no service, that any gain counts
            edge = high = spread.percentile(1) + 1
        return Scoring(asked, worth, nothing, edge, (high - low) / 2, _BEYOND_TAIL)

    def gains(self, rows: Ints, scoring: Scoring) -> Floats:
        """Of putting each on air alone, or of taking it off if it is."""
        gains, links = np.zeros(len(rows)), self._problem.links
        places = np.flatnonzero(self._layers.mhz[self._layers.carrier[rows]] > 0)
        is_alone = threading.get_ident() == self._thread
        before = self._before if is_alone else np.zeros(len(self._before))
        is_few = len(rows) < _FEW_ROWS
        tiles = np.unique(links.pair_tile[links.pairs_of(rows)]) if is_few else self._every_tile
        fill_figures(self._layers.tables, self._net, scoring.asked, tiles, before)

        def score(some: Ints, shares: bool = True) -> None:
            net, after = self._net, self._after
            if shares:
                net, after = _own_copy(net, with_ranges=False), np.zeros(len(after))
            found = np.zeros(len(some))
            score_moves(self._layers.tables, net, scoring, rows[some], False, before, after, found)
            gains[some] = found

        if is_alone and self._layers.links_of(rows) > _SHARED_LINKS * len(before):
            in_threads(score, (places[piece::_PIECES] for piece in range(_PIECES)))
        else:
            score(places, not is_alone)
        if scoring.aims is self._no_aims:
            self._problem.last_gains[rows] = gains
        return gains

    def progress(self, figure: Figure, sites: Ints, aims: Floats, worth: Floats) -> Floats:
        return self.gains(sites, Scoring(self._asked(figure), worth, aims, 0.0, 1.0, 1.0))

    def toggle(self, site: int) -> None:
        if self._layers.mhz[self._layers.carrier[site]] > 0:
            rows, after = np.array([site]), self._after
            score_moves(
                self._layers.tables,
                self._net,
                self._unscored,
                rows,
                True,
                after,
                after,
                np.zeros(1),
            )

    def with_move(self, site: int, figures: Sequence[Figure]) -> tuple[Ints, list[Floats]]:
        """The points that a move would change, and their figures then."""
        links, found = self._problem.links, []
        points, rows = links.points_of(links.tiles_of(site)), self._layers.sending(np.array([site]))
        points = points if len(rows) else rows
        for figure in figures:
            scoring, after = self._unscored._replace(asked=self._asked(figure)), self._after
            score_moves(
                self._layers.tables, self._net, scoring, rows, False, after, after, np.zeros(1)
            )
            found.append(after[points])
        return points, found

    def settle(self) -> None:
        net, rows = self._net, np.flatnonzero(self._net.is_on_air)
        now = solve_loads(
            self._layers, rows, net.received, self._problem.traffic, net.now.load, _ROUGH
        )
        self._net = net._replace(now=now)


def for_obligations(problem: "TrafficProblem", figures: Collection[Figure]) -> Estimate:
    return Estimate(problem, problem.solved([]))


def _own_copy(net: Network, with_ranges: bool) -> Network:
    """A move that is only tried leaves the ranges as they are, so threads can share those."""
    received = net.received._replace(
        **{n: getattr(net.received, n).copy() for n in ("snr", "cell", "peb_m")}
    )
    changing = ("activity", "load", "interference", "peak_mbps")
    spare = ("is_on_air", "more_load", "saved", "saved_cell", "range_snr", "range_source")
    return net._replace(
        received=each(np.copy, net.received) if with_ranges else received,
        now=net.now._replace(**{name: getattr(net.now, name).copy() for name in changing}),
        **{name: getattr(net, name).copy() for name in spare},
    )
