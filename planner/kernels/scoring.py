"""Score a plan, or the plan with one more site, from its running sums.

These are the formulas of `service` and `objective` again, written so that they vectorise.
They steer the search. The evaluator has the last word.
"""

import math
from typing import NamedTuple

import numpy as np

from planner import objective
from planner.arrays import Floats, Ints
from planner.kernels.compiler import inlined, kernel
from planner.kernels.state import (
    BEST,
    JOINT,
    NO_SITE,
    THROUGHPUT,
    TOTAL,
    A,
    B,
    C,
    Goal,
    Scene,
    State,
    fisher_terms,
    fits,
    outshouts,
)
from planner.objective import TIE, Rank
from planner.service import COLLINEAR, NO_FIX_M

HUGE = 1e300
WORST_RANK = Rank(False, -HUGE, -HUGE, HUGE)
_LARGEST_INTEGER = 2**63 - 1
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))

beats = inlined(objective.beats)


class Scratch(NamedTuple):
    """One thread's working arrays."""

    utility: Floats
    sharers: Floats
    moved: Ints
    load_before: Floats
    edge: Floats  # one number: where the tail last ended, a good first guess for the next time


def new_scratch(scene: Scene) -> Scratch:
    points = len(scene.weights)
    return Scratch(
        np.zeros(points), np.ones(points), np.zeros(points, np.int64), np.zeros(points), np.zeros(1)
    )


@inlined
def _bits(value: float) -> int:
    return int(np.float64(value).view(np.int64))


@inlined
def _from_bits(bits: int) -> float:
    return float(np.int64(bits).view(np.float64))


@inlined
def log2(value: float) -> float:
    """Good to 1e-15, and unlike the library's it needs no call, so loops around it vectorise."""
    bits = _bits(value)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = _from_bits(bits - (exponent << 52))
    z = (mantissa - 1) / (mantissa + 1)
    w = z * z
    high_terms = 1 / 9 + w * (1 / 11 + w * (1 / 13 + w * (1 / 15 + w / 17)))
    series = 1 + w * (1 / 3 + w * (1 / 5 + w * (1 / 7 + w * high_terms)))
    return float(exponent + z * series * (2 / math.log(2)))


@inlined
def efficiency(total_snr: float, best_snr: float) -> float:
    """log2(1 + SINR), in bit/s/Hz."""
    return log2(1 + best_snr / (1 + max(total_snr - best_snr, 0.0)))


@inlined
def position_error_m(a: float, b: float, c: float) -> float:
    determinant = a * a - b * b - c * c
    has_fix = (determinant > COLLINEAR * a * a) & (a > 0)
    return min(math.sqrt(4 * abs(a) / max(determinant, 1e-200)), NO_FIX_M) if has_fix else NO_FIX_M


@inlined
def utility_of(goal: Goal, rate_mbps: float, peb_m: float) -> float:
    if goal.kind == JOINT:
        return rate_mbps - goal.tpr * peb_m
    if goal.kind == THROUGHPUT:
        return rate_mbps if peb_m <= goal.max_peb_m else goal.max_peb_m - peb_m
    shortfall = goal.min_rate_mbps - rate_mbps
    return -peb_m if shortfall <= 0 else -NO_FIX_M - shortfall


@inlined
def point_utility(scene: Scene, state: State, t: int, site: int, sharers: float) -> float:
    """The utility of point `t` if `site`, which may be NO_SITE, joined the plan."""
    row, present, sums = max(site, 0), 1.0 if site != NO_SITE else 0.0, state.sums
    snr = present * scene.snr[row, t]
    a, b, c = fisher_terms(
        present * scene.information[row, t],
        scene.x_m[t] - scene.site_xy_m[row, 0],
        scene.y_m[t] - scene.site_xy_m[row, 1],
    )
    alone_mbps = scene.bandwidth_mhz * efficiency(sums[TOTAL, t] + snr, max(sums[BEST, t], snr))
    peb_m = position_error_m(sums[A, t] + a, sums[B, t] + b, sums[C, t] + c)
    return max(utility_of(scene.goal, alone_mbps / sharers, peb_m), scene.lte_utility[t])


@kernel
def share_cells(scene: Scene, state: State, site: int, scratch: Scratch) -> None:
    """Each point's cell load if `site` joined. The state's loads are borrowed and put back."""
    server, load, moved, joining = state.server, state.load, 0, 0.0
    if site != NO_SITE:
        for t in range(len(server)):
            if outshouts(scene.snr[site, t], site, state.sums[BEST, t], server[t]):
                scratch.moved[moved], scratch.load_before[moved] = t, load[server[t]]
                load[server[t]] -= scene.users[t]
                joining += scene.users[t]
                moved += 1
    for t in range(len(server)):
        scratch.sharers[t] = load[server[t]]
    for i in range(moved - 1, -1, -1):
        scratch.sharers[scratch.moved[i]] = joining
        load[server[scratch.moved[i]]] = scratch.load_before[i]


@kernel
def fill_utilities(scene: Scene, state: State, site: int, scratch: Scratch) -> None:
    if scene.shared_cells:
        share_cells(scene, state, site, scratch)
    for t in range(len(scratch.utility)):
        scratch.utility[t] = point_utility(scene, state, t, site, max(1.0, scratch.sharers[t]))


@inlined
def _in_order(bits: int) -> int:
    """Map a float's bits to an integer that sorts as the float does, or back again."""
    return bits ^ ((bits >> 63) & _LARGEST_INTEGER)


@kernel
def spread(values: Floats, weights: Floats) -> tuple[float, float, float]:
    """The lowest value, the weighted mean and the highest."""
    lowest, mean, highest = _LARGEST_INTEGER, 0.0, -_LARGEST_INTEGER
    for t in range(len(values)):
        key = _in_order(_bits(values[t]))  # LLVM vectorises the minimum of integers only
        lowest, highest = min(lowest, key), max(highest, key)
        mean += weights[t] * values[t]
    return _from_bits(_in_order(lowest)), mean, _from_bits(_in_order(highest))


@kernel
def shortfall_below(values: Floats, weights: Floats, edge: float) -> tuple[float, float]:
    """Σ weight·(edge − value)⁺, and the weight that lies below the edge."""
    shortfall = weight = 0.0
    for t in range(len(values)):
        counted = weights[t] if values[t] < edge else 0.0
        shortfall += counted * (edge - values[t])
        weight += counted
    return shortfall, weight


@kernel
def tail_mean(
    scratch: Scratch, weights: Floats, share: float, floor: float
) -> tuple[float, float, float]:
    """The lowest utility, the mean of the worst-off `share`, and the mean of all.

    The tail mean is the peak of the concave τ − Σ weight·(τ − utility)⁺ / share. Crossing tangents
    finds it in a few vector passes and no sort. Once it must lie below `floor`, any value below
    `floor` is returned.
    """
    low, mean, high = spread(scratch.utility, weights)
    lowest = low
    if share <= 0 or share >= 1 or low == high:
        scratch.edge[0] = high if share >= 1 else low
        return lowest, mean if share >= 1 else lowest, mean
    low_value, low_slope = low, 1.0
    high_value, high_slope = high - (high - mean) / share, 1 - 1 / share
    edge, best, best_edge = min(max(scratch.edge[0], low), high), low, low
    for _ in range(100):
        shortfall, weight = shortfall_below(scratch.utility, weights, edge)
        value, slope = edge - shortfall / share, 1 - weight / share
        if value > best:
            best, best_edge = value, edge
        if slope > 0:
            low, low_value, low_slope = edge, value, slope
        else:
            high, high_value, high_slope = edge, value, slope
        step = (high_value - low_value - high_slope * (high - low)) / (low_slope - high_slope)
        edge, ceiling = low + step, low_value + low_slope * step
        if ceiling < floor:
            return lowest, best, mean
        if ceiling - best <= 1e-11 + 1e-14 * abs(best):
            break
    scratch.edge[0] = best_edge
    return lowest, best, mean


@kernel
def rank_with(scene: Scene, state: State, site: int, scratch: Scratch, rival: Rank) -> Rank:
    """The rank of the plan with `site`; one that cannot beat `rival` may be understated."""
    fill_utilities(scene, state, site, scratch)
    floor = rival.objective - 2 * TIE if rival.feasible else -HUGE
    lowest, value, mean = tail_mean(scratch, scene.weights, scene.goal.tail, floor)
    cost = scene.available[0] - state.left[0] + (scene.use[site, 0] if site != NO_SITE else 0.0)
    return Rank(lowest >= scene.goal.feasible_utility, value, mean, cost)


@kernel
def best_addition(scene: Scene, state: State, sites: Ints, scratch: Scratch) -> tuple[int, Rank]:
    """The best of `sites` that fits, or NO_SITE, and the rank of the plan with it."""
    best_site, best = NO_SITE, WORST_RANK
    for site in sites:
        if fits(scene, state, site):
            rank = rank_with(scene, state, site, scratch, best)
            if beats(rank, best):
                best_site, best = site, rank
    return best_site, best
