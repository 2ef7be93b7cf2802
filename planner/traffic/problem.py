"""A choice among options on several carriers, judged under the loads that it brings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.obligations.growing import GrowingList
from planner.obligations.obligation import Obligation, Shortfall
from planner.problem import Addition, Explanation, Period, Problem, Sites, Stage, Swap
from planner.traffic import estimate, explanation
from planner.traffic.evaluation import Solved, TrafficEvaluation, evaluate, merged_draws
from planner.traffic.kernels.arrays import SERVES_FROM, Reception
from planner.traffic.layers import Layers
from planner.traffic.loads import Traffic, solve_loads
from planner.traffic.stages import plan_stages

_OVERHEAD_LINKS = 60_000  # an evaluation's fixed work, as links


@dataclass(frozen=True, eq=False, kw_only=True)
class TrafficProblem(Problem):
    layers: Layers
    traffic: Traffic
    # From some rows. The more they are like `fixed`, the less is left to work out.
    known_reception: tuple[Ints, Reception] | None = None
    _last: dict[bytes, TrafficEvaluation] = field(default_factory=dict, init=False, repr=False)

    methods = "planner.traffic.methods"

    @cached_property
    def _fixed_reception(self) -> tuple[Ints, Reception]:
        return self.fixed, self.layers.reception(self.fixed, self.known_reception)

    @cached_property
    def evaluation_work(self) -> float:
        by_point = 30 * len(self.layers.mhz) * len(self.weights)
        return _OVERHEAD_LINKS + by_point + self.layers.links_of(self.fixed)

    @cached_property
    def last_gains(self) -> Floats:
        """Of each row, when an estimate last scored it for the objective. Only a hint."""
        return np.zeros(self.links.rows)

    def after(self, bought: Sites) -> Self:
        return replace(super().after(bought), known_reception=self._fixed_reception)

    def solved(self, sites: Sites) -> Solved:
        return self.evaluate(sites).solved

    def evaluate(self, sites: Sites = ()) -> TrafficEvaluation:
        """Callers often ask again for no sites, or for those of their last call."""
        rows = np.sort(np.r_[self.fixed, np.asarray(sites, dtype=np.int64)])
        if (result := self._last.get(key := rows.tobytes())) is None:
            received = self.layers.reception(rows, self._fixed_reception)
            result = self._under(self.traffic, rows, received)
            for other in [other for other in list(self._last) if len(other) != self.fixed.nbytes]:
                self._last.pop(other, None)
            self._last[key] = result
        return result

    def _under(self, traffic: Traffic, rows: Ints, received: Reception) -> TrafficEvaluation:
        solved = Solved(
            self.layers, rows, received, solve_loads(self.layers, rows, received, traffic)
        )
        return evaluate(solved, traffic, self.weights, self.objective)

    def evaluate_each_draw(self, sites: Sites, draw: Ints) -> TrafficEvaluation:
        rows, draws = np.sort(np.r_[self.fixed, np.asarray(sites, dtype=np.int64)]), draw.max() + 1
        received, offered_mbps = (
            self.layers.reception(rows, self._fixed_reception),
            self.traffic.offered_mbps,
        )
        each_alone = (
            self._under(
                self.traffic._replace(offered_mbps=draws * offered_mbps * (draw == n)),
                rows,
                received,
            )
            for n in range(draws)
        )
        return merged_draws(list(each_alone), draw)

    def can_serve(self, pairs: Ints) -> Flags:
        layers, rows = self.layers, self.links.pair_row[pairs]
        has_spectrum = layers.mhz[layers.carrier[rows]] > 0
        least_snr = np.where(has_spectrum, layers.tables.stations[rows, SERVES_FROM], np.inf)
        return self.links.snr[pairs] >= least_snr[:, None]

    def additions(self, sites: Sites) -> list[Addition]:
        return explanation.additions(self, sites)

    def alternatives(self, sites: tuple[int, ...]) -> list[int | None]:
        return explanation.alternatives(self, sites)

    def explain(self, sites: tuple[int, ...], swaps: Sequence[Swap]) -> list[Explanation]:
        return explanation.explain(self, sites, swaps)

    def growing_list(self, short: Mapping[Obligation, Shortfall]) -> GrowingList:
        return GrowingList(self, short, estimate.for_obligations)

    def plan_stages(
        self,
        stages: "Sequence[Stage[TrafficProblem]]",
        periods: Sequence[Period],
        on_air: Ints,
        start: dict[int, int],
    ) -> dict[int, int]:
        return plan_stages(stages, periods, on_air)
