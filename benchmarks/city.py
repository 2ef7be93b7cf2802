"""One plan for a city, against plain greedy"""

from dataclasses import replace

import numpy as np

from benchmarks.measuring import SCRATCH, city, loko, show, timed
from benchmarks.plain import PlainGreedy
from planner.methods import solve
from scenarios import load_scenario
from twin.one_step import pose

SEEDS = 10


def main() -> None:
    rows, greedy_s = [], {}
    for name, count in (("montpellier", 50), ("paris", 120)):
        problem = pose(load_scenario(city(name)), count=count).problem
        plain, case = PlainGreedy(problem), f"{name}, {count} sites"
        sites, greedy_s[name] = timed(plain.plan_with_swaps if name == "paris" else plain.plan)
        yardstick = "plain greedy with swaps" if name == "paris" else "plain greedy"
        rows.append([case, yardstick, problem.evaluate(sites).objective, "", greedy_s[name], 1])

        solve(replace(problem, effort=0.01))
        for method, effort in (("greedy", 1), ("search", 0.5), ("search", 1), ("search", 4)):
            seeds = range(SEEDS if method == "search" else 1)
            runs = [timed(solve, replace(problem, seed=s, effort=effort), method) for s in seeds]
            values = [plan.kpis.objective for plan, _ in runs]
            seconds = np.median([seconds for _, seconds in runs])
            spread = f"{np.mean(values):.2f} ({min(values):.2f} to {max(values):.2f})"
            label = f"`{method}`, effort {effort}"
            rows.append([case, label, values[0], spread, seconds, greedy_s[name] / seconds])
    show(["Case", "Method", "Objective", "Over the seeds", "Seconds", "Times faster"], rows)

    command = "run", city("montpellier"), "--db", SCRATCH / "city.db"
    seconds = min(loko(*command)[0] for _ in range(2))
    share = seconds / greedy_s["montpellier"]
    show(["Command", "Seconds", "Of plain greedy's one plan"], [["loko run", seconds, share]])
