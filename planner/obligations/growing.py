"""Grow a plan towards some obligations on the kernels, the most people for the resources first.

The kernels only estimate the progress. The caller asks the evaluator what was reached.
"""

import heapq
from collections.abc import Callable, Collection, Mapping
from typing import Protocol, TypeAlias, TypeVar

import numpy as np

from planner.arrays import Floats, Ints
from planner.obligations.obligation import MARGIN_WEIGHT, Figure, Obligation, Shortfall
from planner.options import Basket
from planner.problem import Problem
from planner.scoring.distribution import Distribution
from planner.threads import in_threads

_PIECES, _MOST_SWEEPS = 4, 3
_LITTLE_WORK = 200_000  # sites × points, for which threads do not pay
_NO_GAIN = 1e-9  # people
_AHEAD, _LOWEST_AIM = 1.15, 0.25

_Worths: TypeAlias = dict[tuple[Figure, float], tuple[Floats, Floats]]
Posed = TypeVar("Posed", bound=Problem)


class Estimate(Protocol):
    """Some figures at each point, as sites come and go. More is better: an error is negative."""

    def toggle(self, site: int) -> None: ...

    def values(self, figure: Figure) -> Floats: ...

    def progress(self, figure: Figure, sites: Ints, aims: Floats, worth: Floats) -> Floats:
        """For each site: how far it brings the points to their aims, weighted. Safe in threads."""


def _level(obligation: Obligation) -> float:
    """As the estimate has it."""
    figure, level = obligation.measure.figure, obligation.measure.level
    return 1e-30 if figure == "on_nr" else -(level or 0) if figure == "peb_m" else level or 0.0


class GrowingList:
    def __init__(
        self,
        problem: Posed,
        short: Mapping[Obligation, Shortfall],
        estimate_of: Callable[[Posed, Collection[Figure]], Estimate],
    ):
        """`short` holds what each obligation lacks now. Only more service is sought."""
        self._problem, self.sites = problem, list[int]()
        self._short = {each: lack for each, lack in short.items() if each.asks_for_more}
        for obligation, (people, _) in short.items():
            if people and (stand_in := obligation.stand_in):
                self._short[stand_in] = Shortfall(float(problem.weights[stand_in.points].sum()))
        self._sought = {obligation.measure.figure for obligation in self._short} - {"gnbs"}
        self._estimate = estimate_of(problem, self._sought)
        self._at_first = self._reached()

    def _figures(self) -> dict[Figure, Floats]:
        return {figure: self._estimate.values(figure) for figure in self._sought}

    def _reached(self) -> dict[Obligation, float]:
        """In people, on the estimates."""
        figures, reached = self._figures(), {}
        for obligation in self._short:
            weights = self._problem.weights[obligation.points]
            if obligation.measure.figure == "gnbs":
                score = np.isin(self.sites, obligation.gnb_rows).sum() * weights.sum()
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
        self._estimate.toggle(site)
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
                worth[obligation.gnb_rows] += each_person * weights[obligation.points].sum()
                continue
            worth[obligation.points] += each_person * weights[obligation.points]
            if figure in ("rate_mbps", "lte_rate_mbps", "uplink_mbps") and level:
                # Aiming just above where the needed share stands now spreads the sites evenly.
                rates = Distribution(figures[figure][obligation.points], weights[obligation.points])
                aim = _AHEAD * rates.percentile(1 - min(1.0, obligation.need))
                aims[obligation.points] = np.clip(aim, _LOWEST_AIM * level, level)
        return worths

    def _gains(self, sites: Ints, worths: _Worths) -> Floats:
        gains = np.zeros(len(sites))
        for (figure, _), (worth, aims) in worths.items():
            is_a_count = figure == "gnbs"
            gains += (
                worth[sites] if is_a_count else self._estimate.progress(figure, sites, aims, worth)
            )
        return gains

    def grow(self, most_sites: int, barred: int = -1) -> None:
        """Only the site at the head of the queue is scored again."""
        problem, lacking = self._problem, self._lacking()
        worths = self._worths(_urgencies(lacking))
        basket = Basket(problem.use, problem.available, problem.options)
        for site in self.sites:
            basket.take(site)
        sites = np.setdiff1d(problem.addable(self.sites), barred)
        available = np.maximum(1, problem.available)
        is_little = len(sites) * len(problem.weights) < _LITTLE_WORK
        pieces = np.array_split(sites, 1 if is_little else _PIECES)
        gains = np.concatenate(in_threads(lambda some: self._gains(some, worths), pieces))
        burdens = 1e-12 + (problem.use_after(self.sites, sites) / available[:, None]).max(axis=0)
        queue = sorted(
            zip((-gains / burdens).tolist(), sites.tolist(), gains.tolist(), strict=True)
        )
        scored_at = dict.fromkeys(sites.tolist(), len(self.sites))
        until_check = _until_a_change(lacking)
        while queue and lacking and len(self.sites) < most_sites:
            _, site, gain = heapq.heappop(queue)
            if not basket.fits(site):
                continue
            if scored_at[site] < len(self.sites):
                gain = self._gains(np.array([site]), worths)[0]
                burden = 1e-12 + (basket.use_of(site) / available).max()
                heapq.heappush(queue, (-gain / burden, site, gain))
                scored_at[site] = len(self.sites)
                continue
            if gain <= _NO_GAIN:
                return
            self._toggle(site)
            basket.take(site)
            if (until_check := until_check - 3 * gain) <= 0:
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
