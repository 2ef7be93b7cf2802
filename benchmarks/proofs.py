"""Proofs of the optimum"""

import math
from dataclasses import replace

import numpy as np
import pyscipopt

from benchmarks.measuring import made_up_city, show, timed
from planner.limits import Limit
from planner.methods import exact, solve
from planner.problem import Problem
from scenarios import load_example, load_scenario
from twin.one_step import pose

LOWEST_PEB = {"planner.goal": "positioning", "planner.min_rate_mbps": 0, "network.enbs": ""}


def by_scip(problem: Problem) -> list[int]:
    """The lowest worst PEB as a mixed-integer cone program: ‖(b, c, w)‖ ≤ a − w, w = 2/PEB²."""
    model = pyscipopt.Model()
    model.hideOutput()
    x, w = [model.addVar(vtype="B") for _ in problem.candidates], model.addVar()
    scale = problem.evaluate(problem.candidates).kpis.max_peb_m ** 2
    for terms in np.moveaxis(problem.links.fisher_terms(problem.candidates) * scale, 2, 0):
        a, b, c = (pyscipopt.quicksum(t * v for t, v in zip(row, x, strict=True)) for row in terms)
        height, u, v = model.addVar(), model.addVar(lb=None), model.addVar(lb=None)
        model.addConss([height == a - w, u == b, v == c, u * u + v * v + w * w <= height * height])
    model.addCons(pyscipopt.quicksum(x) <= problem.most_sites)
    model.setObjective(w, "maximize")
    model.optimize()
    return [
        int(site) for site, v in zip(problem.candidates, x, strict=True) if model.getVal(v) > 0.5
    ]


def against_solvers() -> None:
    problems = [pose(load_example("dense-urban", LOWEST_PEB, s), count=8).problem for s in range(5)]
    methods = {
        "`exact`": lambda problem: solve(problem, "exact").sites,
        "SCIP": by_scip,
        "`sdr`": lambda problem: solve(problem, "sdr").sites,
    }
    rows = []
    for name, method in methods.items():
        method(replace(problems[0], candidates=problems[0].candidates[:9]))
        runs = [timed(method, problem) for problem in problems]
        worst_m = [p.evaluate(run[0]).kpis.max_peb_m for p, run in zip(problems, runs, strict=True)]
        rows.append([name, np.mean(worst_m), np.mean([seconds for _, seconds in runs])])
    headings = ["8 of 20 sites, 100 points", "Worst PEB (m)", "Seconds", "Times `exact`'s"]
    show(headings, ([*row, row[2] / rows[0][2]] for row in rows))


def reach() -> None:
    """One step of a roll-out, after 30 gNBs, within the work that `exact` allows itself."""
    rows = []
    for tail in (0, 0.1):
        whole = pose(
            load_scenario(made_up_city(330, 1000), {"planner.tail": tail}), count=30
        ).problem
        standing = solve(replace(whole, spend="all"), "search").sites
        for count in (2, 3, 4, 5):
            limit = Limit(whole.use[0], len(standing) + count)
            step = replace(whole, limits=(limit,)).after(standing)
            (_, proved), seconds = timed(exact.prove, step, exact.quick_start(step), 10**10)
            plans = sum(math.comb(len(step.candidates), k) for k in range(count + 1))
            rows.append([str(tail), count, plans, "yes" if proved else "no", seconds])
            if not proved:
                break
    show(["`tail`", "New sites of 300", "Plans", "Proved", "Seconds"], rows)


def main() -> None:
    against_solvers()
    reach()
