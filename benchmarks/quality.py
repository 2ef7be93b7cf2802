"""`search` on made-up cities, against its own runs of 20 times the effort"""

from dataclasses import replace

import numpy as np

from benchmarks.measuring import made_up_city, show
from planner.methods import solve
from scenarios import load_scenario
from twin.one_step import pose

FAMILIES = {
    "tail 0": {"planner.tail": 0},
    "tail 0.1": {},
    "tail 0.5": {"planner.tail": 0.5},
    "tail 1": {"planner.tail": 1},
    "no eNBs": {"network.enbs": ""},
    "TPR 0": {"planner.tpr": 0},
    "TPR 100": {"planner.tpr": 100},
    "lone user": {"demand.active_share": 0},
    "throughput": {"planner.goal": "throughput", "planner.max_peb_m": 25},
    "positioning": {"planner.goal": "positioning", "planner.min_rate_mbps": 1},
}


def main() -> None:
    rows = []
    for family, overrides in FAMILIES.items():
        values = []
        for seed in range(1, 4):
            scenario = load_scenario(made_up_city(300, 700, seed), overrides)
            problem = pose(scenario, budget_cents=600_000_00).problem
            long_run = solve(replace(problem, effort=20, seed=1), "search")
            plans = solve(problem, "greedy"), solve(problem, "search"), long_run
            values.append([plan.kpis.objective for plan in plans])
        rows.append([family, *np.mean(values, axis=0)])
    show(["Mean objective of 3 cities", "`greedy`", "`search`", "Effort 20"], rows)
