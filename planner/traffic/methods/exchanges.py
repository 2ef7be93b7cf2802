"""Give up one or two of a plan's options, and spend their money better, nearby or elsewhere."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Ints
from planner.traffic.estimate import Estimate

if TYPE_CHECKING:
    from planner.traffic.problem import TrafficProblem

_NEARBY, _ELSEWHERE = 6, 4
_LEAST_GAIN = 0.02  # of what is given up: a smaller one may be the estimate's own error


class Exchanges:
    """`estimate` holds `sites`, and has scored the other options at some time."""

    def __init__(self, problem: "TrafficProblem", estimate: Estimate, sites: list[int]):
        self._problem, self._estimate, self.sites = problem, estimate, list(sites)
        self._scoring = estimate.for_the_objective()
        self._tree = KDTree(problem.links.station_xy_m[problem.affordable])
        by_promise = -problem.last_gains[problem.affordable] / (
            1 + problem.use[0, problem.affordable]
        )
        self._promising = problem.affordable[np.argsort(by_promise, kind="stable")]
        self._promising = self._promising[~np.isin(self._promising, sites)][: 4 * len(sites) + 50]

    def weakest_first(self) -> list[int]:
        """By what each now gains for its money. Others that came later may do its work."""
        rows = np.array(self.sites, dtype=np.int64)
        losses = -self._estimate.gains(rows, self._scoring) / (1 + self._problem.use[0, rows])
        in_order: list[int] = rows[np.argsort(losses, kind="stable")].tolist()
        return in_order

    def sweep(self, most: int) -> None:
        """Each of the weakest alone, with the others at its site, and with the next weakest."""
        weakest, options = self.weakest_first(), self._problem.options
        for site in weakest[:most]:
            rest = [other for other in self.sites if other != site]
            beside = [s for s in rest if options and options.site[s] == options.site[site]]
            partner = next(([s] for s in weakest if s != site and s in rest), [])
            tries = [([], 1.0), *((own, t) for own, t in ((beside, 1.0), (partner, 0.5)) if own)]
            for others, thrift in tries:
                if site in self.sites:
                    self._exchange([site, *others], thrift)

    def _exchange(self, dropped: list[int], thrift: float) -> None:
        problem, estimate = self._problem, self._estimate
        sites, lost, gained = [site for site in self.sites if site not in dropped], 0.0, 0.0
        for site in dropped:
            lost -= estimate.gains(np.array([site]), self._scoring)[0]
            estimate.toggle(site)
        rows, moves = self._shortlist(sites, dropped), list(dropped)
        while len(rows := problem.fitting(sites, rows)):
            gains = estimate.gains(rows, self._scoring)
            best = int(np.argmax(gains / (1 + problem.use_after(sites, rows)[0]) ** thrift))
            if gains[best] <= 0 and problem.spend == "useful":
                break
            gained += gains[best]
            estimate.toggle(site := int(rows[best]))
            sites, moves = [*sites, site], [*moves, site]
            rows = np.setdiff1d(np.r_[rows, dropped, self._near(site)], sites)
        is_whole = problem.spend == "useful" or not len(problem.addable(sites))
        if is_whole and gained - lost > _LEAST_GAIN * abs(lost):
            self.sites = sites
        else:
            for site in reversed(moves):
                estimate.toggle(site)

    def _shortlist(self, sites: list[int], dropped: list[int]) -> Ints:
        problem = self._problem
        others = problem.fitting(sites, self._promising[~np.isin(self._promising, self.sites)])
        merits = problem.last_gains[others] / (1 + problem.use_after(sites, others)[0])
        elsewhere = others[np.argsort(-merits, kind="stable")[:_ELSEWHERE]]
        return np.setdiff1d(np.r_[elsewhere, self._near(dropped[0], _NEARBY)], self.sites)

    def _near(self, site: int, count: int = 3) -> Ints:
        ranks = range(1, min(count, self._tree.n) + 1)
        rows: Ints = self._problem.affordable[
            self._tree.query(self._problem.links.station_xy_m[site], ranks)[1]
        ]
        return rows
