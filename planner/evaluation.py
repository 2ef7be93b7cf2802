"""The one evaluator. Every KPI that is reported comes from here, never from a solver."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.objective import Objective, tail_mean
from planner.service import NO_SERVER, Service


@dataclass(frozen=True)
class Kpis:
    """Means, shares and percentiles are weighted by the test points' weights."""

    gnbs: int
    objective: float
    min_rate_mbps: float
    p5_rate_mbps: float
    median_rate_mbps: float
    mean_rate_mbps: float
    mean_peb_m: float
    median_peb_m: float
    p80_peb_m: float
    p95_peb_m: float
    max_peb_m: float
    nr_share: float
    within_1m_share: float
    within_3m_share: float
    within_10m_share: float


KPI_NAMES = tuple(field.name for field in fields(Kpis))


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What each test point gets, on the tier that serves it better."""

    goal: Objective
    weights: Floats
    gnbs: int
    on_nr: Flags
    server: Ints  # a row of that tier's links, or NO_SERVER
    rate_mbps: Floats
    peb_m: Floats
    utility: Floats

    @property
    def feasible(self) -> bool:
        return bool(self.utility.min() >= self.goal.feasible_utility)

    @cached_property
    def objective(self) -> float:
        return tail_mean(self.utility, self.weights, self.goal.tail)

    def mean(self, values: Floats | Flags) -> float:
        return float((values * self.weights).sum() / self.weights.sum())

    @cached_property
    def kpis(self) -> Kpis:
        p5_rate, median_rate = self._percentiles(self.rate_mbps, [0.05, 0.5])
        median_peb, p80_peb, p95_peb = self._percentiles(self.peb_m, [0.5, 0.8, 0.95])
        return Kpis(
            gnbs=self.gnbs,
            objective=self.objective,
            min_rate_mbps=float(self.rate_mbps.min()),
            p5_rate_mbps=p5_rate,
            median_rate_mbps=median_rate,
            mean_rate_mbps=self.mean(self.rate_mbps),
            mean_peb_m=self.mean(self.peb_m),
            median_peb_m=median_peb,
            p80_peb_m=p80_peb,
            p95_peb_m=p95_peb,
            max_peb_m=float(self.peb_m.max()),
            nr_share=self.mean(self.on_nr),
            within_1m_share=self.mean(self.peb_m <= 1),
            within_3m_share=self.mean(self.peb_m <= 3),
            within_10m_share=self.mean(self.peb_m <= 10),
        )

    def _percentiles(self, values: Floats, shares: list[float]) -> list[float]:
        order = np.argsort(values)
        below = np.cumsum(self.weights[order])
        # The allowance keeps a share that is met exactly from being lost to rounding.
        places = np.searchsorted(below, np.array(shares) * below[-1] * (1 - 1e-12))
        return [float(value) for value in values[order[places]]]


def choose_tiers(
    lte: Service, nr: Service, gnbs: int, weights: Floats, goal: Objective
) -> Evaluation:
    """Each point takes the tier with the higher utility: NR on a tie, never an empty tier."""
    lte_utility = goal.utility(lte.rate_mbps, lte.peb_m)
    nr_utility = goal.utility(nr.rate_mbps, nr.peb_m)
    on_nr = (nr.server != NO_SERVER) & (nr_utility >= lte_utility)
    return Evaluation(
        goal,
        weights,
        gnbs,
        on_nr,
        server=np.where(on_nr, nr.server, lte.server),
        rate_mbps=np.where(on_nr, nr.rate_mbps, lte.rate_mbps),
        peb_m=np.where(on_nr, nr.peb_m, lte.peb_m),
        utility=np.where(on_nr, nr_utility, lte_utility),
    )
