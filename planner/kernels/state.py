"""A problem as kernels see it, and the running sums of a plan that grows and shrinks."""

from typing import NamedTuple, cast

import numpy as np

from planner.arrays import Flags, Floats, Ints, Singles
from planner.kernels.compiler import inlined, kernel
from planner.problem import Problem, Sites
from planner.service import NO_SERVER

NO_SITE = cast(int, np.int64(-1))  # Numba would compile each kernel again for a literal -1
JOINT, THROUGHPUT, POSITIONING = range(3)
TOTAL, BEST, A, B, C = range(5)


class Goal(NamedTuple):
    kind: int
    tpr: float
    max_peb_m: float
    min_rate_mbps: float
    tail: float
    feasible_utility: float


class Scene(NamedTuple):
    """What does not change while a plan is sought. Threads share it."""

    snr: Singles
    information: Singles
    site_xy_m: Floats
    x_m: Floats
    y_m: Floats
    bandwidth_mhz: float
    weights: Floats  # they sum to 1
    users: Floats
    shared_cells: bool
    lte_utility: Floats
    fixed_best_snr: Floats
    fixed_server: Ints
    goal: Goal
    candidates: Ints
    use: Floats  # (rows, limits)
    least_use: Floats
    available: Floats
    equal_costs: bool
    spend_all: bool


class State(NamedTuple):
    """A plan and what each point hears under it. A stack of them has one more leading axis."""

    sums: Floats  # rows TOTAL, BEST, A, B and C, by point
    server: Ints
    load: Floats  # active users by row; the last entry belongs to NO_SERVER
    taken: Flags
    sites: Ints
    size: Ints  # one number: how many of `sites` count
    left: Floats


def new_scene(problem: Problem) -> Scene:
    links, objective, fixed = problem.links, problem.objective, problem.fixed_reception
    goal = Goal(
        ("joint", "throughput", "positioning").index(objective.goal),
        float(objective.tpr),
        float(objective.max_peb_m),
        float(objective.min_rate_mbps),
        float(objective.tail),
        objective.feasible_utility,
    )
    # Copies give every array the one type that the cached kernels were compiled for.
    return Scene(
        snr=links.snr,
        information=links.information,
        site_xy_m=np.array(links.station_xy_m, dtype=float, order="C"),
        x_m=np.array(links.point_xy_m[:, 0], dtype=float),
        y_m=np.array(links.point_xy_m[:, 1], dtype=float),
        bandwidth_mhz=float(links.bandwidth_mhz),
        weights=problem.weights / problem.weights.sum(),
        users=np.array(problem.users, dtype=float),
        shared_cells=bool(problem.users.sum() > 1),
        lte_utility=objective.utility(problem.lte.rate_mbps, problem.lte.peb_m),
        fixed_best_snr=fixed.best_snr,
        fixed_server=fixed.server,
        goal=goal,
        candidates=problem.affordable,
        use=np.ascontiguousarray(problem.use.T),
        least_use=problem.use[:, problem.affordable].min(axis=1, initial=1e300),
        available=problem.available,
        equal_costs=len(np.unique(problem.use[0, problem.affordable])) <= 1,
        spend_all=problem.spend == "all",
    )


def new_state(problem: Problem, sites: Sites = ()) -> State:
    heard = problem.reception(sites)
    rows = len(problem.links.snr)
    listed = np.zeros(rows, dtype=np.int64)
    listed[: len(sites)] = sites
    return State(
        sums=np.vstack([heard.total_snr, heard.best_snr, heard.fisher]),
        server=heard.server.copy(),
        load=np.bincount(heard.server % (rows + 1), problem.users, rows + 1).astype(float),
        taken=np.isin(np.arange(rows), sites),
        sites=listed,
        size=np.array([len(sites)]),
        left=problem.left_after(sites),
    )


def stack(states: list[State]) -> State:
    return State(*(np.stack(arrays) for arrays in zip(*states, strict=True)))


def sites_of(state: State) -> list[int]:
    return [int(site) for site in state.sites[: state.size[0]]]


@inlined
def level(states: State, i: int) -> State:
    """A view of one state in a stack."""
    sums, server, load, taken, sites, size, left = states
    return State(sums[i], server[i], load[i], taken[i], sites[i], size[i], left[i])


@kernel
def copy_state(source: State, target: State) -> None:
    for row in range(5):
        for t in range(len(source.server)):
            target.sums[row, t] = source.sums[row, t]
    for t in range(len(source.server)):
        target.server[t] = source.server[t]
    for row in range(len(source.load)):
        target.load[row] = source.load[row]
    for row in range(len(source.taken)):
        target.taken[row] = source.taken[row]
    for i in range(source.size[0]):
        target.sites[i] = source.sites[i]
    for limit in range(len(source.left)):
        target.left[limit] = source.left[limit]
    target.size[0] = source.size[0]


@inlined
def fits(scene: Scene, state: State, site: int) -> bool:
    for limit in range(len(state.left)):
        if scene.use[site, limit] > state.left[limit]:
            return False
    return not state.taken[site]


@inlined
def outshouts(snr: float, site: int, best_snr: float, server: int) -> bool:
    """Whether a site takes a point over from its server. Ties go to the lower row."""
    return snr >= best_snr and (snr > best_snr or site < server)


@inlined
def fisher_terms(information: float, dx_m: float, dy_m: float) -> tuple[float, float, float]:
    xx, yy = information * dx_m * dx_m, information * dy_m * dy_m
    return xx + yy, xx - yy, 2 * information * dx_m * dy_m


@kernel
def _accumulate(scene: Scene, state: State, site: int, sign: float) -> None:
    x_m, y_m, sums = scene.site_xy_m[site, 0], scene.site_xy_m[site, 1], state.sums
    for t in range(len(state.server)):
        sums[TOTAL, t] += sign * scene.snr[site, t]
    for t in range(len(state.server)):
        information = sign * scene.information[site, t]
        a, b, c = fisher_terms(information, scene.x_m[t] - x_m, scene.y_m[t] - y_m)
        sums[A, t] += a
        sums[B, t] += b
        sums[C, t] += c
    for limit in range(len(state.left)):
        state.left[limit] -= sign * scene.use[site, limit]
    state.taken[site] = sign > 0


@kernel
def add_site(scene: Scene, state: State, site: int) -> None:
    _accumulate(scene, state, site, 1.0)
    state.sites[state.size[0]] = site
    state.size[0] += 1
    for t in range(len(state.server)):
        if outshouts(scene.snr[site, t], site, state.sums[BEST, t], state.server[t]):
            state.load[state.server[t]] -= scene.users[t]
            state.load[site] += scene.users[t]
            state.sums[BEST, t], state.server[t] = scene.snr[site, t], site


@kernel
def remove_site(scene: Scene, state: State, site: int) -> None:
    _accumulate(scene, state, site, -1.0)
    state.size[0] -= 1
    for i in range(state.size[0]):
        if state.sites[i] == site:
            state.sites[i] = state.sites[state.size[0]]
    state.load[site] = 0.0
    for t in range(len(state.server)):
        if state.server[t] == site:
            best_snr, server = scene.fixed_best_snr[t], scene.fixed_server[t]
            for other in state.sites[: state.size[0]]:
                if outshouts(scene.snr[other, t], other, best_snr, server):
                    best_snr, server = scene.snr[other, t], other
            state.sums[BEST, t], state.server[t] = best_snr, server
            state.load[server] += scene.users[t]
            if server == NO_SERVER:
                state.sums[TOTAL, t] = 0.0  # not the dust that rounding leaves
