"""The service rule without traffic: two layers, LTE and NR, whose cells active users share.

The LTE layer is fixed, and rows are NR's. The paper's model and the 3GPP model both use this rule.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.problem import Addition, Explanation, Period, Problem, Sites, Stage, Swap
from planner.scoring.evaluation import TierEvaluation, choose_tiers
from planner.scoring.objective import Objective
from planner.scoring.service import Reception, Service, receive, serve, sharers
from planner.threads import in_threads

if TYPE_CHECKING:
    from planner.obligations.growing import GrowingList
    from planner.obligations.obligation import Obligation, Shortfall


@dataclass(frozen=True, eq=False, kw_only=True)
class TierProblem(Problem):
    """Its kernels are imported where they are first needed, since Numba is slow to load."""

    lte: Service
    users: Floats
    known_reception: Reception | None = None  # from `fixed`, if the caller has it already

    methods = "planner.methods"

    @cached_property
    def fixed_reception(self) -> Reception:
        return self.known_reception or receive(self.links, self.fixed)

    def reception(self, sites: Sites) -> Reception:
        rows = np.sort(np.asarray(sites, dtype=np.int64))
        return receive(self.links, rows, beside=self.fixed_reception)

    def after(self, bought: Sites) -> Self:
        return replace(super().after(bought), known_reception=self.reception(bought))

    def in_one_tile(self) -> Self:
        return self if self.links.tiles == 1 else replace(self, links=self.links.in_one_tile())

    def evaluate(self, sites: Sites = ()) -> TierEvaluation:
        nr = serve(self.links, self.reception(sites), self.users)
        return self.with_lte(nr, len(self.fixed) + len(sites), self.objective)

    def with_lte(self, nr: Service, gnbs: int, goal: Objective) -> TierEvaluation:
        return choose_tiers(self.links.rules, self.lte, nr, gnbs, self.weights, goal)

    def evaluate_each_draw(self, sites: Sites, draw: Ints) -> TierEvaluation:
        result, draws = self.evaluate(sites), draw.max() + 1
        lte, nr = (
            tier._replace(
                rate_mbps=tier.alone_mbps
                / sharers((tier.cell + 1) * draws + draw, self.users * draws)
            )
            for tier in (result.lte, result.nr)
        )
        return choose_tiers(self.links.rules, lte, nr, result.gnbs, result.weights, result.goal)

    def can_serve(self, pairs: Ints) -> Flags:
        return self.links.snr[pairs] > self.links.rules.least_sinr

    def additions(self, sites: Sites) -> list[Addition]:
        from planner.scoring.variations import Variations

        return in_threads(Variations(self, []).addition, map(int, sites))

    def alternatives(self, sites: tuple[int, ...]) -> list[int | None]:
        from planner.scoring.alternatives import alternatives

        return alternatives(self, sites)

    def explain(self, sites: tuple[int, ...], swaps: Sequence[Swap]) -> list[Explanation]:
        from planner.scoring.variations import Variations

        return in_threads(Variations(self, sites).explain, swaps)

    def growing_list(self, short: "Mapping[Obligation, Shortfall]") -> "GrowingList":
        from planner.obligations.growing import GrowingList
        from planner.obligations.tier_estimate import TierEstimate

        return GrowingList(self, short, TierEstimate)

    def plan_stages(
        self,
        stages: "Sequence[Stage[TierProblem]]",
        periods: Sequence[Period],
        on_air: Ints,
        start: dict[int, int],
    ) -> dict[int, int]:
        from planner.methods.timetable import plan_stages

        return plan_stages(stages, periods, on_air, start)
