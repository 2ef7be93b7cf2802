"""Whole roll-outs under each policy"""

from datetime import timedelta
from itertools import pairwise

from benchmarks.measuring import city, show, timed
from scenarios import load_example, load_scenario
from twin import Result, simulate


def mean_objective(result: Result) -> float:
    dates = [*(snapshot.date for snapshot in result.kpis), result.kpis[-1].date + timedelta(1)]
    days = [(until - since).days for since, until in pairwise(dates)]
    return sum(s.objective * d for s, d in zip(result.kpis, days, strict=True)) / sum(days)


def main() -> None:
    paris, rows = city("paris"), []
    loaders = {
        "the example": lambda overrides: load_example("town", overrides),
        "paris": lambda overrides: load_scenario(paris, overrides),
        "montpellier": lambda overrides: load_scenario(city("montpellier"), overrides),
    }
    simulate(load_example("highway", {"rollout.policy": "lookahead"}))
    for name, load in loaders.items():
        row: list[object] = [name]
        for policy in ("myopic", "lookahead"):
            result, seconds = timed(simulate, load({"rollout.policy": policy}))
            row += [f"{mean_objective(result):.2f}", seconds]
        rows.append(row)
    show(["Objective, mean over the days", "`myopic`", "Seconds", "`lookahead`", "Seconds"], rows)

    variants = {"default": {}, "`sdr`": {"planner.method": "sdr"}}
    if (paris.parent / "as-built.csv").exists():
        variants["as built"] = {"rollout.events": "as-built.csv"}
    rows = []
    for name, overrides in variants.items():
        result, seconds = timed(simulate, load_scenario(paris, overrides))
        ends = {str(snapshot.date.year): snapshot for snapshot in result.kpis}
        last = result.kpis[-1]
        objectives = (f"{end.objective:.2f}" for end in ends.values())
        rows.append([name, *objectives, last.gnbs, last.mean_rate_mbps, last.mean_peb_m, seconds])
    show(["Paris, objective at the end of", *ends, "gNBs", "Mbit/s", "PEB (m)", "Seconds"], rows)
