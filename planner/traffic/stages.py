"""Plan several steps: each buys for the traffic that its stations will meet over their time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from planner.arrays import Ints
from planner.problem import Period, Stage
from planner.traffic.methods.search import find_sites

if TYPE_CHECKING:
    from planner.traffic.problem import TrafficProblem


def plan_stages(
    stages: "Sequence[Stage[TrafficProblem]]", periods: Sequence[Period], on_air: Ints
) -> dict[int, int]:
    """A stage for each site. That traffic is the one half-way through the rest of the run."""
    kept = np.zeros(len(stages))  # the money that later commitments need
    for number, (_, income, committed) in reversed(list(enumerate(stages[1:]))):
        kept[number] = max(0.0, kept[number + 1] + committed - income)
    ends = np.cumsum([0, *(period.days for period in periods)])
    placed: dict[int, int] = {}
    balance = 0.0
    for number, (now, income, committed) in enumerate(stages):
        balance = max(0.0, balance + income) - committed
        if (first := int(np.median(on_air[number]))) >= len(periods):
            break
        middle = np.searchsorted(ends, (ends[first] + ends[-1]) / 2, side="right") - 1
        then = stages[max(number, periods[middle].stage)].problem
        now = now.after(np.setdiff1d(list(placed), now.fixed).astype(np.int64)) if placed else now
        money = now.limits[0]._replace(available=balance - kept[number])
        offered = stages[number].problem.candidates
        offered = offered[
            ~np.isin(offered, [*placed, *then.fixed]) & (on_air[number, offered] < len(periods))
        ]
        if now.options:
            offered = offered[~now.options.are_taken(np.r_[now.fixed, then.fixed], offered)]
        ahead = replace(
            now,
            layers=then.layers,
            known_reception=then.known_reception,
            traffic=then.traffic,
            candidates=offered,
            limits=(money, *now.limits[1:]),
        )
        sites = find_sites(ahead) if len(ahead.affordable) else []
        placed |= dict.fromkeys(sites, number)
        balance -= ahead.cost(sites)
    return placed
