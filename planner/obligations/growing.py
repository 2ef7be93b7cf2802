"""Grow a plan towards some obligations on the kernels, the most people for the resources first.

The kernels only estimate the progress. The caller asks the evaluator what was reached.
"""

import heapq
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.kernels.progress import add_progress, fill_figures
from planner.kernels.scene import Scene, new_scene
from planner.kernels.scoring import toggle
from planner.kernels.state import State, empty_state, new_scratch
from planner.limits import within
from planner.obligations.obligation import MARGIN_WEIGHT, Figure, Obligation, Shortfall
from planner.problem import Problem
from planner.scoring.distribution import Distribution
from planner.scoring.objective import Objective
from planner.scoring.service import NO_FIX_M
from planner.threads import in_threads

_PIECES, _MOST_SWEEPS = 4, 3
_LITTLE_WORK = 200_000  # sites × points, for which threads do not pay
_NO_GAIN = 1e-9  # people
# Goals whose utility is a figure alone.
_RATE, _MINUS_PEB = Objective("joint", tpr=0.0), Objective("positioning")

_AHEAD, _LOWEST_AIM = 1.15, 0.25

_Worths = dict[tuple[Figure, float], tuple[Floats, Floats]]


class _Estimate(NamedTuple):
    scene: Scene
    state: State

    @classmethod
    def of(cls, problem: Problem, figure: Figure) -> "_Estimate":
        goal = {"peb": _MINUS_PEB, "utility": problem.objective}.get(figure, _RATE)
        lte = problem.lte
        if figure in ("nr_rate", "on_nr"):
            lte = lte._replace(rate_mbps=0 * lte.rate_mbps, peb_m=0 * lte.peb_m + NO_FIX_M)
        posed = replace(problem, objective=goal, lte=lte, known_reception=problem.fixed_reception)
        return cls(scene := new_scene(posed), empty_state(scene, posed))

    def figures(self) -> Floats:
        fill_figures(self.scene, self.state, scratch := new_scratch(self.scene))
        return scratch.utility


def _level(obligation: Obligation) -> float:
    """As the estimate's utility has it."""
    figure, _, level = obligation.measure
    return 1e-30 if figure == "on_nr" else -(level or 0) if figure == "peb" else level or 0.0


class GrowingList:
    def __init__(self, problem: Problem, obligations: list[Obligation], short: list[Shortfall]):
        """`short` holds what each obligation lacks now. Only more service is pursued."""
        self._problem, self.sites = problem, list[int]()
        self._short = {
            obligation: shortfall
            for obligation, shortfall in zip(obligations, short, strict=True)
            if obligation.measure.sign == (-1 if obligation.measure.figure == "peb" else 1)
        }
        figures = {obligation.measure.figure for obligation in self._short}
        self._estimates = {figure: _Estimate.of(problem, figure) for figure in figures - {"gnbs"}}
        self._scratch = next((new_scratch(g.scene) for g in self._estimates.values()), None)
        self._at_first = self._reached()

    def _figures(self) -> dict[Figure, Floats]:
        return {figure: estimate.figures() for figure, estimate in self._estimates.items()}

    def _reached(self) -> dict[Obligation, float]:
        """In people, on the estimates."""
        figures, reached = self._figures(), {}
        for obligation in self._short:
            weights = self._problem.weights[obligation.points]
            if obligation.measure.figure == "gnbs":
                score = np.isin(self.sites, obligation.stations).sum() * weights.sum()
            else:
                values = figures[obligation.measure.figure][obligation.points]
                score = weights @ (values >= _level(obligation) if _level(obligation) else values)
            reached[obligation] = float(score) / obligation.scale
        return reached

    def _lacking(self) -> dict[Obligation, Shortfall]:
        reached, lacking = self._reached(), {}
        for obligation, (people, margin) in self._short.items():
            if (left := people - reached[obligation] + self._at_first[obligation]) > _NO_GAIN:
                lacking[obligation] = Shortfall(left, margin)
        return lacking

    def _toggle(self, site: int) -> None:
        for scene, state in self._estimates.values():
            assert self._scratch
            toggle(scene, state, site, self._scratch)
        (self.sites.remove if site in self.sites else self.sites.append)(site)

    def _worths(self, urgencies: dict[Obligation, float]) -> _Worths:
        """Each point's worth and aim; for a count of gNBs, each row's worth.

        Zones with the same figure and level share these arrays.
        """
        worths: _Worths = {}
        weights, figures = self._problem.weights, self._figures()
        for obligation, urgency in urgencies.items():
            figure, level = obligation.measure.figure, _level(obligation)
            size = self._problem.links.rows if figure == "gnbs" else len(weights)
            worth, aims = worths.setdefault((figure, level), (np.zeros(size), np.full(size, level)))
            each_person = urgency / obligation.scale
            if figure == "gnbs":
                worth[obligation.stations] += each_person * weights[obligation.points].sum()
                continue
            worth[obligation.points] += each_person * weights[obligation.points]
            if figure == "rate" and level:
                # Aiming just above where the needed share stands now spreads the sites evenly.
                rates = Distribution(figures[figure][obligation.points], weights[obligation.points])
                aim = _AHEAD * rates.percentile(1 - min(1.0, obligation.need))
                aims[obligation.points] = np.clip(aim, _LOWEST_AIM * level, level)
        return worths

    def _gains(self, sites: Ints, worths: _Worths, alone: bool) -> Floats:
        """Unless `alone`, it is safe beside other threads."""
        gains = np.zeros(len(sites))
        for (figure, _), (worth, aims) in worths.items():
            if figure == "gnbs":
                gains += worth[sites]
                continue
            (scene, state), scratch = self._estimates[figure], self._scratch
            if not (alone and scratch):
                state = state._replace(cell=state.cell.copy(), load=state.load.copy())
                scratch = new_scratch(scene)
            add_progress(scene, state, sites, scratch, aims, worth, gains)
        return gains

    def grow(self, most_sites: int, barred: int = -1) -> None:
        """Only the site at the head of the queue is scored again."""
        problem, lacking = self._problem, self._lacking()
        worths, left = self._worths(_urgencies(lacking)), problem.left_after(self.sites)
        sites = np.setdiff1d(problem.addable(self.sites), barred)
        burden = 1e-12 + (problem.use / np.maximum(1, problem.available)[:, None]).max(axis=0)
        if len(sites) * len(problem.weights) < _LITTLE_WORK:
            gains = self._gains(sites, worths, True)
        else:
            pieces = np.array_split(sites, _PIECES)
            gains = np.concatenate(
                in_threads(lambda some: self._gains(some, worths, False), pieces)
            )
        queue = sorted(zip((-gains / burden[sites]).tolist(), sites.tolist(), strict=True))
        scored_at = dict.fromkeys(sites.tolist(), len(self.sites))
        until_check = _until_a_change(lacking)
        while queue and lacking and len(self.sites) < most_sites:
            merit, site = heapq.heappop(queue)
            if not within(left, problem.use[:, site]):
                continue
            if scored_at[site] < len(self.sites):
                gain = self._gains(np.array([site]), worths, True)[0]
                heapq.heappush(queue, (-gain / burden[site], site))
                scored_at[site] = len(self.sites)
                continue
            if (gain := -merit * burden[site]) <= _NO_GAIN:
                return
            self._toggle(site)
            left, until_check = left - problem.use[:, site], until_check - 3 * gain
            if until_check <= 0:
                was, lacking = lacking, self._lacking()
                if _urgencies(was) != _urgencies(lacking):
                    worths = self._worths(_urgencies(lacking))
                until_check = _until_a_change(lacking)

    def take(self, sites: list[int]) -> None:
        for site in sorted(set(sites) ^ set(self.sites)):
            self._toggle(site)
        self.sites = list(sites)

    def prune(self) -> None:
        """Drop the sites that bring no obligation nearer, the dearest and then the latest first."""
        in_order, costs, (lacking, _) = list(self.sites), self._problem.use[0], self._standing()
        for site in reversed(sorted(in_order, key=costs.__getitem__)):  # noqa: C413 - keeps ties
            self._toggle(site)
            if self._standing()[0] > lacking:
                self._toggle(site)
        self.sites.sort(key=in_order.index)

    def exchange(self) -> None:
        """Give up each site in turn and grow again, for as long as that helps."""
        for _ in range(_MOST_SWEEPS):
            at_first = self._standing()
            for site in self.sites[::-1]:
                sites, standing = list(self.sites), self._standing()
                self.take([other for other in sites if other != site])
                self.grow(len(sites) + 2, barred=site)
                if self._standing()[0] <= standing[0]:
                    self.prune()
                if self._standing() >= standing:
                    self.take(sites)
            if self._standing() == at_first:
                return

    def _standing(self) -> tuple[float, float]:
        weight = sum(shortfall.weight for shortfall in self._lacking().values())
        return round(weight, 6), self._problem.cost(self.sites)


def _urgencies(lacking: dict[Obligation, Shortfall]) -> dict[Obligation, float]:
    return {o: 1 if people > margin else MARGIN_WEIGHT for o, (people, margin) in lacking.items()}


def _until_a_change(lacking: dict[Obligation, Shortfall]) -> float:
    """The least gain after which some urgency is another."""
    steps = (people - margin if people > margin else people for people, margin in lacking.values())
    return MARGIN_WEIGHT * min(steps, default=0.0)
