"""Grow a plan on a local scene, the most gain for the money first.

A queue holds each site's last known gain, and only the site at its head is scored again. So a step
costs in step with a site's reach. Between rounds the tail's edge moves, and all are scored afresh.
"""

import heapq

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.kernels.scene import Scene
from planner.kernels.scoring import fill_gains, hold_edge, toggle
from planner.kernels.state import EDGE, Scratch, State, new_scratch
from planner.limits import within
from planner.threads import in_threads

_ROUNDS = 4
_PIECES = 4
_PLATEAU, _LEVEL = 0.01, 1e-6  # so many of the people, with utilities so close
_NO_GAIN = 1e-13


def grow(scene: Scene, state: State, extra_tail: float | None) -> None:
    """Add sites while they gain or all must be spent."""
    market, scratch = scene.market, new_scratch(scene)
    cheapest = max(1.0, market.least_use[0])
    per_round = 1 + int(min(len(market.candidates), state.left[0] / cheapest) / _ROUNDS)
    while len(sites := _fitting(scene, state, market.candidates)):
        hold_tail(scene, state, extra_tail, scratch)
        pieces = np.array_split(sites, _PIECES)
        gains = in_threads(lambda piece: gains_for_money(scene, state, piece), pieces)
        queue = sorted(zip((-np.concatenate(gains)).tolist(), sites.tolist(), strict=True))
        if _take_from(queue, per_round, scene, state, scratch) < per_round:
            return


def hold_tail(scene: Scene, state: State, extra_tail: float | None, scratch: Scratch) -> None:
    """Hold the objective's own edge or, given `extra_tail`, one so much further up.

    If more people than the tail holds have no service at all, the objective is flat until enough
    of them get some. The edge then goes above them, so that plans head that way.
    """
    share = min(1.0, scene.goal.tail + (extra_tail or 0.0))
    hold_edge(scene, state, share, scratch)
    above = scratch.utility - state.totals[EDGE]
    if extra_tail is not None and scene.weights[np.abs(above) <= _LEVEL].sum() > _PLATEAU:
        share = scene.weights[above <= _LEVEL].sum() + max(extra_tail, _PLATEAU)
        hold_edge(scene, state, min(1.0, share), scratch)


def gains_for_money(scene: Scene, state: State, sites: Ints) -> Floats:
    """Safe beside other threads that read the same state."""
    borrowed = state._replace(cell=state.cell.copy(), load=state.load.copy())
    return _for_money(scene, borrowed, sites, new_scratch(scene))


def _for_money(scene: Scene, state: State, sites: Ints, scratch: Scratch) -> Floats:
    gains = np.empty(len(sites))
    fill_gains(scene, state, sites, scratch, gains)
    return np.where(gains > _NO_GAIN, gains / (1 + scene.market.use[sites, 0]), gains - _NO_GAIN)


def _take_from(
    queue: list[tuple[float, int]], most: int, scene: Scene, state: State, scratch: Scratch
) -> int:
    taken, scored_at = 0, dict.fromkeys((site for _, site in queue), 0)
    while queue and taken < most and within(state.left, scene.market.least_use):
        loss, site = heapq.heappop(queue)
        if not within(state.left, scene.market.use[site]):
            continue
        if scored_at[site] < taken:
            gain = _for_money(scene, state, np.array([site]), scratch)[0]
            heapq.heappush(queue, (-gain, site))
            scored_at[site] = taken
        elif loss < 0 or scene.market.spend_all:
            toggle(scene, state, site, scratch)
            taken += 1
        else:
            break
    return taken


def _fitting(scene: Scene, state: State, sites: Ints) -> Ints:
    fits: Flags = within(state.left, scene.market.use[sites].T)
    return sites[fits & ~state.taken[sites]]
