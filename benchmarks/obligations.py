"""What planning for an obligation saves, and what it costs in time"""

from pathlib import Path

import shapely

from benchmarks.measuring import SCRATCH, loko, real_city, show
from planner.obligations.cover import Milestone, cover
from scenarios import load_scenario
from scenarios.keys.targets import Target
from storage import Store
from twin import simulate
from twin.one_step import pose

_SITES = 220  # of the 377 that Paris's money buys
_LEVELS = (
    {"kpi": "rate_mbps", "at_least": 30},
    {"kpi": "rate_mbps", "at_least": 100},
    {"kpi": "rate_mbps", "at_least": 300},
    {"kpi": "peb_m", "at_most": 10},
    {"kpi": "rate_mbps", "at_least": 100, "zone": "east"},
)


def paris(file: Path) -> None:
    """Each share is the one that the first sites of a run for the objective alone reach."""
    (east := SCRATCH / "east.csv").write_text(f'zone,wkt\neast,"{shapely.box(2.33, 48, 3, 49)}"')
    scenario = load_scenario(file, {"network.zones": str(east)})
    first = [order.site for order in simulate(scenario).orders][:_SITES]
    network, _, problem, judged = pose(scenario, count=len(scenario.sites))

    def share(target: Target, sites: list[int]) -> float:
        obligation, result = (
            network.zoning.obligation(network.reported, target),
            judged.evaluate(sites),
        )
        weights = result.weights[obligation.points]
        return float(obligation.measure.scores(obligation.values(result)) @ weights / weights.sum())

    rows = []
    for level in _LEVELS:
        reached = share(Target(share=1, **level), network.nr.rows(first))
        target = Target(share=int(1000 * reached) / 1000, **level)
        obligation = network.zoning.obligation(
            network.planning, target, network.scale.planning_draws
        )
        sites = cover(Milestone(problem, [obligation], draw=network.planning.draw))
        least = next(
            n
            for n in range(1, len(sites) + 1)
            if n == len(sites) or share(target, sites[:n]) >= target.share
        )
        rows.append(
            [target.name, len(sites), share(target, sites), least, f"{1 - least / _SITES:.0%}"]
        )
    show(["Paris", "Sites, with the margin", "Share reached", "First met with", "Saved"], rows)


def france(file: Path) -> None:
    db, rows = SCRATCH / "zones.db", []
    target = 'targets=[{{kpi="nr_coverage_share", at_least=0.45, zone="*"{}}}]'
    for run, (name, by) in enumerate((("Only watched", ""), ("Obligations", ", by=2030-12-31")), 1):
        seconds, peak_mb = loko("run", file, "--db", db, "--set", target.format(by))
        with Store(db) as store:
            due = f"select met from target_checks where run_id = {run} and date = '2030-12-01'"
            met = [row["met"] for row in store.query(due)]
        rows.append([name, f"{sum(met)} of {len(met)}", seconds, peak_mb])
    show(["5G for 45 % of each region by 2030", "Met", "Seconds", "Peak (MB)"], rows)


def main() -> None:
    if file := real_city("paris"):
        paris(file.with_name("3gpp.toml"))
    if file := real_city("france"):
        france(file)
